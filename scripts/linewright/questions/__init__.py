"""What is asked of a finished plan: its verdict, its projects' reasons, or why there is none."""
