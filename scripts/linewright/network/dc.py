"""The grid as a DC power flow sees it.

Angles are in radians times `baseMVA`, so that a branch carries `(angle − shift) / x_pu` MW.
"""

from dataclasses import dataclass, field, replace
from enum import IntEnum
from functools import cached_property
from typing import Literal

import numpy as np
from scipy import sparse

from linewright.network.arrays import Flags, Floats, Ints, flags
from linewright.network.storage import Store

TIE_X_PU = 1e-9  # a branch with less reactance is a closed tie, and has no angle across it
UnitKind = Literal[
    "generator",
    "dcline",
    "unserved",
    "interruptible",
    "phase_shifter",
    "probe",
    "storage",
    "storage_drawn",
    "storage_level",
    "storage_action",
]
OF_A_STORE: tuple[UnitKind, ...] = "storage", "storage_drawn", "storage_level", "storage_action"


class RatingClass(IntEnum):
    """A branch's three ratings. Each is a row of the arrays that hold them all."""

    NORMAL = 0  # with no outage
    EMERGENCY = 1  # after an outage and its corrective action
    SHORT_TERM = 2  # just after an outage, before anyone acts

    @property
    def label(self) -> str:
        """The rating's name, as the result files spell it."""
        return self.name.lower()


@dataclass(frozen=True)
class Units:
    """All that can be dispatched: generators, DC lines, phase shifters, stores, dropped load."""

    kind: tuple[UnitKind, ...]
    id: tuple[str, ...]
    bus: Ints
    injects: sparse.csc_array  # MW at each bus (a row) for one MW of each unit (a column)
    # A lossy DC line that can turn is two units with one id: forward, and backward below zero.
    # Only one of them may run.
    backward: dict[int, int]  # for each forward unit
    # For a phase shifter, whose output is in degrees: its branch, and the shift of one degree.
    shifts: dict[int, tuple[int, float]] = field(default_factory=dict)
    new: int = 0  # how many at the end are candidate DC lines' and phase shifters'
    stores: tuple[Store, ...] = ()
    # The units of each candidate plant and store, by its name. A plant's run alike, and the
    # results give their sum under the first.
    offered: dict[str, tuple[int, ...]] = field(default_factory=dict)
    absent: frozenset[str] = frozenset()  # the plants that only other variants offer

    def __len__(self) -> int:
        return len(self.id)

    def of_kind(self, kind: str) -> Flags:
        return flags(unit_kind == kind for unit_kind in self.kind)

    @property
    def drops_load(self) -> Flags:
        return self.of_kind("unserved") | self.of_kind("interruptible")

    @property
    def dclines(self) -> list[int]:
        """The first unit of each of the case's own DC lines."""
        second, kinds = set(self.backward.values()), self.kind[: len(self) - self.new]
        return [u for u, kind in enumerate(kinds) if kind == "dcline" and u not in second]

    @property
    def plants(self) -> list[tuple[int, ...]]:
        """The units of each candidate plant."""
        return [units for name, units in self.offered.items() if name.startswith("plant:")]

    @property
    def is_offered(self) -> Flags:
        return np.isin(np.arange(len(self)), [u for units in self.offered.values() for u in units])

    @cached_property
    def counted_in(self) -> dict[int, int]:
        """For each unit that the results do not list: the one whose output includes its own."""
        found = {back: forward for forward, back in self.backward.items()}
        found |= {store.action: store.output for store in self.stores}
        return found | {later: first for first, *others in self.plants for later in others}

    def netted(self, output_mw: Floats) -> Floats:
        """The outputs as the results give them: one for each DC line, plant and store."""
        net = output_mw.copy()
        for part, whole in self.counted_in.items():
            net[whole], net[part] = net[whole] + net[part], 0.0
        return net


