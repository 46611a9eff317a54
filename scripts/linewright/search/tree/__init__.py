"""Branch and cut on the linear master, which proves the lower bound."""
