"""Which states the page draws."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from linewright.network.arrays import Floats, floats
from linewright.problem.expanded import highest_period
from linewright.problem.plans import plan_rows
from linewright.problem.problem import Problem, State
from linewright.questions.reasons import Reason
from linewright.questions.verdict import Verdict
from linewright.report.neighbourhood import Neighbourhoods, View
from linewright.report.worst_outages import WorstOutage
from linewright.search.loops.shown_hours import in_one_hour

MOST_SET_ASIDE_DRAWN = 30


def diagrams(
    problem: Problem,
    verdict: Verdict,
    reasons: Sequence[Reason],
    worst: Sequence[WorstOutage],
    prices: pd.DataFrame,
) -> dict[str, View]:
    """One for each project, each of the worst outages, and each outage that is set aside."""
    solution, views = verdict.solution, dict[str, View]()
    assert solution
    near, by_row = Neighbourhoods(problem, solution), {reason.row: reason for reason in reasons}
    for n, row in enumerate(plan_rows(problem, solution.plan)):
        stage, reason = row["stage"] - 1, by_row[n]
        if (rerun := reason.rerun) is None or reason.unexplained:
            is_its_circuit = [(p.kind, p.id) == (row["kind"], row["id"]) for p in problem.projects]
            new = np.flatnonzero(problem.new_in(solution.plan)[stage] & is_its_circuit).tolist()
            view = near.of_project(new, highest_period(problem, stage))
        elif rerun.hour:
            in_that_hour = Neighbourhoods(*in_one_hour(problem, solution, *rerun.hour))
            view = in_that_hour.of_reason(reason, None)
        else:
            view = near.of_reason(reason, _prices_in(problem, rerun.state, prices))
        views[f"project-{n}"] = view
    for n, outage in enumerate(worst):
        in_its_hour = Neighbourhoods(outage.problem, outage.solution)
        views[f"outage-{n}"] = in_its_hour.of_outage(outage.state)
    for n, state in enumerate(list(verdict.set_aside)[:MOST_SET_ASIDE_DRAWN]):
        views[f"aside-{n}"] = near.of_outage(state, is_set_aside=True)
    return views


def _prices_in(problem: Problem, state: State, prices: pd.DataFrame) -> Floats | None:
    """From the table of that name. None if its time ran out before this period."""
    period = problem.period(state)
    is_there = (prices.stage == problem.stages[state.stage].number) & (prices.block == period.block)
    rows = prices[is_there & (prices.get("future", "") == period.future)]
    by_bus = dict(zip(map(str, rows.bus), rows.price_per_mwh, strict=True))
    return floats(by_bus.get(bus, 0.0) for bus in problem.grid.bus_id) if by_bus else None
