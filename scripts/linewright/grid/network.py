"""A case as its source gives it, and the one place that maps users' names to positions.

Rows out of service stay in the tables. Columns named `bus` hold positions in `Buses`.
"""

import re
from collections import defaultdict
from dataclasses import dataclass, field
from functools import cached_property

from linewright.grid.arrays import Flags, Floats, Ints
from linewright.grid.costs import Cost
from linewright.study.errors import UnknownName, listed
from linewright.study.sheets import Sheet


@dataclass(frozen=True)
class Buses:
    number: Ints
    in_service: Flags
    is_reference: Flags
    demand_mw: Floats
    shunt_mw: Floats
    area: Ints
    base_kv: Floats
    demand_mvar: Floats
    shunt_mvar: Floats
    min_voltage_pu: Floats
    max_voltage_pu: Floats


@dataclass(frozen=True)
class Branches:
    """A rating of 0 means no limit. A tap is never 0."""

    id: tuple[str, ...]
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
    """A transfer that delivers `sent × (1 − loss_share) − fixed_loss_mw`."""

    id: str
    from_bus: int
    to_bus: int
    min_mw: float
    max_mw: float
    fixed_loss_mw: float
    loss_share: float
    sent_mw: float


@dataclass(frozen=True)
class Network:
    source: str
    base_mva: float
    buses: Buses
    branches: Branches
    generators: Generators
    dclines: tuple[DcLine, ...] = ()
    candidate_lines: Sheet | None = None
    coordinates: dict[int, tuple[float, float]] = field(default_factory=dict)
    length_mi: dict[int, float] = field(default_factory=dict)
    fused_buses: dict[int, int] = field(default_factory=dict)
    warnings: tuple[str, ...] = ()

    def any_bus(self, name: str) -> int:
        number = int(name) if re.fullmatch(r"[0-9]{1,18}", name) else -1
        position = self._bus_positions.get(self.fused_buses.get(number, number))
        if position is None:
            raise UnknownName(f"there is no bus {name} in {self.source}")
        return position

    def bus(self, name: str) -> int:
        position = self.any_bus(name)
        if not self.buses.in_service[position]:
            raise UnknownName(f"bus {name} is out of service in {self.source}")
        return position

    def any_branch(self, name: str) -> int:
        """A branch by its id, its row from 1, or its ends as in `14-16`."""
        name = name.removeprefix("branch:")
        if name in self._branch_positions:
            return self._branch_positions[name]
        if ends := re.fullmatch(r"(\d+) *[-–] *(\d+)", name):
            return self.branch_between(self.any_bus(ends[1]), self.any_bus(ends[2]))
        count = len(self.branches.id)
        raise UnknownName(f"there is no branch {name}: {self.source} has {count} branch rows")

    def branch(self, name: str) -> int:
        position = self.any_branch(name)
        if not self.branches.in_service[position]:
            raise UnknownName(f"branch {name} is out of service in {self.source}")
        return position

    def branch_between(self, one: int, other: int) -> int:
        joining = self.corridors.get(frozenset((one, other)), [])
        ends = f"buses {self.buses.number[one]} and {self.buses.number[other]}"
        if not joining:
            raise UnknownName(f"no branch in service joins {ends}")
        if len(joining) > 1:
            ids = listed(self.branches.id[k] for k in joining)
            raise UnknownName(f"several branches join {ends}; name one of {ids}")
        return joining[0]

    def generator(self, name: str) -> int:
        name = name.removeprefix("generator:")
        if name not in self._generator_positions:
            count = len(self.generators.id)
            raise UnknownName(f"there is no generator {name}: {self.source} has {count} rows")
        return self._generator_positions[name]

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
    def _bus_positions(self) -> dict[int, int]:
        return {number: at for at, number in enumerate(self.buses.number.tolist())}

    @cached_property
    def _branch_positions(self) -> dict[str, int]:
        return _by_id_or_row(self.branches.id)

    @cached_property
    def _generator_positions(self) -> dict[str, int]:
        return _by_id_or_row(self.generators.id)


def _by_id_or_row(ids: tuple[str, ...]) -> dict[str, int]:
    return {str(at + 1): at for at in range(len(ids))} | {name: at for at, name in enumerate(ids)}
