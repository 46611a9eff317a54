"""All that a dispatch sets: generators, DC lines, phase shifters, stores, and dropped load."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from linewright.network.arrays import Flags, Floats, flags, floats, ints
from linewright.network.case import Network
from linewright.study.load import Variant
from linewright.study.schema import Settings
from linewright.verification.forecast import Forecast
from linewright.verification.projects import Candidate, Store, plants_elsewhere, read_stores


@dataclass(frozen=True)
class Unit:
    """The range and the cost of a generator, and of unserved load, come with each stage."""

    kind: str
    id: str
    bus: int
    low: float = 0.0
    high: float = 0.0
    row: int = -1  # of a generator of the case; or the branch of a phase shifter
    to_bus: int = -1  # of a DC line, with its losses and its price
    loss_share: float = 0.0
    price_per_mwh: float = 0.0
    co2_t_per_mwh: float = 0.0
    candidate: str = ""  # that brings it, as this one of its circuits
    circuit: int = 0


class Units:
    def __init__(
        self, network: Network, variant: Variant, forecast: Forecast, candidates: list[Candidate]
    ) -> None:
        settings = variant.settings
        self.network, self.all = network, _existing(network, settings, forecast)
        for candidate in candidates:
            self.all += self._brought_by(candidate)
        self._absent = plants_elsewhere(variant) | {c.id for c in candidates if c.kind == "plant"}
        # Each store, under the place of its output. Its level comes next. Ranges are for one unit.
        self.stores: dict[int, Store] = {}
        for store in read_stores(network, variant, candidates):
            name = store.candidate
            self.stores[len(self.all)] = store
            output = Unit(
                "storage", store.id, store.bus, -store.charge_mw, store.mw, candidate=name
            )
            self.all += output, replace(output, kind="storage_level", low=0, high=store.mwh)
        self.by_name = {(unit.kind, unit.id): u for u, unit in enumerate(self.all)}
        self.bus = ints(unit.bus for unit in self.all)
        kinds = np.array([unit.kind for unit in self.all], dtype=str)
        self.is_generator, self.is_dcline = kinds == "generator", kinds == "dcline"
        self.is_shifter, self.is_level = kinds == "phase_shifter", kinds == "storage_level"
        self.is_unserved, self.is_interruptible = kinds == "unserved", kinds == "interruptible"
        self.move_mw = self._moves_mw(settings)
        # MW at each bus (a column) for one MW of each unit, and for one MW that a DC line loses.
        count, shape = len(self.all), (len(self.all), len(network.buses.id))
        lines, to_bus = np.flatnonzero(self.is_dcline), ints(unit.to_bus for unit in self.all)
        sign = np.where(self.is_dcline, -1.0, np.where(self.is_shifter | self.is_level, 0.0, 1.0))
        at_its_bus = sparse.csr_array((sign, (np.arange(count), self.bus)), shape)
        self._arriving = sparse.csr_array((np.ones(len(lines)), (lines, to_bus[lines])), shape)
        self._injects, self._leaving = at_its_bus + self._arriving, at_its_bus
        self._loss_share = floats(unit.loss_share for unit in self.all)

    def __len__(self) -> int:
        return len(self.all)

    def injections_mw(self, output: Floats) -> Floats:
        """A row for each row of outputs. A DC line's loss falls on the end that receives."""
        injections: Floats = output @ self._injects
        if self._loss_share.any():
            lost = output * self._loss_share
            injections -= lost.clip(min=0) @ self._arriving + lost.clip(max=0) @ self._leaving
        return injections

    def generator(self, name: str) -> list[int]:
        """A generator's place among the units, or a plant's several, or none if it is not there."""
        name = name.removeprefix("generator:")
        if name in self._absent:
            return [u for u, unit in enumerate(self.all) if unit.candidate == f"plant:{name}"]
        if ("generator", name) not in self.by_name:
            name = self.network.generators.id[self.network.generator(name)]
        return [self.by_name[key] for key in [("generator", name)] if key in self.by_name]

    def touching(self, buses: Flags) -> Flags:
        """The units that put power into these buses, or take it out."""
        reaches = flags(unit.to_bus >= 0 and buses[unit.to_bus] for unit in self.all)
        return (buses[self.bus] | reaches) & ~self.is_shifter

    def _brought_by(self, candidate: Candidate) -> list[Unit]:
        """A DC line or a phase shifter whose id is taken goes by `new <id>`."""
        kind, value, (start, end) = candidate.kind, candidate.value, candidate.ends
        if kind == "plant":
            price, co2 = value("cost_per_mwh"), value("co2_t_per_mwh")
            unit = Unit(
                "generator", "", start, 0, value("mw"), price_per_mwh=price, co2_t_per_mwh=co2
            )
        elif kind == "dcline":
            unit = Unit(kind, "", start, -value("rating_mw"), value("rating_mw"))
            unit = replace(unit, to_bus=end, loss_share=value("loss_share"))
        elif kind == "phase_shifter":
            unit = Unit(kind, "", start, -value("max_deg"), value("max_deg"), candidate.branch)
        else:
            return []
        taken, units = {other.id for other in self.all if other.kind == kind}, []
        for circuit in range(candidate.circuits):
            name = f"{candidate.id}#{circuit + 1}" if circuit else candidate.id
            while name in taken:
                name = f"new {name}"
            units.append(replace(unit, id=name, candidate=candidate.name, circuit=circuit))
        return units

    def _moves_mw(self, settings: Settings) -> Floats:
        """How far each unit may move after an outage."""
        limit, fixed = settings.security.redispatch_limit_mw, settings.security.fixed_generators
        move = np.where(self.is_unserved | self.is_level, 0.0, np.inf)
        move[list(self.stores)] = np.inf if settings.security.storage_action_hours else 0.0
        if isinstance(limit, dict):
            for name, mw in limit.items():
                move[self.generator(name)] = mw
        elif limit is not None:
            move[self.is_generator] = limit
        if isinstance(fixed, list):
            move[[u for name in fixed for u in self.generator(name)]] = 0.0
        elif fixed == "all":
            move[self.is_generator] = 0.0
        return move


def _existing(network: Network, settings: Settings, forecast: Forecast) -> list[Unit]:
    generators, branches = network.generators, network.branches
    units = []
    for row in np.flatnonzero(generators.in_service).tolist():
        bus, co2 = int(generators.bus[row]), network.co2_t_per_mwh.get(row, 0.0)
        units.append(Unit("generator", generators.id[row], bus, row=row, co2_t_per_mwh=co2))
    plants = {row["generator"]: row.find("bus", network.bus) or 0 for row in forecast.plants}
    units += [Unit("generator", name, bus) for name, bus in plants.items()]
    for line in network.dclines:
        unit = Unit("dcline", line.id, line.from_bus, line.min_mw, line.max_mw, to_bus=line.to_bus)
        units.append(replace(unit, loss_share=line.loss_share, price_per_mwh=line.price_per_mwh))
    for shifter in network.phase_shifters:
        k, ends = shifter.branch, (shifter.min_deg, shifter.max_deg)
        units.append(Unit("phase_shifter", branches.id[k], int(branches.from_bus[k]), *ends, row=k))
    flexible = sorted({row.find("bus", network.bus) or 0 for row in forecast.interruptible})
    units += [Unit("interruptible", network.buses.id[bus], bus) for bus in flexible]
    if settings.unserved_price_per_mwh is not None:
        buses = np.flatnonzero(network.buses.in_service).tolist()
        units += [Unit("unserved", network.buses.id[bus], bus) for bus in buses]
    return units
