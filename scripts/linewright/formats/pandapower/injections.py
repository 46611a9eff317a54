"""What puts power into a pandapower network or takes it out, with its limits and costs."""

import json
import math
from typing import Any

import pandas as pd

from linewright.formats.parts import TO_DISPATCH_IT, Generator, Parts
from linewright.network.case import DcLine
from linewright.network.costs import Cost, Piecewise, Polynomial
from linewright.network.storage import USUAL_EFFICIENCY, Store

UNLIMITED_MW = 1e6
SOURCES = ("ext_grid", "gen", "sgen")
OWN_POWER = ("load", "sgen", "storage", "asymmetric_sgen")
# pandapower's per-unit model already holds these, as load and shunts.
AT_THE_BUS = ("ward", "xward", "motor", "asymmetric_load", "shunt")
TABLES = (*SOURCES, *OWN_POWER, *AT_THE_BUS, "dcline")
Element = dict[str, Any]


def records(table: pd.DataFrame) -> list[tuple[int, Element]]:
    return list(zip(table.index.tolist(), table.to_dict("records"), strict=True))


def given(element: Element, column: str, default: float) -> float:
    value = element.get(column)
    return default if value is None or str(value) in ("nan", "<NA>") else float(value)


def add_all(parts: Parts, net: Any) -> None:
    bus_of, costs = net._pd2ppc_lookups["bus"], _costs(parts, net)
    for table in dict.fromkeys((*SOURCES, *OWN_POWER)):
        solved = dict(records(net[f"res_{table}"]))
        for index, element in records(net[table]):
            unit_id, place = f"{table}_{index}", f"{parts.source}, {table} {index}"
            bus, cost = int(bus_of[element["bus"]]), costs.get((table, index))
            live = element["in_service"] and net.bus.in_service[element["bus"]]
            mw, mvar = (_power(element, unit) for unit in ("p_{}mw", "q_{}mvar"))
            if table in SOURCES or (table == "load" and given(element, "controllable", False)):
                sign = -1 if table == "load" else 1
                unit = Generator(unit_id, bus, 0.0, 0.0, live, cost, sign * mw, sign * mvar)
                _set_limits(parts, table, element, unit)
                live = parts.add_generator(place, unit)
                unit.stored_mw = sign * given(solved.get(index, {}), "p_mw", mw)
            else:
                sign = -1 if table == "asymmetric_sgen" else 1
                live = parts.add_load(place, bus, sign * mw, sign * mvar, live, table == "load")
                if live and table != "load":
                    held = "held at p_mw, as a fixed injection that does not grow with the load"
                    if table == "storage" and _add_store(parts, place, unit_id, bus, element, mw):
                        held += f"; {TO_DISPATCH_IT}"
                    parts.ledger.remark(held, table, unit_id, mw)
            parts.ledger.enter(table, live)
    for table in AT_THE_BUS:
        parts.ledger.enter(table, net[table].in_service & net[table].bus.map(net.bus.in_service))
    for index, line in records(net.dcline):
        link = _dcline(str(index), line, bus_of, costs.get(("dcline", index)))
        place = f"{parts.source}, dcline {index}"
        parts.ledger.enter("dcline", parts.add_dcline(place, link, line["in_service"]))


def _add_store(parts: Parts, place: str, name: str, bus: int, element: Element, mw: float) -> bool:
    """It charges above 0. A limit that it lacks is its MVA, the other limit, or its set point."""
    limits = (abs(given(element, f"{end}_p_mw", 0.0)) for end in ("min", "max"))
    usual = given(element, "sn_mva", 0.0) or max(limits) or abs(mw)
    gives, takes = 0.0 - given(element, "min_p_mw", -usual), given(element, "max_p_mw", usual)
    energy = given(element, "max_e_mwh", 0.0) - given(element, "min_e_mwh", 0.0)
    assumed = f"the file has no efficiency, so the round trip is {USUAL_EFFICIENCY}"
    return parts.add_store(place, Store(name, bus, gives, takes, energy), mw, assumed)


