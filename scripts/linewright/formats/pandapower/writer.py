"""A `Network` as a pandapower network with the same flows.

Each line and transformer has its branch's position as its index, and its id as its name.
"""

import copy
from functools import cache
from typing import Any

import numpy as np
import pandapower as pp

from linewright.network.case import Branches, Generators, Network
from linewright.network.costs import Piecewise

UNRATED_MW = 1e7


def pandapower_net(network: Network) -> Any:
    buses = network.buses
    net = copy.deepcopy(_empty_net())
    net.name, net.sn_mva = network.source, network.base_mva
    kv = np.where(buses.base_kv > 0, buses.base_kv, 1.0)
    pp.create_buses(
        net,
        len(kv),
        kv,
        index=buses.number,
        name=[name or bus_id for name, bus_id in zip(buses.name, buses.id, strict=True)],
        in_service=buses.in_service,
        zone=buses.area,
        min_vm_pu=buses.min_voltage_pu,
        max_vm_pu=buses.max_voltage_pu,
    )
    if (at := (buses.demand_mw != 0) | (buses.demand_mvar != 0)).any():
        pp.create_loads(net, buses.number[at], buses.demand_mw[at], buses.demand_mvar[at])
    shunt_mvar = buses.shunt_mvar + _add_branches(net, network, kv)
    if (at := (buses.shunt_mw != 0) | (shunt_mvar != 0)).any():
        pp.create_shunts(net, buses.number[at], -shunt_mvar[at], buses.shunt_mw[at], vn_kv=kv[at])
    _add_generators(net, network)
    for line in network.dclines:
        for bus, mw in line.injections_mw():
            pp.create_sgen(net, buses.number[bus], mw, name=f"dcline:{line.id}")
    return net


@cache
def _empty_net() -> Any:
    """pandapower takes longer to make one than to solve a large grid."""
    return pp.create_empty_network(add_stdtypes=False)


def _rows(table: Branches | Generators, at: np.ndarray) -> dict[str, Any]:
    return {"name": np.array(table.id, object)[at], "index": at, "in_service": table.in_service[at]}


def _add_branches(net: Any, network: Network, kv: np.ndarray) -> np.ndarray:
    """Returns the transformers' charging in Mvar at each bus, since pandapower's have none."""
    branches, base = network.branches, network.base_mva
    start, end = branches.from_bus, branches.to_bus
    ends = network.buses.number[start], network.buses.number[end]
    rating = np.where(branches.rate_a_mw > 0, branches.rate_a_mw, UNRATED_MW)
    is_line = (branches.tap == 1) & (branches.shift_deg == 0) & (kv[start] == kv[end])
    if len(at := np.flatnonzero(is_line)):
        ohm = kv[start[at]] ** 2 / base
        pp.create_lines_from_parameters(
            net,
            *(bus[at] for bus in ends),
            length_km=1.0,
            r_ohm_per_km=branches.r_pu[at] * ohm,
            x_ohm_per_km=branches.x_pu[at] * ohm,
            c_nf_per_km=branches.b_pu[at] / ohm / (2 * np.pi * net.f_hz) * 1e9,
            max_i_ka=rating[at] / kv[start[at]] / np.sqrt(3),
            **_rows(branches, at),
        )
    if len(at := np.flatnonzero(~is_line)):
        percent = 100 * rating[at] / base
        # The tap is on the from side, which pandapower calls high whatever its voltage.
        pp.create_transformers_from_parameters(
            net,
            *(bus[at] for bus in ends),
            sn_mva=rating[at],
            vn_hv_kv=kv[start[at]] * branches.tap[at],
            vn_lv_kv=kv[end[at]],
            vkr_percent=branches.r_pu[at] * percent,
            vk_percent=(np.sign(branches.x_pu) * np.hypot(branches.r_pu, branches.x_pu))[at]
            * percent,
            pfe_kw=0.0,
            i0_percent=0.0,
            shift_degree=branches.shift_deg[at],
            **_rows(branches, at),
        )
    half = np.where(branches.in_service & ~is_line, branches.b_pu * base / 2, 0.0)
    return np.bincount(start, half / branches.tap**2, len(kv)) + np.bincount(end, half, len(kv))


def _add_generators(net: Any, network: Network) -> None:
    units, buses = network.generators, network.buses
    bus = buses.number[units.bus]
    holds = units.holds_voltage | buses.is_reference[units.bus]
    leading = np.flatnonzero(holds & units.in_service)
    leading = leading[np.unique(bus[leading], return_index=True)[1]]
    voltage = np.ones(len(buses.number))
    voltage[units.bus[leading]] = units.voltage_pu[leading]

    def common(at: np.ndarray) -> dict[str, Any]:
        limits = {"min_p_mw": units.min_mw[at], "max_p_mw": units.max_mw[at], "controllable": True}
        return limits | _rows(units, at)

    if len(at := np.flatnonzero(holds)):
        is_slack = np.isin(at, leading) & buses.is_reference[units.bus[at]]
        vm_pu = voltage[units.bus[at]]
        pp.create_gens(net, bus[at], units.output_mw[at], vm_pu, slack=is_slack, **common(at))
    if len(at := np.flatnonzero(~holds)):
        pp.create_sgens(net, bus[at], units.output_mw[at], units.output_mvar[at], **common(at))
    for at_bus in np.setdiff1d(np.flatnonzero(buses.is_reference), units.bus[leading]):
        pp.create_ext_grid(net, buses.number[at_bus], name="reference", min_p_mw=0, max_p_mw=0)
    _add_costs(net, network, np.where(holds, "gen", "sgen").tolist())


def _add_costs(net: Any, network: Network, tables: list[str]) -> None:
    polynomials = []
    for at, cost in enumerate(network.generators.cost):
        if isinstance(cost, Piecewise):
            slopes = np.diff(cost.per_h) / np.diff(cost.mw)
            pieces = np.column_stack([cost.mw[:-1], cost.mw[1:], slopes]).tolist()
            pp.create_pwl_cost(net, at, tables[at], pieces, check=False)
        elif cost:
            polynomials.append((at, tables[at], *(*cost.coefficients, 0.0, 0.0)[:2]))
    if polynomials:
        elements, kinds, first, second = map(list, zip(*polynomials, strict=True))
        pp.create_poly_costs(net, elements, kinds, first, cp2_eur_per_mw2=second, check=False)
