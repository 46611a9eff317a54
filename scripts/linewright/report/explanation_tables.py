"""The tables that explain a plan: reasons, nodal prices, and its cost in each future."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from linewright.explain.reasons import Reason
from linewright.grid.arrays import Floats
from linewright.grid.network import Network
from linewright.problem.problem import Problem, State
from linewright.report.tables import by_period, plan_table, tidy
from linewright.search.dispatched_plan import DispatchedPlan


def reasons_table(
    problem: Problem, solution: DispatchedPlan | None, reasons: Sequence[Reason]
) -> pd.DataFrame:
    rows = []
    for reason in sorted(reasons, key=lambda reason: reason.row):
        cells: tuple[Any, ...] = ("economy", *[None] * 5, tidy(reason.saving_musd or 0.0))
        if breach := reason.breach:
            branch = next(iter(breach.overloads_mw), None)
            mw = breach.overloads_mw[branch] if branch else breach.mw
            cells = ("security", breach.stage, breach.block, breach.outage, branch, mw, None)
        elif reason.unexplained:
            cells = ("unexplained", *[None] * 6)
        rows.append((*cells, tidy(reason.price_musd), reason.text(), breach and breach.short_term))
    why = "reason needed_in_stage block outage branch overload_mw saving_musd price_musd text"
    found = pd.DataFrame(rows, columns=[*why.split(), "short_term"], dtype=object)
    return pd.concat([plan_table(problem, solution), found], axis="columns")


def prices_table(
    network: Network, problem: Problem, by_state: Sequence[tuple[State, Floats]]
) -> pd.DataFrame:
    rows = [
        (state, network.buses.id[bus], tidy(prices[bus]))
        for state, prices in by_state
        for bus in np.flatnonzero(network.buses.in_service)
    ]
    return by_period(problem, rows, "bus price_per_mwh")


def futures_table(
    problem: Problem, solution: DispatchedPlan | None, alone: Sequence[dict[str, Any]]
) -> pd.DataFrame:
    """`alone` holds the summary of each future's own best plan."""
    chances = {period.future: period.probability for period in problem.stages[0].periods}
    rows = []
    for (future, probability), own in zip(chances.items(), alone, strict=False):
        total = regret = None
        if solution:
            total = solution.investment_musd + sum(
                problem.stages[state.stage].annuity
                * period.hours
                / 1e6
                * period.curves.cost_per_h(d.output_mw)
                for state, d in solution.dispatches.items()
                if (period := problem.period(state)).future == future
            )
            regret = None if own["total_musd"] is None else tidy(total - own["total_musd"])
        rows.append(
            (future, probability, total, own["status"], own["total_musd"], own["gap"], regret)
        )
    columns = "future probability total_musd own_best_status own_best_musd own_best_gap regret_musd"
    return pd.DataFrame(rows, columns=columns.split())
