"""The tables of candidates, whatever their kind."""

from contextlib import suppress
from dataclasses import dataclass, replace

from linewright.formats.case import FROM_THE_CASE
from linewright.network.case import Network
from linewright.network.dc import Units
from linewright.problem.fleet import NewUnit
from linewright.problem.kinds import KINDS
from linewright.problem.kinds.kind import Additions, Circuit, Kind
from linewright.problem.project import COMMON, OF_EVERY_CIRCUIT, OF_THE_FIRST_CIRCUIT, Project
from linewright.problem.requirements import with_requirements
from linewright.study.errors import Faults, InputError
from linewright.study.load import Variant
from linewright.study.sheets import column_key, read_sheet
from linewright.study.tables import Row, read_table, typed_rows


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
    named = ((key, name) for key, _ in given for name in given.tables(key))
    return [name for key, name in named if (key, name) != ("lines", FROM_THE_CASE)]


def may_have_lifetimes(variant: Variant) -> bool:
    """Whether the study, or a column of its tables, gives a life or an upkeep."""
    keys = {column_key("life_years"), column_key("upkeep_share")}
    for name in candidate_tables(variant):
        with suppress(InputError):  # as for a table with no such column
            return bool(read_sheet(variant.file(name), lambda title: column_key(title) in keys))
    return bool(variant.settings.life_years or variant.settings.upkeep_share)


def read_candidates(network: Network, variant: Variant, units: Units | None = None) -> Candidates:
    """`units` are a stage's, which those of DC lines and phase shifters follow."""
    additions, faults = Additions(network, variant.settings.security, units), Faults()
    warnings, projects, row_of = list[str](), list[Project](), dict[str, Row]()
    for kind in KINDS.values():
        rows = []
        for table in variant.settings.candidates.tables(kind.table):
            with faults.collecting():
                rows += _rows(kind, table, network, variant, faults, warnings)
        for place, row in enumerate(rows, 1):
            projects += _circuits(kind, row, place, additions, row_of)
    faults.raise_any()
    projects = _with_one_spelling_of_each_group(projects)
    _refuse_devices_on_replaced_branches(projects, row_of, network)
    if units is not None:  # without them, no plant or store is among the projects
        projects = with_requirements(projects, row_of, variant, warnings)
    faults.raise_any()
    return Candidates(
        tuple(additions.circuits), tuple(additions.units), tuple(projects), tuple(warnings)
    )


def _rows(
    kind: Kind, table: str, network: Network, variant: Variant, faults: Faults, warnings: list[str]
) -> list[Row]:
    columns = *kind.columns, *COMMON
    if (kind.table, table) != ("lines", FROM_THE_CASE):
        return read_table(variant.file(table), columns, faults, warnings)
    if network.candidate_lines is None:
        place = variant.place("candidates", "lines")
        raise InputError(f"{place}: {network.source} has no ne_branch table")
    return typed_rows(network.candidate_lines, columns, faults, warnings)


def _circuits(
    kind: Kind, row: Row, place: int, additions: Additions, row_of: dict[str, Row]
) -> list[Project]:
    """The projects of one row, which joins `row_of` under its candidate's name."""
    if row["committed_year"] and row["committed_year"] < (row["earliest_year"] or 1):
        row.refuse("committed_year", "is before earliest_year")
    circuits = list(kind.read(row, place, additions))
    name = circuits[0].id if circuits else row.values.get("id")
    if name and (first := row_of.setdefault(f"{kind.name}:{name}", row)) is not row:
        names_it = (c for c in ("branch", "bus") if c in row.values and not row.values.get("id"))
        column = next(names_it, "id")
        row.repeats(column, f"the id {name}" if column == "id" else f"{column} {name}", first)
    found = []
    for project in circuits:
        columns = OF_EVERY_CIRCUIT + (OF_THE_FIRST_CIRCUIT if project.circuit == 0 else ())
        found.append(replace(project, **{column.name: row[column.name] for column in columns}))
    return found


def _with_one_spelling_of_each_group(projects: list[Project]) -> list[Project]:
    """Names that differ only in upper and lower case are one, as it is first spelt."""
    first = dict[str, str]()
    return [
        replace(project, exclusive_group=first.setdefault(group.casefold(), group))
        if (group := project.exclusive_group)
        else project
        for project in projects
    ]


def _refuse_devices_on_replaced_branches(
    projects: list[Project], row_of: dict[str, Row], network: Network
) -> None:
    """An upgrade may be offered there. It serves for as long as its branch stands."""
    replacers = {p.replaces: p for p in projects if p.replaces is not None}
    for device in (p for p in projects if p.branch in replacers and (p.shares or p.units)):
        row_of[device.name].refuse(
            "branch",
            f"{replacers[device.branch].name} replaces branch {network.branches.id[device.branch]}"
            f", so a {KINDS[device.kind].noun} cannot be offered on it; offer the two in separate "
            "variants",
        )
