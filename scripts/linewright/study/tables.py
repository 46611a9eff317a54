"""Typed rows from a planner's table, with every fault named by file, row and column."""

import datetime
import math
import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal, TypeVar

from linewright.study.errors import Faults, InputError, UnknownName, listed, suggestion
from linewright.study.margins import margin_rows
from linewright.study.numbers import parse_number, without_currency
from linewright.study.sheets import Sheet, column_key, read_sheet
from linewright.study.text import composed, label_fault

T = TypeVar("T")
NUMERIC = ("whole", "number", "bus")

_MONTH = "(jan|feb|m[aä]r|mrz|apr|ma[iy]|jun|jul|aug|sep|o[ck]t|nov|de[cz])"
_DATE = re.compile(
    rf"\d{{1,2}}[-./ ]+{_MONTH}\.?([-./ ]+\d{{2,4}})?|{_MONTH}[-./ ]+\d{{1,4}}"
    r"|(\d{1,2}[./]\d{1,2}[./](\d\d|\d{4})|20\d\d[-/][01]\d[-/][0-3]\d)([ T][\d:]+)?",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class Column:
    name: str
    kind: Literal["text", "bus", "whole", "number", "note"] = "number"
    needed: bool = False
    default: Any = None
    least: float = 0.0
    most: float = 1e12
    unless: str = ""  # another column that may stand in for one that is needed
    is_factor: bool = False  # whether it takes 50% for 0.5, as every `_share` does


class BusCell(str):
    """A bus as typed. `1,001` or `7.0` is a name if the case has one such, and else a number."""

    spellings: tuple[str, ...]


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

    def repeats(self, column: str, what: str, first: "Row") -> None:
        table = "" if first.place == self.place else f"{Path(first.place).name}, "
        self.refuse(column, f"{what} is repeated (first in {table}row {first.number})")

    def find(self, column: str, look_up: Callable[[str], T]) -> T | None:
        """The element that a cell names, or None if it is empty or unknown."""
        if (cell := self[column]) is None:
            return None
        for spelling in getattr(cell, "spellings", [str(cell)]):
            try:
                return look_up(spelling)
            except UnknownName as error:
                cause = str(error)
        self.refuse(column, cause)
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
    there = [column for column in columns if column.name in where]
    marks = sheet.marks([where[c.name] for c in there if c.kind in NUMERIC])
    figures = [where[c.name] for c in there if c.kind in ("whole", "number")]
    needed = [where[c.name] for c in there if c.needed and not c.unless]
    rows, margins = [], margin_rows(sheet.rows, figures, needed, marks)
    overflowing = sheet.overflowing()
    for number, cells in sheet.rows:
        if number in margins:
            name = Path(sheet.place).name
            warnings.append(f"{name}, row {number}: is skipped, as it holds {margins[number]}")
            continue
        if number in overflowing:
            faults.add(overflowing[number])
            continue
        given = {name: cells[at] for name, at in where.items()}
        row = Row(sheet.place, number, {}, faults)
        for column in columns:
            try:
                is_spared = given.get(column.name) is None and given.get(column.unless) is not None
                value = None if is_spared else _value(given.get(column.name), column, marks)
                row.values[column.name] = value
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
        elif column.needed and not {column.name, column.unless} & where.keys():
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
    text = composed(str(int(cell) if isinstance(cell, float) and cell.is_integer() else cell))
    if column.kind == "bus":
        return _bus_cell(text, marks)
    if column.kind == "text":
        if fault := label_fault(text):
            raise ValueError(fault)
        return text
    if "cost" in column.name and isinstance(cell, str):
        cell = without_currency(cell)
    takes_percent = column.is_factor or column.name.endswith("_share")
    if takes_percent and isinstance(cell, str) and cell.endswith("%"):
        number = parse_number(cell[:-1].rstrip(), marks) / 100
    else:
        number = parse_number(cell, marks)
    if not math.isfinite(number) or number > column.most:
        hint = "; years count from 1, the study's first" if column.name.endswith("year") else ""
        raise ValueError(f"{cell} is above the limit of {column.most:g}{hint}")
    if number < column.least:
        below = "negative" if column.least == 0 else f"below {column.least:g}"
        raise ValueError(f"{cell} is {below}")
    if column.kind == "whole" and not number.is_integer():
        raise ValueError(f"{cell} is not a whole number")
    return int(number) if column.kind == "whole" else number


def _bus_cell(text: str, marks: set[str]) -> BusCell:
    bus = BusCell(text)
    bus.spellings = (text,)
    with suppress(ValueError):
        if (number := parse_number(text, marks)).is_integer():
            bus.spellings += (str(int(number)),)
    return bus
