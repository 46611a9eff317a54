"""Reading a run's summary and tables back."""

import csv
import json
import math
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from linewright.study.errors import InputError

FORMAT = 1
SECURE = ("optimal", "secure")


@dataclass(frozen=True)
class Rules:
    """What a result is held to. The defaults are those of this release."""

    rebuilds_inherit: bool = True  # their branch's place in groups, contingencies and interfaces
    corridors_count_new_circuits: bool = True  # as members of an interface
    second_paths_count: bool = True  # and not only a twin, to have a radial branch's loss checked
    filter_covers_all_outages: bool = True  # that of `security.outages`, new circuits included
    barred_candidates_reach_nothing: bool = True  # so a part that only they reach may go dark
    stores_run_one_way: bool = True  # in each hour
    groups_ignore_case: bool = True
    dclines_go_by_name_alone: bool = True  # and not by their place too
    unstated: frozenset[str] = frozenset()  # the totals that its summary need not give


class Written(NamedTuple):
    summary: dict[str, Any]
    rules: Rules = Rules()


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


def rows_of(path: Path, needed: tuple[str, ...]) -> Iterator[tuple[str, dict[str, str]]]:
    """Each row of a CSV file, after its place."""
    try:
        with path.open(encoding="utf-8-sig", newline="") as file:
            reader = csv.DictReader(file, restval="")
            if missing := set(needed) - set(reader.fieldnames or ()):
                raise InputError(f"{path}: lacks the columns {', '.join(sorted(missing))}")
            for row in reader:
                yield f"{path}, row {reader.line_num}", row
    except (OSError, UnicodeDecodeError, csv.Error) as error:
        raise InputError(f"{path}: cannot be read: {error}") from None


def key_of(row: dict[str, str]) -> tuple[str, str]:
    """A row's stage and future. A study with no futures has no such column."""
    return row["stage"], row.get("future", "")


def number(text: str, place: str) -> float:
    try:
        value = float(text)
    except ValueError:
        value = math.nan
    if not math.isfinite(value):
        raise InputError(f"{place}: '{text}' is not a number")
    return value
