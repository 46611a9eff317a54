"""Reading back what a run wrote. A file that does not fit the study is a fault."""

import csv
import json
import math
import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from linewright.problem.period import INTACT
from linewright.problem.problem import MOMENTS, Limit, Problem, State, Year
from linewright.study.errors import InputError

FORMAT = 1


@dataclass
class Settings:
    """The outputs and the CVSR shares that `operation.csv` lists for one state."""

    output_mw: dict[int, float] = field(default_factory=dict)
    shares: dict[int, float] = field(default_factory=dict)


def read_summary(folder: Path) -> dict[str, Any]:
    path = folder / "summary.json"
    try:
        summary = json.loads(path.read_text(encoding="utf-8"))
    except FileNotFoundError:
        raise InputError(f"{path}: no such file; run the study first") from None
    except (OSError, ValueError) as error:
        raise InputError(f"{path}: cannot be read: {error}") from None
    if not isinstance(summary, dict) or summary.get("format") != FORMAT:
        raise InputError(f"{path}: is not in result format {FORMAT}, which this release reads")
    return summary


def _rows(path: Path, needed: tuple[str, ...]) -> Iterator[tuple[str, dict[str, str]]]:
    try:
        with path.open(encoding="utf-8-sig", newline="") as file:
            reader = csv.DictReader(file, restval="")
            if missing := set(needed) - set(reader.fieldnames or ()):
                raise InputError(f"{path}: lacks the columns {', '.join(sorted(missing))}")
            for row in reader:
                yield f"{path}, row {reader.line_num}", row
    except (OSError, UnicodeDecodeError, csv.Error) as error:
        raise InputError(f"{path}: cannot be read: {error}") from None


def read_ranking(folder: Path, problem: Problem) -> dict[int, list[int]]:
    """For each stage, by position, its branches in the order of the file."""
    branches = {name: k for k, name in enumerate(problem.grid.name)}
    stages = {str(stage.number): t for t, stage in enumerate(problem.stages)}
    ranking: dict[int, list[int]] = {t: [] for t in stages.values()}
    for place, row in _rows(folder / "ranking.csv", ("stage", "outage")):
        if row["stage"] not in stages or row["outage"] not in branches:
            raise InputError(f"{place}: the study has no such stage or outage")
        ranking[stages[row["stage"]]].append(branches[row["outage"]])
    return ranking


def settable(problem: Problem) -> dict[tuple[str, ...], int]:
    """The place of each unit, and of each CVSR among the projects, by its kind and id."""
    units = problem.grid.units
    # Results of format 1 may give a PSS/E DC line by its place, and not by its name.
    things: dict[tuple[str, ...], int] = {
        ("dcline", str(place)): u for place, u in enumerate(units.dclines, 1)
    }
    things |= {(units.kind[u], units.id[u]): u for u in reversed(range(len(units)))}
    return things | {("cvsr", p.id): j for j, p in enumerate(problem.projects) if p.shares}


def read_shown_hours(folder: Path, problem: Problem) -> list[tuple[Year, int]]:
    """The hours that `operation.csv` gives as blocks."""
    if not problem.years:
        return []
    years = {
        (str(problem.stages[y.stage].number), problem.hours(y).widest.future): y
        for y in problem.years
    }
    found: dict[tuple[Year, int], None] = {}
    for _, row in _rows(folder / "operation.csv", ("stage", "block")):
        year, named = (
            years.get((row["stage"], row.get("future", ""))),
            re.match(r"hour (\d{1,4})\b", row["block"]),
        )
        if year and named and 0 < int(named[1]) <= len(problem.hours(year)):
            found[year, int(named[1]) - 1] = None
    return list(found)


def read_hourly_figures(folder: Path, columns: list[str]) -> dict[tuple[str, ...], list[float]]:
    """Those columns of `hours.csv`, by stage, future and hour."""
    found: dict[tuple[str, ...], list[float]] = {}
    for place, row in _rows(folder / "hours.csv", ("stage", "hour", *columns)):
        if (hour := (row["stage"], row.get("future", ""), row["hour"])) in found:
            raise InputError(f"{place}: hour {row['hour']} is there twice")
        found[hour] = [_number(row[column], place) for column in columns]
    return found


def read_operation(folder: Path, problem: Problem) -> dict[State, Settings]:
    units, things = problem.grid.units, settable(problem)
    found, states = defaultdict[State, Settings](Settings), _States(problem)
    columns = ("stage", "block", "outage", "kind", "id", "value")
    rows = [(*own, False) for own in _rows(folder / "operation.csv", columns)]
    if any(outage.short_term for stage in problem.stages for outage in stage.outages):
        rows += [(*own, True) for own in _rows(folder / "short_term.csv", columns)]
    for place, row, short_term in rows:
        state = states.named_by(place, row, short_term)
        if (at := things.get((row["kind"], row["id"]))) is None:
            raise InputError(f"{place}: the study has no {row['kind']} {row['id']} in service")
        values = found[state].shares if row["kind"] == "cvsr" else found[state].output_mw
        if at in values:
            raise InputError(f"{place}: {row['kind']} {row['id']} is set twice in this state")
        values[at] = value = _number(row["value"], place)
        if row["kind"] == "dcline" and at in units.backward:
            values[at], values[units.backward[at]] = max(value, 0.0), min(value, 0.0)
    return dict(found)


def read_margins(folder: Path, problem: Problem) -> dict[Limit, float]:
    found, names = (
        {},
        {*problem.grid.name, *(own.name for own in problem.projects if own.limits_mw)},
    )
    for place, row in _rows(folder / "margins.csv", ("branch", "rating", "limit_mw")):
        if row["branch"] not in names or row["rating"] not in MOMENTS:
            raise InputError(f"{place}: the study has no such branch or rating")
        found[row["branch"], MOMENTS.index(row["rating"])] = _number(row["limit_mw"], place)
    return found


def read_ac_overloads(folder: Path, problem: Problem) -> set[tuple[State, str]]:
    rows = _rows(folder / "ac_overloads.csv", ("stage", "block", "outage", "short_term", "branch"))
    named_by = _States(problem).named_by
    return {
        (named_by(place, row, row["short_term"] == "True"), row["branch"]) for place, row in rows
    }


class _States:
    def __init__(self, problem: Problem) -> None:
        self.periods = {
            (
                str(problem.stages[s.stage].number),
                problem.period(s).block,
                problem.period(s).future,
            ): s
            for s in problem.intact_states
        }
        self.outages = [
            {(own.name, own.short_term): own for own in (INTACT, *stage.outages)}
            for stage in problem.stages
        ]

    def named_by(self, place: str, row: dict[str, str], short_term: bool) -> State:
        state = self.periods.get((row["stage"], row["block"], row.get("future", "")))
        if state is None or (row["outage"], short_term) not in self.outages[state.stage]:
            raise InputError(f"{place}: the study has no such stage, block or outage")
        return state._replace(outage=self.outages[state.stage][row["outage"], short_term])


def _number(text: str, place: str) -> float:
    try:
        value = float(text)
    except ValueError:
        value = math.nan
    if not math.isfinite(value):
        raise InputError(f"{place}: '{text}' is not a number")
    return value
