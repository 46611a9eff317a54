"""A pandapower network as a `Network`, by way of pandapower's own per-unit model.

Buses keep their index. Other elements are named by table and index, such as `line_3`.
"""

import json
import math
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from linewright.formats.matpower.matlab import Table
from linewright.formats.matpower.reader import ISOLATED, from_tables
from linewright.grid.network import Network
from linewright.study.errors import InputError

UNLIMITED_MW = 1e6
KM_IN_A_MILE = 1.609344
NOT_MODELLED = ("controller", "storage", "svc", "ssc", "tcsc", "vsc", "line_dc")
SOURCES = ("ext_grid", "gen", "sgen")
Row = list[float]


def from_pandapower(net: Any, source: str, left_out: list[str]) -> Network:
    ppc = _per_unit_model(net)
    lookup = net._pd2ppc_lookups["bus"]
    bus = ppc["bus"][:, :13].real.copy()
    number = np.full(len(bus), -1)
    for index in sorted(net.bus.index, key=lambda i: (net.bus.in_service[i], -i)):
        number[lookup[index]] = index
    is_added = number < 0
    branches = list(_branches(net, ppc["branch"].real, bus))
    is_joined = np.isin(range(len(bus)), [row[:2] for _, row in branches if row[10]])
    number[is_added] = net.bus.index.max() + 1 + np.arange(is_added.sum())
    bus[is_added & ~is_joined, 1], bus[:, 0] = ISOLATED, number
    for _, row in branches:
        row[:2] = number[[int(row[0]), int(row[1])]]
    own_bus = {index: int(number[lookup[index]]) for index in net.bus.index}
    units = list(_units(net, own_bus))
    rows = {
        "baseMVA": [[float(net.sn_mva)]],
        "bus": bus.tolist(),
        "gen": [row for _, row, _ in units],
        "branch": [row for _, row in branches],
        "dcline": [_dcline(line, own_bus) for _, line in net.dcline.iterrows()],
        "gencost": [cost or [2.0, 0, 0, 0.0] for _, _, cost in units],
    }
    unused = [name for name in NOT_MODELLED if name in net and len(net[name])] + left_out
    tables = {name: Table(own, [source] * len(own)) for name, own in rows.items()}
    network = from_tables(tables, unused, Path(source))
    names, given = [name for name, _, _ in units], network.generators
    generators = replace(
        given,
        id=tuple(names),
        cost=tuple(own if units[at][2] else None for at, own in enumerate(given.cost)),
        holds_voltage=np.array([not name.startswith("sgen") for name in names], dtype=bool),
    )
    held = int((given.in_service & (given.min_mw == given.max_mw) & (given.max_mw != 0)).sum())
    note = f"{source}: {held} generators have no limits or are not controllable, and stay at p_mw"
    position = {own: at for at, own in enumerate(number.tolist())}
    return replace(
        network,
        branches=replace(network.branches, id=tuple(name for name, _ in branches)),
        generators=generators,
        dclines=tuple(
            replace(line, id=str(net.dcline.index[int(line.id) - 1])) for line in network.dclines
        ),
        coordinates={position[own_bus[index]]: point for index, point in _points(net)},
        length_mi={
            at: float(net.line.length_km[int(name.split("_")[1])]) / KM_IN_A_MILE
            for at, (name, _) in enumerate(branches)
            # Networks converted from per-unit cases give every line a nominal length of 1 km.
            if name.startswith("line_") and (net.line.length_km != 1).any()
        },
        fused_buses={index: own for index, own in own_bus.items() if index != own},
        warnings=network.warnings + (note,) * bool(held),
    )


def _per_unit_model(net: Any) -> dict[str, Any]:
    """As `rundcpp` builds it, but with the static generators left out of the load."""
    from pandapower.auxiliary import _init_rundcpp_options
    from pandapower.pd2ppc import _pd2ppc

    static = net.sgen.in_service.copy()
    net.sgen["in_service"] = False
    _init_rundcpp_options(net, "t", "current", None, False, 2, "hv")
    ppc: dict[str, Any] = _pd2ppc(net)[0]
    net.sgen["in_service"] = static
    areas = ppc["bus"][:, 6]
    for index, zone in net.bus.zone.items():
        if str(zone).removesuffix(".0").isdecimal():
            areas[net._pd2ppc_lookups["bus"][index]] = float(zone)
    return ppc


