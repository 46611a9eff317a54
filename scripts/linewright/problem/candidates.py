"""The tables of candidate lines and CVSR sites."""

from dataclasses import dataclass
from typing import Any

from linewright.grid.network import Network
from linewright.problem.problem import Project
from linewright.study import limits
from linewright.study.errors import Faults, InputError, UnknownName
from linewright.study.load import Variant
from linewright.study.tables import Column, Row, read_table, typed_rows

FROM_THE_CASE = "case"
TIMING = (
    Column("earliest_year", "whole", default=1, least=1, most=1000),
    Column("committed_year", "whole", least=1, most=1000),
    Column("exclusive_group", "text"),
)
LINE_COLUMNS = (
    Column("id", "text"),
    Column("from_bus", "bus", needed=True),
    Column("to_bus", "bus", needed=True),
    Column("x_pu", needed=True, unless="x_ohm"),
    Column("x_ohm"),
    Column("rating_mw", needed=True),
    Column("cost_musd", needed=True),
    Column("max_circuits", "whole", default=1, most=limits.CIRCUITS),
    Column("emergency_rating_mw"),
    Column("short_term_rating_mw"),
    Column("r_pu"),
    Column("b_pu"),
    Column("length_mi"),
    Column("tap"),
    Column("shift_deg", default=0.0, least=-360, most=360),
    Column("rate_b_mw"),
    Column("rate_c_mw"),
    Column("note", "note"),
    *TIMING,
)
CVSR_COLUMNS = (
    Column("branch", "text"),
    Column("from_bus", "bus"),
    Column("to_bus", "bus"),
    Column("cost_musd", needed=True),
    Column("min_share", default=0.0, most=10),
    Column("max_share", default=0.2, most=10),
    Column("note", "note"),
    *TIMING,
)


@dataclass(frozen=True)
class Circuit:
    """A candidate circuit: its ends' positions, and its row of the table."""

    from_bus: int
    to_bus: int
    row: Row


@dataclass(frozen=True)
class Candidates:
    """The projects start with one for each circuit, in the same order."""

    circuits: tuple[Circuit, ...] = ()
    projects: tuple[Project, ...] = ()
    warnings: tuple[str, ...] = ()


def read_candidates(network: Network, variant: Variant) -> Candidates:
    tables, faults = variant.settings.candidates, Faults()
    warnings: list[str] = []
    lines: list[Row] = []
    sites: list[Row] = []
    with faults.collecting():
        if tables.lines == FROM_THE_CASE:
            if network.candidate_lines is None:
                place = variant.place("candidates", "lines")
                raise InputError(f"{place}: {network.source} has no ne_branch table")
            lines = typed_rows(network.candidate_lines, LINE_COLUMNS, faults, warnings)
        elif tables.lines:
            lines = read_table(variant.file(tables.lines), LINE_COLUMNS, faults, warnings)
    circuits, projects = _lines(lines, network)
    with faults.collecting():
        if tables.cvsr:
            sites = read_table(variant.file(tables.cvsr), CVSR_COLUMNS, faults, warnings)
    projects += _cvsrs(sites, network)
    faults.raise_any()
    return Candidates(tuple(circuits), tuple(projects), tuple(warnings))


def _lines(rows: list[Row], network: Network) -> tuple[list[Circuit], list[Project]]:
    circuits: list[Circuit] = []
    projects: list[Project] = []
    seen: dict[str, int] = {}
    for position, row in enumerate(rows, 1):
        name = row["id"] or str(position)
        if seen.setdefault(name, row.number) != row.number:
            row.refuse("id", f"the id {name} is repeated (first in row {seen[name]})")
        start, end = row.find("from_bus", network.bus), row.find("to_bus", network.bus)
        if start is not None and start == end:
            row.refuse("to_bus", f"the line runs from bus {row['from_bus']} to itself")
        _settle_reactance(row, network, start)
        for column in ("emergency_rating_mw", "short_term_rating_mw"):
            if 0 < (row[column] or 0) < (row["rating_mw"] or 0):
                row.refuse(column, "is below rating_mw")
        timing = _timing(row)
        if row.faulty or start is None or end is None:
            continue
        for circuit in range(row["max_circuits"]):
            projects.append(
                Project(
                    kind="line",
                    id=name,
                    branch=len(network.branches.id) + len(circuits),
                    cost_musd=row["cost_musd"],
                    circuit=circuit,
                    r_pu=row["r_pu"],
                    b_pu=row["b_pu"],
                    tap=row["tap"] or 1.0,
                    **(timing if circuit == 0 else {"earliest_year": row["earliest_year"]}),
                )
            )
            circuits.append(Circuit(start, end, row))
    return circuits, projects


def _settle_reactance(row: Row, network: Network, start: int | None) -> None:
    """Ohms are at the from bus's voltage."""
    if row["x_ohm"] is not None and start is not None:
        if row["x_pu"] is not None:
            row.refuse("x_ohm", "give x_pu or x_ohm, not both")
        elif (kv := network.buses.base_kv[start]) > 0:
            row.values["x_pu"] = row["x_ohm"] * network.base_mva / kv**2
        else:
            row.refuse("x_ohm", f"bus {row['from_bus']} has no kV in {network.source}; give x_pu")
    if row["x_pu"] == 0:
        row.refuse("x_pu" if row["x_ohm"] is None else "x_ohm", "must be above 0")


def _cvsrs(rows: list[Row], network: Network) -> list[Project]:
    projects, seen = [], dict[int, int]()
    for row in rows:
        branch, timing = _site(row, network), _timing(row)
        if not row.faulty and row["min_share"] > row["max_share"]:
            row.refuse("min_share", f"is above max_share, {row['max_share']:g}")
        if branch is None:
            continue
        name, x_pu = network.branches.id[branch], network.branches.x_pu[branch]
        if seen.setdefault(branch, row.number) != row.number:
            row.refuse("branch", f"branch {name} is repeated (first in row {seen[branch]})")
        if x_pu <= 0:
            row.refuse("branch", f"branch {name} has x = {x_pu:g}, and a CVSR needs x above 0")
        shares = {key: row[key] for key in ("min_share", "max_share")}
        projects.append(Project("cvsr", name, branch, row["cost_musd"], **shares, **timing))
    return projects


def _site(row: Row, network: Network) -> int | None:
    ends = [row.find(column, network.bus) for column in ("from_bus", "to_bus")]
    if row["branch"] is not None:
        branch = row.find("branch", network.branch)
        if branch is not None:
            own = [network.branches.from_bus[branch], network.branches.to_bus[branch]]
            if not {end for end in ends if end is not None} <= set(own):
                ids = " and ".join(network.buses.id[bus] for bus in own)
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


def _timing(row: Row) -> dict[str, Any]:
    if row["committed_year"] and row["committed_year"] < (row["earliest_year"] or 1):
        row.refuse("committed_year", "is before earliest_year")
    return {column.name: row[column.name] for column in TIMING}
