"""A quick first secure plan, from the few projects that the master's linear relaxation favours.

It proves nothing, but a master that starts from a good plan searches a fraction of the tree.
"""

import time
from dataclasses import replace

import numpy as np

from linewright.grid.arrays import Flags, flags
from linewright.grid.problem import Problem
from linewright.planning import solver
from linewright.planning.goal import Goal
from linewright.planning.master import Master
from linewright.planning.proposal import solve_exactly
from linewright.planning.relaxation import Relaxation
from linewright.planning.solution import Proposal

DIVES = 3
ROUGH_GAP = 3e-4


def propose_from_shortlist(
    problem: Problem, relaxation: Relaxation, goal: Goal, seconds: float, tried: Flags
) -> Proposal:
    """`tried` marks the projects of earlier plans, which stay on the list."""
    deadline = time.monotonic() + seconds
    bound, favoured = _dive(problem, relaxation, goal, deadline)
    if bound == np.inf:
        return Proposal(None, relaxation.floor_musd, relaxation, exhausted=True)
    shortlist = _with_their_corridors(problem, favoured) | tried | problem.required[-1]
    found = solve_exactly(
        replace(problem, allowed=problem.allowed & shortlist),
        relaxation,
        Goal(goal.solver, max(goal.gap, ROUGH_GAP)),
        deadline - time.monotonic(),
    )
    return replace(found, bound_musd=min(bound, relaxation.floor_musd), exhausted=False)


def _dive(
    problem: Problem, relaxation: Relaxation, goal: Goal, deadline: float
) -> tuple[float, Flags]:
    """The linear bound, and the projects that it uses. Built in full, they may call for more."""
    master = Master(problem, relaxation)
    master.allow_fractions()
    favoured, bounds = np.zeros(len(problem.projects), dtype=bool), []
    for _ in range(DIVES):
        try:
            outcome = solver.solve(master.model, goal.solver, 0.0, deadline - time.monotonic())
        except solver.SolverFailure:
            outcome = solver.Outcome(-np.inf, None, False)
        bounds.append(outcome.bound if outcome.finished else -np.inf)
        used = [v for v in master.model.built.values() if (v.value or 0) > 1e-6 and not v.lb]
        if outcome.cost is None or not used:
            break
        for variable in used:
            variable.lb, favoured[variable.index()[1]] = 1, True
    return bounds[0], favoured


def _with_their_corridors(problem: Problem, projects: Flags) -> Flags:
    corridor = [frozenset(problem.grid.ends(project.branch)) for project in problem.projects]
    wanted = {corridor[j] for j in np.flatnonzero(projects)}
    return flags(own in wanted for own in corridor)