@dataclass(frozen=True)
class Grid:
    """Every branch that is or may be: the case's rows, then the candidate circuits.

    The interfaces follow, as rows with a flow and limits that join no buses.
    """

    bus_id: tuple[str, ...]
    name: tuple[str, ...]  # `branch:17`, `line:<id>` or `interface:<name>`
    from_bus: Ints
    to_bus: Ints
    exists: Flags
    x_pu: Floats  # with the tap
    shift: Floats
    normal_mw: Floats  # infinite where there is no limit
    emergency_mw: Floats
    short_term_mw: Floats
    rated_mw: Floats  # a row for each of those three, whether monitored or not, and with no margin
    units: Units
    move_mw: Floats  # how far each unit may move after an outage
    bus_name: tuple[str, ...]  # empty where the case gives none
    branch_name: tuple[str, ...]
    interfaces: dict[int, dict[int, float]] = field(default_factory=dict)  # the members' signs
    action_hours: float | None = None  # that a store must keep its action up. None if it has none
    # How far the range of each unit with no limit goes beyond its size: below, and above.
    beyond_size_mw: dict[int, tuple[float, float]] = field(default_factory=dict)
    unlimited_buses: frozenset[int] = frozenset()  # no rating lies between them and such a unit
    # With a plan built: the units that it leaves out, its stores, and its upgrades.
    idle: tuple[int, ...] = ()
    stores: tuple[Store, ...] = ()
    upgraded: dict[int, str] = field(default_factory=dict)

    @property
    def limits_mw(self) -> tuple[Floats, Floats, Floats]:
        """The limits of every branch, by `RatingClass`."""
        return self.normal_mw, self.emergency_mw, self.short_term_mw

    def with_limits(self, limits_mw: Floats) -> "Grid":
        normal, emergency, short_term = limits_mw
        return replace(self, normal_mw=normal, emergency_mw=emergency, short_term_mw=short_term)

    @cached_property
    def is_interface(self) -> Flags:
        return np.isin(np.arange(len(self.name)), list(self.interfaces))

    @cached_property
    def members(self) -> sparse.csr_array:
        """The interfaces' flows are `members @ flows`. The other rows are empty."""
        matrix = sparse.dok_array((len(self.name),) * 2)
        for row, signs in self.interfaces.items():
            for branch, sign in signs.items():
                matrix[row, branch] = sign
        return matrix.tocsr()

    @cached_property
    def shifts(self) -> sparse.csr_array:
        """What one degree of each unit (a column) adds to each branch's shift."""
        matrix = sparse.dok_array((len(self.name), len(self.units)))
        for unit, (branch, shift) in self.units.shifts.items():
            matrix[branch, unit] = shift
        return matrix.tocsr()

    def limit_name(self, branch: int) -> str:
        return self.upgraded.get(branch, self.name[branch])

    @property
    def bus_count(self) -> int:
        return len(self.bus_id)

    def ends(self, branch: int) -> tuple[str, str]:
        return self.bus_id[self.from_bus[branch]], self.bus_id[self.to_bus[branch]]

    def bus_label(self, bus: int) -> str:
        """Such as `14 [North]`."""
        return self.bus_id[bus] + (f" [{self.bus_name[bus]}]" if self.bus_name[bus] else "")

    def label(self, branch: int) -> str:
        """Such as `branch 23 (14-16)`, and then any names: `[Coast line: North to East]`."""
        name, ends = self.name[branch].replace(":", " ", 1), "{}-{}".format(*self.ends(branch))
        if branch in self.interfaces:
            return name
        label = name if name.endswith(f" {ends}") else f"{name} ({ends})"
        names = self.names_of(branch)
        return f"{label} [{names}]" if names else label

    def names_of(self, branch: int) -> str:
        buses = self.from_bus[branch], self.to_bus[branch]
        route = " to ".join(self.bus_name[bus] or self.bus_id[bus] for bus in buses)
        is_named = any(self.bus_name[bus] for bus in buses)
        return ": ".join(filter(None, (self.branch_name[branch], route if is_named else "")))
