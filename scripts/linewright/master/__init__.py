"""The master problem, as a Pyomo MILP and as a growing LP, with its laws, bounds and cuts."""
