"""Load blocks from a year of hourly profiles, clustered by tsam, with the extreme hours kept."""

import re
import warnings
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from linewright.study import limits
from linewright.study.errors import Faults, InputError
from linewright.study.sheets import read_sheet
from linewright.study.tables import Column, typed_rows

_TITLE = re.compile(r"(load)|(load|availability) *: *(\S.*)", re.IGNORECASE)


def read_profiles(path: Path, notes: list[str]) -> pd.DataFrame:
    """A row for each hour. The columns are `load`, `load:<bus>` and `availability:<generator>`."""
    sheet, faults = read_sheet(path, lambda title: bool(_TITLE.fullmatch(title))), Faults()
    titles = {match[0]: match for match in map(_TITLE.fullmatch, sheet.header) if match}
    names = {t: "load" if m[1] else f"{m[2].lower()}:{m[3]}" for t, m in titles.items()}
    most = {
        title: 1.0 if name.startswith("availability") else 100.0 for title, name in names.items()
    }
    columns = [Column(title, needed=True, most=most[title]) for title in titles]
    rows = typed_rows(sheet, columns, faults, notes)
    if "load" not in names.values():
        faults.add(f"{sheet.place}: the column load is missing")
    if len(rows) not in (8760, limits.HOURS_IN_A_LEAP_YEAR) and not faults.found:
        faults.add(f"{sheet.place}: has {len(rows):,} rows, and a year has 8,760 or 8,784 hours")
    faults.raise_any()
    return pd.DataFrame([row.values for row in rows]).rename(columns=names)


def blocks_from(profiles: pd.DataFrame, count: int) -> dict[str, dict[str, Any]]:
    """Each extreme hour is a block of its own. The others are clustered, and keep their energy."""
    extremes = _extreme_hours(profiles)
    rest = profiles.drop(index=list(extremes)).reset_index(drop=True)
    blocks = {name: _block(profiles.loc[hour], 1) for hour, name in extremes.items()}
    clusters = [own for _, own in rest.groupby(_clusters(rest, count))]
    for n, own in enumerate(sorted(clusters, key=lambda own: -own["load"].mean()), 1):
        blocks[f"typical_{n}"] = _block(own.mean(), len(own))
    return blocks


def _extreme_hours(profiles: pd.DataFrame) -> dict[int, str]:
    load, found = profiles["load"], dict[int, str]()
    hours = {"highest_load": load.idxmax(), "lowest_load": load.idxmin()}
    available = profiles.filter(regex="^availability:")
    if len(available.columns):
        stress = load / load.max() - available.mean(axis="columns")
        hours |= {"high_load_low_supply": stress.idxmax(), "low_load_high_supply": stress.idxmin()}
    if len((by_bus := profiles.filter(regex="^load:")).columns):
        hours["highest_bus_load"] = by_bus.mean(axis="columns").idxmax()
    for name, hour in hours.items():
        found.setdefault(int(hour), name)
    return found


def _clusters(hours: pd.DataFrame, count: int) -> np.ndarray:
    try:
        import tsam
    except ImportError:
        raise InputError("deriving blocks needs a package: pip install tsam") from None
    dated = hours.set_axis(pd.date_range("2001-01-01", periods=len(hours), freq="h"))
    method = tsam.ClusterConfig(method="hierarchical", representation="mean")
    with warnings.catch_warnings(action="ignore"):
        result = tsam.aggregate(dated, count, period_duration=1, cluster=method)
    return np.asarray(result.cluster_assignments)


def _block(values: pd.Series, hours: int) -> dict[str, Any]:
    block: dict[str, Any] = {"load": round(float(values["load"]), 5), "hours": hours}
    for column, value in values.drop("load").items():
        kind, _, name = str(column).partition(":")
        key = "bus_load" if kind == "load" else kind
        block.setdefault(key, {})[int(name) if name.isdecimal() else name] = round(float(value), 5)
    return block
