"""The results of a year of hours: how each is run, what each costs, and what binds."""

import io
from collections.abc import Collection
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from linewright.network.arrays import flags
from linewright.problem.problem import Problem, StageOutage, Year
from linewright.report.tables import stacked, tidy
from linewright.search.dispatched_plan import DispatchedPlan
from linewright.verification.operation import year_prefix

MW_DIGITS = 6


def by_year(problem: Problem, parts: list[tuple[Year, pd.DataFrame]], columns: str) -> pd.DataFrame:
    """Each part with its stage, and with its future if the study has any."""
    tables = [
        table.assign(stage=year.stage + 1, future=problem.hours(year).widest.future)
        for year, table in parts
    ]
    return stacked(tables, f"stage {columns}", any(problem.futures))


def hours_file(
    problem: Problem, solution: DispatchedPlan | None, aside: Collection[StageOutage]
) -> bytes:
    """`hours.npz`, from which verification replays every hour."""
    arrays: dict[str, Any] = {}
    for year in problem.years:
        of_the_year = _arrays(problem, solution, year, aside) if solution else {}
        arrays |= {year_prefix(*year) + name: values for name, values in of_the_year.items()}
    np.savez_compressed(stream := io.BytesIO(), **arrays)
    return stream.getvalue()


def _arrays(
    problem: Problem, solution: DispatchedPlan, year: Year, aside: Collection[StageOutage]
) -> dict[str, Any]:
    """`problem` has the outages that the search began with, of which some are now set aside."""
    run = solution.years[year]
    units, outages, actions = problem.grid.units, problem.stages[year.stage].outages, run.actions
    first = np.arange(len(units))
    first[list(units.backward.values())] = list(units.backward)
    first[[store.action for store in units.stores]] = [store.output for store in units.stores]
    listed = np.flatnonzero(~units.of_kind("storage_drawn"))
    netted = sparse.csr_array((np.ones(len(listed)), (listed, first[listed])), (len(first),) * 2)
    output, change = run.dispatches.output_mw @ netted, actions.change_mw @ netted
    used = np.union1d(output.indices, change.indices)
    change, clears = change[:, used].tocoo(), actions.clears.tocoo()
    number = problem.stages[year.stage].number
    is_checked = flags((number, outage.name) not in aside for outage in outages)[clears.col]
    cvsrs = np.flatnonzero(solution.plan[year.stage] & problem.sets_reactance)
    return {
        "units": np.array([f"{units.kind[u]}:{units.id[u]}" for u in used], dtype=str),
        "cvsrs": np.array([f"cvsr:{problem.projects[j].id}" for j in cvsrs], dtype=str),
        "outages": np.array([outage.name for outage in outages], dtype=str),
        "short_term": np.array([outage.short_term for outage in outages], dtype=bool),
        "output_mw": np.ascontiguousarray(output[:, used].toarray().T.round(MW_DIGITS)),
        "shares": run.dispatches.shares,
        "action_hour": actions.hour.astype(np.int32),
        "action_shares": actions.shares,
        "clears": np.array([clears.row, clears.col], dtype=np.int32)[:, is_checked],
        "changed": np.array([change.row, change.col], dtype=np.int32),
        "change_mw": change.data.round(MW_DIGITS),
    }


def congestion_table(problem: Problem, solution: DispatchedPlan | None) -> pd.DataFrame:
    """Each branch's congestion, from the dispatch's duals.

    The rent is each limit times what one MW more of it would save.
    """
    grid, parts = problem.grid, []
    columns = "branch from_bus to_bus hours hours_intact hours_after_outage usd_per_mw rent_musd"
    for year, operation in solution.years.items() if solution else ():
        run, rows = operation.dispatches, []
        binding = np.union1d(run.intact_duals.indices, run.outage_duals.indices)
        intact, after = (
            duals[:, binding].toarray().T for duals in (run.intact_duals, run.outage_duals)
        )
        for k, first, second in zip(binding.tolist(), intact, after, strict=True):
            rent = run.rent_per_h[:, [k]].sum() / 1e6
            counts = (int((prices > 0).sum()) for prices in (first + second, first, second))
            ends = ("", "") if k in grid.interfaces else grid.ends(k)
            rows.append((grid.name[k], *ends, *counts, tidy((first + second).sum(), 2), tidy(rent)))
        table = pd.DataFrame(rows, columns=columns.split())
        parts.append((year, table.sort_values("rent_musd", ascending=False, kind="stable")))
    return by_year(problem, parts, columns)
