"""A `Network` as a netCDF file that PyPSA opens, with the dispatch as set points.

It is in netCDF's classic format, which SciPy writes, so that no run needs an optional package.
"""

import io
import json
from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy.io import netcdf_file

from linewright.formats.pypsa.netcdf import EXPORT_MARK
from linewright.network.case import Network
from linewright.network.costs import Polynomial

UNRATED_MW = 1e7
Table = dict[str, Any]  # columns by name; `i` is the index


def pypsa_file(network: Network) -> bytes:
    buses, stream = network.buses, io.BytesIO()
    ids, kv = np.array(buses.id), np.where(buses.base_kv > 0, buses.base_kv, 1.0)
    load_mw = buses.demand_mw + buses.fixed_mw + buses.shunt_mw
    for line in network.dclines:
        load_mw[line.to_bus] += line.fixed_loss_mw
    loads = {"i": ids, "bus": ids, "p_set": load_mw, "q_set": buses.demand_mvar}
    shunts = {"i": ids, "bus": ids, "b": buses.shunt_mvar / kv**2}
    tables = {
        "buses": _buses(network, kv),
        "loads": _where(buses.in_service & ((load_mw != 0) | (buses.demand_mvar != 0)), loads),
        "shunt_impedances": _where(buses.in_service & (buses.shunt_mvar != 0), shunts),
        "generators": _generators(network),
        "links": _links(network),
        **_branches(network, kv),
    }
    with netcdf_file(stream, "w", version=2) as file:
        file.network_name, file.network_pypsa_version = network.source.encode(), "1.0.0"
        file.meta = json.dumps({EXPORT_MARK: "p_set is the planned dispatch"})
        _write(file, "snapshots", "snapshots", np.zeros(1, dtype=np.int32))
        _write(file, "snapshots_snapshot", "snapshots", ["now"])
        for name, table in tables.items():
            for column, values in table.items() if len(table["i"]) else ():
                _write(file, f"{name}_{column}", f"{name}_i", values)
        file.flush()
        return stream.getvalue()


def _where(kept: np.ndarray, table: Table) -> Table:
    return {column: np.asarray(values)[kept] for column, values in table.items()}


def _buses(network: Network, kv: np.ndarray) -> Table:
    buses, units, voltage = network.buses, network.generators, np.ones(len(kv))
    holding = units.in_service & units.holds_voltage
    voltage[units.bus[holding]] = units.voltage_pu[holding]
    points = np.array([network.coordinates.get(at, (0.0, 0.0)) for at in range(len(kv))])
    table = {"i": buses.id, "v_nom": kv, "x": points[:, 0], "y": points[:, 1], "area": buses.area}
    return _where(buses.in_service, table | {"v_mag_pu_set": voltage})


def _generators(network: Network) -> Table:
    units, buses = network.generators, network.buses
    size = np.maximum(np.abs(units.min_mw), np.abs(units.max_mw))
    control = np.where(units.holds_voltage, "PV", "PQ").astype(object)
    at_reference = np.flatnonzero(units.in_service & buses.is_reference[units.bus])
    control[at_reference[np.unique(units.bus[at_reference], return_index=True)[1]]] = "Slack"
    square = [(*c.coefficients, 0, 0)[1] if isinstance(c, Polynomial) else 0 for c in units.cost]
    with np.errstate(invalid="ignore"):
        shares = np.nan_to_num([units.min_mw / size, units.max_mw / size])
    table = {
        "i": units.id,
        "bus": np.array(buses.id)[units.bus],
        "control": control,
        "p_nom": size,
        "p_min_pu": shares[0],
        "p_max_pu": shares[1],
        "p_set": units.output_mw,
        "q_set": units.output_mvar,
        "marginal_cost": [cost.price_per_mwh if cost else 0.0 for cost in units.cost],
        "marginal_cost_quadratic": square,
    }
    return _where(units.in_service, table)


def _links(network: Network) -> Table:
    """PyPSA's link makes energy when it runs backwards, so a lossy one gets a twin for that."""
    rows = []
    for line in network.dclines:
        ends, kept = (line.from_bus, line.to_bus), 1 - line.loss_share
        ways = [(line.id, ends, line.min_mw, line.max_mw, line.sent_mw)]
        if line.is_split:
            ways += [(f"{line.id} back", ends[::-1], -line.max_mw, -line.min_mw, -line.sent_mw)]
        for name, (start, end), *mw in ways:
            low, high, sent = np.maximum(mw, 0.0 if line.is_split else -np.inf)
            size = min(max(abs(low), abs(high)), UNRATED_MW) or 1.0
            shares = np.clip([low / size, high / size], -1, 1)
            names = name, network.buses.id[start], network.buses.id[end]
            rows.append((*names, size, *shares, sent, kept, line.price_per_mwh))
    columns = "i bus0 bus1 p_nom p_min_pu p_max_pu p_set efficiency marginal_cost"
    return {column: [row[n] for row in rows] for n, column in enumerate(columns.split())}


def _branches(network: Network, kv: np.ndarray) -> dict[str, Table]:
    branches, base, ids = network.branches, network.base_mva, np.array(network.buses.id)
    rating = np.where(branches.rate_a_mw > 0, branches.rate_a_mw, UNRATED_MW)
    start, end = branches.from_bus, branches.to_bus
    is_line = (branches.tap == 1) & (branches.shift_deg == 0) & (kv[start] == kv[end])
    # A line's impedance is in ohms, and a transformer's in per unit of its rating.
    scale = np.where(is_line, kv[start] ** 2 / base, rating / base)
    table = {"i": _distinct(branches.id), "bus0": ids[start], "bus1": ids[end], "s_nom": rating}
    table |= {"x": branches.x_pu * scale, "r": branches.r_pu * scale, "b": branches.b_pu / scale}
    if network.angle_limit_deg:
        degrees = [network.angle_limit_deg.get(k, np.inf) for k in range(len(rating))]
        table["v_ang_max"] = np.array(degrees) + np.abs(branches.shift_deg)
    taps = {
        "tap_ratio": branches.tap,
        "phase_shift": branches.shift_deg,
        "model": ["pi"] * len(end),
    }
    return {
        "lines": _where(branches.in_service & is_line, table),
        "transformers": _where(branches.in_service & ~is_line, table | taps),
    }


def _distinct(ids: Sequence[str]) -> list[str]:
    """A candidate's second circuit is `<id>#2`, as PyPSA takes a name only once."""
    uses, names = Counter[str](), []
    for name in ids:
        uses[name] += 1
        names.append(name if uses[name] == 1 else f"{name}#{uses[name]}")
    return names


def _write(file: Any, name: str, index: str, values: Sequence[Any] | np.ndarray) -> None:
    array = np.asarray(values)
    if index not in file.dimensions:
        file.createDimension(index, len(array))
    if array.dtype.kind not in "UO":
        file.createVariable(name, "i" if array.dtype.kind == "i" else "d", (index,))[:] = array
        return
    text = np.array([str(value).encode() for value in array])
    file.createDimension(f"{name}_length", text.itemsize)
    variable = file.createVariable(name, "c", (index, f"{name}_length"))
    variable[:], variable._Encoding = text.view("S1").reshape(len(text), -1), "utf-8"
