"""The units of a study: the case's own, new plants, stores, and interruptible and unserved load."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import chain

import numpy as np
from scipy import sparse

from linewright.network.arrays import ints
from linewright.network.case import DcLine, Network, PhaseShifter
from linewright.network.dc import OF_A_STORE, UnitKind, Units
from linewright.problem.equipment import Equipment, Plant, read_equipment
from linewright.problem.forecast import Change, read_forecast
from linewright.study.errors import Faults, suggestion
from linewright.study.load import Variant


@dataclass(frozen=True)
class NewUnit:
    """One column of `Units`, with its range."""

    kind: UnitKind
    id: str
    bus: int
    injects: dict[int, float]
    low: float = 0.0
    high: float = 0.0
    shifts: tuple[int, float] | None = None
    is_backward: bool = False


@dataclass(frozen=True)
class Fleet:
    units: Units
    changes: dict[str, list[Change]]  # for each future
    plants: list[Plant]  # the candidates
    warnings: tuple[str, ...]


def read_fleet(network: Network, variant: Variant) -> Fleet:
    settings, faults = variant.settings, Faults()
    warnings: list[str] = []

    def read(table: str | None) -> list[Change]:
        return read_forecast(variant.file(table), network, faults, warnings) if table else []

    common = read(settings.forecast)
    changes = {name: common + read(future.forecast) for name, future in settings.futures.items()}
    changes = changes or {"": common}
    plants = _new_plants(network, list(changes.values()))
    elsewhere = [change for table in variant.other_forecasts for change in read(table)]
    for change in (change for change in elsewhere if change.kind == "plant"):
        plants.setdefault(change.generator, int(change.buses[0]))
    equipment = read_equipment(network, variant, plants, faults, warnings)
    faults.raise_any()
    every = chain(*changes.values(), elsewhere)
    dropped: dict[UnitKind, list[int]] = {
        "interruptible": sorted({int(c.buses[0]) for c in every if c.kind == "interruptible"})
    }
    if settings.unserved_price_per_mwh is not None:
        dropped["unserved"] = np.flatnonzero(network.buses.in_service).tolist()
    units = _units(network, plants, equipment, dropped)
    return Fleet(units, changes, equipment.plants, tuple(warnings))


def generator_units(network: Network, units: Units, name: str) -> list[int]:
    """A generator's position among the units, or a candidate plant's several.

    There is none if it is out of service, or if only other variants offer it.
    """
    ids = units.id[: units.kind.count("generator")]
    name = name.removeprefix("generator:")
    if name not in ids and name not in units.absent:
        name = network.generators.id[network.generator(name)]
    return list(units.offered.get(f"plant:{name}", [ids.index(name)] if name in ids else []))


def _new_plants(network: Network, forecasts: list[list[Change]]) -> dict[str, int]:
    buses: dict[str, int] = {}
    for changes in forecasts:
        known = set(network.generators.id)
        for plant in (change for change in changes if change.kind == "plant"):
            if plant.generator in known:
                plant.row.refuse("generator", f"{plant.generator} is repeated")
            if buses.setdefault(plant.generator, int(plant.buses[0])) != plant.buses[0]:
                plant.row.refuse("bus", f"another future has {plant.generator} at another bus")
            known.add(plant.generator)
        for change in changes:
            if change.kind == "retirement" and change.generator not in known:
                hint = suggestion(change.generator, known, cutoff=0.7)
                change.row.refuse("generator", f"there is no generator {change.generator}{hint}")
    return buses


def _units(
    network: Network,
    plants: dict[str, int],
    equipment: Equipment,
    dropped: dict[UnitKind, list[int]],
) -> Units:
    """Their ranges come with each stage."""
    generators, buses = network.generators, network.buses
    at = [
        (generators.id[row], generators.bus[row]) for row in np.flatnonzero(generators.in_service)
    ]
    rows = [NewUnit("generator", name, bus, {bus: 1.0}) for name, bus in (*at, *plants.items())]
    offered, stores = {}, []
    for plant in equipment.plants:
        offered[f"plant:{plant.id}"] = tuple(range(len(rows), len(rows) + plant.count))
        names = [plant.id, *(f"{plant.id}#{n}" for n in range(2, plant.count + 1))]
        rows += [NewUnit("generator", name, plant.bus, {plant.bus: 1.0}) for name in names]
    rows += [unit for line in network.dclines for unit in dcline_units(line)]
    rows += [
        shifter_unit(network, network.branches.id[shifter.branch], shifter)
        for shifter in network.phase_shifters
    ]
    for kind, where in dropped.items():
        rows += [NewUnit(kind, buses.id[bus], bus, {bus: 1.0}) for bus in where]
    for n, store in enumerate((*equipment.stores, *equipment.new_stores)):
        stores.append(placed := replace(store, output=len(rows)))
        if n >= len(equipment.stores):
            offered[f"storage:{store.id}"] = placed.units
        for kind in OF_A_STORE:
            injects = {store.bus: 1.0} if kind in ("storage", "storage_action") else {}
            rows.append(NewUnit(kind, store.id, store.bus, injects))
    none = Units((), (), ints([]), sparse.csc_array((len(buses.id), 0)), {})
    return replace(
        with_units(none, rows),
        new=0,
        stores=tuple(stores),
        offered=offered,
        absent=equipment.absent,
    )


def shifter_unit(network: Network, name: str, shifter: PhaseShifter) -> NewUnit:
    """A phase shifter as a unit, whose output is in degrees."""
    bus = int(network.branches.from_bus[shifter.branch])
    shifts = shifter.branch, math.radians(1) * network.base_mva
    return NewUnit("phase_shifter", name, bus, {}, shifter.min_deg, shifter.max_deg, shifts)


def dcline_units(line: DcLine) -> list[NewUnit]:
    def unit(taken: float, given: float, low: float, high: float, is_backward: bool) -> NewUnit:
        ends = {line.from_bus: -taken}
        ends[line.to_bus] = ends.get(line.to_bus, 0.0) + given
        return NewUnit("dcline", line.id, line.from_bus, ends, low, high, is_backward=is_backward)

    kept = 1 - line.loss_share
    if not line.is_split:
        return [unit(1.0, kept, line.min_mw, line.max_mw, False)]
    return [
        unit(1.0, kept, 0.0, max(line.max_mw, 0.0), False),
        unit(kept, 1.0, line.min_mw, min(line.max_mw, 0.0), True),
    ]


def with_units(units: Units, more: Sequence[NewUnit]) -> Units:
    injects, numbered = (
        sparse.dok_array((units.injects.shape[0], len(more))),
        dict(enumerate(more, len(units))),
    )
    for column, unit in enumerate(more):
        for bus, share in unit.injects.items():
            injects[bus, column] = share
    return replace(
        units,
        kind=(*units.kind, *(unit.kind for unit in more)),
        id=(*units.id, *(unit.id for unit in more)),
        bus=np.append(units.bus, ints(unit.bus for unit in more)),
        injects=sparse.hstack([units.injects, injects.tocsc()], format="csc"),
        backward=units.backward | {u - 1: u for u, unit in numbered.items() if unit.is_backward},
        shifts=units.shifts | {u: unit.shifts for u, unit in numbered.items() if unit.shifts},
        new=len(more),
    )
