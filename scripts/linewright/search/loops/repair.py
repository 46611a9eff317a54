"""The two problems of the paper's method: the master with its critical states, and a repair."""

import time
from collections.abc import Collection
from dataclasses import replace

import numpy as np

from linewright.master.effort import Watch
from linewright.network.costs import Curves
from linewright.operation.built_plan import BuiltPlan
from linewright.operation.check import Checker
from linewright.problem.problem import Problem, State
from linewright.search.dispatched_plan import DispatchedPlan
from linewright.search.goal import Goal
from linewright.search.loops.batches import Batch
from linewright.search.loops.iteration import to_the_end
from linewright.search.loops.loop import OUT_OF_TIME
from linewright.search.loops.outage_loop import OutageLoop
from linewright.search.loops.proposal import Proposal
from linewright.search.loops.task import Task
from linewright.search.tuning import Batching


def solve_master(task: Task, critical: Collection[State], seconds: float, watch: Watch) -> Proposal:
    """The cheapest plan that survives the critical states. Its bound is infinite if there is none.

    Earlier builds may be to blame for that. The study is infeasible only if it is so without them.
    """
    deadline = time.monotonic() + seconds
    master = _solved(_with_only(task.problem, critical), task.goal, seconds, watch)
    if master.bound_musd < np.inf or task.unconstrained is None:
        return master
    any_plan, left = replace(task.goal, gap=0.99, gap_musd=None), deadline - time.monotonic()
    return replace(master, bound_musd=_solved(task.unconstrained, any_plan, left).bound_musd)


def repair(task: Task, solution: DispatchedPlan, state: State, seconds: float) -> Proposal:
    """The cheapest further builds that clear one state, with the dispatch kept. Or no solution."""
    problem = task.problem
    # The tree is slow to rule out the many cheap CVSRs that only their hull lets clear a state.
    is_small = len(problem.grid.name) < Batching.small_grid_branches
    by_milp = is_small and bool(problem.sets_reactance.any())
    alone = _as_its_own_problem(problem, solution, state)
    found = _solved(alone, task.goal, seconds, by_milp=by_milp)
    if found.solution is None or (found.solution.plan == solution.plan).all():
        return replace(found, solution=None, secure=False)
    built = BuiltPlan(problem, found.solution.plan)
    kept = {
        s: replace(dispatch, shares=built.grid(s).shares | dispatch.shares)
        for s, dispatch in solution.dispatches.items()
    }
    return replace(found, solution=DispatchedPlan.of(problem, built.plan, kept))


def _solved(
    problem: Problem,
    goal: Goal,
    seconds: float,
    watch: Watch = lambda *_: None,
    by_milp: bool = False,
) -> Proposal:
    """The whole search of a small problem, inside this job."""
    limit_s = seconds if seconds < np.inf else None
    task = Task(problem, "certified", replace(goal, time_limit_s=limit_s), is_follow_up=True)
    first = OutageLoop(next=Batch({"master": 1})) if by_milp else OutageLoop.start(task)
    loop = to_the_end(task, first, watch)
    best = loop.best and replace(loop.best, actions={})
    return Proposal(best, loop.bound_musd, bool(best), cut_short=loop.note == OUT_OF_TIME)


def _with_only(problem: Problem, critical: Collection[State]) -> Problem:
    (stage,) = (problem := problem.only(map(problem.key, critical))).stages
    periods = (
        replace(
            period,
            spared=frozenset(stage.events) - {s.outage.name for s in critical if s.period == p},
        )
        for p, period in enumerate(stage.periods)
    )
    return replace(problem, stages=(replace(stage, periods=tuple(periods)),))


def _as_its_own_problem(problem: Problem, solution: DispatchedPlan, state: State) -> Problem:
    """The state as a period of its own, with what was lost out, and in which running is free."""
    period, outage = problem.period(state), state.outage
    grid = replace(problem.grid, normal_mw=problem.rating_mw(state, solution.plan[0]))
    built = BuiltPlan(problem, solution.plan).grid(state)
    checker = Checker(built, period, solution.dispatches[state.intact].output_mw)
    low = high = output = checker.output_before_action(outage, built.after(outage))
    if outage.may_act:
        low, high = (
            np.clip(output + sign * grid.move_mw, *period.limits_mw(outage)) for sign in (-1, 1)
        )
    curves = Curves.through([(np.array(ends), np.zeros(2)) for ends in zip(low, high, strict=True)])
    period = replace(period.after(outage), min_mw=low, max_mw=high, curves=curves, rating={})
    period = replace(period, out=problem.out_in(state))
    stage = replace(problem.stages[0], periods=(period,), outages=())
    return replace(problem, grid=grid, stages=(stage,), required=solution.plan)
