"""Reading back what a run wrote. A file that does not fit the study is a fault."""

import csv
import json
import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from linewright.problem.problem import Problem, State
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


def read_operation(folder: Path, problem: Problem) -> dict[State, Settings]:
    units = problem.grid.units
    # Results of format 1 may give a PSS/E DC line by its place, and not by its name.
    things = {("dcline", str(place)): u for place, u in enumerate(units.dclines, 1)}
    things |= {(units.kind[u], units.id[u]): u for u in reversed(range(len(units)))}
    things |= {("cvsr", p.id): j for j, p in enumerate(problem.projects) if not p.is_line}
    periods = {
        (str(problem.stages[s.stage].number), problem.period(s).block, problem.period(s).future): s
        for s in problem.intact_states
    }
    outages = [{outage.name: outage for outage in stage.outages} for stage in problem.stages]
    found: dict[State, Settings] = defaultdict(Settings)
    columns = ("stage", "block", "outage", "kind", "id", "value")
    for place, row in _rows(folder / "operation.csv", columns):
        state = periods.get((row["stage"], row["block"], row.get("future", "")))
        if state is None or row["outage"] not in (
            "",
            *outages[state.stage].keys() & {row["outage"]},
        ):
            raise InputError(f"{place}: the study has no such stage, block or outage")
        if row["outage"]:
            state = state._replace(outage=outages[state.stage][row["outage"]])
        if (at := things.get((row["kind"], row["id"]))) is None:
            raise InputError(f"{place}: the study has no {row['kind']} {row['id']} in service")
        values = found[state].shares if row["kind"] == "cvsr" else found[state].output_mw
        if at in values:
            raise InputError(f"{place}: {row['kind']} {row['id']} is set twice in this state")
        values[at] = value = _number(row["value"], place)
        if row["kind"] == "dcline" and at in units.backward:
            values[at], values[units.backward[at]] = max(value, 0.0), min(value, 0.0)
    return dict(found)


def _number(text: str, place: str) -> float:
    try:
        value = float(text)
    except ValueError:
        value = math.nan
    if not math.isfinite(value):
        raise InputError(f"{place}: '{text}' is not a number")
    return value
