"""The tables of a PyPSA network, with each time series taken at the snapshot of highest load."""

import math
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from linewright.formats.pypsa.attributes import RESULTS, TABLES
from linewright.study.errors import InputError

Curve = list[tuple[float, float]]  # a piecewise attribute's breakpoints, from the lowest up
Key = tuple[str, str]  # a table, and one of its attributes
TRUTH = {
    **dict.fromkeys(("true", "yes", "wahr", "vrai", "verdadero", "vero", "waar"), 1.0),
    **dict.fromkeys(("false", "no", "falsch", "faux", "falso", "onwaar"), 0.0),
}


@dataclass(frozen=True)
class Component:
    """PyPSA writes no column that holds only defaults, so each reading gives the default."""

    name: str
    place: str
    values: dict[str, Any]
    varying: frozenset[str] = frozenset()  # the attributes that come from a time series
    curves: dict[str, Curve] = field(default_factory=dict)

    def text(self, column: str) -> str:
        value = self.values.get(column, "")
        return "" if pd.isna(value) else str(value)

    def number(self, column: str, default: float = 0.0) -> float:
        text = self.text(column).strip().lower()
        try:
            value = TRUTH[text] if text in TRUTH else float(text or default)
        except ValueError:
            raise InputError(
                f"{self.place}, column {column}: '{text[:40]}' is not a number"
            ) from None
        return default if math.isnan(value) else value

    def is_active(self, period: float | None) -> bool:
        """Whether it is switched on and, if there are investment periods, stands in this one."""
        built = self.number("build_year")
        stands = period is None or built <= period < built + self.number("lifetime", math.inf)
        return stands and bool(self.number("active", 1.0))


@dataclass
class Tables:
    path: Path
    static: dict[str, pd.DataFrame] = field(default_factory=dict)
    series: dict[Key, pd.DataFrame] = field(default_factory=dict)  # a row a snapshot
    curves: dict[Key, dict[str, Curve]] = field(default_factory=dict)  # by component
    snapshots: pd.DataFrame = field(default_factory=pd.DataFrame)
    in_file: dict[str, int] = field(default_factory=dict)  # counted apart from the tables
    unread: list[Key] = field(default_factory=list)  # series, and with no attribute whole tables
    notes: list[str] = field(default_factory=list)
    version: str = ""  # of the PyPSA that wrote it
    is_our_export: bool = False

    def components(self, table: str) -> list[Component]:
        at_peak = {
            attribute: frame.iloc[self.peak].dropna().to_dict()
            for (kind, attribute), frame in self.series.items()
            if kind == table and attribute in TABLES[table].varying.split()
        }
        curves = {attribute: c for (kind, attribute), c in self.curves.items() if kind == table}
        found = []
        for static in self._without_series(table):
            varying, curved = _of(static.name, at_peak), _of(static.name, curves)
            values = static.values | varying
            found.append(Component(static.name, static.place, values, frozenset(varying), curved))
        return found

    @cached_property
    def peak(self) -> int:
        """The first snapshot at which the active loads draw most."""
        if (series := self.series.get(("loads", "p_set"))) is None:
            return 0
        drawn_mw = np.zeros(len(series))
        for load in self._without_series("loads"):
            if load.name in series and load.number("active", 1.0):
                set_mw = series[load.name].fillna(load.number("p_set")).to_numpy()
                drawn_mw -= load.number("sign", -1.0) * set_mw
        return int(drawn_mw.argmax())

    @cached_property
    def snapshot(self) -> Component:
        """The peak's row of the table of snapshots."""
        rows = self.snapshots[self.peak : self.peak + 1].to_dict("records") or [{}]
        return Component("", f"{self.path}, snapshot {self.peak + 1}", rows[0])

    @cached_property
    def period(self) -> float | None:
        """The peak's investment period, if there are any."""
        return self.snapshot.number("period") if "period" in self.snapshots else None

    def names(self, table: str) -> set[str]:
        return set(map(str, self.static.get(table, pd.DataFrame()).index))

    def input_series(self) -> dict[Key, pd.DataFrame]:
        return {key: frame for key, frame in self.series.items() if key[1] not in RESULTS}

    def add_curve(self, key: Key, name: str, points: Curve, place: str) -> None:
        """A curve with fewer breakpoints than its table has rows ends in rows of NaN."""
        points = [point for point in points if not np.isnan(point).all()]
        if not points:
            return
        if not np.isfinite(points).all() or len({x for x, _ in points}) < 2:
            raise InputError(
                f"{place}: the curve of '{name}' needs two breakpoints or more, "
                "each with both its values"
            )
        self.curves.setdefault(key, {})[name] = sorted(points, key=lambda point: point[0])

    def _without_series(self, table: str) -> list[Component]:
        frame = self.static.get(table, pd.DataFrame())
        rows = frame.to_dict("records") if len(frame.columns) else [{} for _ in frame.index]
        return [
            Component(name, f"{self.path}, {table} '{name}'", row)
            for name, row in zip(map(str, frame.index), rows, strict=True)
        ]


def _of(name: str, by_attribute: dict[str, dict[str, Any]]) -> dict[str, Any]:
    """One component's entry under each attribute that has one for it."""
    return {attribute: given[name] for attribute, given in by_attribute.items() if name in given}
