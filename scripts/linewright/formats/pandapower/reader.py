"""A pandapower network as a `Network`, by way of pandapower's own per-unit model.

Buses keep their index. Other elements are named by table and index, such as `line_3`.
"""

import json
import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from linewright.formats.pandapower import injections
from linewright.formats.pandapower.injections import UNLIMITED_MW, given, records
from linewright.formats.parts import KM_IN_A_MILE, Branch, Bus, Parts
from linewright.network.case import Network

# Tables that hold no equipment: costs, curves, drawings, results and settings.
NO_EQUIPMENT = ("res_", "_", "poly_cost", "pwl_cost", "measurement", "group", "output_writer")
NO_EQUIPMENT_ENDINGS = ("geodata", "characteristic", "_table", "_spline", "std_types", "options")
SIZE_COLUMNS = ("p_mw", "p_dc_mw", "set_p_to_mw")
# Columns of pandapower's per-unit buses.
BUS_COLUMNS = {"demand_mw": 2, "demand_mvar": 3, "shunt_mw": 4, "shunt_mvar": 5, "base_kv": 9}
BUS_COLUMNS |= {"max_voltage_pu": 11, "min_voltage_pu": 12}
KIND, REFERENCE = 1, 3


def from_pandapower(net: Any, source: str, rows_in_file: Mapping[str, int]) -> Network:
    parts = Parts(source, float(net.sn_mva))
    ppc = _per_unit_model(net)
    _add_buses(parts, net, ppc["bus"].real)
    _add_branches(parts, net, ppc["branch"].real)
    joined = {bus for b in parts.branches if b.in_service for bus in (b.from_bus, b.to_bus)}
    for at, bus in enumerate(parts.buses):
        bus.in_service &= bus.number <= net.bus.index.max() or at in joined
    injections.add_all(parts, net)
    counts = {name: count for name, count in rows_in_file.items() if _is_equipment(name)}
    known = {"bus", "switch", *net._pd2ppc_lookups["branch"], *injections.TABLES}
    for name in counts.keys() - known:
        sizes = [net[name][c].abs().sum() for c in SIZE_COLUMNS if c in net.get(name, ())]
        parts.ledger.leave_out(name, mw=sizes[0] if sizes else None, count=counts[name])
    return parts.ledger.close(replace(parts.network(), solved=parts.stored("results")), counts)


def _is_equipment(table: str) -> bool:
    return not table.startswith(NO_EQUIPMENT) and not table.endswith(NO_EQUIPMENT_ENDINGS)


def _per_unit_model(net: Any) -> dict[str, Any]:
    """The network as `rundcpp` builds it, without the injections that have their own tables."""
    from pandapower import create_ext_grid
    from pandapower.auxiliary import _init_rundcpp_options
    from pandapower.pd2ppc import _pd2ppc

    kept = {name: net[name].copy() for name in ("ext_grid", *injections.OWN_POWER)}
    for name in injections.OWN_POWER:
        net[name]["in_service"] = False
    if not net.ext_grid.in_service.any() and not (net.gen.slack & net.gen.in_service).any():
        create_ext_grid(net, net.bus.index[net.bus.in_service][0])  # it builds none without one
    _init_rundcpp_options(net, "t", "current", None, False, 2, "hv")
    ppc: dict[str, Any] = _pd2ppc(net)[0]
    for name, table in kept.items():
        net[name] = table
    return ppc


