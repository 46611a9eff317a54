"""Typed rows from a planner's table, with every fault named by file, row and column."""

import datetime
import math
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal, TypeVar

from linewright.study.errors import Faults, InputError, UnknownName, listed, suggestion
from linewright.study.numbers import decimal_marks, parse_number
from linewright.study.sheets import Sheet, column_key, read_sheet
from linewright.study.text import label_fault

T = TypeVar("T")
NUMERIC = ("whole", "number")

_MONTH = "(jan|feb|m[aä]r|mrz|apr|ma[iy]|jun|jul|aug|sep|o[ck]t|nov|de[cz])"
_DATE = re.compile(
    rf"\d{{1,2}}[-./ ]+{_MONTH}\.?([-./ ]+\d{{2,4}})?|{_MONTH}[-./ ]+\d{{1,4}}"
    r"|(\d{1,2}[./]\d{1,2}[./](\d\d|\d{4})|20\d\d[-/][01]\d[-/][0-3]\d)([ T][\d:]+)?",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class Column:
    name: str
    kind: Literal["text", "whole", "number", "note"] = "number"
    needed: bool = False
    default: Any = None
    least: float = 0.0
    most: float = 1e12


@dataclass(frozen=True)
class Row:
    """One row's values. A cell with a fault is None, and its fault is already in `faults`."""

    place: str
    number: int
    values: dict[str, Any]
    faults: Faults
    faulty: set[str] = field(default_factory=set)

    def __getitem__(self, column: str) -> Any:
        return self.values[column]

    def refuse(self, column: str, cause: str) -> None:
        if column not in self.faulty:
            self.faulty.add(column)
            self.faults.add(f"{self.place}, row {self.number}, column {column}: {cause}")

    def find(self, column: str, look_up: Callable[[str], T]) -> T | None:
        """The element that a cell names, or None if it is empty or unknown."""
        try:
            return None if self[column] is None else look_up(str(self[column]))
        except UnknownName as error:
            self.refuse(column, str(error))
            return None


def read_table(
    path: Path, columns: Sequence[Column], faults: Faults, warnings: list[str]
) -> list[Row]:
    keys = {column_key(column.name) for column in columns}
    try:
        sheet = read_sheet(path, lambda title: column_key(title) in keys)
    except InputError as error:
        names = ", ".join(column.name for column in columns if column.needed)
        hint = f" that names the columns {names}" if str(error).endswith("header row") else ""
        raise InputError(f"{error}{hint}") from None
    return typed_rows(sheet, columns, faults, warnings)


def typed_rows(
    sheet: Sheet, columns: Sequence[Column], faults: Faults, warnings: list[str]
) -> list[Row]:
    where = _positions(sheet, columns, warnings)
    numeric = [where[c.name] for c in columns if c.name in where and c.kind in NUMERIC]
    marks = decimal_marks(row[at] for _, row in sheet.rows for at in numeric if at < len(row))
    rows = []
    for number, cells in sheet.rows:
        if any(cell is not None for cell in cells[len(sheet.header) :]):
            faults.add(
                f"{sheet.place}, row {number}: has more cells than the header; "
                "a decimal comma needs ';' between the cells, or quotes"
            )
            continue
        row = Row(sheet.place, number, {}, faults)
        for column in columns:
            at = where.get(column.name, len(cells))
            try:
                row.values[column.name] = _value(cells[at] if cells[at:] else None, column, marks)
            except ValueError as error:
                row.values[column.name] = None
                row.refuse(column.name, str(error))
        rows.append(row)
    return rows


def _positions(sheet: Sheet, columns: Sequence[Column], warnings: list[str]) -> dict[str, int]:
    keys = [column_key(title) for title in sheet.header]
    where = {c.name: keys.index(column_key(c.name)) for c in columns if column_key(c.name) in keys}
    extra = [title for at, title in enumerate(sheet.header) if title and at not in where.values()]
    faults = Faults()
    for column in columns:
        if keys.count(column_key(column.name)) > 1:
            faults.add(f"{sheet.place}: the column {column.name} is there twice")
        elif column.name not in where and column.needed:
            near = suggestion(column.name, extra, cutoff=0.6).replace("did you mean", "is it")
            faults.add(f"{sheet.place}: the column {column.name} is missing{near}")
    absent = [c.name for c in columns if c.name not in where and not c.needed and c.kind != "note"]
    for title in extra:
        if near := suggestion(title.lower(), absent, cutoff=0.9):
            faults.add(f"{sheet.place}: unknown column '{title}'{near}")
    faults.raise_any()
    if extra:
        warnings.append(f"{Path(sheet.place).name}: these columns are not used: {listed(extra)}")
    return where


def _value(cell: object, column: Column, marks: set[str]) -> Any:
    if cell is None or column.kind == "note":
        if column.needed:
            raise ValueError("is empty")
        return column.default
    if isinstance(cell, datetime.date | datetime.time) or _DATE.fullmatch(str(cell)):
        raise ValueError(
            f"a spreadsheet turned this into the date {str(cell).removesuffix(' 00:00:00')}; "
            "format the column as text and type it again"
        )
    if column.kind == "text":
        text = str(int(cell) if isinstance(cell, float) and cell.is_integer() else cell)
        if fault := label_fault(text):
            raise ValueError(fault)
        return text
    number = parse_number(cell, marks)
    if not math.isfinite(number) or number > column.most:
        raise ValueError(f"{cell} is above the limit of {column.most:g}")
    if number < column.least:
        below = "negative" if column.least == 0 else f"below {column.least:g}"
        raise ValueError(f"{cell} is {below}")
    if column.kind == "whole" and not number.is_integer():
        raise ValueError(f"{cell} is not a whole number")
    return int(number) if column.kind == "whole" else number
