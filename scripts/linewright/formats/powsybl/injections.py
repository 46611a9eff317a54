"""PowSyBl's loads, shunts, batteries and generators."""

import math
from collections import defaultdict

import numpy as np

from linewright.formats.parts import NOT_SET_MW, TO_DISPATCH_IT, Generator
from linewright.formats.powsybl.contents import Range, bare_id
from linewright.formats.powsybl.model import NO_LIMIT, Element, Model
from linewright.network.costs import Polynomial
from linewright.network.storage import USUAL_EFFICIENCY, Store

ROUNDING_MW = 0.1
BATTERY_HOURS = 4
HELD = "held at its target, as a fixed injection that does not grow with the load"


def add_loads_and_shunts(model: Model) -> None:
    for key, load in model.table("loads"):
        drawn, limits = (load["p0"], load["q0"]), model.contents.output_mw.get(bare_id(key))
        if limits:  # it is an inverter
            if (mwh := model.contents.battery_mwh.get(bare_id(key))) is None:
                continue  # a plant: `add_generators` takes it
            is_live = _add_battery(model, key, load, drawn, limits, mwh)
        elif kind := model.contents.fixed.get(bare_id(key)):
            is_live = _add_fixed(model, kind, key, load, *drawn)
        else:
            at = model.bus(load)
            is_live = model.parts.add_load(model.place(key), at, *drawn, load["connected"])
        model.account("", key, is_live)
    for key, battery in model.table("batteries"):
        least, most = model.contents.operator_range_mw.get(bare_id(key), (-math.inf, math.inf))
        limits = max(battery["min_p"], least), min(battery["max_p"], most)
        drawn = -battery["target_p"], -battery["target_q"]
        model.account("battery", key, _add_battery(model, key, battery, drawn, limits))
    for key, bus in model.table("buses"):
        if abs(mw := bus["fictitious_p0"]) > 0:
            at = model.parts.bus_aliases[key.strip()]
            model.parts.add_load(model.place(key), at, mw, bus["fictitious_q0"], True, grows=False)
            model.parts.ledger.remark(HELD, "fictitiousP0", model.parts.buses[at].id, mw)
    for key, shunt in model.table("shunt_compensators"):
        at_bus = model.parts.buses[model.bus(shunt)]
        if shunt["connected"]:
            at_bus.shunt_mw += np.nan_to_num(shunt["g"]) * at_bus.base_kv**2
            at_bus.shunt_mvar += shunt["b"] * at_bus.base_kv**2
        model.account("shunt", key, shunt["connected"])


def _add_battery(
    model: Model, key: str, given: Element, drawn: Range, output_mw: Range, mwh: float = math.nan
) -> bool:
    """It draws these MW and Mvar, and may give any output in this range."""
    place, bus, mw, (low, high) = model.place(key), model.bus(given), drawn[0], output_mw
    is_live = model.parts.add_load(place, bus, *drawn, given["connected"], grows=False)
    if is_live:
        assumed = f"the file has no efficiency, so the round trip is {USUAL_EFFICIENCY}"
        if math.isnan(mwh):
            mwh = BATTERY_HOURS * (high or -low)
            assumed += f", and no energy, so it holds {BATTERY_HOURS} hours"
        store = Store(key.strip(), bus, high, 0.0 - low, mwh)
        can_run = max(high, -low) < NOT_SET_MW and model.parts.add_store(place, store, mw, assumed)
        held = f"{HELD}; {TO_DISPATCH_IT}" if can_run else HELD
        model.parts.ledger.remark(held, "battery", model.label(key, given), mw)
    return is_live


def _add_fixed(model: Model, kind: str, key: str, given: Element, mw: float, mvar: float) -> bool:
    place, bus = model.place(key), model.bus(given)
    is_live = model.parts.add_load(place, bus, mw, mvar, given["connected"], grows=False)
    if is_live:
        model.parts.ledger.remark(HELD, kind, model.label(key, given), mw)
    return is_live


