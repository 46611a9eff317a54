"""A network that PowSyBl has read, as a `Network`. Branches and generators keep their ids."""

import math
from collections import Counter
from dataclasses import replace
from pathlib import Path

import numpy as np

from linewright.formats.parts import Parts
from linewright.formats.powsybl import files
from linewright.formats.powsybl.angles import limit_angles
from linewright.formats.powsybl.branches import Branches
from linewright.formats.powsybl.hvdc import add_hvdc_lines
from linewright.formats.powsybl.injections import add_generators, add_loads_and_shunts
from linewright.formats.powsybl.model import BASE_MVA, Model
from linewright.formats.solved import at_voltages
from linewright.network.arrays import floats
from linewright.network.case import Network
from linewright.study.text import tidy_name

# PowSyBl's kinds of equipment that have no model here, and what to call them.
LEFT_OUT = {
    "STATIC_VAR_COMPENSATOR": "static var compensator",
    "VOLTAGE_SOURCE_CONVERTER": "converter of a DC grid",
    "LINE_COMMUTATED_CONVERTER": "converter of a DC grid",
    "DC_LINE": "line of a DC grid",
}


def read_powsybl(path: Path, limit_set: str | None = None) -> Network:
    parts = Parts(path.resolve().name if path.is_dir() else path.name, BASE_MVA)
    net, contents = files.load(path, parts.ledger)
    from pypowsybl import PyPowsyblError

    try:
        network = _network(Model(net, contents, parts), limit_set)
    except PyPowsyblError as error:
        raise files.unreadable(path, error) from None
    counts = Counter(equipment.kind for equipment in contents.equipment.values())
    return parts.ledger.close(network, counts)


def _network(model: Model, limit_set: str | None) -> Network:
    model.parts.ledger.enter("bus", [bus.in_service for bus in model.parts.buses])
    add_loads_and_shunts(model)
    add_generators(model)
    Branches(model, limit_set).add_all()
    limit_angles(model)
    add_hvdc_lines(model)
    _account_for_the_rest(model)
    _add_coordinates(model)
    model.add_node_names()
    network = model.parts.network()
    live, flows = network.branches.in_service, model.parts.stored("flows")
    if flows and live.any() and np.isfinite(flows.from_mw + flows.to_mw)[live].all():
        return replace(network, solved=flows)
    solved = at_voltages(network, *np.array(model.voltages).T)
    outputs = floats(unit.stored_mw for unit in model.parts.generators)
    return replace(network, solved=solved and replace(solved, output_mw=outputs))


def _account_for_the_rest(model: Model) -> None:
    for key, switch in model.table("switches"):
        model.account("", key, not switch["open"])
    targets = {key: unit["target_p"] for key, unit in model.table("voltage_source_converters")}
    for key, kind in model.net.get_identifiables().type.items():
        if kind in LEFT_OUT:
            mw = targets.get(key, math.nan)
            model.leave_out(LEFT_OUT[kind], key, mw if math.isfinite(mw) else None)
    for key, lost in model.unread.items():
        if model.is_out_of_service(key):
            model.parts.ledger.enter(lost.kind, in_service=False)
        else:
            why = "PowSyBl made nothing of it; look for a missing profile or boundary set"
            model.parts.ledger.leave_out(lost.kind, tidy_name(lost.name, "") or key, lost.mw, why)


def _add_coordinates(model: Model) -> None:
    sites, points = model.net.get_extensions("substationPosition"), {}
    for key, bus in model.table("buses"):
        site = model.levels[bus["voltage_level_id"]]["substation_id"]
        if site in sites.index:
            at = model.parts.bus_aliases[key.strip()]
            points[at] = sites.longitude[site], sites.latitude[site]
    model.parts.place_on_earth(points)
