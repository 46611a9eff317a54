"""The master MILP: its laws, its bounds, and the solver."""
