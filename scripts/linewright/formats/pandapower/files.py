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
from linewright.study.errors import InputError, UnknownName, suggestion
from linewright.study.text import check_workbook, read_bytes, read_text

NOT_TABLES = ("parameters", "dtypes")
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
        rows = {
            table: len(frame) for table, frame in net.items() if isinstance(frame, pd.DataFrame)
        }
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
    with hushed():
        try:
            net, rows = _from_json(path) if path.suffix.lower() == ".json" else _from_excel(path)
            return from_pandapower(net, path.name, rows)
        except InputError:
            raise
        except json.JSONDecodeError as error:
            raise InputError(
                f"{path}, line {error.lineno}: is not valid JSON: {error.msg}"
            ) from None
        except Exception as error:  # pandapower has no error class of its own for a faulty network
            raise InputError(f"{path}: is not a usable pandapower network ({error!r})") from None


def plain_net(path: Path) -> Any:
    """A JSON file as pandapower's own network, made of its plain tables alone."""
    with hushed():
        try:
            return _from_json(path)[0]
        except InputError:
            raise
        except Exception as error:  # pandapower has no error class of its own for a faulty network
            raise InputError(f"{path}: is not a usable pandapower network ({error!r})") from None


def _from_json(path: Path) -> tuple[Any, dict[str, int]]:
    """The network, and the rows of each table as the file has them."""
    import pandapower

    document = json.loads(read_text(path, limits.CASE_BYTES))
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
        at = curves["columns"].index("object")
        _add_curves(
            net, {n: row[at] for n, row in zip(curves["index"], curves["data"], strict=True)}
        )
    return net, {
        name: len(content["data"]) for name, content in tables.items() if "data" in content
    }


def _add_curves(net: Any, stored: dict[int, Any]) -> None:
    """Transformers' impedance by tap, built from the stored points and not from the class named."""
    from pandapower import control, create_empty_network

    curves, scratch = {}, create_empty_network(add_stdtypes=False)
    for index, curve in stored.items():
        kind, attributes = curve["_class"], _bare(json.loads(curve["_object"]))
        points = [
            [float(value) for value in attributes.get(axis, ())] for axis in ("x_vals", "y_vals")
        ]
        if kind == "Characteristic":
            curves[index] = control.Characteristic(scratch, *points)
        elif kind == "SplineCharacteristic":
            how = {
                k: v
                for k, v in attributes.get("kwargs", attributes).items()
                if k in ("kind", "fill_value")
            }
            how = {key: tuple(v) if isinstance(v, list) else v for key, v in how.items()}
            spline = attributes.get("interpolator_kind", "interp1d")
            curves[index] = control.SplineCharacteristic(scratch, *points, spline, **how)
    net["characteristic"] = pd.DataFrame({"object": pd.Series(curves, dtype=object)})


def _bare(value: Any) -> Any:
    """Stored data without the classes that it is wrapped in."""
    if isinstance(value, dict):
        return (
            _bare(value["_object"])
            if "_object" in value
            else {k: _bare(v) for k, v in value.items()}
        )
    return [_bare(item) for item in value] if isinstance(value, list) else value


def _is_plain(value: Any) -> bool:
    """Data that names no class, or a table of such data."""
    if isinstance(value, dict) and value.get("_class") == "DataFrame":
        body = value.get("_object")
        is_table = value.get("_module") in ("pandas", "pandas.core.frame") and isinstance(body, str)
        rest = {key: inner for key, inner in value.items() if key not in ("_module", "_object")}
        return (
            is_table
            and str(body).startswith("{")
            and _names_no_class([json.loads(str(body)), rest])
        )
    return _names_no_class(value)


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
