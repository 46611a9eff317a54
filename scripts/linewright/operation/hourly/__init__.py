"""A fixed plan in every hour of a year, and the blocks that stand for the hours."""
