"""The forecast table: growth by bus or area, new and interruptible loads, and plants."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from linewright.formats.case import CO2
from linewright.network.arrays import Ints
from linewright.network.case import Network
from linewright.study.errors import Faults, UnknownName, suggestion
from linewright.study.tables import Column, Row, read_table

COLUMNS = (
    Column("year", "whole", needed=True, least=1, most=1000),
    Column("change", "text", needed=True),
    Column("bus", "bus"),
    Column("area", "whole"),
    Column("generator", "text"),
    Column("factor", is_factor=True),
    Column("mw"),
    Column("min_mw"),
    Column("cost_per_mwh", least=-1e12),
    CO2,
)
# For each change: the cells that it needs, and those that it may have.
CHANGES = {
    "growth": (("factor",), ("bus", "area")),
    "load": (("bus", "mw"), ()),
    "flat_load": (("bus", "mw"), ()),
    "interruptible": (("bus", "mw", "cost_per_mwh"), ()),
    "plant": (("generator", "bus", "mw", "cost_per_mwh"), ("min_mw", "co2_t_per_mwh")),
    "retirement": (("generator",), ()),
}


@dataclass(frozen=True)
class Change:
    """One row, in force in every stage that starts in or after its year."""

    row: Row
    kind: str
    year: int
    buses: Ints
    generator: str


def read_forecast(
    path: Path, network: Network, faults: Faults, warnings: list[str]
) -> list[Change]:
    changes = []
    for row in read_table(path, COLUMNS, faults, warnings):
        kind = (row["change"] or "").lower().replace(" ", "_")
        if kind not in CHANGES:
            hint = suggestion(kind, CHANGES) or f"; use one of {', '.join(CHANGES)}"
            row.refuse("change", f"'{row['change']}' is not a change{hint}")
            continue
        needed, optional = CHANGES[kind]
        noun = "an interruptible load" if kind == "interruptible" else f"a {kind}"
        for column in COLUMNS[2:]:
            if row[column.name] is None and column.name in needed:
                row.refuse(column.name, f"is empty, and {noun} needs it")
            elif row[column.name] is not None and column.name not in needed + optional:
                row.refuse(column.name, f"means nothing for {noun}; leave it empty")
        buses, generator = _buses(row, network), _generator(row, kind, network)
        if kind == "plant" and (row["min_mw"] or 0) > (row["mw"] or 0):
            row.refuse("min_mw", "is above mw")
        if kind == "interruptible" and (row["cost_per_mwh"] or 0) < 0:
            row.refuse("cost_per_mwh", "is negative, which would pay for dropping load")
        if not row.faulty:
            changes.append(Change(row, kind, row["year"], buses, generator))
    return changes


def _buses(row: Row, network: Network) -> Ints:
    if row["bus"] is not None:
        if row["area"] is not None:
            row.refuse("area", "give a bus or an area, not both")
        return np.array([row.find("bus", network.bus) or 0])
    if row["area"] is None:
        return np.arange(len(network.buses.number))
    if row["area"] not in network.load_parts.area:
        row.refuse("area", f"there is no area {row['area']} in {network.source}")
    return np.flatnonzero(network.buses.area == row["area"])


def _generator(row: Row, kind: str, network: Network) -> str:
    name = row["generator"] or ""
    try:
        existing = network.generators.id[network.generator(name)]
    except UnknownName:
        return name
    if kind == "plant":
        row.refuse("generator", f"{name} is a generator of the case; give the new plant its own id")
    return existing
