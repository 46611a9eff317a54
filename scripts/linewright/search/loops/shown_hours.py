"""The few hours that the results give in full, as if they were blocks."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from linewright.operation.built_plan import BuiltPlan
from linewright.operation.check import Dispatch
from linewright.operation.hourly.operation import Dispatches
from linewright.problem.problem import Problem, Year
from linewright.search.dispatched_plan import DispatchedPlan
from linewright.search.loops.blocks import Blocks
from linewright.search.tuning import YearBlocks


def hours_to_show(problem: Problem, best: DispatchedPlan, blocks: Blocks) -> list[tuple[Year, int]]:
    """The extreme hours, those that plans have failed in, and the most congested."""
    return [
        (year, hour)
        for year, operation in best.years.items()
        for hour in sorted(
            {*problem.single_hours(year), *blocks.partitions[year].alone}
            | _most_congested(operation.dispatches)
        )
    ]


def showing(problem: Problem, hours: Iterable[tuple[Year, int]]) -> Problem:
    """The problem with these hours as its periods. They weigh nothing, as the year counts them."""
    return problem.with_periods((year, problem.hours(year).period(h, hours=0)) for year, h in hours)


def dispatched_in(shown: Problem, best: DispatchedPlan) -> DispatchedPlan:
    """The plan with a checked dispatch for each hour that is shown, taken from its years."""
    dispatches, actions = dict(best.dispatches), dict(best.actions)
    built = BuiltPlan(shown, best.plan)
    for year, run in ((year, operation.dispatches) for year, operation in best.years.items()):
        for hour, state in shown.single_hours(year).items():
            shares = dict(zip(built.grid(state).shares, run.shares[hour].tolist(), strict=True))
            dispatches[state] = Dispatch(run.output_mw[[hour]].toarray()[0], shares)
            actions |= built.check(state, dispatches[state])
    dispatches = {state: dispatches[state] for state in shown.intact_states}
    return replace(best, dispatches=dispatches).checked(actions)


def in_one_hour(
    problem: Problem, best: DispatchedPlan, year: Year, hour: int
) -> tuple[Problem, DispatchedPlan]:
    """The problem with any one hour as its stage's only period, and the plan as it runs in it."""
    alone = showing(problem, [(year, hour)])
    return alone, dispatched_in(alone, replace(best, actions={}))


def _most_congested(run: Dispatches) -> set[int]:
    duals = (run.intact_duals + run.outage_duals).tocsc()
    total = duals.sum(axis=0)
    worst = [
        k for k in np.argsort(-total, kind="stable")[: YearBlocks.most_congested] if total[k] > 0
    ]
    return {int(duals[:, [k]].toarray().argmax()) for k in worst}
