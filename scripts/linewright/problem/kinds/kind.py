"""What a kind of project must say, and what the kinds share in reading their tables."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from functools import cached_property

from linewright.network.case import Network
from linewright.network.dc import Grid, Units
from linewright.network.storage import Store
from linewright.problem.fleet import NewUnit
from linewright.problem.project import Project
from linewright.study.errors import UnknownName
from linewright.study.schema import Security
from linewright.study.tables import Column, Row

ID = Column("id", "text")
ENDS = Column("from_bus", "bus", needed=True), Column("to_bus", "bus", needed=True)
SITE = Column("branch", "text"), Column("from_bus", "bus"), Column("to_bus", "bus")
OTHER_RATINGS = tuple(
    Column(f"{stem}_mw") for stem in ("emergency_rating", "short_term_rating", "rate_b", "rate_c")
)


@dataclass(frozen=True)
class Circuit:
    """A candidate circuit: its ends' positions, and its row of the table."""

    from_bus: int
    to_bus: int
    row: Row


@dataclass
class Additions:
    """The branches and the units that the candidates add to the case's."""

    network: Network
    security: Security
    fleet: Units | None  # with the plants and the stores. None if they could not be read
    circuits: list[Circuit] = field(default_factory=list)
    units: list[NewUnit] = field(default_factory=list)

    @cached_property
    def stores(self) -> dict[str, Store]:
        return {store.id: store for store in (self.fleet.stores if self.fleet else ())}

    def add_circuit(self, circuit: Circuit) -> int:
        self.circuits.append(circuit)
        return len(self.network.branches.id) + len(self.circuits) - 1

    def add_units(self, units: list[NewUnit]) -> tuple[int, ...]:
        start = len(self.fleet or ()) + len(self.units)
        self.units += units
        return tuple(range(start, start + len(units)))


@dataclass(frozen=True)
class Kind:
    name: str  # in `plan.csv`
    table: str  # its key under `candidates`
    noun: str
    columns: tuple[Column, ...]  # beside the cost, the timing and the note that every table has
    # The projects of one row, whose place among the rows is given. A fault goes to the row.
    read: Callable[[Row, int, Additions], Iterable[Project]]
    words: Callable[[Project, Grid], str]
    colour: str
    symbol: str  # on a map, by Plotly's name. Empty for one that is drawn as a line
    about: str = ""  # what it is, for a reader who is no engineer

    @property
    def title(self) -> str:
        return f"{self.noun[0].upper()}{self.noun[1:]}s"


def ends_of(row: Row, network: Network) -> tuple[int, int] | None:
    start, end = row.find("from_bus", network.bus), row.find("to_bus", network.bus)
    if start is not None and start == end:
        row.refuse("to_bus", f"the line runs from bus {row['from_bus']} to itself")
    return None if start is None or end is None else (start, end)


def on_a_branch(kind: str, row: Row, network: Network, needs_reactance: str = "") -> Project | None:
    """A project on the branch that a row names, by `branch` or by its two ends.

    With no `id` it goes by that of its branch.
    """
    if (k := _site(row, network)) is None:
        return None
    branches = network.branches
    if needs_reactance and branches.x_pu[k] <= 0:
        has = f"branch {branches.id[k]} has x = {branches.x_pu[k]:g}"
        row.refuse("branch", f"{has}, and {needs_reactance} needs x above 0")
    name = row.values.get("id") or branches.id[k]
    return Project(
        kind, name, int(branches.from_bus[k]), int(branches.to_bus[k]), row["cost_musd"], k
    )


def refuse_lower_ratings(row: Row) -> None:
    for column in ("emergency_rating_mw", "short_term_rating_mw"):
        if 0 < (row[column] or 0) < (row["rating_mw"] or 0):
            row.refuse(column, "is below rating_mw")


def _site(row: Row, network: Network) -> int | None:
    ends = [row.find(column, network.bus) for column in ("from_bus", "to_bus")]
    if row["branch"] is not None:
        branch = row.find("branch", network.branch)
        if branch is not None:
            buses = [network.branches.from_bus[branch], network.branches.to_bus[branch]]
            if not {end for end in ends if end is not None} <= set(buses):
                ids = " and ".join(network.buses.id[bus] for bus in buses)
                row.refuse("branch", f"branch {row['branch']} joins buses {ids}, not these")
        return branch
    try:
        if ends[0] is not None and ends[1] is not None:
            return network.branch_between(ends[0], ends[1])
        if not row.faulty:
            row.refuse("branch", "is empty; give it, or both from_bus and to_bus")
    except UnknownName as error:
        row.refuse("to_bus", str(error))
    return None
