"""What a finished search means: the verdict, the diagnosis, and each project's reason."""
