"""The work of the pipeline on disk: cache keys, stored files, and what each job does."""
