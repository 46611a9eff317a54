"""A case as its source gives it, and the one place that maps users' names to positions.

Rows out of service stay in the tables. Columns named `bus` hold positions in `Buses`.
"""

import re
from collections import Counter, defaultdict
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from linewright.network.arrays import Flags, Floats, Ints, floats, ints, sums_by
from linewright.network.costs import Cost
from linewright.network.storage import Store
from linewright.study.errors import UnknownName, listed, suggestion
from linewright.study.sheets import Sheet
from linewright.study.text import composed

# By its two end buses and its id: a line's sections, in their order from either end.
MultiSectionLines = dict[tuple[frozenset[int], str], tuple[int, ...]]


@dataclass(frozen=True)
class Buses:
    """`id` is what inputs and results call a bus. It is its number, unless the format has none."""

    id: tuple[str, ...]
    name: tuple[str, ...]
    number: Ints
    in_service: Flags
    is_reference: Flags
    demand_mw: Floats
    shunt_mw: Floats
    fixed_mw: Floats  # drawn whatever the load does: by storage, or across a border
    area: Ints
    zone: Ints  # 0 where the format has none, as with the owner
    owner: Ints
    base_kv: Floats
    demand_mvar: Floats
    shunt_mvar: Floats
    min_voltage_pu: Floats
    max_voltage_pu: Floats


@dataclass(frozen=True)
class Branches:
    """A rating of 0 means no limit. A tap is never 0."""

    id: tuple[str, ...]
    name: tuple[str, ...]
    from_bus: Ints
    to_bus: Ints
    in_service: Flags
    x_pu: Floats
    tap: Floats
    shift_deg: Floats
    rate_a_mw: Floats
    rate_b_mw: Floats
    rate_c_mw: Floats
    r_pu: Floats
    b_pu: Floats


@dataclass(frozen=True)
class Generators:
    id: tuple[str, ...]
    bus: Ints
    in_service: Flags
    min_mw: Floats
    max_mw: Floats
    cost: tuple[Cost | None, ...]
    output_mw: Floats
    output_mvar: Floats
    min_mvar: Floats
    max_mvar: Floats
    voltage_pu: Floats
    holds_voltage: Flags


@dataclass(frozen=True)
class DcLine:
    """A transfer that delivers `|sent| × (1 − loss_share)`. A negative one runs backwards.

    The fixed loss is drawn at the to bus.
    """

    id: str
    from_bus: int
    to_bus: int
    min_mw: float
    max_mw: float
    fixed_loss_mw: float
    loss_share: float
    sent_mw: float
    price_per_mwh: float = 0.0

    @property
    def is_split(self) -> bool:
        """Whether running backwards is a transfer of its own: a loss or a price does not turn."""
        return self.min_mw < 0 and bool(self.loss_share or self.price_per_mwh)

    def injections_mw(self) -> tuple[tuple[int, float], tuple[int, float]]:
        """Into its from bus and its to bus, at `sent_mw`."""
        forward, backward = max(self.sent_mw, 0.0), max(-self.sent_mw, 0.0)
        kept = 1 - self.loss_share
        return (
            (self.from_bus, backward * kept - forward),
            (self.to_bus, forward * kept - backward - self.fixed_loss_mw),
        )


@dataclass(frozen=True)
class PhaseShifter:
    """An existing phase shifter, which may add any angle in this range to its branch's shift."""

    branch: int
    min_deg: float
    max_deg: float


class Load(NamedTuple):
    """One of the loads at a bus. It is part of `demand_mw` if it grows, and else of `fixed_mw`."""

    bus: int
    id: str  # empty for an induction machine
    mw: float  # 0 if it is switched off
    area: int
    grows: bool


class LoadParts(NamedTuple):
    """What a factor on load applies to: every bus, and then each load of a mixed bus.

    A bus is mixed if some of its load belongs to another area than its own.
    """

    bus: Ints
    area: Ints
    share: Floats


