"""The iterations of each method: solve, check, add what failed, and repeat."""
