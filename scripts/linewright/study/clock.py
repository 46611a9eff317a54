"""The time column of a profile: its labels, and whether its hours follow one another."""

import datetime
import re
import statistics
import warnings
import zoneinfo
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import groupby

import numpy as np
from numpy.typing import NDArray

from linewright.study.errors import InputError, counted
from linewright.study.sheets import column_key

Floats = NDArray[np.float64]
_WHOLE = (
    r"(utc|local|interval|cetcest|settlement|trading|delivery)?"
    r"(time|timestamp|datetime|date|snapshot|start|mtu|zeit|datum|t)"
)
_ENDING = r"(start|begin|beginning|end|ending|stamp)?(utc|gmt|local|[a-z]{1,3}[sde]t|cetcest)?"
_TITLE = re.compile(f"{_WHOLE}{_ENDING}")
_HOUR = re.compile(
    r"(settlement|trading|delivery|opr|operating|market|local)?"
    rf"(hour|hr|he|hb|period|timestep|step|stunde|heure|hora)(s|beg|ofday|ofyear)?{_ENDING}"
)
_DAY = re.compile(r"\d[-./ ]?(\d\d?|[A-Za-z]{3,9})[-./ ]?\d")

_RANGE_OR_ZONE = r" [-–] .*| *\([A-Za-z/]+\)$| [A-Z]+[SDE]T$"
MINUTES_IN_A_DAY = 1440
_PARTS = "year", "month", "day"
FULL_FROM = 0.9  # of its span: a series with fewer rows is a choice of hours, and has no holes
EXCEL_DAYS, EPOCH_IN_EXCEL = (20_000, 80_000), 25_569
EPOCH = datetime.datetime(1970, 1, 1)


@dataclass(frozen=True)
class Clock:
    labels: list[str]
    hours: Floats | None  # from 1970 or from any start. None if the labels are no times
    is_dated: bool = False

    def at(self, hours: float) -> str:
        return f"{_moment(hours):%Y-%m-%d %H:%M}" if self.is_dated else f"hour {hours:g}"


def is_time_title(title: str) -> bool:
    key = column_key(title)
    return bool(_TITLE.fullmatch(key) or _HOUR.fullmatch(key) or key in _PARTS)


def read_clock(columns: dict[str, list[object]], place: str) -> Clock:
    """Read the times from one column, a date and an hour, or a year, a month, a day and an hour."""
    texts = {column_key(title): [_text(cell) for cell in cells] for title, cells in columns.items()}
    hour = next((cells for key, cells in texts.items() if _HOUR.fullmatch(key)), None)
    whole = [cells for key, cells in texts.items() if not (_HOUR.fullmatch(key) or key in _PARTS)]
    if not whole and {"month", "day"} <= texts.keys():
        parts = (texts.get(key, ["2000"] * len(texts["day"])) for key in _PARTS)
        whole = [["-".join(part.zfill(2) for part in row) for row in zip(*parts, strict=True)]]
    for labels in texts.values():
        if 0 < (minutes := _minutes_apart(labels)) < 60:
            raise InputError(_too_fine(place, minutes))
    if not whole:
        return _clock(hour or next(iter(texts.values())))
    if stamped := [labels for labels in whole if _has_dates_and_times(labels)]:
        return _clock(stamped[0])
    rows_a_day = statistics.mode(Counter(whole[0]).values())
    divides_a_day = rows_a_day > 24 and MINUTES_IN_A_DAY % rows_a_day == 0
    if divides_a_day and _DAY.search(whole[0][0]):
        raise InputError(_too_fine(place, MINUTES_IN_A_DAY / rows_a_day))
    is_day_alone = len(set(whole[0])) < len(whole[0]) / 2
    if is_day_alone and (hour or whole[1:] or _DAY.search(whole[0][0])):
        days = (text.removesuffix(" 00:00") for text in whole[0])
        in_order = [str(n) for _, rows in groupby(whole[0]) for n, _ in enumerate(rows)]
        given = hour or (whole[1] if whole[1:] else in_order)
        clock = (re.sub(r"(?i)^(?:HE ?)?(\d+)[A-Z*]?$", r"\1:00", text) for text in given)
        return _clock([f"{day} {time}" for day, time in zip(days, clock, strict=True)])
    return _clock(whole[0])


def _has_dates_and_times(labels: list[str]) -> bool:
    """A workbook gives a date alone the time 00:00, so the times must differ too."""
    is_stamp = all(_DAY.search(label) and ":" in label for label in labels[:24])
    return is_stamp and len(set(labels)) > len(labels) / 2


def _minutes_apart(labels: list[str]) -> float:
    """The usual step of times of day, such as `00:30`. It is 0 for any other labels."""
    times = [re.fullmatch(r"(\d\d?):(\d\d)(:\d\d)?", label) for label in labels[:100]]
    if len(times) < 2 or not all(times):
        return 0.0
    return float(np.median(np.diff([60 * int(time[1]) + int(time[2]) for time in times if time])))


def _too_fine(place: str, minutes: float) -> str:
    return (
        f"{place}: has a row every {minutes:g} minutes; give one for each hour, as steps below an "
        "hour are not modelled"
    )


def local_times(labels: Sequence[str]) -> list[datetime.datetime] | None:
    """The dates and times as the labels give them, whatever their zone. None if they have none."""
    clock = _clock([re.sub(r"(?<=:\d\d)(Z|[+-]\d\d:?\d\d)$", "", label) for label in labels])
    return list(map(_moment, clock.hours)) if clock.is_dated and clock.hours is not None else None


