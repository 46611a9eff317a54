"""What a fixed plan says when it is run again: each project's reason, and nodal prices."""

from dataclasses import dataclass

import numpy as np

from linewright.explain.diagnosis import Finding, describe
from linewright.flow.built import BuiltGrid
from linewright.grid.arrays import Flags, Floats
from linewright.problem.plans import plan_rows
from linewright.problem.problem import Problem, State
from linewright.search.dispatched_plan import DispatchedPlan
from linewright.security.check import Action
from linewright.security.dispatch import Dispatcher, Operation, operate_intact_first


@dataclass(frozen=True)
class Reason:
    """For one row of the plan: what breaks without it, or else what it saves."""

    row: int
    price_musd: float
    committed: bool
    breach: Finding | None = None
    saving_musd: float | None = None

    def text(self) -> str:
        committed = "Committed. " if self.committed else ""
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
    if solution is None:
        return []
    rows = list(enumerate(plan_rows(problem, solution.plan)))[shard::shards]
    return [_leave_out(problem, solution, n, r["kind"], r["id"], r["stage"] - 1) for n, r in rows]


def _leave_out(
    problem: Problem, solution: DispatchedPlan, row: int, kind: str, name: str, stage: int
) -> Reason:
    own = np.flatnonzero([(p.kind, p.id) == (kind, name) for p in problem.projects])
    new = own[problem.new_in(solution.plan)[stage, own]]
    price = float(problem.project_cost_musd[new].sum() * problem.stages[stage].discount)
    committed = any(problem.projects[j].committed_year for j in new)
    saving = 0.0
    for t in range(stage, len(problem.stages)):
        built, earlier = solution.plan[t].copy(), saving
        built[own[built[own]][-len(new) :]] = False
        grid = BuiltGrid.of(problem, built)
        periods = [state for state in problem.intact_states if state.stage == t]
        for period in sorted(periods, key=lambda state: -problem.period(state).demand_mw.sum()):
            dispatcher, operation = _operate(problem, solution, grid, built, period)
            if not operation.secure:
                outage, rows = max(dispatcher.states.items(), key=lambda pair: pair[1].breach_mw())
                action = Action.of(rows, operation.dispatch.output_mw)
                breach = describe(problem, period._replace(outage=outage), action)
                return Reason(
                    row, price, committed, breach, round(earlier, 2) if earlier > 0 else None
                )
            planned = problem.period(period).curves.cost_per_h(
                solution.dispatches[period].output_mw
            )
            saving += problem.weight(period) * (operation.cost_per_h - planned)
    return Reason(row, price, committed, saving_musd=saving)


def nodal_prices(problem: Problem, solution: DispatchedPlan) -> dict[State, Floats]:
    """$/MWh at each bus: the cost of one more MW there, secured against every outage."""
    prices, unserved = {}, problem.grid.units.of_kind("unserved")
    for period in problem.intact_states:
        built, curves = solution.plan[period.stage], problem.period(period).curves
        dispatcher, _ = _operate(problem, solution, BuiltGrid.of(problem, built), built, period)
        ceiling = curves.price_per_mwh[unserved[curves.unit]].min(initial=np.inf)
        prices[period] = np.minimum(dispatcher.prices_per_mwh(), ceiling)
    return prices


def _operate(
    problem: Problem, solution: DispatchedPlan, grid: BuiltGrid, built: Flags, period: State
) -> tuple[Dispatcher, Operation]:
    outages = problem.stages[period.stage].outages_with(built)
    start = solution.dispatches[period].output_mw
    return operate_intact_first(grid, problem.period(period), start, outages, give_up=True)