def _power(element: Element, column: str) -> float:
    """An element's power, summed over its three phases if it gives each."""
    phases = [""] if column.format("") in element else ["a_", "b_", "c_"]
    total = sum(given(element, column.format(phase), 0.0) for phase in phases)
    return total * given(element, "scaling", 1.0)


def _set_limits(parts: Parts, table: str, element: Element, unit: Generator) -> None:
    """A controllable load is a generator that runs below zero, as in MATPOWER."""
    set_at = -unit.output_mw if table == "load" else unit.output_mw
    has_limit = pd.notna([element.get("min_p_mw"), element.get("max_p_mw")]).any()
    if table == "ext_grid" or element.get("slack"):
        low, high = given(element, "min_p_mw", -math.inf), given(element, "max_p_mw", math.inf)
    elif table == "load" or (given(element, "controllable", table == "gen") and has_limit):
        high = given(element, "max_p_mw", max(set_at, given(element, "min_p_mw", set_at)))
        low = given(element, "min_p_mw", min(0.0, high))
    else:
        low = high = set_at
        if unit.in_service and set_at:
            held = "not controllable or with no limits, so held at p_mw"
            parts.ledger.remark(held, table, unit.id, set_at)
    low, high = (v if abs(v) < UNLIMITED_MW else math.copysign(math.inf, v) for v in (low, high))
    unit.min_mw, unit.max_mw = (-high, -low) if table == "load" else (low, high)
    unit.min_mvar = given(element, "min_q_mvar", -math.inf)
    unit.max_mvar = given(element, "max_q_mvar", math.inf)
    unit.voltage_pu, unit.holds_voltage = given(element, "vm_pu", 1.0), table in ("ext_grid", "gen")
    if table == "load" and unit.in_service and unit.cost is None and high > low:
        free = "controllable with no cost, so shed for free"
        parts.ledger.remark(free, table, unit.id, high - low)


def _costs(parts: Parts, net: Any) -> dict[tuple[str, int], Cost]:
    """A load's cost is for the MW that it takes, so its curve is turned round."""
    costs: dict[tuple[str, int], Cost] = {}
    for _, cost in records(net.poly_cost):
        first, second = (given(cost, f"cp{n}", 0.0) for n in ("1_eur_per_mw", "2_eur_per_mw2"))
        sign = -1 if cost["et"] == "load" else 1
        costs[cost["et"], cost["element"]] = Polynomial((sign * first, second))
    for index, cost in records(net.pwl_cost[net.pwl_cost.power_type == "p"]):
        pieces = json.loads(cost["points"]) if isinstance(cost["points"], str) else cost["points"]
        mw, per_h = [pieces[0][0]], [pieces[0][0] * pieces[0][2]]
        for start, end, price in pieces:
            if start != mw[-1] or end < start:
                parts.faults.add(f"{parts.source}, pwl_cost {index}: has a gap at {start} MW")
            elif end > start:
                mw.append(end)
                per_h.append(per_h[-1] + (end - start) * price)
        if cost["et"] == "load":
            mw, per_h = [-point for point in reversed(mw)], per_h[::-1]
        curve = Piecewise(tuple(mw), tuple(per_h)) if len(mw) > 1 else Polynomial(())
        costs[cost["et"], cost["element"]] = curve
    return costs


def _dcline(link_id: str, line: Element, bus_of: Any, cost: Cost | None) -> DcLine:
    """A line set to a negative `p_mw` sends from its to bus, and loses power that way."""
    ends = [int(bus_of[line[end]]) for end in ("from_bus", "to_bus")]
    start, end = ends[:: -1 if line["p_mw"] < 0 else 1]
    sent, most = abs(line["p_mw"]), given(line, "max_p_mw", math.nan)
    low, high = (sent, sent) if math.isnan(most) else (0.0, most)
    losses = line["loss_mw"], line["loss_percent"] / 100
    price = cost.price_per_mwh if cost else 0.0
    return DcLine(link_id, start, end, low, high, *losses, sent, price)
