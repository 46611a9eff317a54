"""A quick first secure plan, from the few projects that the master's linear relaxation favours.

It proves nothing, but a master that starts from a good plan searches a fraction of the tree.
"""

import time
from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from linewright.flow.built import BuiltGrid
from linewright.grid.arrays import Flags, flags
from linewright.model import solver
from linewright.model.master import Master
from linewright.model.relaxation import Relaxation
from linewright.problem.plans import breaches
from linewright.problem.problem import Problem
from linewright.search.dispatched_plan import DispatchedPlan, Proposal
from linewright.search.goal import Goal
from linewright.search.master_step import solve_exactly
from linewright.security.dispatch import Dispatcher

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
    listed = _in_corridors(problem, problem.project_branch[favoured]) | tried | problem.required[-1]
    if generous := _generous_plan(problem, listed, deadline):
        listed |= generous.plan[-1]
    found = solve_exactly(
        replace(problem, allowed=problem.allowed & listed),
        relaxation,
        Goal(goal.solver, max(goal.gap, ROUGH_GAP)),
        deadline - time.monotonic(),
        best=generous,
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


def _generous_plan(problem: Problem, listed: Flags, deadline: float) -> DispatchedPlan | None:
    """Build every listed line, then double what still overloads, and in the end build them all."""
    lines = listed & problem.is_line
    while time.monotonic() < deadline:
        plan = problem.required | (problem.allowed & lines)
        if breaches(problem, plan):
            return None
        dispatches, overloaded = {}, list[int]()
        for state in problem.intact_states:
            built, period = plan[state.stage], problem.period(state)
            outages = problem.stages[state.stage].outages_with(built)
            operation = Dispatcher(BuiltGrid.of(problem, built), period).operate(
                period.min_mw, {}, outages
            )
            if not operation.secure:
                overloaded = [k for own in operation.duals.values() for k in own.by_branch]
                break
            dispatches[state] = operation.dispatch
        else:
            return DispatchedPlan.of(problem, plan, dispatches)
        if (lines == problem.is_line).all():
            break
        beside = _in_corridors(problem, overloaded) & problem.is_line & ~lines
        lines = lines | beside if beside.any() else problem.is_line
    return None


def _in_corridors(problem: Problem, branches: Iterable[int]) -> Flags:
    """The projects between the same buses as any of these branches."""
    wanted = {frozenset(problem.grid.ends(branch)) for branch in branches}
    return flags(frozenset(problem.grid.ends(p.branch)) in wanted for p in problem.projects)
