"""A network that PowSyBl has read, as a `Network`. Branches and generators keep their ids."""

import math
from collections import Counter
from dataclasses import replace
from pathlib import Path

import numpy as np

from linewright.formats.parts import NOT_SET_MW, Generator
from linewright.formats.powsybl import files
from linewright.formats.powsybl.branches import NO_LIMIT, Branches
from linewright.formats.powsybl.model import Element, Model
from linewright.formats.solved import at_voltages
from linewright.grid.arrays import floats
from linewright.grid.network import DcLine, Network, SolvedState
from linewright.study.text import tidy_name

# PowSyBl's kinds of equipment that have no model here, and what to call them.
LEFT_OUT = {
    "STATIC_VAR_COMPENSATOR": "static var compensator",
    "VOLTAGE_SOURCE_CONVERTER": "converter of a DC grid",
    "LINE_COMMUTATED_CONVERTER": "converter of a DC grid",
    "DC_LINE": "line of a DC grid",
}


def read_powsybl(path: Path) -> Network:
    net, in_file = files.load(path)
    model = Model(net, in_file, path.resolve().name if path.is_dir() else path.name)
    ledger = model.parts.ledger
    ledger.enter("bus", [bus.in_service for bus in model.parts.buses])
    _add_loads_and_shunts(model)
    outputs = [_add_generator(model, *unit) for unit in model.table("generators")]
    (branches := Branches(model)).add_all()
    _add_hvdc_lines(model)
    for own, switch in model.table("switches"):
        model.account("", own, not switch["open"])
    targets = {own: unit["target_p"] for own, unit in model.table("voltage_source_converters")}
    for own, kind in net.get_identifiables().type.items():
        if kind in LEFT_OUT:
            mw = targets.get(own, math.nan)
            model.leave_out(LEFT_OUT[kind], own, mw if math.isfinite(mw) else None)
    for own, lost in model.unread.items():
        why = "PowSyBl made nothing of it; look for a missing profile or boundary set"
        ledger.leave_out(lost.kind, tidy_name(lost.name, "") or own, lost.mw, why)
    _place(model)
    network = model.parts.network()
    solved = at_voltages(network, *np.array(model.voltages).T)
    stored = np.array(branches.stored_mw).reshape(-1, 2)[network.branches.in_service]
    if len(stored) and np.isfinite(stored).all():
        solved = SolvedState("flows", floats(outputs), *np.array(branches.stored_mw).T)
    solved = solved and replace(solved, output_mw=floats(outputs))
    counts = Counter(equipment.kind for equipment in in_file.values())
    return ledger.close(replace(network, solved=solved), counts)


def _add_loads_and_shunts(model: Model) -> None:
    parts = model.parts
    for own, load in model.table("loads"):
        place, bus = model.place(own), model.bus(load)
        model.account(
            "", own, parts.add_load(place, bus, load["p0"], load["q0"], load["connected"])
        )
    for own, battery in model.table("batteries"):
        mw, mvar, bus = -battery["target_p"], -battery["target_q"], model.bus(battery)
        live = parts.add_load(model.place(own), bus, mw, mvar, battery["connected"], grows=False)
        if live:
            held = "held at its target, as a fixed injection that does not grow with the load"
            parts.ledger.remark(held, "battery", own, mw)
        model.account("battery", own, live)
    for own, shunt in model.table("shunt_compensators"):
        at = parts.buses[model.bus(shunt)]
        at.shunt_mw += np.nan_to_num(shunt["g"]) * at.base_kv**2 * shunt["connected"]
        at.shunt_mvar += shunt["b"] * at.base_kv**2 * shunt["connected"]
        model.account("shunt", own, shunt["connected"])


def _add_generator(model: Model, own: str, given: Element) -> float:
    """Returns its stored output, or else its target."""
    parts, bus, target = model.parts, model.bus(given), given["target_p"]
    most = given["max_p"] if given["max_p"] < NO_LIMIT else math.inf
    unit = Generator(own.strip(), bus, given["min_p"], most, given["connected"], None, target)
    if unit.in_service:
        unit.min_mw = parts.given_minimum(unit.id, unit.min_mw, target)
        if most == NOT_SET_MW:
            parts.ledger.remark(
                "no maximum is given, so it may make 9,999 MW", "generator", unit.id
            )
    unit.output_mvar = float(np.nan_to_num(given["target_q"]))
    for field, limit in (("min_mvar", "min_q_at_target_p"), ("max_mvar", "max_q_at_target_p")):
        if abs(given[limit]) < NO_LIMIT:
            setattr(unit, field, given[limit])
    unit.holds_voltage = bool(given["voltage_regulator_on"])
    held_at = parts.bus_aliases.get(given["regulated_bus_id"].strip(), bus)
    if unit.holds_voltage and math.isfinite(given["target_v"]):
        unit.voltage_pu = given["target_v"] / model.kv(held_at)
    model.account("", own, parts.add_generator(model.place(own), unit))
    return float(-given["p"] if math.isfinite(given["p"]) else target)


def _add_hvdc_lines(model: Model) -> None:
    """Either way up to `max_p`. The line's own loss is the chord of `r · (P / V)²`."""
    stations = dict(model.table("vsc_converter_stations") + model.table("lcc_converter_stations"))
    for own, line in model.table("hvdc_lines"):
        names = [line[f"converter_station{n}_id"] for n in (1, 2)]
        ends, most = [stations[name] for name in names], line["max_p"]
        kept = math.prod(1 - end["loss_factor"] / 100 for end in ends)
        kept *= 1 - line["r"] * most / line["nominal_v"] ** 2
        sent = line["target_p"] * (1 if line["converters_mode"].startswith("SIDE_1_RECT") else -1)
        link = DcLine(own, model.bus(ends[0]), model.bus(ends[1]), -most, most, 0.0, 1 - kept, sent)
        live = model.parts.add_dcline(model.place(own), link, all(end["connected"] for end in ends))
        model.account("HVDC line", own, live, *names)


def _place(model: Model) -> None:
    sites, points = model.net.get_extensions("substationPosition"), {}
    for own, bus in model.table("buses"):
        site = model.levels[bus["voltage_level_id"]]["substation_id"]
        if site in sites.index:
            points[model.parts.bus_aliases[own.strip()]] = (
                sites.longitude[site],
                sites.latitude[site],
            )
    model.parts.place_on_earth(points)
