"""The solvers whose gap and time limit can be set, under any of Pyomo's names for them."""

import re

# How each spells the two, behind Pyomo's older interface.
OPTION_NAMES = {
    "cbc": ("ratioGap", "sec"),
    "glpk": ("mipgap", "tmlim"),
    "cplex": ("mipgap", "timelimit"),
    "gurobi": ("MIPGap", "TimeLimit"),
    "xpress": ("miprelstop", "maxtime"),
    "scip": ("limits/gap", "limits/time"),
}


def solver_of(name: str) -> str:
    """`appsi_highs` is `highs`, and `cplex_persistent` is `cplex`: the rest names an interface."""
    plain = re.sub(r"^appsi_|(_direct|_persistent)?(_v2)?$", "", name)
    return plain if takes_limits(plain) else name


def takes_limits(solver: str) -> bool:
    return solver == "highs" or solver in OPTION_NAMES
