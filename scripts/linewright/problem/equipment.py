"""The tables of candidate plants, and of stores: those that exist, and the candidates."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass

from linewright.formats.case import CO2, FROM_THE_CASE
from linewright.network.case import Network
from linewright.network.storage import USUAL_EFFICIENCY, Store
from linewright.problem.project import COMMON
from linewright.study import limits
from linewright.study.errors import Faults, UnknownName
from linewright.study.load import Variant
from linewright.study.tables import Column, Row, read_table

NAMED = Column("id", "text", needed=True), Column("bus", "bus", needed=True)
SIZE = Column("mw", needed=True, least=1e-3, most=1e6)
MAX_UNITS = Column("max_units", "whole", default=1, most=limits.CIRCUITS)
PLANT_COLUMNS = *NAMED, SIZE, Column("cost_per_mwh", needed=True, least=-1e12), MAX_UNITS, CO2
STORE_COLUMNS = (
    *(*NAMED, SIZE, Column("mwh", needed=True, least=1e-3, most=1e8)),
    Column("efficiency", default=USUAL_EFFICIENCY, least=-1e12, is_factor=True),
)


@dataclass(frozen=True)
class Plant:
    """A candidate. Its figures are those of one unit."""

    id: str
    bus: int
    mw: float
    cost_per_mwh: float
    co2_t_per_mwh: float
    count: int


@dataclass(frozen=True)
class Equipment:
    plants: list[Plant]
    stores: list[Store]
    new_stores: list[Store]
    absent: frozenset[str]  # the ids of the plants that only other variants offer


def read_equipment(
    network: Network,
    variant: Variant,
    generators: Collection[str],
    faults: Faults,
    warnings: list[str],
) -> Equipment:
    """`generators` are the ids of the forecast's plants. No two of all these may share an id."""
    settings, seen = variant.settings, dict[str, Row]()

    def read(
        tables: Sequence[str], columns: Sequence[Column], notes: list[str]
    ) -> list[tuple[Row, int]]:
        rows = [r for t in tables for r in read_table(variant.file(t), columns, faults, notes)]
        for row in rows:
            _refuse_a_taken_id(row, network, generators, seen)
            if not 0 < (row.values.get("efficiency", 1) or 0) <= 1:
                row.refuse("efficiency", f"{row['efficiency'] or 0:g} is not above 0 and at most 1")
        placed = ((row, row.find("bus", network.bus)) for row in rows)
        return [(row, bus) for row, bus in placed if bus is not None and not row.faulty]

    plants = [
        Plant(r["id"], bus, r["mw"], r["cost_per_mwh"], r["co2_t_per_mwh"] or 0.0, r["max_units"])
        for r, bus in read(settings.candidates.tables("plants"), (*PLANT_COLUMNS, *COMMON), [])
    ]
    stores = [own.store for own in network.stores if settings.storage == FROM_THE_CASE]
    generators = {*generators, *(store.id for store in stores)}
    if settings.storage and settings.storage != FROM_THE_CASE:
        columns = *STORE_COLUMNS, Column("note", "note")
        stores = [_store(*placed) for placed in read([settings.storage], columns, warnings)]
    offered = read(settings.candidates.tables("storage"), (*STORE_COLUMNS, MAX_UNITS, *COMMON), [])
    others = (read_table(variant.file(t), NAMED, Faults(), []) for t in variant.other_plants)
    return Equipment(
        [plant for plant in plants if plant.count],
        stores,
        [_store(row, bus) for row, bus in offered if row["max_units"]],
        frozenset(row["id"] for rows in others for row in rows)
        | {p.id for p in plants if not p.count},
    )


def _store(row: Row, bus: int) -> Store:
    count = row.values.get("max_units", 1)
    return Store(row["id"], bus, row["mw"], row["mw"], row["mwh"], row["efficiency"], count)


def _refuse_a_taken_id(
    row: Row, network: Network, generators: Collection[str], seen: dict[str, Row]
) -> None:
    if (name := row["id"]) is None:
        return
    try:
        network.generator(name)
        row.refuse("id", f"{name} is a generator of {network.source}; give it an id of its own")
    except UnknownName:
        if name in generators:
            row.refuse("id", f"{name} is a plant of the forecast, or a store of the case")
        elif "#" in name:
            row.refuse("id", "holds '#', which numbers the units of a plant")
        elif (first := seen.setdefault(name, row)) is not row:
            row.repeats("id", f"the id {name}", first)
