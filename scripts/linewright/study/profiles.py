"""Hourly profiles, from one file or several: side by side, or one after another."""

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import pairwise
from pathlib import Path

import numpy as np

from linewright.study import limits
from linewright.study.clock import (
    Clock,
    Floats,
    check_the_hours,
    clocks_may_change,
    is_time_title,
    read_clock,
)
from linewright.study.errors import Faults, InputError, counted, listed, suggestion
from linewright.study.margins import margin_rows, summary_rows
from linewright.study.sheets import Sheet, read_sheet
from linewright.study.tables import Column, typed_rows
from linewright.study.text import composed, label_fault, read_bytes

MOST = {"load": 100.0, "area_load": 100.0, "availability": 1.0, "rating": 100.0}
LEAST_RATING = 1e-3
FORMS = "load, area_load:<area>, load:<bus>, availability:<generator> or rating:<branch>"
_TITLE = re.compile(r"(load)|(load|area[ _]?load|availability|rating) *: *(\S.*)", re.IGNORECASE)
_UNIT = re.compile(r"(.*?)(?:[ _]*[(\[](%|[kMG]?(?:Wh?|VA))[)\]]|[ _](%|[kMG]W))", re.IGNORECASE)


@dataclass(frozen=True)
class Series:
    kind: str  # a key of `MOST`
    name: str  # of a bus, an area, a generator or a branch. Empty for all load
    place: str
    values: Floats


@dataclass(frozen=True)
class Profiles:
    times: tuple[str, ...]
    series: tuple[Series, ...]
    warnings: tuple[str, ...] = ()
    is_consecutive: bool = True  # as far as its times say


@dataclass(frozen=True)
class _Part:
    places: list[str]  # of each row
    clock: Clock | None
    series: dict[tuple[str, str], Series]


def read_profiles(paths: Sequence[Path]) -> Profiles:
    return _read(tuple((path, read_bytes(path, limits.TABLE_BYTES)) for path in paths))


@lru_cache(maxsize=2)
def _read(files: tuple[tuple[Path, bytes], ...]) -> Profiles:
    """Files with the same columns follow one another. The others stand side by side."""
    notes: list[str] = []
    alike: dict[frozenset[tuple[str, str]], list[_Part]] = {}
    for path, _ in files:
        sheet = read_sheet(path, lambda title: bool(_split(title)[0] or is_time_title(title)))
        part = _part(sheet, notes)
        alike.setdefault(frozenset(part.series), []).append(part)
    parts = [_in_a_row(group) for group in alike.values()]
    for part in parts:
        if part.clock:
            check_the_hours(part.clock, part.places, notes)
    timed = next((part for part in parts if part.clock), parts[0])
    series = _side_by_side(timed, parts)
    count, file = len(timed.places), _file_of(timed)
    if count > limits.HOURS_IN_A_LEAP_YEAR:
        raise InputError(f"{file}: has {count:,} rows, and a year has at most 8,784 hours")
    if count not in (8760, limits.HOURS_IN_A_LEAP_YEAR):
        notes.append(
            f"{file}: has {counted(count, 'hour')}, so each year counts that many and no more"
        )
    times = timed.clock.labels if timed.clock else [""] * count
    hours = timed.clock.hours if timed.clock else None
    # A change of the clocks repeats an hour, or skips one.
    steps = np.ones(0) if hours is None else np.diff(hours)
    is_consecutive = np.abs(steps - 1).max(initial=0) <= 1 and (steps != 1).sum() <= 2
    return Profiles(tuple(times), series, tuple(dict.fromkeys(notes)), bool(is_consecutive))


def _split(title: str) -> tuple[str, str]:
    """A column's kind and name. The kind is empty if it is no profile."""
    if (match := _TITLE.fullmatch(title)) is None:
        return "", ""
    kind = re.sub(r"^area[ _]?", "area_", (match[1] or match[2]).lower())
    return kind, composed(match[3] or "")


def _part(sheet: Sheet, notes: list[str]) -> _Part:
    columns = _columns(sheet, notes)
    timing = [at for at, title in enumerate(sheet.header) if is_time_title(title)]
    if not sheet.header[0] and not timing and any(cells[0] is not None for _, cells in sheet.rows):
        timing = [0]  # as pandas writes an index
    margins = margin_rows(sheet.rows[:1], list(columns), [], set())
    units = (re.sub("[()]", "", f"x {cell}") for _, row in sheet.rows[:1] for cell in row)
    if margins and any(map(_UNIT.fullmatch, units)):
        raise InputError(f"{sheet.place}, row {min(margins)}: profiles are factors, with no unit")
    rows, width = [row for row in sheet.rows if row[0] not in margins], len(sheet.header)
    if not rows:
        raise InputError(f"{sheet.place}: has no rows")
    totals = summary_rows([(n, cells[:width]) for n, cells in rows], list(columns), timing)
    notes += [f"{sheet.place}, row {number}: is skipped, as it holds totals" for number in totals]
    rows = [(number, cells) for number, cells in rows if number not in totals]
    gaps = [before + 1 for (before, _), (number, _) in pairwise(rows) if number > before + 1]
    if gaps and not timing:
        notes.append(
            f"{sheet.place}: with no time column, an empty row is skipped and is no hour: "
            f"{'row' if len(gaps) == 1 else 'rows'} {listed(gaps)}"
        )

    def clock_of_rows() -> Clock | None:
        cells = {sheet.header[at] or "time": [row[at] for _, row in rows] for at in timing}
        return read_clock(cells, sheet.place) if cells else None

    if (clock := clock_of_rows()) and clock.is_dated and clock.hours is not None:
        # Some sources keep an empty row for the hour that the clocks skip.
        empty = [all(cells[at] is None for at in columns) for _, cells in rows]
        if sum(empty) == 1 and clocks_may_change(clock.hours[empty.index(True)]):
            del rows[empty.index(True)]
            clock = clock_of_rows()
    places = [f"{sheet.place}, row {number}" for number, _ in rows]
    for place, label in zip(places, clock.labels if clock else (), strict=False):
        if fault := label_fault(label):
            raise InputError(f"{place}, column {sheet.header[timing[0]] or 1}: {fault}")
    values = _numbers(replace(sheet, rows=rows), columns)
    series = {
        key: Series(*key, f"{sheet.place}, column {sheet.header[at]}", column)
        for (at, key), column in zip(columns.items(), values.T, strict=True)
    }
    return _Part(places, clock, series)


