"""The tables of a PyPSA network, with each time series taken at the snapshot of highest load."""

import csv
import io
import math
import warnings
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd

from linewright.formats.case import files_of
from linewright.study import limits
from linewright.study.errors import InputError
from linewright.study.text import need_package, read_bytes, read_text

NOT_COMPONENTS = ("network", "snapshots", "investment_periods")


@dataclass(frozen=True)
class Component:
    """PyPSA writes no column that holds only defaults, so each reading gives the default."""

    name: str
    place: str
    values: dict[str, Any]

    def text(self, column: str) -> str:
        value = self.values.get(column, "")
        return "" if pd.isna(value) else str(value)

    def number(self, column: str, default: float = 0.0) -> float:
        text = self.text(column).strip().lower()
        try:
            value = float({"true": "1", "false": "0"}.get(text, text) or default)
        except ValueError:
            raise InputError(
                f"{self.place}, column {column}: '{text[:40]}' is not a number"
            ) from None
        return default if math.isnan(value) else value


@dataclass
class Tables:
    path: Path
    static: dict[str, pd.DataFrame] = field(default_factory=dict)
    series: dict[tuple[str, str], pd.DataFrame] = field(default_factory=dict)  # a row a snapshot
    snapshots: pd.DataFrame = field(default_factory=pd.DataFrame)
    in_file: dict[str, int] = field(default_factory=dict)  # counted apart from the tables
    peak: int = 0

    def components(self, table: str) -> list[Component]:
        frame = self.static.get(table, pd.DataFrame())
        rows = frame.to_dict("records") if len(frame.columns) else [{} for _ in frame.index]
        varying = {
            column: own.iloc[self.peak].dropna().to_dict()
            for (kind, column), own in self.series.items()
            if kind == table and self.peak < len(own)
        }
        return [
            Component(
                name,
                f"{self.path}, {table} '{name}'",
                row | {column: own[name] for column, own in varying.items() if name in own},
            )
            for name, row in zip(map(str, frame.index), rows, strict=True)
        ]


def read_tables(path: Path) -> Tables:
    tables = _from_folder(path) if path.is_dir() else _from_netcdf(path)
    if "scenarios" in tables.static or any("scenario" in t for t in tables.static.values()):
        raise InputError(f"{path}: has scenarios; export one of them, from get_scenario")
    if "buses" not in tables.static:
        raise InputError(f"{path}: has no buses, so it is not from PyPSA's export_to_netcdf")
    if len(loads := tables.series.get(("loads", "p_set"), ())):
        tables.peak = int(pd.DataFrame(loads).sum(axis="columns").to_numpy().argmax())
    return tables


def _from_folder(folder: Path) -> Tables:
    tables = Tables(folder)
    for file in files_of(folder):
        text = read_text(file, limits.CASE_BYTES)
        table, _, column = file.stem.partition("-")
        try:
            if column and table in (
                "generators",
                "loads",
                "lines",
                "transformers",
                "links",
                "storage_units",
            ):
                frame = pd.read_csv(io.StringIO(text), index_col=0)
                tables.series[table, column] = frame.apply(pd.to_numeric)
            elif not column and text.strip():
                frame = pd.read_csv(io.StringIO(text), dtype=str, keep_default_na=False)
                if table == "snapshots":
                    tables.snapshots = frame
                elif table not in NOT_COMPONENTS:
                    tables.static[table] = frame.set_index(
                        frame.columns[0], drop=frame.columns[0] != "scenario"
                    )
                    tables.in_file[table] = sum(map(bool, csv.reader(io.StringIO(text)))) - 1
        except (ValueError, csv.Error) as error:
            raise InputError(
                f"{file}: is not a table as PyPSA writes it: {error}".strip()
            ) from None
    return tables


def _from_netcdf(path: Path) -> Tables:
    content = read_bytes(path, limits.CASE_BYTES)
    for package in ("xarray", "netCDF4"):
        need_package(path, package, "pypsa")
    import xarray

    tables = Tables(path)
    try:
        with (
            warnings.catch_warnings(action="ignore"),
            xarray.open_dataset(content, engine="netcdf4") as data,
        ):
            for name, array in data.data_vars.items():
                table = str(array.dims[-1]).removesuffix("_i")
                if array.dims == ("snapshots",):
                    tables.snapshots[name.removeprefix("snapshots_")] = array.to_numpy()
                elif "scenario" in str(array.dims):
                    tables.static["scenarios"] = pd.DataFrame()
                elif array.ndim == 2 and "_t_" in table:
                    frame = array.to_pandas().rename(columns=str)
                    tables.series[table.partition("_t_")[::2]] = frame
            for index, size in data.sizes.items():
                if index.endswith("_i") and "_t_" not in index:
                    table = index.removesuffix("_i")
                    own = {n: a for n, a in data.data_vars.items() if a.dims == (index,)}
                    columns = {n.removeprefix(f"{table}_"): a.to_numpy() for n, a in own.items()}
                    tables.static[table] = pd.DataFrame(columns, index=data[index].to_numpy())
                    tables.in_file[table] = size
    except Exception as error:  # netCDF and xarray raise many kinds on a damaged file
        raise InputError(f"{path}: is not a readable netCDF file ({error})") from None
    return tables
