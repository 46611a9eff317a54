"""The units of a study: the case's generators and DC lines, new plants, and unserved load."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy import sparse

from linewright.grid.arrays import ints
from linewright.grid.dc import Units
from linewright.grid.network import Network
from linewright.problem.forecast import Change, read_forecast
from linewright.study.errors import Faults, suggestion
from linewright.study.load import Variant


@dataclass(frozen=True)
class Fleet:
    units: Units
    changes: dict[str, list[Change]]  # for each future
    warnings: tuple[str, ...]


def read_fleet(network: Network, variant: Variant) -> Fleet:
    settings, faults = variant.settings, Faults()
    warnings: list[str] = []

    def read(table: str | None) -> list[Change]:
        return read_forecast(variant.file(table), network, faults, warnings) if table else []

    common = read(settings.forecast)
    changes = {name: common + read(future.forecast) for name, future in settings.futures.items()}
    changes = changes or {"": common}
    plants = _new_plants(network, changes)
    faults.raise_any()
    unserved = settings.unserved_price_per_mwh is not None
    return Fleet(_units(network, plants, unserved), changes, tuple(warnings))


def generator_unit(network: Network, units: Units, name: str) -> int | None:
    """A generator's position among the units, or None if it is out of service."""
    ids = units.id[: units.kind.count("generator")]
    name = name.removeprefix("generator:")
    if name not in ids:
        name = network.generators.id[network.generator(name)]
    return ids.index(name) if name in ids else None


def _new_plants(network: Network, changes: dict[str, list[Change]]) -> dict[str, int]:
    buses: dict[str, int] = {}
    for own in changes.values():
        known = set(network.generators.id)
        for plant in (change for change in own if change.kind == "plant"):
            if plant.generator in known:
                plant.row.refuse("generator", f"{plant.generator} is repeated")
            if buses.setdefault(plant.generator, int(plant.buses[0])) != plant.buses[0]:
                plant.row.refuse("bus", f"another future has {plant.generator} at another bus")
            known.add(plant.generator)
        for change in own:
            if change.kind == "retirement" and change.generator not in known:
                hint = suggestion(change.generator, known, cutoff=0.7)
                change.row.refuse("generator", f"there is no generator {change.generator}{hint}")
    return buses


def _units(network: Network, plants: dict[str, int], unserved: bool) -> Units:
    generators, buses = network.generators, network.buses
    rows: list[tuple[Literal["generator", "dcline", "unserved"], str, dict[int, float]]] = []
    for row in np.flatnonzero(generators.in_service):
        rows.append(("generator", generators.id[row], {generators.bus[row]: 1.0}))
    for name, bus in plants.items():
        rows.append(("generator", name, {bus: 1.0}))
    backward = {}
    for line in network.dclines:
        kept = 1 - line.loss_share
        for taken, given in [(1.0, kept), *[(kept, 1.0)] * line.is_split]:
            ends = {line.from_bus: -taken}
            ends[line.to_bus] = ends.get(line.to_bus, 0.0) + given
            rows.append(("dcline", line.id, ends))
        if line.is_split:
            backward[len(rows) - 2] = len(rows) - 1
    for bus in np.flatnonzero(buses.in_service & unserved).tolist():
        rows.append(("unserved", buses.id[bus], {bus: 1.0}))
    injects = sparse.dok_array((len(buses.number), len(rows)))
    for unit, (_, _, shares) in enumerate(rows):
        for bus, share in shares.items():
            injects[bus, unit] = share
    return Units(
        kind=tuple(kind for kind, _, _ in rows),
        id=tuple(name for _, name, _ in rows),
        bus=ints(next(iter(shares)) for _, _, shares in rows),
        injects=injects.tocsc(),
        backward=backward,
    )
