"""The tables of candidates, whatever their kind."""

from contextlib import suppress
from dataclasses import dataclass, replace

from linewright.network.case import Network
from linewright.problem.fleet import NewUnit
from linewright.problem.kinds import KINDS
from linewright.problem.kinds.kind import Additions, Circuit, Kind
from linewright.problem.project import Project
from linewright.study import limits
from linewright.study.errors import Faults, InputError
from linewright.study.load import Variant
from linewright.study.sheets import column_key, read_sheet
from linewright.study.tables import Column, Row, read_table, typed_rows

FROM_THE_CASE = "case"
OF_EVERY_CIRCUIT = (
    Column("earliest_year", "whole", default=1, least=1, most=1000),
    Column("life_years", "whole", least=1, most=limits.LIFE_YEARS),
    Column("upkeep_share", most=1),
)
OF_THE_FIRST_CIRCUIT = (
    Column("committed_year", "whole", least=1, most=1000),
    Column("exclusive_group", "text"),
)
COMMON = (
    Column("cost_musd", needed=True),
    Column("note", "note"),
    *OF_EVERY_CIRCUIT,
    *OF_THE_FIRST_CIRCUIT,
)


@dataclass(frozen=True)
class Candidates:
    """The projects start with one for each circuit, in the same order."""

    circuits: tuple[Circuit, ...] = ()
    units: tuple[NewUnit, ...] = ()
    projects: tuple[Project, ...] = ()
    warnings: tuple[str, ...] = ()


def candidate_tables(variant: Variant) -> list[str]:
    """The names of the files that hold the candidates."""
    given = variant.settings.candidates
    return [name for key, name in given if name and (key, name) != ("lines", FROM_THE_CASE)]


def may_have_lifetimes(variant: Variant) -> bool:
    """Whether the study, or a column of its tables, gives a life or an upkeep."""
    keys = {column_key("life_years"), column_key("upkeep_share")}
    for name in candidate_tables(variant):
        with suppress(InputError):  # as for a table with no such column
            return bool(read_sheet(variant.file(name), lambda title: column_key(title) in keys))
    return bool(variant.settings.life_years or variant.settings.upkeep_share)


def read_candidates(network: Network, variant: Variant, first_unit: int = 0) -> Candidates:
    """Their units follow the case's, from `first_unit` on."""
    additions, faults = Additions(network, variant.settings.security, first_unit), Faults()
    warnings, projects = list[str](), list[Project]()
    for kind in KINDS.values():
        with faults.collecting():
            projects += _projects(kind, _rows(kind, network, variant, faults, warnings), additions)
    faults.raise_any()
    return Candidates(
        tuple(additions.circuits), tuple(additions.units), tuple(projects), tuple(warnings)
    )


def _rows(
    kind: Kind, network: Network, variant: Variant, faults: Faults, warnings: list[str]
) -> list[Row]:
    table, columns = getattr(variant.settings.candidates, kind.table), (*kind.columns, *COMMON)
    if (kind.table, table) != ("lines", FROM_THE_CASE):
        return read_table(variant.file(table), columns, faults, warnings) if table else []
    if network.candidate_lines is None:
        place = variant.place("candidates", "lines")
        raise InputError(f"{place}: {network.source} has no ne_branch table")
    return typed_rows(network.candidate_lines, columns, faults, warnings)


def _projects(kind: Kind, rows: list[Row], additions: Additions) -> list[Project]:
    found, seen = [], dict[str, int]()
    for place, row in enumerate(rows, 1):
        if row["committed_year"] and row["committed_year"] < (row["earliest_year"] or 1):
            row.refuse("committed_year", "is before earliest_year")
        circuits = list(kind.read(row, place, additions))
        name = circuits[0].id if circuits else row.values.get("id")
        if name and seen.setdefault(name, row.number) != row.number:
            column = "branch" if "branch" in row.values and not row.values.get("id") else "id"
            what = f"branch {name}" if column == "branch" else f"the id {name}"
            row.refuse(column, f"{what} is repeated (first in row {seen[name]})")
        for project in circuits:
            columns = OF_EVERY_CIRCUIT + (OF_THE_FIRST_CIRCUIT if project.circuit == 0 else ())
            found.append(replace(project, **{column.name: row[column.name] for column in columns}))
    return found