def add_generators(model: Model) -> None:
    generators = model.table("generators")
    _share_units(model, generators)
    for key, given in generators:
        if kind := _fixed_kind(model, key, given):
            mvar = 0.0 if given["voltage_regulator_on"] else -given["target_q"]
            mw = model.contents.drawn_mw.get(bare_id(key), -given["target_p"])
            is_live = _add_fixed(model, kind, key, given, mw, mvar)
            if not given["voltage_regulator_on"]:
                model.account("", key, is_live)
                continue
            # It stays a generator of no MW, to hold its voltage in an AC power flow.
            given |= dict.fromkeys(("min_p", "max_p", "target_p", "p"), 0.0)
        unit = _generator(model, key, given)
        model.account("", key, model.parts.add_generator(model.place(key), unit))
        unit.stored_mw = -given["p"] if math.isfinite(given["p"]) else given["target_p"]
    plants = model.contents.output_mw.keys() - model.contents.battery_mwh.keys()
    for key, given in model.table("loads"):
        if bare_id(key) in plants:
            _add_inverter_plant(model, key, given)


def _add_inverter_plant(model: Model, key: str, given: Element) -> None:
    """The weather allows it what it gives in the case, and its range is its nameplate."""
    mw, most_mw = -given["p0"], model.contents.output_mw[bare_id(key)][1]
    unit = Generator(key.strip(), model.bus(given), min(mw, 0.0), mw, given["connected"])
    unit.output_mw, unit.output_mvar, unit.holds_voltage = mw, -given["q0"], False
    unit.nameplate_mw, unit.stored_mw = most_mw if most_mw > 0 else None, mw
    model.account("", key, model.parts.add_generator(model.place(key), unit))
    limited = "a plant that gives up to its p, unless the study has an availability for it"
    model.parts.ledger.remark(limited, "PowerElectronicsConnection", model.label(key, given), mw)


def _fixed_kind(model: Model, key: str, given: Element) -> str | None:
    """What to call a generator that is a fixed injection, in CGMES or in XIIDM made from it."""
    if given.get("CGMES.originalClass") == "EquivalentInjection" and given["max_p"] >= NO_LIMIT:
        return "EquivalentInjection"
    return model.contents.fixed.get(bare_id(key))


def _share_units(model: Model, generators: list[tuple[str, Element]]) -> None:
    """A generating unit's range is that of all its machines together. PowSyBl gives it to each."""
    machines = defaultdict[str, list[tuple[str, Element]]](list)
    for key, given in generators:
        if unit := model.contents.unit_of.get(bare_id(key)):
            machines[unit].append((key, given))
    for members in (members for members in machines.values() if len(members) > 1):
        running = [(key, given) for key, given in members if given["connected"]]
        is_rated = all(given["rated_s"] > 0 for _, given in members)
        sizes = [given["rated_s"] if is_rated else 1.0 for _, given in running]
        for (key, given), size in zip(running, sizes, strict=True):
            for limit in ("min_p", "max_p"):
                if abs(given[limit]) < NO_LIMIT:
                    given[limit] *= size / sum(sizes)
                if is_rated:
                    given[limit] = min(given[limit], size)
            by = "by ratedS" if is_rated else "equally"
            shared = f"the running machines of one GeneratingUnit share its range {by}"
            model.parts.ledger.remark(shared, "SynchronousMachine", model.label(key, given))


def _generator(model: Model, key: str, given: Element) -> Generator:
    parts, contents, target = model.parts, model.contents, given["target_p"]
    low, high = contents.output_mw.get(bare_id(key), (given["min_p"], given["max_p"]))
    least, most = contents.operator_range_mw.get(bare_id(key), (-math.inf, math.inf))
    unit = Generator(key.strip(), model.bus(given), max(low, least), min(high, most))
    unit.in_service, unit.output_mw = given["connected"], target
    if unit.max_mw >= NO_LIMIT:
        unit.max_mw = math.inf
    if unit.in_service:
        unit.min_mw = parts.given_minimum(unit.id, unit.min_mw, unit.max_mw, target)
        if not unit.min_mw - ROUNDING_MW <= target <= unit.max_mw + ROUNDING_MW:
            outside = "its target lies outside its limits, and the limits are held"
            parts.ledger.remark(outside, "generator", model.label(key, given), target)
    if price := contents.price_per_mwh.get(bare_id(key)):
        unit.cost = Polynomial((price,))
    unit.output_mvar = float(np.nan_to_num(given["target_q"]))
    for field, limit in (("min_mvar", "min_q_at_target_p"), ("max_mvar", "max_q_at_target_p")):
        if abs(given[limit]) < NO_LIMIT:
            setattr(unit, field, given[limit])
    unit.holds_voltage = bool(given["voltage_regulator_on"])
    held_at = parts.bus_aliases.get(given["regulated_bus_id"].strip(), unit.bus)
    if unit.holds_voltage and math.isfinite(given["target_v"]):
        unit.voltage_pu = given["target_v"] / model.kv(held_at)
    return unit
