"""A `Network` put together record by record, for the formats that are not MATPOWER's tables.

The fields are those of `network/case.py`. A `bus` is a position that `add_bus` gave.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from operator import attrgetter
from typing import Any, TypeVar, get_type_hints

import numpy as np

from linewright.formats.ledger import Ledger
from linewright.network import case
from linewright.network.arrays import floats
from linewright.network.case import CaseStore, DcLine, Network, PhaseShifter, SolvedState
from linewright.network.costs import Cost
from linewright.network.dc import TIE_X_PU
from linewright.network.storage import Store
from linewright.study.errors import Faults, InputError
from linewright.study.text import composed, label_fault, tidy_name

Columns = TypeVar("Columns")
KM_IN_A_MILE = 1.609344
TO_DISPATCH_IT = "storage: case would dispatch it"
NOT_SET_MW = 9999.0  # what PSS/E, UCTE and PowSyBl write for a limit that nobody gave


@dataclass
class Bus:
    id: str
    name: str = ""
    number: int = -1  # if the format has none, its place from 1
    in_service: bool = True
    is_reference: bool = False
    demand_mw: float = 0.0
    shunt_mw: float = 0.0
    fixed_mw: float = 0.0
    area: int = 1
    base_kv: float = 0.0
    demand_mvar: float = 0.0
    shunt_mvar: float = 0.0
    min_voltage_pu: float = 0.9
    max_voltage_pu: float = 1.1
    zone: int = 0
    owner: int = 0


@dataclass
class Branch:
    id: str
    from_bus: int
    to_bus: int
    x_pu: float
    name: str = ""
    in_service: bool = True
    tap: float = 1.0
    shift_deg: float = 0.0
    rate_a_mw: float = 0.0
    rate_b_mw: float = 0.0
    rate_c_mw: float = 0.0
    r_pu: float = 0.0
    b_pu: float = 0.0
    # The least and the most that `shift_deg` may be set to, if the branch is a phase shifter.
    shift_range_deg: tuple[float, float] | None = None
    angle_limit_deg: float | None = None
    stored_mw: tuple[float, float] = math.nan, math.nan  # into each end, in the file's own solution


@dataclass
class Generator:
    id: str
    bus: int
    min_mw: float
    max_mw: float
    in_service: bool = True
    cost: Cost | None = None
    output_mw: float = 0.0
    output_mvar: float = 0.0
    min_mvar: float = -math.inf
    max_mvar: float = math.inf
    voltage_pu: float = 1.0
    holds_voltage: bool = True
    nameplate_mw: float | None = None  # where `max_mw` is only what the weather allows
    stored_mw: float = 0.0  # in the file's own solution


class Parts:
    """Each `add` takes the place in the file, for its refusals, and says if the part is live."""

    def __init__(self, source: str, base_mva: float) -> None:
        self.source, self.base_mva = source, base_mva
        self.ledger, self.faults = Ledger(source), Faults()
        self.buses: list[Bus] = []
        self.branches: list[Branch] = []
        self.generators: list[Generator] = []
        self.dclines: list[DcLine] = []
        self.stores: list[CaseStore] = []
        self.bus_aliases: dict[str, int] = {}
        self.coordinates: dict[int, tuple[float, float]] = {}
        self.x_per_degree = 1.0
        self.length_mi: dict[int, float] = {}
        self.places = defaultdict[str, list[str]](list)  # of each kind's parts, in their order
        self._uses = Counter[tuple[str, str]]()  # of each kind's ids

    def add_bus(self, place: str, bus: Bus) -> int:
        if ("bus", composed(bus.id)) in self._uses:
            self.faults.add(f"{place}: bus {bus.id} is there twice")
        bus.id = self._unique_id(place, "bus", bus.id)
        bus.name = tidy_name(bus.name, bus.id)
        bus.number = len(self.buses) + 1 if bus.number < 0 else bus.number
        self.buses.append(bus)
        return len(self.buses) - 1

    def add_branch(self, place: str, branch: Branch) -> bool:
        branch.id = self._unique_id(place, "branch", branch.id)
        branch.name = tidy_name(branch.name, branch.id)
        ends = branch.from_bus, branch.to_bus
        branch.in_service = bool(branch.in_service and self.is_live(*ends) and ends[0] != ends[1])
        law = {"reactance": branch.x_pu, "tap": branch.tap, "phase shift": branch.shift_deg}
        if branch.in_service:
            self._need_finite(place, law)
            if branch.tap <= 0:
                self.faults.add(f"{place}: the turns ratio is not above 0")
            if min(branch.rate_a_mw, branch.rate_b_mw, branch.rate_c_mw) < 0:
                self.faults.add(f"{place}: a rating is negative; 0 means no limit")
        elif not math.isfinite(sum(law.values())) or branch.tap <= 0:
            branch.x_pu, branch.tap, branch.shift_deg = 0.0, 1.0, 0.0
        if abs(branch.x_pu) < TIE_X_PU:
            branch.x_pu = 0.0
        self.branches.append(branch)
        return branch.in_service

    def add_generator(self, place: str, unit: Generator) -> bool:
        unit.id = self._unique_id(place, "generator", unit.id)
        unit.in_service = bool(unit.in_service) and self.is_live(unit.bus)
        if unit.in_service and (math.isnan(unit.min_mw) or math.isnan(unit.max_mw)):
            self.faults.add(f"{place}: a limit of its output is not a number")
        self.generators.append(unit)
        return unit.in_service

    def add_dcline(self, place: str, line: DcLine, in_service: object) -> bool:
        if not in_service or not self.is_live(line.from_bus, line.to_bus):
            return False
        self._need_finite(place, {"loss": line.fixed_loss_mw + line.loss_share})
        if not line.min_mw <= line.max_mw or line.loss_share >= 1:
            self.faults.add(f"{place}: its least transfer is above its most, or nothing arrives")
        self.dclines.append(replace(line, id=self._unique_id(place, "DC line", line.id)))
        return True

    def add_load(
        self, place: str, bus: int, mw: float, mvar: float, in_service: object, grows: bool = True
    ) -> bool:
        if not in_service or not self.is_live(bus):
            return False
        self._need_finite(place, {"power": mw})
        at = self.buses[bus]
        if grows:
            at.demand_mw += mw
            at.demand_mvar += float(np.nan_to_num(mvar))
        else:
            at.fixed_mw += mw
            at.shunt_mvar -= float(np.nan_to_num(mvar))
        return True

    def add_store(
        self, place: str, store: Store, held_mw: float, assumed: str, left_out_as: str = ""
    ) -> bool:
        """Note a store for `storage: case`. False if its figures are of no use for that."""
        figures = store.mw + store.charge_mw, store.mwh, store.efficiency
        may_idle = store.mw >= 0 and store.charge_mw >= 0 and store.efficiency <= 1
        if is_usable := may_idle and all(0 < value < math.inf for value in figures):
            store = replace(store, id=self._unique_id(place, "store", store.id))
            self.stores.append(CaseStore(store, held_mw, assumed, left_out_as))
        return is_usable

    def given_minimum(
        self, generator: str, min_mw: float, max_mw: float, output_mw: float
    ) -> float:
        """The minimum to use. A limit that nobody gave is remarked on."""
        if min_mw <= -NOT_SET_MW:
            self.ledger.remark("no minimum is given (-9999), so 0 is used", "generator", generator)
        if max_mw == NOT_SET_MW:
            unlimited = "no maximum is given, so it may make 9,999 MW"
            self.ledger.remark(unlimited, "generator", generator)
        return min_mw if min_mw > -NOT_SET_MW else min(0.0, output_mw)

    def is_live(self, *buses: int) -> bool:
        return all(self.buses[bus].in_service for bus in buses)

    def place_on_earth(self, degrees: dict[int, tuple[float, float]]) -> None:
        """Longitudes and latitudes, drawn so that a mile is as long east as north."""
        if len(set(degrees.values())) > 1:
            latitudes = np.array([y for _, y in degrees.values()])
            squeeze = np.cos(np.radians(latitudes.mean())) if abs(latitudes).max() < 85 else 1.0
            self.x_per_degree = float(squeeze)
            self.coordinates = {bus: (float(x * squeeze), y) for bus, (x, y) in degrees.items()}

    def stored(self, source: str) -> SolvedState | None:
        """The file's own solution, if it has any flow."""
        flows = np.array([branch.stored_mw for branch in self.branches])
        outputs = floats(unit.stored_mw for unit in self.generators)
        return SolvedState(source, outputs, *flows.T) if np.isfinite(flows).any() else None

    def network(self) -> Network:
        """The network that these parts make, with its ledger still to be closed."""
        self.faults.raise_any()
        if not self.buses:
            raise InputError(f"{self.source}: has no buses")
        limited = [(k, it.angle_limit_deg) for k, it in enumerate(self.branches) if it.in_service]
        nameplates = [unit.nameplate_mw for unit in self.generators]
        return Network(
            source=self.source,
            base_mva=self.base_mva,
            buses=as_columns(case.Buses, Bus, self.buses),
            branches=as_columns(case.Branches, Branch, self.branches),
            generators=as_columns(case.Generators, Generator, self.generators),
            dclines=tuple(self.dclines),
            stores=tuple(self.stores),
            phase_shifters=tuple(self._phase_shifters()),
            angle_limit_deg={k: degrees for k, degrees in limited if degrees is not None},
            nameplate_mw={row: mw for row, mw in enumerate(nameplates) if mw is not None},
            coordinates=self.coordinates,
            x_per_degree=self.x_per_degree,
            length_mi=self.length_mi,
            bus_aliases={composed(name): bus for name, bus in self.bus_aliases.items()},
        )

    def _phase_shifters(self) -> Iterator[PhaseShifter]:
        for k, branch in enumerate(self.branches):
            if not branch.in_service or branch.shift_range_deg is None:
                continue
            if branch.x_pu:
                low, high = (end - branch.shift_deg for end in branch.shift_range_deg)
                yield PhaseShifter(k, low, high)
            else:
                self.ledger.ignore("the range of a phase shifter with no reactance", branch.id)

    def _unique_id(self, place: str, kind: str, given: str) -> str:
        unique = given = composed(given)
        if fault := label_fault(given):
            self.faults.add(f"{place}: {fault}")
        while (kind, unique) in self._uses:
            self._uses[kind, given] += 1
            unique = f"{given}_{self._uses[kind, given]}"
        if unique != given:
            self.ledger.remark("its id was taken, so it is read under this one", kind, unique)
        self._uses[kind, unique] = 1
        self.places[kind].append(place)
        return unique

    def _need_finite(self, place: str, figures: dict[str, float]) -> None:
        for what in (what for what, value in figures.items() if not math.isfinite(value)):
            self.faults.add(f"{place}: the {what} is not a finite number")


def as_columns(
    table: type[Columns], row: type, rows: Sequence[Any], after: Columns | None = None
) -> Columns:
    columns = dict[str, Any]()
    for name, kind in get_type_hints(row).items():
        if name in table.__annotations__:
            values = [*getattr(after, name, ()), *map(attrgetter(name), rows)]
            columns[name] = np.array(values, kind) if kind in (int, float, bool) else tuple(values)
    return table(**columns)
