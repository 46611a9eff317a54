"""The grid as a DC power flow sees it.

Angles are in radians times `baseMVA`, so that a branch carries `(angle − shift) / x_pu` MW.
"""

from dataclasses import dataclass
from typing import Literal

from scipy import sparse

from linewright.grid.arrays import Flags, Floats, Ints, flags

TIE_X_PU = 1e-9  # too small to move any other flow; it shares the flow among ties in a loop


@dataclass(frozen=True)
class Units:
    """All that can be dispatched: generators, DC lines, and load left unserved."""

    kind: tuple[Literal["generator", "dcline", "unserved"], ...]
    id: tuple[str, ...]
    bus: Ints
    injects: sparse.csc_array  # MW at each bus (a row) for one MW of each unit (a column)
    # A lossy DC line that can turn is two units with one id: forward, and backward below zero.
    # Only one of them may run.
    backward: dict[int, int]  # for each forward unit

    def __len__(self) -> int:
        return len(self.id)

    def of_kind(self, kind: str) -> Flags:
        return flags(own == kind for own in self.kind)

    @property
    def dclines(self) -> list[int]:
        """Each DC line's first unit."""
        second = set(self.backward.values())
        return [u for u, kind in enumerate(self.kind) if kind == "dcline" and u not in second]

    def netted(self, output_mw: Floats) -> Floats:
        """With each DC line's whole transfer in its first unit."""
        net = output_mw.copy()
        for forward, back in self.backward.items():
            net[forward], net[back] = net[forward] + net[back], 0.0
        return net


@dataclass(frozen=True)
class Grid:
    """Every branch that is or may be: the case's rows, then the candidate circuits."""

    bus_id: tuple[str, ...]
    name: tuple[str, ...]  # `branch:17` or `line:<id>`
    from_bus: Ints
    to_bus: Ints
    exists: Flags
    x_pu: Floats  # with the tap
    shift: Floats
    normal_mw: Floats  # infinite where there is no limit
    emergency_mw: Floats
    units: Units
    move_mw: Floats  # how far each unit may move after an outage
    bus_name: tuple[str, ...]  # empty where the case gives none
    branch_name: tuple[str, ...]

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
        label = name if name.endswith(f" {ends}") else f"{name} ({ends})"
        names = self.names_of(branch)
        return f"{label} [{names}]" if names else label

    def names_of(self, branch: int) -> str:
        buses = self.from_bus[branch], self.to_bus[branch]
        route = " to ".join(self.bus_name[bus] or self.bus_id[bus] for bus in buses)
        is_named = any(self.bus_name[bus] for bus in buses)
        return ": ".join(filter(None, (self.branch_name[branch], route * is_named)))