def _branches(net: Any, branch: np.ndarray, bus: np.ndarray) -> Iterator[tuple[str, Row]]:
    """Each of `parallel` circuits is a branch, and an outage, of its own."""
    opened = net.switch[~net.switch.closed]
    for table, (first, end) in net._pd2ppc_lookups["branch"].items():
        is_open = set(opened.element[opened.et == {"line": "l", "trafo": "t"}.get(table)])
        elements = net[table][net._impedance_bb_switches] if table == "switch" else net[table]
        records = list(zip(elements.index, elements.to_dict("records"), strict=True))
        sides = ("_hv", "_mv", "_lv") if table == "trafo3w" else ("",)
        listed = [(side, *record) for side in sides for record in records]
        for row, (side, index, element) in zip(branch[first:end, :11], listed, strict=True):
            count = int(element.get("parallel", 1))
            own = row.tolist()
            own[2:5] = own[2] * count, own[3] * count, own[4] / count
            own[5:8] = _rating_mw(table, side, element, bus[int(row[0]), 9]), 0.0, 0.0
            own[10] = own[10] and index not in is_open and own[0] != own[1]
            for circuit in range(1, count + 1):
                yield f"{table}_{index}{side}" + (f"_{circuit}" if count > 1 else ""), list(own)


def _rating_mw(table: str, side: str, element: dict[str, Any], kv: float) -> float:
    if table in ("line", "switch"):
        rating = element.get("max_i_ka", element.get("in_ka", math.nan)) * kv * math.sqrt(3)
    else:
        rating = element.get(f"sn{side}_mva", math.nan) if table.startswith("trafo") else math.nan
    rating *= _given(element, "df", 1.0) * _given(element, "max_loading_percent", 100.0) / 100
    return rating if 0 < rating < UNLIMITED_MW else 0.0


def _given(element: Any, column: str, default: float) -> float:
    value = element.get(column)
    return default if value is None or str(value) in ("nan", "<NA>") else float(value)


def _units(net: Any, own_bus: dict[int, int]) -> Iterator[tuple[str, Row, Row | None]]:
    costs = _costs(net)
    for table in SOURCES:
        for index, unit in zip(net[table].index, net[table].to_dict("records"), strict=True):
            scaling, is_slack = (
                _given(unit, "scaling", 1.0),
                table == "ext_grid" or unit.get("slack"),
            )
            output = _given(unit, "p_mw", 0.0) * scaling
            low, high = (-math.inf, math.inf) if is_slack else (output, output)
            if is_slack or _given(unit, "controllable", table == "gen"):
                high = _given(unit, "max_p_mw", high)
                low = _given(
                    unit, "min_p_mw", low if is_slack or high == output else min(0.0, high)
                )
            low, high = (
                v if abs(v) < UNLIMITED_MW else math.copysign(math.inf, v) for v in (low, high)
            )
            reactive = [_given(unit, "max_q_mvar", math.inf), _given(unit, "min_q_mvar", -math.inf)]
            live = unit["in_service"] and net.bus.in_service[unit["bus"]]
            row = [own_bus[unit["bus"]], output, _given(unit, "q_mvar", 0.0) * scaling, *reactive]
            row += [_given(unit, "vm_pu", 1.0), net.sn_mva, float(live), high, low]
            yield f"{table}_{index}", row, costs.get((table, index))


def _costs(net: Any) -> dict[tuple[str, int], Row]:
    """As rows of MATPOWER's `gencost`."""
    costs: dict[tuple[str, int], Row] = {}
    for cost in net.poly_cost.to_dict("records"):
        orders = [cost["cp2_eur_per_mw2"], cost["cp1_eur_per_mw"], 0.0]
        costs[cost["et"], cost["element"]] = [2.0, 0, 0, 3.0, *orders]
    for cost in net.pwl_cost[net.pwl_cost.power_type == "p"].to_dict("records"):
        pieces = json.loads(cost["points"]) if isinstance(cost["points"], str) else cost["points"]
        points = [pieces[0][0], pieces[0][0] * pieces[0][2]]
        for start, end, price in pieces:
            if start != points[-2]:
                raise InputError(
                    f"the cost of {cost['et']} {cost['element']} has a gap at {start} MW"
                )
            points += [end, points[-1] + (end - start) * price]
        costs[cost["et"], cost["element"]] = [1.0, 0, 0, len(points) / 2, *points]
    return costs


def _dcline(line: Any, own_bus: dict[int, int]) -> Row:
    """A line set to a negative `p_mw` sends from its to bus, and loses power that way."""
    ends = [own_bus[line.from_bus], own_bus[line.to_bus]][:: -1 if line.p_mw < 0 else 1]
    sent, most = abs(line.p_mw), _given(line, "max_p_mw", math.nan)
    limits = [sent, sent] if math.isnan(most) else [0.0, most]
    losses = [line.loss_mw, line.loss_percent / 100]
    return [*ends, float(line.in_service), sent, 0, 0, 0, 1, 1, *limits, 0, 0, 0, 0, *losses]


def _points(net: Any) -> Iterator[tuple[int, tuple[float, float]]]:
    for index, geo in net.bus.geo.dropna().items():
        x, y = (json.loads(geo) if isinstance(geo, str) else geo)["coordinates"][:2]
        if x is not None and y is not None and math.isfinite(x + y):
            yield index, (float(x), float(y))
