"""Load blocks from a year of hourly profiles, clustered by tsam, with the extreme hours kept."""

import warnings
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from linewright.study import limits
from linewright.study.errors import InputError
from linewright.study.profiles import read_profiles

MOST_AREA_PEAKS = 8
MOST_EXTREME_HOURS = 7 + MOST_AREA_PEAKS
# A block's key for each kind of column.
KEYS = {
    "load": "bus_load",
    "area_load": "area_load",
    "availability": "availability",
    "rating": "rating",
}


def read_year(path: Path, notes: list[str]) -> pd.DataFrame:
    """A row for each hour, and a column for each profile, such as `load` or `area_load:2`."""
    profiles = read_profiles([path])
    if (count := len(profiles.times)) not in (8760, limits.HOURS_IN_A_LEAP_YEAR):
        raise InputError(f"{path}: has {count:,} rows, and a year has 8,760 or 8,784 hours")
    notes += profiles.warnings
    return pd.DataFrame(
        {f"{series.kind}:{series.name}".rstrip(":"): series.values for series in profiles.series}
    )


def blocks_from(profiles: pd.DataFrame, count: int) -> dict[str, dict[str, Any]]:
    """Each extreme hour is a block of its own. The others are clustered, and keep their energy."""
    extremes = _extreme_hours(profiles)
    rest = profiles.drop(index=list(extremes)).reset_index(drop=True)
    blocks = {name: _block(profiles.loc[hour], 1) for hour, name in extremes.items()}
    clusters = [hours for _, hours in rest.groupby(_clusters(rest, count))]
    for n, cluster in enumerate(sorted(clusters, key=lambda cluster: -_load(cluster).mean()), 1):
        blocks[f"typical_{n}"] = _block(cluster.mean(), len(cluster))
    return blocks


def _load(profiles: pd.DataFrame) -> pd.Series:
    """The level of all load. With no case to weigh them, areas or buses count alike."""
    for pattern in ("^load$", "^area_load:", "^load:"):
        if len((columns := profiles.filter(regex=pattern)).columns):
            return columns.mean(axis="columns")
    return pd.Series(1.0, profiles.index)


def _extreme_hours(profiles: pd.DataFrame) -> dict[int, str]:
    load, found = _load(profiles), dict[int, str]()
    hours = {"highest_load": load.idxmax(), "lowest_load": load.idxmin()}
    available = profiles.filter(regex="^availability:")
    if len(available.columns):
        stress = load / load.max() - available.mean(axis="columns")
        hours |= {"high_load_low_supply": stress.idxmax(), "low_load_high_supply": stress.idxmin()}
    if len((by_bus := profiles.filter(regex="^(area_)?load:")).columns):
        hours["highest_bus_load"] = by_bus.mean(axis="columns").idxmax()
    for column in profiles.filter(regex="^area_load:").columns[:MOST_AREA_PEAKS]:
        hours[f"highest_load_in_area_{column.partition(':')[2]}"] = profiles[column].idxmax()
    if len((ratings := profiles.filter(regex="^rating:")).columns):
        hours["lowest_rating"] = ratings.min(axis="columns").idxmin()
        hours["high_load_low_rating"] = (load / ratings.mean(axis="columns")).idxmax()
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
    block: dict[str, Any] = {"load": round(float(values.get("load", 1)), 5), "hours": hours}
    for column, value in values.drop("load", errors="ignore").items():
        kind, _, name = str(column).partition(":")
        is_number = name.isdecimal() and name == str(int(name))
        block.setdefault(KEYS[kind], {})[int(name) if is_number else name] = round(float(value), 5)
    return block
