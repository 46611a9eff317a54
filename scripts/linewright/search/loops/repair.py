"""The paper's repair: the cheapest further builds that clear one state, with the dispatch kept."""

from dataclasses import replace

import numpy as np

from linewright.master.relaxation import Relaxation
from linewright.network.costs import Curves
from linewright.network.dc import RatingClass
from linewright.operation.built_grid import BuiltGrid
from linewright.operation.check import Checker
from linewright.problem.problem import Problem, State
from linewright.search.dispatched_plan import DispatchedPlan
from linewright.search.goal import Goal
from linewright.search.loops.master_step import solve_exactly
from linewright.search.loops.proposal import Proposal


def repair(
    problem: Problem, solution: DispatchedPlan, state: State, goal: Goal, seconds: float
) -> Proposal:
    """A proposal with no solution means that no further build helps."""
    alone = _as_its_own_problem(problem, solution, state)
    found = solve_exactly(alone, Relaxation.first(alone), goal, seconds)
    if found.solution is None or (found.solution.plan == solution.plan).all():
        return replace(found, solution=None, secure=False)
    plan = found.solution.plan
    at_rest = {
        j: problem.projects[j].rest_share
        for j in np.flatnonzero(plan[0] & problem.sets_reactance).tolist()
    }
    kept = {
        s: replace(dispatch, shares=at_rest | dispatch.shares)
        for s, dispatch in solution.dispatches.items()
    }
    return replace(found, solution=DispatchedPlan.of(problem, plan, kept))


def _as_its_own_problem(problem: Problem, solution: DispatchedPlan, state: State) -> Problem:
    """The state as the intact state of a grid without what was lost, where running is free."""
    grid, period, outage = problem.grid, problem.period(state), state.outage
    # A branch from a bus to itself carries nothing, built or not.
    to_bus, shift, lost = grid.to_bus.copy(), grid.shift.copy(), list(outage.branches)
    to_bus[lost], shift[lost] = grid.from_bus[lost], 0.0
    grid = replace(
        grid, to_bus=to_bus, shift=shift, normal_mw=problem.rating_mw(state, solution.plan[0])
    )
    built = BuiltGrid.of(problem, solution.plan[0])
    checker = Checker(built, period, solution.dispatches[state.intact].output_mw)
    low = high = output = checker.output_before_action(outage, built.after(outage))
    if outage.rating_class == RatingClass.EMERGENCY:
        low, high = (
            np.clip(output + sign * grid.move_mw, *period.limits_mw(outage)) for sign in (-1, 1)
        )
    curves = Curves.through([(np.array(ends), np.zeros(2)) for ends in zip(low, high, strict=True)])
    period = replace(period.after(outage), min_mw=low, max_mw=high, curves=curves, rating={})
    stage = replace(problem.stages[0], periods=(period,), outages=())
    return replace(problem, grid=grid, stages=(stage,), required=solution.plan)
