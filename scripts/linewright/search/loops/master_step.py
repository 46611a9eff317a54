"""A MILP solver's step: solve the master, dispatch its plan, and add the states that bind."""

import time
from dataclasses import replace

import numpy as np

from linewright.master import solver
from linewright.master.milp import Master
from linewright.master.solver import Watch
from linewright.network.arrays import Floats
from linewright.operation.built_plan import BuiltPlan
from linewright.operation.check import Checker
from linewright.operation.dispatch import Hint, Operation
from linewright.problem.problem import Problem, State
from linewright.search.dispatched_plan import DispatchedPlan, least_cost_musd
from linewright.search.goal import Goal
from linewright.search.loops.proposal import Proposal
from linewright.search.loops.task import Task
from linewright.search.tree.warm_start import WarmStart
from linewright.search.tuning import Batching


def propose(
    task: Task, known: WarmStart, best: DispatchedPlan | None, seconds: float, watch: Watch
) -> Proposal:
    """The paper's `integrated` master has every state from the start."""
    started, problem, goal = time.monotonic(), task.problem, task.goal
    is_whole, shape = task.method == "integrated", problem.allowed.shape
    stepped_over = (np.frombuffer(plan, bool).reshape(shape) for plan in known.refused)
    master = Master(
        replace(problem, costed=(*problem.costed, *stepped_over)),
        problem.states if is_whole else known.states_in_play(),
        paper=is_whole,
    )
    if best:
        built = BuiltPlan(problem, best.plan)
        master.start_from(best.plan, lambda state: _flows_mw(built, best, state))
    left = seconds - (time.monotonic() - started)
    gap = Batching.milp_gap_share * _relative_gap(problem, goal, best)
    # Only a master with every state has plans that are secure.
    shown = watch if is_whole else lambda _, bound_musd: watch(np.inf, bound_musd)
    outcome = solver.solve(master.model, goal.solver, gap, left, best is not None, shown)
    bound = min([outcome.bound, *known.refused.values()])
    if outcome.cost is None:
        return Proposal(None, bound, False, outcome.finished, not outcome.finished)

    operations = _operate(master, BuiltPlan(problem, plan := master.plan()))
    solution = DispatchedPlan.of(problem, plan, {s: o.dispatch for s, o in operations.items()})
    secure = all(operation.secure for operation in operations.values())
    leader = solution if secure and solution.is_cheaper_than(best) else best
    exhausted = leader is not None and goal.is_met(leader.total_musd, outcome.bound)
    new = {
        state: duals
        for period, operation in operations.items()
        for outage, duals in operation.duals.items()
        if (state := period._replace(outage=outage)) not in master.block
    }
    binding = {state: duals for state, duals in new.items() if duals.binds} or new
    known = known.with_critical({s: frozenset(duals.watched) for s, duals in binding.items()})
    if not new and outcome.finished and not exhausted:  # only rounding lies between the two
        least = max(outcome.bound, least_cost_musd(problem, plan, operations))
        known = replace(known, refused=known.refused | {plan.tobytes(): least})
    return Proposal(solution, bound, secure, exhausted, not outcome.finished, known)


def _relative_gap(problem: Problem, goal: Goal, best: DispatchedPlan | None) -> float:
    """`gap_musd` is taken against the best plan, or else against the most that a plan can cost."""
    total = best.total_musd if best else float(problem.project_cost_musd.sum())
    for state in [] if best else problem.intact_states:
        period = problem.period(state)
        total += problem.weight(state) * abs(period.curves.cost_per_h(period.max_mw))
    return min(goal.gap, goal.allowance_musd(total) / max(abs(total), 1e-9))


def _flows_mw(built: BuiltPlan, solution: DispatchedPlan, state: State) -> Floats:
    dispatch, period = solution.dispatches[state.intact], built.problem.period(state)
    checker = Checker(built.grid(state, dispatch.shares), period, dispatch.output_mw)
    return checker.examine(state.outage)[1]


def _operate(master: Master, built: BuiltPlan) -> dict[State, Operation]:
    """Each period starts from the master's outputs, and its flows' ways through the CVSRs."""
    found = {}
    for period in built.problem.intact_states:
        hints = {
            state.outage: Hint(directions=master.directions(state))
            for state in master.states
            if state.intact == period and state.outage.applies(built.plan[state.stage])
        }
        start = master.output_mw(period)
        found[period] = built.dispatcher(period, start).operate(start, hints, built.outages(period))
    return found