@dataclass(frozen=True)
class CaseStore:
    """A battery or the like. Unless the study takes it up, it only draws `held_mw`."""

    store: Store
    held_mw: float = 0.0
    assumed: str = ""  # what the file does not say of it, or what is left out
    left_out_as: str = (
        ""  # the kind of its record, if that is left out unless the study takes it up
    )


@dataclass(frozen=True)
class Tally:
    """What became of a file's records of one kind."""

    kind: str
    modelled: int
    out_of_service: int
    left_out: int


@dataclass(frozen=True)
class SolvedState:
    """The power flow that a file holds: MW into each branch at each end, and NaN if unknown."""

    source: str  # such as `voltages`
    output_mw: Floats
    from_mw: Floats
    to_mw: Floats


@dataclass(frozen=True)
class NewBus:
    """Where a bus that the study adds to the case lies, as far as its table says."""

    point: tuple[float, float] | None = None
    is_in_degrees: bool = False  # longitude and latitude
    near: int | None = None  # a bus of the case


@dataclass(frozen=True)
class Network:
    source: str
    base_mva: float
    buses: Buses
    branches: Branches
    generators: Generators
    dclines: tuple[DcLine, ...] = ()
    phase_shifters: tuple[PhaseShifter, ...] = ()  # at most one on a branch, which is in service
    # By branch: the most angle, either way, across its reactance.
    angle_limit_deg: dict[int, float] = field(default_factory=dict)
    # By generator, where `max_mw` is only what the weather allows at the case's own moment.
    nameplate_mw: dict[int, float] = field(default_factory=dict)
    co2_t_per_mwh: dict[int, float] = field(default_factory=dict)  # by generator
    stores: tuple[CaseStore, ...] = ()
    candidate_lines: Sheet | None = None
    coordinates: dict[int, tuple[float, float]] = field(default_factory=dict)
    x_per_degree: float = 1.0  # of longitude, in `coordinates`
    new_buses: dict[int, NewBus] = field(default_factory=dict)  # they follow the case's own
    length_mi: dict[int, float] = field(default_factory=dict)
    mapped_mi: dict[int, float] = field(default_factory=dict)  # lengths by a map, for `suggest`
    bus_aliases: dict[str, int] = field(default_factory=dict)  # such as those that a switch joins
    loads: tuple[Load, ...] = ()  # where the format tells them apart
    multi_section_lines: MultiSectionLines = field(default_factory=dict)  # for contingency files
    psse_file: bytes = b""  # the RAW or RAWX file, which its export edits
    records: tuple[Tally, ...] = ()
    solved: SolvedState | None = None
    weather_driven: tuple[int, ...] = ()  # the generators that the case calls wind or solar
    warnings: tuple[str, ...] = ()

    def any_bus(self, name: str) -> int:
        """A bus by its id, or by a name that no other has."""
        for spelling in (composed(name), whole_number(name), name.lstrip("0") or "0"):
            if spelling in self._bus_positions:
                return self._bus_positions[spelling]
        named = zip(self.buses.id, self.buses.name, strict=True)
        if shared := [bus_id for bus_id, bus_name in named if bus_name == name]:
            raise UnknownName(f"several buses are named {name}; give one of {listed(shared)}")
        hint = "" if name.isdecimal() else suggestion(name, self._bus_positions, cutoff=0.8)
        raise UnknownName(f"there is no bus {name} in {self.source}{hint}")

    def bus(self, name: str) -> int:
        position = self.any_bus(name)
        if not self.buses.in_service[position]:
            raise UnknownName(f"bus {name} is out of service in {self.source}")
        return position

    def any_branch(self, name: str) -> int:
        """A branch by its id, its row from 1, its own name, or its ends as in `14-16`."""
        name = composed(name.removeprefix("branch:"))
        for spelling in (name, whole_number(name)):
            if spelling in self._branch_positions:
                return self._branch_positions[spelling]
        if ends := re.fullmatch(r"(\d+(?:\.0+)?) *[-–] *(\d+(?:\.0+)?)", name):
            return self.branch_between(self.any_bus(ends[1]), self.any_bus(ends[2]))
        for dash in re.finditer(" *[-–] *", name):
            sides = name[: dash.start()], name[dash.end() :]
            if all(side in self._bus_positions for side in sides):
                return self.branch_between(*map(self.any_bus, sides))
        count = len(self.branches.id)
        raise UnknownName(f"there is no branch {name}: {self.source} has {count} branch rows")

    def branch(self, name: str) -> int:
        position = self.any_branch(name)
        if not self.branches.in_service[position]:
            raise UnknownName(f"branch {name} is out of service in {self.source}")
        return position

    def branch_between(self, one: int, other: int) -> int:
        joining = self.corridors.get(frozenset((one, other)), [])
        ends = f"buses {self.buses.id[one]} and {self.buses.id[other]}"
        if not joining:
            raise UnknownName(f"no branch in service joins {ends}")
        if len(joining) > 1:
            ids = listed(self.branches.id[k] for k in joining)
            raise UnknownName(f"several branches join {ends}; name one of {ids}")
        return joining[0]

    def generator(self, name: str) -> int:
        name = composed(name.removeprefix("generator:"))
        for spelling in (name, whole_number(name)):
            if spelling in self._generator_positions:
                return self._generator_positions[spelling]
        count = len(self.generators.id)
        raise UnknownName(f"there is no generator {name}: {self.source} has {count} rows")

    @cached_property
    def corridors(self) -> dict[frozenset[int], list[int]]:
        """The branches in service between each pair of buses."""
        found = defaultdict(list)
        ends = zip(self.branches.from_bus.tolist(), self.branches.to_bus.tolist(), strict=True)
        for position, pair in enumerate(ends):
            if self.branches.in_service[position]:
                found[frozenset(pair)].append(position)
        return dict(found)

    @cached_property
    def flat_load_mw(self) -> Floats:
        """The part of `fixed_mw` that is load, and so can be shed."""
        flat = [load for load in self.loads if not load.grows]
        return sums_by(ints(f.bus for f in flat), floats(f.mw for f in flat), len(self.buses.id))

    @cached_property
    def load_parts(self) -> LoadParts:
        areas, demand_mw = self.buses.area.tolist(), self.buses.demand_mw
        growing = [load for load in self.loads if load.grows and load.mw and demand_mw[load.bus]]
        mixed = {load.bus for load in growing if load.area != areas[load.bus]}
        parts = [(bus, area, 1.0) for bus, area in enumerate(areas)]
        parts += [(g.bus, g.area, g.mw / demand_mw[g.bus]) for g in growing if g.bus in mixed]
        return LoadParts(*map(np.array, zip(*parts, strict=True)))

    @cached_property
    def _bus_positions(self) -> dict[str, int]:
        by_id = {bus_id: at for at, bus_id in enumerate(self.buses.id)}
        return _by_unique_name(self.buses.name) | self.bus_aliases | by_id

    @cached_property
    def _branch_positions(self) -> dict[str, int]:
        return _by_unique_name(self.branches.name) | _by_id_or_row(self.branches.id)

    @cached_property
    def _generator_positions(self) -> dict[str, int]:
        return _by_id_or_row(self.generators.id)


def whole_number(name: str) -> str:
    """`3` for `3.0`, which is how pandas writes a whole number. Any other name stays as it is."""
    return re.sub(r"^(\d+)\.0+$", r"\1", name)


def _by_unique_name(names: tuple[str, ...]) -> dict[str, int]:
    """A name of digits alone is left out, so that it cannot pass for a number or a row."""
    uses = Counter(names)
    return {n: at for at, n in enumerate(names) if n and uses[n] == 1 and not n.isdecimal()}


def _by_id_or_row(ids: tuple[str, ...]) -> dict[str, int]:
    return {str(at + 1): at for at in range(len(ids))} | {name: at for at, name in enumerate(ids)}
