"""PSS/E RAW files, parsed by the optional package powerio.

A branch is named `from-to-circuit`, and a generator `bus-id`.
"""

import json
from dataclasses import replace
from pathlib import Path
from typing import Any

from linewright.formats.matpower.matlab import Table
from linewright.formats.matpower.reader import from_tables
from linewright.grid.network import Network
from linewright.study import limits
from linewright.study.errors import InputError
from linewright.study.text import label_fault, read_text

BUS_TYPES = {"PQ": 1, "PV": 2, "REF": 3, "ISOLATED": 4}
Record = dict[str, Any]


def read_raw(path: Path) -> Network:
    case, notes = _parse(path)
    buses = {bus["id"]: _bus_row(bus) for bus in case["buses"]}
    for table, columns in (("loads", {"p": 2, "q": 3}), ("shunts", {"g": 4, "b": 5})):
        for item in (item for item in case[table] if item["in_service"]):
            for field, column in columns.items():
                buses[item["bus"]][column] += item[field]
    branches = [(_name(b["from"], b["to"], _circuit(b)), _branch_row(b)) for b in case["branches"]]
    for switch in case["switches"]:
        tie = {"x": switch["extras"].get("psse_xpu", 0.0), "in_service": switch["closed"]}
        row = _branch_row(switch | tie | {"rate_a": switch["thermal_rating"] or 0.0})
        branches.append((_name(switch["from"], switch["to"], _circuit(switch)), row))
    for transformer in case["transformers_3w"]:
        branches += _star(transformer.get("value", transformer), buses)
    rows = {
        "baseMVA": [[case["base_mva"]]],
        "bus": list(buses.values()),
        "gen": [_generator_row(generator) for generator in case["generators"]],
        "branch": [row for _, row in branches],
        "dcline": [_dcline_row(line) for line in case["hvdc"]],
    }
    tables = {name: Table(own, [str(path)] * len(own)) for name, own in rows.items()}
    network = from_tables(tables, notes, path)
    branch_ids, generator_ids = [name for name, _ in branches], _generator_ids(case)
    for ids in (branch_ids, generator_ids):
        if fault := next(filter(None, map(label_fault, ids)), None):
            raise InputError(f"{path}: {fault}")
        if len(set(ids)) < len(ids):
            raise InputError(f"{path}: {next(i for i in ids if ids.count(i) > 1)} is there twice")
    return replace(
        network,
        branches=replace(network.branches, id=tuple(branch_ids)),
        generators=replace(network.generators, id=tuple(generator_ids)),
    )


def _parse(path: Path) -> tuple[Record, list[str]]:
    """The case, and the names of the sections that are not modelled."""
    try:
        import powerio
    except ImportError:
        raise InputError(f"{path}: reading PSS/E needs a package: pip install powerio") from None
    text = read_text(path, limits.CASE_BYTES)
    try:
        module = powerio.parse(text.encode(), format="psse")
        case = json.loads(powerio.serialize(module).text)["value"]
    except powerio.PowerIOError as error:
        raise InputError(f"{path}: {str(error).split(': ', 1)[-1]}") from None
    case = case.get("data", case)
    notes = [note.message.split(" is not modeled")[0] for note in module.diagnostics]
    notes += [name for name in ("storage", "static_var_compensators") if case[name]]
    return case, list(dict.fromkeys(notes))


def _name(*parts: object) -> str:
    return "-".join(str(part).strip() for part in parts)


def _circuit(record: Record) -> str:
    extras = record.get("extras") or {}
    return str(extras.get("id", extras.get("psse_ckt", "1")))


def _generator_ids(case: Record) -> list[str]:
    notes = (case.get("detailed_connectivity") or {}).get("component_metadata", [])
    given = {
        note["component"]["local_id"]: note["properties"].get("psse_eqid")
        for note in notes
        if note["component"]["component_type"] == "generator"
    }
    ids, at_bus = [], dict[int, int]()
    for generator in case["generators"]:
        bus = generator["bus"]
        at_bus[bus] = at_bus.get(bus, 0) + 1
        ids.append(_name(bus, given.get(generator["uid"]) or at_bus[bus]))
    return ids


def _bus_row(bus: Record) -> list[float]:
    kind = BUS_TYPES[bus["kind"].upper()]
    return [
        bus["id"],
        kind,
        0,
        0,
        0,
        0,
        bus["area"],
        1,
        0,
        bus["base_kv"],
        1,
        bus["vmax"],
        bus["vmin"],
    ]


def _generator_row(generator: Record) -> list[float]:
    fields = "bus pg qg qmax qmin vg mbase in_service pmax pmin"
    return [float(generator[field]) for field in fields.split()]


def _branch_row(branch: Record) -> list[float]:
    fields = "from to r x b rate_a rate_b rate_c tap shift in_service"
    return [float(branch.get(field, 0.0)) for field in fields.split()]


def _dcline_row(line: Record) -> list[float]:
    fields = "from to in_service pf pt qf qt vf vt pmin pmax qminf qmaxf qmint qmaxt loss0 loss1"
    return [float(line[field]) for field in fields.split()]


def _star(transformer: Record, buses: dict[int, list[float]]) -> list[tuple[str, list[float]]]:
    """A three-winding transformer as three branches to a new bus, numbered after the last."""
    windings, star = transformer["windings"], max(buses) + 1
    live = transformer.get("extras", {}).get("winding_in_service", [True] * 3)
    buses[star] = [star, 1, 0, 0, 0, 0, *buses[windings[0]["bus"]][6:]]
    name = _name(*(winding["bus"] for winding in windings), _circuit(transformer))
    found = []
    for n, winding in enumerate(windings):
        # The impedances are between windings 1-2, 2-3 and 3-1.
        own, opposite, other = (transformer["z"][(n + step) % 3] for step in range(3))
        leg = {part: (own[part] + other[part] - opposite[part]) / 2 for part in "rx"}
        ends = {"from": winding["bus"], "to": star}
        status = {"in_service": transformer["in_service"] and live[n]}
        found.append((f"{name}-w{n + 1}", _branch_row(winding | leg | ends | status)))
    return found
