"""What a fixed plan says when it is run again: each project's reason, and nodal prices."""

from collections.abc import Iterator, Set
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from linewright.explain.findings import Finding, describe
from linewright.flow.built import BuiltGrid
from linewright.grid.arrays import Flags, Floats, Ints
from linewright.problem.plans import plan_rows
from linewright.problem.problem import Problem, State
from linewright.search.dispatched_plan import DispatchedPlan
from linewright.security.check import Action
from linewright.security.dispatch import Dispatcher, Operation, operate_intact_first
from linewright.study.deadline import OutOfTime, check_the_deadline
from linewright.study.errors import LinewrightError

NEAREST = 30


@dataclass(frozen=True)
class Reason:
    """For one row of the plan: what breaks without it, or else what it saves."""

    row: int
    price_musd: float
    committed: bool
    breach: Finding | None = None
    saving_musd: float | None = None
    unexplained: str = ""  # why it has neither

    def text(self) -> str:
        committed = "Committed. " if self.committed else ""
        if self.unexplained:
            return f"{committed}Its reason was not found, since {self.unexplained}."
        if self.breach:
            saved = self.saving_musd
            before = (
                f" Before that stage it saves {saved:,.2f} M$ of operating cost." if saved else ""
            )
            return f"{committed}Without it, in {self.breach.message}.{before}"
        saving = self.saving_musd or 0.0
        verb = "saves" if saving > -5e-3 else "adds"
        return (
            f"{committed}It {verb} {abs(saving):,.2f} M$ of operating cost, "
            f"against a price of {self.price_musd:,.2f} M$ (both discounted)."
        )


def explain(
    problem: Problem, solution: DispatchedPlan | None, shard: int, shards: int
) -> list[Reason]:
    """One for each row, whatever goes wrong. The dearest go first, in case time runs out."""
    if solution is None:
        return []
    rows = sorted(
        enumerate(plan_rows(problem, solution.plan)), key=lambda own: -own[1]["cost_musd"]
    )
    return [_reason(problem, solution, n, row) for n, row in rows[shard::shards]]


def _reason(problem: Problem, solution: DispatchedPlan, n: int, row: dict[str, Any]) -> Reason:
    own = np.flatnonzero([(p.kind, p.id) == (row["kind"], row["id"]) for p in problem.projects])
    stage = row["stage"] - 1
    new = own[problem.new_in(solution.plan)[stage, own]]
    price = float(problem.project_cost_musd[new].sum() * problem.stages[stage].discount)
    reason = Reason(n, price, any(problem.projects[j].committed_year for j in new))
    try:
        check_the_deadline()
        breach, saving = _leave_out(problem, solution, own, len(new), stage)
    except OutOfTime:
        return replace(reason, unexplained="the reasons' share of the time limit was used up")
    except LinewrightError:
        return replace(reason, unexplained="the solver failed on the plan without it")
    return replace(reason, breach=breach, saving_musd=saving)


def _leave_out(
    problem: Problem, solution: DispatchedPlan, own: Ints, circuits: int, stage: int
) -> tuple[Finding | None, float | None]:
    """The first breach with so many of these circuits less, and what they save until then."""
    saving = 0.0
    for t in range(stage, len(problem.stages)):
        built, earlier = solution.plan[t].copy(), saving
        built[own[built[own]][-circuits:]] = False
        grid = BuiltGrid.of(problem, built)
        near = _nearest(grid, problem.projects[own[0]].branch)
        periods = [state for state in problem.intact_states if state.stage == t]
        for period in sorted(periods, key=lambda state: -problem.period(state).demand_mw.sum()):
            dispatcher, operation = _operate(problem, solution, grid, built, period, near)
            if not operation.secure:
                outage, rows = max(dispatcher.states.items(), key=lambda pair: pair[1].breach_mw())
                action = Action.of(rows, operation.dispatch.output_mw)
                breach = describe(problem, period._replace(outage=outage), action)
                return breach, round(earlier, 2) if earlier > 0 else None
            planned = problem.period(period).curves.cost_per_h(
                solution.dispatches[period].output_mw
            )
            saving += problem.weight(period) * (operation.cost_per_h - planned)
    return None, saving


def nodal_prices(problem: Problem, solution: DispatchedPlan) -> Iterator[tuple[State, Floats]]:
    """$/MWh at each bus: the cost of one more MW there, secured against every outage."""
    unserved = problem.grid.units.of_kind("unserved")
    for period in problem.intact_states:
        built, curves = solution.plan[period.stage], problem.period(period).curves
        dispatcher, _ = _operate(problem, solution, BuiltGrid.of(problem, built), built, period)
        ceiling = curves.price_per_mwh[unserved[curves.unit]].min(initial=np.inf)
        yield period, np.minimum(dispatcher.prices_per_mwh(), ceiling)


def _operate(
    problem: Problem,
    solution: DispatchedPlan,
    grid: BuiltGrid,
    built: Flags,
    period: State,
    near: Set[int] = frozenset(),
) -> tuple[Dispatcher, Operation]:
    """The outages of the `near` branches go first, with those that the plan had to act on."""
    outages = problem.stages[period.stage].outages_with(built)
    acted = {state.outage.name for state in solution.actions if state.intact == period}
    likely = [own for own in outages if own.name in acted or not near.isdisjoint(own.branches)]
    start = solution.dispatches[period].output_mw
    dispatcher, found = operate_intact_first(grid, problem.period(period), start, likely, True)
    if found.secure and len(likely) < len(outages):
        found = dispatcher.operate(found.dispatch.output_mw, {}, outages, give_up=True)
    if found.secure and dispatcher.program.gave_up:
        raise LinewrightError("HiGHS could not find the cheapest dispatch")
    return dispatcher, found


def _nearest(grid: BuiltGrid, branch: int) -> set[int]:
    """The branches that carry most of a transfer between this one's ends."""
    share = np.abs(grid.factors.response(branch)[1]) * grid.live
    return set(np.argsort(-share, kind="stable")[:NEAREST].tolist())
