"""Reading a run's summary and tables back."""

import csv
import json
import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from linewright.study.errors import InputError

FORMAT = 1
SECURE = ("optimal", "secure")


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


def is_of_0_1(summary: dict[str, Any]) -> bool:
    """Whether a result was made under the rules that `CHANGELOG.md` gives for 0.1.0."""
    versions = summary.get("versions")
    return isinstance(versions, dict) and versions.get("linewright") == "0.1.0"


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


def number(text: str, place: str) -> float:
    try:
        value = float(text)
    except ValueError:
        value = math.nan
    if not math.isfinite(value):
        raise InputError(f"{place}: '{text}' is not a number")
    return value
