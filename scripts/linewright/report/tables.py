"""The result tables of one variant."""

from collections.abc import Iterable, Sequence
from dataclasses import asdict, fields
from typing import Any

import numpy as np
import pandas as pd

from linewright.network.case import Network
from linewright.network.dc import RatingClass
from linewright.operation.ranking import Score
from linewright.problem import plans
from linewright.problem.problem import Problem, State
from linewright.search.dispatched_plan import DispatchedPlan
from linewright.search.loops.task import Iteration

MW_DIGITS, SHARE_DIGITS = 7, 10


def as_csv(table: pd.DataFrame) -> str:
    return str(table.to_csv(index=False, lineterminator="\n"))


def frame(rows: Iterable[Any], columns: str) -> pd.DataFrame:
    """A table whose cells stay as they are. A row is a tuple, or a dict that may lack some."""
    return pd.DataFrame(list(rows), columns=columns.split(), dtype=object)


def stacked(parts: list[pd.DataFrame], columns: str, has_futures: bool) -> pd.DataFrame:
    """The parts' rows, with a last column for the future if the study has any."""
    columns += " future" if has_futures else ""
    filled = [part[columns.split()] for part in parts if len(part)]
    return pd.concat(filled, ignore_index=True) if filled else frame([], columns)


def tidy(value: float, digits: int = 4) -> float | None:
    """Rounded, with no negative zero, and empty if infinite."""
    return round(float(value), digits) + 0.0 if np.isfinite(value) else None


def by_period(
    problem: Problem, rows: list[tuple[Any, ...]], columns: str, later: str = ""
) -> pd.DataFrame:
    """A table whose rows start with a state."""
    cells = []
    for state, *rest in rows:
        period = problem.period(state)
        cells.append((problem.stages[state.stage].number, period.block, *rest, period.future))
    return with_future(cells, columns, later, bool(problem.stages[0].periods[0].future))


def with_future(
    rows: list[tuple[Any, ...]], columns: str, later: str, has_futures: bool
) -> pd.DataFrame:
    """A table whose rows start with a stage and a block, and end with a future.

    Only a study with futures gets that column. Its place is fixed, so the `later` ones follow it.
    """
    table = frame(rows, f"stage block {columns} {later} future")
    table = table[f"stage block {columns} future {later}".split()]
    return table if has_futures else table.drop(columns="future")


def plan_table(problem: Problem, solution: DispatchedPlan | None) -> pd.DataFrame:
    rows = plans.plan_rows(problem, solution.plan) if solution else []
    return pd.DataFrame(rows, columns=[column.name for column in plans.COLUMNS])


def operation_table(problem: Problem, solution: DispatchedPlan | None) -> pd.DataFrame:
    units, rows = problem.grid.units, list[tuple[Any, ...]]()

    def add(state: State, output_mw: dict[int, float], shares: dict[int, float]) -> None:
        name = state.outage.name
        for unit, mw in output_mw.items():
            rows.append((state, name, units.kind[unit], units.id[unit], tidy(mw, MW_DIGITS)))
        for j, share in shares.items():
            rows.append((state, name, "cvsr", problem.projects[j].id, tidy(share, SHARE_DIGITS)))

    for period, dispatch in solution.dispatches.items() if solution else ():
        intact = units.netted(dispatch.output_mw)
        unlisted = units.drops_load & (np.abs(intact) < 10**-MW_DIGITS)
        idle = problem.as_built(solution.plan[period.stage]).idle if solution else ()
        unlisted[[*units.counted_in, *idle]] = True
        unlisted |= units.of_kind("storage_drawn")
        add(period, {u: intact[u] for u in np.flatnonzero(~unlisted)}, dispatch.shares)
        for state, action in solution.actions.items() if solution else ():
            if state.intact == period and state.outage.rating_class == RatingClass.EMERGENCY:
                after = dispatch.output_mw.copy()
                after[[u for plant in units.plants for u in plant if u in state.outage.units]] = 0.0
                after[list(action.output_mw)] = list(action.output_mw.values())
                after = units.netted(after)
                # A plant's other units may make up for the one that is lost.
                hit = [plant[0] for plant in units.plants if plant[0] in state.outage.units]
                is_moved = np.abs(after - intact) > 1e-7
                is_moved[hit] |= ~unlisted[hit]
                add(state, {u: after[u] for u in np.flatnonzero(is_moved)}, action.shares)
    return by_period(problem, rows, "outage kind id value")


def short_term_table(problem: Problem, solution: DispatchedPlan | None) -> pd.DataFrame:
    """The CVSRs that are set anew before anyone acts."""
    rows = [
        (state, state.outage.name, "cvsr", problem.projects[j].id, tidy(share, SHARE_DIGITS))
        for state, action in (solution.actions.items() if solution else ())
        for j, share in action.shares.items()
        if state.outage.short_term
    ]
    return by_period(problem, rows, "outage kind id value")


def ranking_table(network: Network, rankings: Sequence[list[Score]]) -> pd.DataFrame:
    branches, buses = network.branches, network.buses.id
    rows = [
        (
            stage,
            rank,
            f"branch:{branches.id[score.branch]}",
            buses[branches.from_bus[score.branch]],
            buses[branches.to_bus[score.branch]],
            score.feasible,
            tidy(score.cost_per_h),
            tidy(score.overload_mw),
            tidy(score.loading, 6),
            tidy(score.imbalance_mw),
            score.unranked and f"unranked: {score.unranked}",
            score.needs_shedding,
        )
        for stage, ranking in enumerate(rankings, 1)
        for rank, score in enumerate(ranking, 1)
    ]
    columns = "stage rank outage from_bus to_bus feasible cost_per_h overload_mw loading"
    return pd.DataFrame(rows, columns=[*columns.split(), "imbalance_mw", "note", "needs_shedding"])


def iterations_table(iterations: Sequence[Iteration]) -> pd.DataFrame:
    rows = [{"iteration": n, **asdict(iteration)} for n, iteration in enumerate(iterations, 1)]
    table = pd.DataFrame(rows, columns=["iteration", *(field.name for field in fields(Iteration))])
    return table.astype({"stage": "Int64", "outages_left": "Int64"}).round(6)
