"""Opening pandapower's files and its own networks.

Its files can name Python classes for it to build, so only their plain tables are passed on.
"""

import inspect
import io
import json
import logging
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import pandas as pd

from linewright.formats.pandapower.reader import from_pandapower
from linewright.network.case import Network
from linewright.study import limits
from linewright.study.errors import InputError, UnknownName, refusing, suggestion
from linewright.study.text import check_workbook, read_bytes, read_json, read_text

NOT_TABLES = ("parameters", "dtypes")

UNUSABLE = "is not a usable pandapower network"
OBJECT_COLUMNS = ("object", "recycle", "q_max_characteristic", "q_min_characteristic")


@contextmanager
def hushed() -> Iterator[None]:
    """pandapower logs advice on speed and on its own formats that is no use to our users."""
    logging.disable(logging.ERROR)
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    finally:
        logging.disable(logging.NOTSET)


def named_network(name: str) -> Network:
    with hushed():
        net = _make(name)
        rows = {key: len(table) for key, table in net.items() if isinstance(table, pd.DataFrame)}
        return from_pandapower(net, f"pandapower:{name}", rows)


def named_network_json(name: str) -> str:
    with hushed():
        from pandapower import to_json

        return str(to_json(_make(name)))


def _make(name: str) -> Any:
    from pandapower import networks

    known = {
        grid_name: make
        for grid_name, make in vars(networks).items()
        if inspect.isfunction(make)
        and make.__module__.startswith("pandapower.networks.")
        and not _needs_arguments(make)
    }
    if name not in known:
        raise UnknownName(f"pandapower has no network '{name}'{suggestion(name, known)}")
    return known[name]()


def _needs_arguments(function: Any) -> bool:
    parameters = inspect.signature(function).parameters.values()
    return any(p.default is p.empty and p.kind is p.POSITIONAL_OR_KEYWORD for p in parameters)


def read_pandapower(path: Path) -> Network:
    with hushed(), refusing(f"{path}: {UNUSABLE}"):
        net, rows = _from_json(path) if path.suffix.lower() == ".json" else _from_excel(path)
        return from_pandapower(net, path.name, rows)


def plain_net(path: Path) -> Any:
    """A JSON file as pandapower's own network, made of its plain tables alone."""
    with hushed(), refusing(f"{path}: {UNUSABLE}"):
        return _from_json(path)[0]


def _from_json(path: Path) -> tuple[Any, dict[str, int]]:
    """The network, and the rows of each table as the file has them."""
    import pandapower

    document = read_json(read_text(path, limits.CASE_BYTES), path)
    if not isinstance(document, dict) or document.get("_class") != "pandapowerNet":
        raise InputError(f"{path}: is not a network written by pandapower's to_json")
    content = document["_object"]
    content = json.loads(content) if isinstance(content, str) else content
    plain = {name: value for name, value in content.items() if _is_plain(value)}
    safe = {"_module": "pandapower.auxiliary", "_class": "pandapowerNet", "_object": plain}
    net = pandapower.from_json_string(json.dumps(safe), convert=True)
    tables = {
        name: json.loads(value["_object"])
        for name, value in content.items()
        if isinstance(value, dict) and str(value.get("_class")).endswith("DataFrame")
    }
    if curves := tables.get("characteristic"):
        frame = pd.DataFrame(curves["data"], curves["index"], curves["columns"])
        _add_curves(net, frame["object"].to_dict())
    return net, {name: len(table["data"]) for name, table in tables.items() if "data" in table}


def _add_curves(net: Any, stored: dict[int, Any]) -> None:
    """Transformers' impedance by tap, built from the stored points and not from the class named."""
    from pandapower import control, create_empty_network

    curves, scratch = {}, create_empty_network(add_stdtypes=False)
    for index, curve in stored.items():
        kind, attributes = curve["_class"], _bare(json.loads(curve["_object"]))
        points = [list(map(float, attributes.get(axis, ()))) for axis in ("x_vals", "y_vals")]
        if kind == "Characteristic":
            curves[index] = control.Characteristic(scratch, *points)
        elif kind == "SplineCharacteristic":
            given = attributes.get("kwargs", attributes)
            how = {key: given[key] for key in ("kind", "fill_value") if key in given}
            how = {key: tuple(v) if isinstance(v, list) else v for key, v in how.items()}
            spline = attributes.get("interpolator_kind", "interp1d")
            curves[index] = control.SplineCharacteristic(scratch, *points, spline, **how)
    net["characteristic"] = pd.DataFrame({"object": pd.Series(curves, dtype=object)})


def _bare(value: Any) -> Any:
    """Stored data without the classes that it is wrapped in."""
    if not isinstance(value, dict):
        return list(map(_bare, value)) if isinstance(value, list) else value
    return _bare(value["_object"]) if "_object" in value else {k: _bare(value[k]) for k in value}


def _is_plain(value: Any) -> bool:
    """Data that names no class, or a table of such data."""
    if not (isinstance(value, dict) and value.get("_class") == "DataFrame"):
        return _names_no_class(value)
    rest = dict(value)
    module, body = rest.pop("_module", None), rest.pop("_object", None)
    is_table = module in ("pandas", "pandas.core.frame") and isinstance(body, str)
    return is_table and body.startswith("{") and _names_no_class([json.loads(body), rest])


def _names_no_class(value: Any) -> bool:
    if isinstance(value, dict):
        return "_module" not in value and all(map(_names_no_class, [*value, *value.values()]))
    if isinstance(value, list):
        return all(map(_names_no_class, value))
    # A string can hold JSON in turn, where an escape could spell the same key.
    return not (isinstance(value, str) and "{" in value and ("_module" in value or "\\u" in value))


def _from_excel(path: Path) -> tuple[Any, dict[str, int]]:
    from pandapower.convert_format import convert_format
    from pandapower.io_utils import from_dict_of_dfs

    data = read_bytes(path, limits.CASE_BYTES)
    check_workbook(path)
    sheets = pd.read_excel(io.BytesIO(data), sheet_name=None, index_col=0)
    if "bus" not in sheets:
        raise InputError(f"{path}: has no sheet 'bus', so it is not from pandapower's to_excel")
    plain = {
        name: table
        for name, table in sheets.items()
        if _names_no_class(table.to_numpy().tolist())
        and not table.columns.isin(OBJECT_COLUMNS).any()
    }
    net = from_dict_of_dfs(plain)
    convert_format(net)
    if "characteristic" in sheets:
        _add_curves(net, sheets["characteristic"]["object"].map(json.loads).to_dict())
    return net, {name: len(frame) for name, frame in sheets.items() if name not in NOT_TABLES}
