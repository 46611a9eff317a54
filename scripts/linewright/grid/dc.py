"""The grid as a DC power flow sees it.

Angles are in radians times `baseMVA`, so that a branch carries `(angle − shift) / x_pu` MW.
"""

from dataclasses import dataclass
from typing import Literal

from scipy import sparse

from linewright.grid.arrays import Flags, Floats, Ints, flags


@dataclass(frozen=True)
class Units:
    """All that can be dispatched: generators, DC lines, and load left unserved."""

    kind: tuple[Literal["generator", "dcline", "unserved"], ...]
    id: tuple[str, ...]
    bus: Ints
    injects: sparse.csc_array  # MW at each bus (a row) for one MW of each unit (a column)

    def __len__(self) -> int:
        return len(self.id)

    def of_kind(self, kind: str) -> Flags:
        return flags(own == kind for own in self.kind)


@dataclass(frozen=True)
class Grid:
    """Every branch that is or may be: the case's rows, then the candidate circuits."""

    bus_number: Ints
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

    @property
    def bus_count(self) -> int:
        return len(self.bus_number)

    def ends(self, branch: int) -> tuple[int, int]:
        start, end = self.bus_number[[self.from_bus[branch], self.to_bus[branch]]]
        return int(start), int(end)

    def label(self, branch: int) -> str:
        """Such as `branch 23 (14-16)`."""
        name, ends = self.name[branch].replace(":", " ", 1), "{}-{}".format(*self.ends(branch))
        return name if name.endswith(f" {ends}") else f"{name} ({ends})"
