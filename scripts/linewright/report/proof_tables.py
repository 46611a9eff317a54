"""The tables of flows, which come from verification's own power flows."""

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
import pandas as pd

from linewright.report.tables import stacked, tidy, with_future
from linewright.verification.grid import Rating
from linewright.verification.record import Details, Phase, Record
from linewright.verification.verify import Proof

Row = tuple[Any, ...]

FLOWS = "flow_mw rating_mw worst_flow_mw worst_outage emergency_rating_mw"
INTERFACES = "interface flow_mw limit_mw worst_flow_mw worst_outage emergency_mw"
OUTAGES = "outage branch loading_before overload_before_mw loading_after overload_after_mw"
OUTAGES += " redispatch_mw cvsrs_moved"
HOURS = "stage hour time cost_usd load_mw curtailment_mw unserved_mw most_loaded loading"


def proof_tables(proof: Proof | None, has_futures: bool) -> dict[str, pd.DataFrame]:
    """The tables that come from the proof, by their files' names.

    With no proof they have only their columns.
    """

    def table(
        rows_of: Callable[[Record, Details, int], Iterable[Row]], columns: str, later: str = ""
    ) -> pd.DataFrame:
        rows = [
            (record.snapshots.stage + 1, record.snapshots.name(at), *cells, record.snapshots.future)
            for record in (proof.tables if proof else ())
            if record.details
            for row, at in enumerate(record.at.tolist())
            for cells in rows_of(record, record.details, row)
        ]
        return with_future(rows, columns, later, has_futures)

    return {
        "flows.csv": table(_flows, f"branch from_bus to_bus {FLOWS}", later="monitored"),
        "outages.csv": table(_outages, OUTAGES, later="short_term_loading shifters_moved"),
        "interfaces.csv": table(_interfaces, INTERFACES),
        "hours.csv": stacked(list(map(_hours, proof.years if proof else ())), HOURS, has_futures),
    }


def _loadings(
    record: Record, details: Details, row: int, branches: Iterable[int]
) -> Iterable[tuple[int, Row]]:
    """Each branch's flow and rating when intact, and the same at its worst after an action."""
    outages, rated = record.stage.outages, record.stage.built.rated_mw
    normal = record.snapshots.ratings_mw(rated[Rating.NORMAL], record.at[[row]])[0]
    emergency = record.snapshots.ratings_mw(rated[Rating.EMERGENCY], record.at[[row]])[0]
    for k in branches:
        intact = tidy(details.intact_mw[row, k]), tidy(normal[k])
        worst_mw = tidy(details.worst_mw[row, k]) if outages else None
        worst_outage = record.stage.outage(details.worst_outage[row, k]).name
        yield k, (*intact, worst_mw, worst_outage, tidy(emergency[k]))


def _flows(record: Record, details: Details, row: int) -> Iterable[Row]:
    grid, built = record.stage.grid, record.stage.built
    is_monitored = built.monitored_mw(Rating.NORMAL) == built.rated_mw[Rating.NORMAL]
    for k, cells in _loadings(record, details, row, np.flatnonzero(built.live).tolist()):
        yield grid.name[k], *grid.ends(k), *cells, bool(is_monitored[k])


def _interfaces(record: Record, details: Details, row: int) -> Iterable[Row]:
    grid = record.stage.grid
    for k, cells in _loadings(record, details, row, range(grid.count, len(grid.name))):
        yield grid.name[k].removeprefix("interface:"), *cells


def _outages(record: Record, details: Details, row: int) -> Iterable[Row]:
    """Each outage's most loaded branch, before and after its action."""
    stage, names = record.stage, record.stage.grid.name or [""]
    has_short_term = Rating.SHORT_TERM in stage.ratings_after_an_outage
    for n, outage in enumerate(stage.outages):
        before, after = (
            (tidy(details.loading[phase][row, n]), tidy(details.overload_mw[phase][row, n], 2))
            for phase in (Phase.BEFORE_ACTION, Phase.AFTER_ACTION)
        )
        yield (
            *(outage.name, names[details.most_loaded[row, n]], *before, *after),
            *(tidy(details.moved_mw[row, n], 2), int(details.cvsrs_moved[row, n])),
            tidy(details.loading[Phase.SHORT_TERM][row, n]) if has_short_term else None,
            int(details.shifters_moved[row, n]),
        )


def _hours(year: Record) -> pd.DataFrame:
    names, snapshots = np.array([*year.stage.grid.name, ""]), year.snapshots
    table = pd.DataFrame(year.figures).round(4) + 0.0
    table["most_loaded"] = names[np.where(year.figures["loading"] > 0, year.most_loaded, -1)]
    table["stage"], table["future"] = snapshots.key
    return table.assign(hour=year.at + 1, time=snapshots.labels)