def check_the_hours(clock: Clock, places: Sequence[str], notes: list[str]) -> None:
    """`places` names each row. Clocks may change twice, and 29 February may be left out."""
    file = places[0].rpartition(", row")[0]
    if clock.hours is None:
        notes.append(f"{file}: its times are read as labels, so a missing hour would not show")
        return
    steps = np.diff(clock.hours)
    if len(steps) and 0 < (usual := float(np.median(steps))) < 1:
        raise InputError(_too_fine(file, 60 * usual))
    if len(clock.hours) < FULL_FROM * (np.ptp(clock.hours) + 1):
        notes.append(f"{file}: its hours do not follow one another; each row counts as one hour")
        return
    faults, seen = [], set[tuple[int, float]]()
    for row in np.flatnonzero(steps != 1).tolist():
        step, before = float(steps[row]), float(clock.hours[row])
        if clock.is_dated and (change := (_moment(before).year, step)) not in seen:
            seen.add(change)
            if why := _excused(before, step):
                notes.append(f"{places[row + 1]}: {why}")
                continue
        faults.append(f"{places[row + 1]}: {_fault(clock, before, step)}")
    if faults:
        raise InputError(*faults)


def clocks_may_change(hours: float) -> bool:
    """Whether daylight saving may start or end in this hour of the night.

    That is so on a Sunday in spring or autumn, and on any day on which it does in some time zone.
    A day whose hours are counted, to 23 or 25, shows the change at its end.
    """
    hour = _moment(hours).hour
    start, end = _moment(hours - (25 if hour in (23, 0) else 4)), _moment(hours + 4)
    days = _moment(hours - (hour == 0)), end
    is_usual = any(day.weekday() == 6 and day.month in (3, 4, 9, 10, 11) for day in days)
    zones = map(zoneinfo.ZoneInfo, zoneinfo.available_timezones())
    return hour in (23, 0, 1, 2, 3) and (is_usual or any(z.dst(start) != z.dst(end) for z in zones))


def _excused(before: float, step: float) -> str | None:
    if step == 2 and clocks_may_change(before + 1):
        return "the clocks go forward an hour here"
    if step == 0 and clocks_may_change(before):
        return "the clocks go back an hour here, and both hours count"
    skipped = _moment(before + 12)
    return "29 February is left out" if (step, skipped.month, skipped.day) == (25, 2, 29) else None


def _fault(clock: Clock, before: float, step: float) -> str:
    if step > 1 and step.is_integer():
        missing = "an hour is" if step == 2 else f"{counted(int(step) - 1, 'hour')} are"
        return f"{missing} missing before this row, from {clock.at(before + 1)}"
    if step == 0:
        return f"{clock.at(before)} is there twice"
    return f"{clock.at(before + step)} does not come an hour after {clock.at(before)}"


def _moment(hours: float) -> datetime.datetime:
    return EPOCH + datetime.timedelta(minutes=round(60 * hours))


def _text(cell: object) -> str:
    if isinstance(cell, datetime.datetime):
        return f"{cell + datetime.timedelta(seconds=30):%Y-%m-%d %H:%M}"
    if isinstance(cell, float) and cell.is_integer():
        return str(int(cell))
    return "" if cell is None else str(cell)


def _clock(labels: list[str]) -> Clock:
    if all(re.fullmatch(r"\d{1,12}([.,]\d+)?", label, re.ASCII) for label in labels):
        return _numbered(labels)
    if all(map(_DAY.search, labels)) and np.isfinite(hours := _dates(labels)).all():
        return Clock(labels, _to_the_minute(hours), is_dated=True)
    return Clock(labels, None)


def _numbered(labels: list[str]) -> Clock:
    """Excel's days have fractions, and Unix's seconds are whole minutes. Others count hours."""
    numbers = np.array([float(label.replace(",", ".")) for label in labels])
    if EXCEL_DAYS[0] < numbers.min() <= numbers.max() < EXCEL_DAYS[1] and (numbers % 1).any():
        return Clock(labels, _to_the_minute(24 * (numbers - EPOCH_IN_EXCEL)), is_dated=True)
    if numbers.min() > 1e8 and numbers.max() < 4e9 and np.ptp(numbers % 60) == 0:
        return Clock(labels, _to_the_minute(numbers / 3600), is_dated=True)
    is_of_each_day = len(set(labels)) <= 24 < len(labels)
    return Clock(labels, None if is_of_each_day else _to_the_minute(numbers))


def _to_the_minute(hours: Floats) -> Floats:
    return np.round(60 * hours) / 60


def _dates(labels: list[str]) -> Floats:
    """Hours from 1970. Of a date's first two numbers, the day is that with the wider range."""
    import pandas as pd

    starts = pd.Series(labels).str.replace(_RANGE_OR_ZONE, "", regex=True)
    # A day whose hours are counted ends at 25 when the clocks go back.
    is_midnight = starts.str.contains(r"[ T]2[45]:00").to_numpy()
    starts = starts.str.replace(r"([ T])2[45]:00", r"\g<1>00:00", regex=True)
    pairs = starts.str.extract(r"(?<![-./\d])(\d\d?)[-./](\d\d?)[-./]").astype(float)
    first, second = pairs.max() - pairs.min()
    with warnings.catch_warnings(action="ignore"):
        times = pd.to_datetime(
            starts, format="mixed", dayfirst=first > second, utc=True, errors="coerce"
        )
    since = (times - pd.Timestamp(0, tz="UTC")) / pd.Timedelta(hours=1)
    return np.asarray(since.to_numpy(dtype=float) + 24 * is_midnight)
