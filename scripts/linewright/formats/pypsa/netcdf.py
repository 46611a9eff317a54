"""A PyPSA network's tables, from a netCDF file."""

import math
import warnings
from pathlib import Path
from typing import Any

import pandas as pd

from linewright.formats.pypsa.attributes import HARMLESS_TABLES, TABLES, needs_series
from linewright.formats.pypsa.tables import Tables
from linewright.study import limits
from linewright.study.errors import InputError, refusing
from linewright.study.text import need_package, read_bytes

# What a value takes once it is loaded. A table's cells and all text become Python objects.
SERIES_VALUE_BYTES, CELL_BYTES = 8, 64
EXPORT_MARK = "linewright"  # a key of the network's `meta`


def read_netcdf(path: Path) -> Tables:
    content = read_bytes(path, limits.CASE_BYTES)
    for package in ("xarray", "netCDF4"):
        need_package(path, package, "pypsa")
    import netCDF4
    import xarray

    with (
        refusing(f"{path}: is not a readable netCDF file"),
        warnings.catch_warnings(action="ignore"),
    ):
        with netCDF4.Dataset(path.name, memory=content) as header:
            _refuse_past_limits(path, header)
        with xarray.open_dataset(content, engine="netcdf4") as data:
            return _tables(path, data)


def _refuse_past_limits(path: Path, header: Any) -> None:
    """Refuse a file by the sizes that it declares, which a few kB can put at many GB."""
    for name, dimension in header.dimensions.items():
        if len(dimension) > limits.TABLE_ROWS:
            raise InputError(
                f"{path}: its dimension {name} has {len(dimension):,} entries, "
                f"which is beyond the limit of {limits.TABLE_ROWS:,}"
            )
    size = 0
    for variable in header.variables.values():
        is_series = variable.ndim > 1 and variable.dtype is not str
        size += math.prod(variable.shape) * (SERIES_VALUE_BYTES if is_series else CELL_BYTES)
    if size > limits.NETCDF_UNPACKED_BYTES:
        raise InputError(
            f"{path}: unpacks to {size // limits.MEGABYTE:,} MB, which is more than the limit of "
            f"{limits.NETCDF_UNPACKED_BYTES // limits.MEGABYTE:,} MB; export fewer snapshots"
        )


def _tables(path: Path, data: Any) -> Tables:
    if "scenario" in data.sizes:
        raise InputError(f"{path}: has scenarios; export one of them, from get_scenario")
    tables = Tables(path, version=str(data.attrs.get("network_pypsa_version", "")))
    tables.is_our_export = f'"{EXPORT_MARK}"' in str(data.attrs.get("meta", ""))
    columns = {table: dict[str, Any]() for table in TABLES if f"{table}_i" in data.sizes}
    if "snapshots" in data.sizes:
        tables.snapshots = pd.DataFrame({"snapshot": data["snapshots"].to_numpy()})
    for name, array in data.data_vars.items():
        index = str(array.dims[0]) if array.ndim == 1 else name
        table = index.removesuffix("_i")
        if array.dims == ("snapshots",):
            tables.snapshots[name.removeprefix("snapshots_")] = array.to_numpy()
        elif table in columns:
            columns[table][name.removeprefix(f"{table}_")] = array.to_numpy()
        elif "_pw_" in name and array.ndim == 3:
            _add_curves(tables, name, array)
        elif "_t_" in name and array.ndim == 2:
            _add_series(tables, name, array)
        elif table not in HARMLESS_TABLES:
            tables.unread.append((table, ""))
    for table, given in columns.items():
        tables.static[table] = pd.DataFrame(given, index=data[f"{table}_i"].to_numpy())
        tables.in_file[table] = data.sizes[f"{table}_i"]
    return tables


def _add_series(tables: Tables, name: str, array: Any) -> None:
    table, _, attribute = name.partition("_t_")
    if not needs_series(table, attribute):
        tables.unread.append((table, attribute))
    elif array.size:
        frame = array.transpose("snapshots", ...).to_pandas().rename(columns=str)
        tables.series[table, attribute] = frame.astype(float, copy=False)


def _add_curves(tables: Tables, name: str, array: Any) -> None:
    """The array has an x and a y for each component and breakpoint. The y is the attribute."""
    table, _, attribute = name.partition("_pw_")
    array = array.transpose(f"{name}_i", ..., f"{name}_attr_i")
    axes = array[f"{name}_attr_i"].to_numpy().tolist()
    y_at = axes.index(attribute)
    for component, rows in zip(array[f"{name}_i"].to_numpy(), array.to_numpy(), strict=True):
        points = [(float(row[1 - y_at]), float(row[y_at])) for row in rows]
        tables.add_curve((table, attribute), str(component), points, f"{tables.path}, {name}")