def _columns(sheet: Sheet, notes: list[str]) -> dict[int, tuple[str, str]]:
    faults, found, unused = Faults(), dict[int, tuple[str, str]](), []
    for at, title in enumerate(sheet.header):
        unit, start = _UNIT.fullmatch(title), title.partition(":")[0].strip().lower()
        if unit and _split(unit[1])[0]:
            faults.add(
                f"{sheet.place}, column {title}: {unit[2] or unit[3]} is not a unit that a profile "
                "takes; give a factor on the case's own value, such as 0.85"
            )
        elif (key := _split(title))[0]:
            if key in found.values():
                faults.add(f"{sheet.place}: the column {title} is there twice")
            found[at] = key
        elif (near := suggestion(start, MOST, cutoff=0.75)) or ":" in title:
            hint = near if ":" in title and near else f"; a column is {FORMS}"
            faults.add(f"{sheet.place}: unknown column '{title}'{hint}")
        elif title and not is_time_title(title):
            unused.append(title)
    if not (found or faults.found):
        faults.add(f"{sheet.place}: has no column of the form {FORMS}")
    faults.raise_any()
    if unused:
        notes.append(f"{sheet.place}: these columns are not used: {listed(unused)}")
    return found


def _numbers(sheet: Sheet, columns: dict[int, tuple[str, str]]) -> Floats:
    """Plain numbers within their limits are read at once, and anything else cell by cell."""
    least = [LEAST_RATING if kind == "rating" else 0.0 for kind, _ in columns.values()]
    most = [MOST[kind] for kind, _ in columns.values()]
    cells = [[str(row[at]) for at in columns] for _, row in sheet.rows]
    is_plain = re.fullmatch(r"[-+.\deE]*", "".join(map("".join, cells)), re.ASCII)
    if is_plain and max(len(row) for _, row in sheet.rows) == len(sheet.header):
        with suppress(ValueError):
            values = np.array(cells, dtype=float)
            if ((least <= values) & (values <= most)).all():
                return values
    # Other tables ignore the marks in a title, which here tell `load:1.1` from `load:11`.
    placed = {at: f"{sheet.header[at]} in place {at + 1}" for at in columns}
    titles = [placed.get(at, "") for at in range(len(sheet.header))]
    wanted = [
        Column(titles[at], needed=True, least=low, most=high, is_factor=True)
        for at, low, high in zip(columns, least, most, strict=True)
    ]
    faults = Faults()
    rows = typed_rows(replace(sheet, header=titles), wanted, faults, [])
    if len(rows) < len(sheet.rows) and not faults.found:
        faults.add(f"{sheet.place}, row {sheet.rows[-1][0]}: holds totals, and is no hour")
    if faults.found:
        raise InputError(*(re.sub(r" in place \d+:", ":", fault) for fault in faults.found))
    return np.array([list(row.values.values()) for row in rows])


def _in_a_row(parts: list[_Part]) -> _Part:
    series = {
        key: replace(series, values=np.concatenate([part.series[key].values for part in parts]))
        for key, series in parts[0].series.items()
    }
    clocks, clock = [part.clock for part in parts if part.clock], parts[0].clock
    if parts[1:]:
        labels = list[object](label for each in clocks for label in each.labels)
        is_timed = len(clocks) == len(parts)
        clock = read_clock({"time": labels}, _file_of(parts[0])) if is_timed else None
    return _Part([place for part in parts for place in part.places], clock, series)


def _side_by_side(first: _Part, parts: list[_Part]) -> tuple[Series, ...]:
    found: dict[tuple[str, str], Series] = {}
    for part in parts:
        if len(part.places) != len(first.places):
            raise InputError(
                f"{_file_of(part)}: has {counted(len(part.places), 'hour')}, "
                f"and {_file_of(first)} has {len(first.places):,}"
            )
        if (own := part.clock) and (usual := first.clock) and own.is_dated and usual.is_dated:
            for row in np.flatnonzero(own.hours != usual.hours):
                raise InputError(
                    f"{part.places[row]}: is for {own.labels[row]}, "
                    f"and {first.places[row]} is for {usual.labels[row]}"
                )
        for key, series in part.series.items():
            if found.setdefault(key, series) is not series:
                raise InputError(f"{series.place}: is also in {found[key].place}")
    return tuple(found.values())


def _file_of(part: _Part) -> str:
    return part.places[0].rpartition(", row")[0]
