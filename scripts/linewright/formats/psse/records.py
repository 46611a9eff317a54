"""A PSS/E case as records, under the names that RAWX gives its tables and fields."""

import math
from collections import defaultdict
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from linewright.study.errors import InputError
from linewright.study.text import read_json


@dataclass(frozen=True)
class Record:
    """A field that is left empty, or is cut off the end, takes its default."""

    place: str
    values: dict[str, Any]
    table: str = ""
    rows: tuple[int, ...] = ()  # its lines in a RAW file, or its row in a RAWX table, from 1

    def has(self, name: str) -> bool:
        return self.values.get(name) not in (None, "")

    def text(self, name: str, default: str = "") -> str:
        return str(self.values[name]).strip() or default if self.has(name) else default

    def number(self, name: str, default: float | None = 0.0) -> float:
        if not self.has(name):
            if default is None:
                raise self.fault(f"{name.upper()} is missing, and has no default; give it")
            return default
        try:
            value = float(str(self.values[name]).lower().replace("d", "e"))
        except ValueError:
            value = math.nan
        if not math.isfinite(value):
            raise self.fault(f"{name.upper()} is '{self.text(name)[:40]}', not a number; mend it")
        return value

    def code(self, name: str, default: int, allowed: range) -> int:
        value = float(self.number(name, default))
        if not value.is_integer() or int(value) not in allowed:
            raise self.fault(
                f"{name.upper()} is {value:g}, and must be from {allowed[0]} to {allowed[-1]}; "
                "look for a field that is missing before it"
            )
        return int(value)

    def is_on(self, name: str = "stat") -> bool:
        return self.code(name, 1, range(3)) > 0

    def fault(self, cause: str) -> InputError:
        return InputError(f"{self.place}: {cause}")


@dataclass
class Case:
    base_mva: float
    revision: int
    tables: dict[str, list[Record]] = field(default_factory=lambda: defaultdict(list))
    in_file: dict[str, int] = field(default_factory=dict)  # counted apart from the parser
    notes: list[str] = field(default_factory=list)
    ends: dict[str, int] = field(default_factory=dict)  # the line that closes each RAW section
    places: dict[str, list[str]] = field(default_factory=dict)  # see `Parts.places`

    @classmethod
    def under(cls, header: Record, revision: int) -> "Case":
        if header.number("ic") != 0:
            raise header.fault(
                "IC is not 0, so this holds changes to another case; save the whole case as RAW"
            )
        if header.number("sbase", 100.0) <= 0:
            raise header.fault("SBASE must be above 0")
        return cls(header.number("sbase", 100.0), revision)


def read_rawx(path: Path, text: str) -> Case:
    try:
        given = read_json(text, path)["network"]
        tables = {name: (table["fields"], table["data"]) for name, table in given.items()}
        header = Record(f"{path}, caseid", dict(zip(*tables["caseid"], strict=False)))
        case = Case.under(header, int(header.number("rev", 35)))
        for name, (fields, rows) in tables.items():
            if rows and isinstance(rows[0], list):
                case.in_file[name] = len(rows)
                for number, row in enumerate(rows, 1):
                    place = f"{path}, {name} row {number}"
                    if len(row) > len(fields):
                        raise InputError(f"{place}: has more values than the table has fields")
                    values = dict(zip(map(str.lower, fields), row, strict=False))
                    case.tables[name].append(Record(place, values, name, (number,)))
    except (KeyError, TypeError, AttributeError, RecursionError):
        raise InputError(
            f"{path}: is not a RAWX case, whose network has a caseid and tables of fields and data"
        ) from None
    return case