def _add_buses(parts: Parts, net: Any, rows: np.ndarray) -> None:
    """Buses that closed switches join become the one with the lowest index."""
    lookup, given_at = net._pd2ppc_lookups["bus"], dict[int, tuple[int, dict[str, Any]]]()
    for index, bus in sorted(records(net.bus), key=lambda it: (it[1]["in_service"], -it[0])):
        given_at[lookup[index]] = index, bus
        parts.bus_aliases[str(index)] = int(lookup[index])
        parts.ledger.enter("bus", bus["in_service"])
        if isinstance(geo := bus.get("geo"), str | dict):
            x, y = (json.loads(geo) if isinstance(geo, str) else geo)["coordinates"][:2]
            if x is not None and y is not None and math.isfinite(x + y):
                parts.coordinates[int(lookup[index])] = float(x), float(y)
    added = iter(range(net.bus.index.max() + 1, 2**53))
    for at, row in enumerate(rows):
        index, bus = given_at.get(at) or (next(added), {})
        zone = str(bus.get("zone")).removesuffix(".0")
        merged = Bus(
            str(index),
            name=bus.get("name", ""),
            number=int(index),
            in_service=bool(bus.get("in_service", True)),
            is_reference=row[KIND] == REFERENCE,
            area=int(zone) if zone.isdecimal() else 1,
        )
        for name, column in BUS_COLUMNS.items():
            setattr(merged, name, row[column])
        if not math.isfinite(merged.demand_mw + merged.shunt_mw):
            parts.faults.add(f"{parts.source}, bus {index}: a ward, motor or shunt has no power")
        parts.add_bus(f"{parts.source}, bus {index}", merged)


def _add_branches(parts: Parts, net: Any, rows: np.ndarray) -> None:
    """Add the branches, one for each of `parallel` circuits."""
    opened = net.switch[~net.switch.closed]
    parts.ledger.enter("switch", net.switch.closed)
    # Networks converted from per-unit cases give every line a nominal length of 1 km.
    has_lengths = (net.line.length_km != 1).any()
    for table, (first, end) in net._pd2ppc_lookups["branch"].items():
        is_open = set(opened.element[opened.et == {"line": "l", "trafo": "t"}.get(table)])
        elements = net[table][net._impedance_bb_switches] if table == "switch" else net[table]
        sides = ("_hv", "_mv", "_lv") if table == "trafo3w" else ("",)
        listed = [(side, *record) for side in sides for record in records(elements)]
        solved = dict(records(net[f"res_{table}"])) if f"res_{table}" in net else {}
        for row, (side, index, element) in zip(rows[first:end], listed, strict=True):
            start, finish, r_pu, x_pu, b_pu, _, _, _, tap, shift, status = row[:11].tolist()
            count = int(element.get("parallel", 1))
            for circuit in range(1, count + 1):
                branch = Branch(
                    f"{table}_{index}{side}" + (f"_{circuit}" if count > 1 else ""),
                    int(start),
                    int(finish),
                    x_pu * count,
                    name=element.get("name", ""),
                    in_service=status and index not in is_open,
                    tap=tap or 1.0,
                    shift_deg=shift,
                    rate_a_mw=_rating_mw(table, side, element, parts.buses[int(start)].base_kv),
                    r_pu=r_pu * count,
                    b_pu=b_pu / count,
                )
                if table == "line" and has_lengths:
                    parts.length_mi[len(parts.branches)] = element["length_km"] / KM_IN_A_MILE
                parts.add_branch(f"{parts.source}, {table} {index}", branch)
                at_start, at_finish = _stored_mw(table, side, solved.get(index, {}))
                branch.stored_mw = at_start / count, at_finish / count
            if table not in ("switch", "xward") and side == sides[0]:
                parts.ledger.enter(table, count and branch.in_service)


def _stored_mw(table: str, side: str, result: dict[str, Any]) -> tuple[float, float]:
    if table == "trafo3w":
        into = given(result, f"p{side}_mw", math.nan)
        return (into, -into) if side == "_hv" else (-into, into)
    start, finish = ("hv", "lv") if table == "trafo" else ("from", "to")
    return given(result, f"p_{start}_mw", math.nan), given(result, f"p_{finish}_mw", math.nan)


def _rating_mw(table: str, side: str, element: dict[str, Any], kv: float) -> float:
    if table in ("line", "switch"):
        rating = given(element, "max_i_ka" if table == "line" else "in_ka", 0.0) * kv * math.sqrt(3)
    else:
        rating = given(element, f"sn{side}_mva", 0.0) if table.startswith("trafo") else 0.0
    rating *= given(element, "df", 1.0) * given(element, "max_loading_percent", 100.0) / 100
    return rating if 0 < rating < UNLIMITED_MW else 0.0
