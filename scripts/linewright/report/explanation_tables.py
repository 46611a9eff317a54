"""The tables that explain a plan: reasons, nodal prices, and its cost in each future."""

from collections.abc import Sequence
from dataclasses import asdict, fields
from typing import Any

import numpy as np
import pandas as pd

from linewright.network.arrays import Floats
from linewright.network.case import Network
from linewright.problem.problem import Problem, State
from linewright.questions.benefit import Benefit
from linewright.questions.reasons import Reason
from linewright.questions.year_without import YearWithout, available_mwh, curtailed_mwh
from linewright.report.tables import by_period, frame, plan_table, tidy
from linewright.report.year_tables import by_year
from linewright.search.dispatched_plan import DispatchedPlan

MOST_CALLED = 100
REASONS = (
    "reason needed_in_stage block outage branch overload_mw saving_musd price_musd text short_term "
    f"hours_insecure hours_dearer benefit_cost_ratio {' '.join(f.name for f in fields(Benefit))}"
)
CURTAILMENT = "available_mwh curtailed_mwh curtailed_without_plan_mwh insecure_hours_without_plan"


def reasons_table(
    problem: Problem, solution: DispatchedPlan | None, reasons: Sequence[Reason]
) -> pd.DataFrame:
    found = frame(map(_reason_row, sorted(reasons, key=lambda reason: reason.row)), REASONS)
    return pd.concat([plan_table(problem, solution), found], axis="columns")


def _reason_row(reason: Reason) -> dict[str, Any]:
    row: dict[str, Any] = {"price_musd": tidy(reason.price_musd), "text": reason.text()}
    row |= {"hours_insecure": reason.hours_insecure, "hours_dearer": reason.hours_dearer}
    if reason.ratio is not None:
        row["benefit_cost_ratio"] = tidy(reason.ratio)
    if reason.benefit:
        row |= {name: tidy(value) for name, value in asdict(reason.benefit).items()}
    if found := reason.violation:
        row["branch"], row["overload_mw"] = next(iter(found.overloads_mw.items()), (None, found.mw))
        row |= {"reason": "security", "needed_in_stage": found.stage, "block": found.block}
        return row | {"outage": found.outage, "short_term": found.short_term}
    if reason.unexplained:
        return row | {"reason": "unexplained"}
    return row | {"reason": "economy", "saving_musd": tidy(reason.saving_musd or 0.0)}


def called_hours_table(
    problem: Problem, solution: DispatchedPlan | None, reasons: Sequence[Reason]
) -> pd.DataFrame:
    """For each project, the hours that fail worst without it, and then those that cost most."""
    plan, parts = plan_table(problem, solution), []
    for reason in sorted(reasons, key=lambda reason: reason.row):
        for baseline in reason.years:
            at = np.append(baseline.failing, baseline.dearer)[:MOST_CALLED]
            times = problem.hours(baseline.year).times
            table = pd.DataFrame({"hour": at + 1, "time": [times[h] for h in at]})
            table["breach_mw"] = baseline.violation_mw[at].round(4)
            table["dearer_usd"] = baseline.dearer_usd[at].round(2)
            parts.append((baseline.year, table.assign(**plan.loc[reason.row, ["kind", "id"]])))
    return by_year(problem, parts, "kind id hour time breach_mw dearer_usd")


def curtailment_table(
    problem: Problem, solution: DispatchedPlan | None, bare: Sequence[YearWithout]
) -> pd.DataFrame:
    """The energy that is curtailed in one year of each stage.

    `bare` has those that have been run with nothing built.
    """
    parts, without = [], {baseline.year: baseline for baseline in bare}
    if solution is None:
        return by_year(problem, [], CURTAILMENT)
    for year, run in solution.years.items():
        unexpanded = without.get(year)
        figures = (
            tidy(available_mwh(problem, year, solution.plan), 1),
            tidy(curtailed_mwh(problem, year, solution.plan, run.dispatches), 1),
            unexpanded and tidy(unexpanded.curtailed_mwh, 1),
            unexpanded and len(unexpanded.failing),
        )
        parts.append((year, pd.DataFrame([figures], columns=CURTAILMENT.split())))
    return by_year(problem, parts, CURTAILMENT)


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
    rows = []
    for (future, probability), summary in zip(problem.futures.items(), alone, strict=False):
        total = regret = None
        if solution:
            total = solution.investment_musd + sum(
                problem.stages[t].annuity * period.hours / 1e6 * cost_per_h
                for t, period, cost_per_h, _ in solution.running(problem)
                if period.future == future
            )
            regret = None if summary["total_musd"] is None else tidy(total - summary["total_musd"])
        own_best = summary["status"], summary["total_musd"], summary["gap"]
        rows.append((future, probability, total, *own_best, regret))
    columns = "future probability total_musd own_best_status own_best_musd own_best_gap regret_musd"
    return pd.DataFrame(rows, columns=columns.split())
