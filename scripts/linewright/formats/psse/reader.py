"""A PSS/E case as a `Network`. A branch is named `from-to-circuit`, and a generator `bus-id`."""

from collections import defaultdict
from contextlib import suppress
from dataclasses import replace
from itertools import pairwise
from pathlib import Path

import numpy as np
from scipy.cluster.hierarchy import DisjointSet

from linewright.formats.parts import NOT_SET_MW, Branch, Generator, Parts
from linewright.formats.psse import converters
from linewright.formats.psse.buses import LOAD_BUS, Buses
from linewright.formats.psse.raw import RawFile
from linewright.formats.psse.records import Case, Record, read_rawx
from linewright.formats.psse.transformers import Transformers, has_three_windings
from linewright.formats.solved import at_voltages
from linewright.network.case import MultiSectionLines, Network
from linewright.study.errors import InputError

READ = {"bus", "load", "fixshunt", "generator", "acline", "sysswd", "transformer", "impcor"}
READ |= {"twotermdc", "vscdc", "ntermdc", "facts", "swshunt", "indmach"}
# Groupings, settings and the parts of other records: none of them is equipment of its own.
NO_EQUIPMENT = {"area", "zone", "owner", "iatrans", "msline", "rating", "swdratingsets"}
PARTS_OF = ("ntermdc", "sub")


def read_psse(path: Path) -> Network:
    if path.suffix.lower() == ".rawx":
        return _network(read_rawx(path), path.name)
    raw = RawFile(path)
    try:
        return _network(raw.case(), path.name)
    except InputError as by_order:
        try:
            case = raw.case(by_comments=True)
            if case.notes:
                return _network(case, path.name)
        except InputError:
            pass
        raise by_order from None


def _network(case: Case, source: str) -> Network:
    parts, tables = Parts(source, case.base_mva), case.tables
    buses = Buses(parts, case)
    loads_mw = _add_loads_and_shunts(parts, buses, case)
    for record in tables["generator"]:
        _add_generator(parts, buses, record)
    transformers = Transformers(parts, buses, case)
    for record in tables["acline"]:
        _add_line(parts, buses, record, "acline")
    for record in (record for record in tables["transformer"] if not has_three_windings(record)):
        transformers.add(record)
    for record in tables["sysswd"]:
        _add_line(parts, buses, record, "sysswd")
    for record in filter(has_three_windings, tables["transformer"]):
        transformers.add(record)
    converters.add_all(parts, buses, case)
    _read_substations(parts, buses, case)
    equipment = {name for name in tables if name in READ or not name.startswith(PARTS_OF)}
    for name in sorted(equipment - READ - NO_EQUIPMENT):
        parts.ledger.leave_out(name, count=len(tables[name]))
    for note in case.notes:
        parts.ledger.note(note)
    network = parts.network()
    network = replace(network, solved=at_voltages(network, *np.array(buses.voltages).T))
    lines = _multi_section_lines(network, buses, case)
    network = replace(network, loads_mw=loads_mw, multi_section_lines=lines)
    counts = {name: n for name, n in case.in_file.items() if name in equipment - NO_EQUIPMENT}
    return parts.ledger.close(network, counts)


def _add_loads_and_shunts(parts: Parts, buses: Buses, case: Case) -> dict[int, dict[str, float]]:
    """A load is its value at nominal voltage. Returns each bus's loads, by their ids."""
    loads_mw = defaultdict[int, dict[str, float]](dict)
    for record in case.tables["load"]:
        bus, place = buses.of(record), record.place
        mw = record.number("pl") + record.number("ip") + record.number("yp")
        mvar = record.number("ql") + record.number("iq") - record.number("yq")
        live = parts.add_load(place, bus, mw, mvar, record.is_on())
        parts.ledger.enter("load", live)
        name = record.text("loadid", "1").upper()
        loads_mw[bus][name] = loads_mw[bus].get(name, 0.0) + (mw if live else 0.0)
        if live and record.number("dgenm") and (made_mw := record.number("dgenp")):
            parts.add_load(place, bus, -made_mw, -record.number("dgenq"), True, grows=False)
            load_id = f"{buses.number(bus)}-{record.text('loadid', '1')}"
            parts.ledger.remark("its own generation is a fixed injection", "load", load_id, made_mw)
    for record in case.tables["indmach"]:
        mw = record.number("pset")
        live = parts.add_load(record.place, buses.of(record), mw, 0.0, record.is_on(), mw > 0)
        parts.ledger.enter("indmach", live)
    for table, mvar_field in (("fixshunt", "bl"), ("swshunt", "binit")):
        for record in case.tables[table]:
            at_bus = parts.buses[buses.of(record)]
            mw, mvar = record.number("gl"), record.number(mvar_field)
            if live := record.is_on() and at_bus.in_service:
                at_bus.shunt_mw += mw
                at_bus.shunt_mvar += mvar
            parts.ledger.enter(table, live)
    return dict(loads_mw)


def _multi_section_lines(network: Network, buses: Buses, case: Case) -> MultiSectionLines:
    """Read the multi-section lines.

    Only a contingency file uses these, so one that does not fit the branches is passed over.
    """
    found: MultiSectionLines = {}
    for record in case.tables["msline"]:
        dummies = (f"dum{n}" for n in range(1, 10) if record.text(f"dum{n}", "0") != "0")
        with suppress(InputError):
            route = [buses.of(record, name) for name in ("ibus", *dummies, "jbus")]
            sections = [network.corridors.get(frozenset(ends), []) for ends in pairwise(route)]
            if all(len(section) <= 1 for section in sections):
                key = frozenset((route[0], route[-1])), record.text("mslid", "&1").upper()
                found[key] = tuple(k for section in sections for k in section)
    return found


def _add_generator(parts: Parts, buses: Buses, record: Record) -> None:
    bus, output = buses.of(record), record.number("pg")
    unit_id, most = (
        f"{buses.number(bus)}-{record.text('machid', '1')}",
        record.number("pt", NOT_SET_MW),
    )
    live = record.is_on() and parts.is_live(bus)
    is_ignored = live and buses.kinds[bus] == LOAD_BUS
    least = record.number("pb", -NOT_SET_MW)
    if live and not is_ignored:
        least = parts.given_minimum(unit_id, least, output)
        if most == NOT_SET_MW:
            parts.ledger.remark(
                "no maximum is given, so it may make 9,999 MW", "generator", unit_id
            )
    unit = Generator(
        unit_id, bus, least, most, live and not is_ignored, None, output, record.number("qg")
    )
    unit.min_mvar, unit.max_mvar = record.number("qb", -NOT_SET_MW), record.number("qt", NOT_SET_MW)
    unit.voltage_pu = record.number("vs", 1.0)
    parts.add_generator(record.place, unit)
    if is_ignored:
        why = "PSS/E ignores a machine at a bus of type 1; make the bus type 2 to use it"
        parts.ledger.leave_out("generator", unit_id, most if most < NOT_SET_MW else output, why)
    else:
        parts.ledger.enter("generator", live)


def _add_line(parts: Parts, buses: Buses, record: Record, table: str) -> None:
    ends = buses.of(record), buses.of(record, "jbus")
    branch_id = "-".join([*map(buses.number, ends), record.text("ckt", "1")])
    x_pu = record.number("xpu", None if table == "acline" else 0.0001)
    line = Branch(branch_id, *ends, x_pu, record.text("name"), record.is_on())
    line.r_pu, line.b_pu = record.number("rpu"), record.number("bpu")
    line.rate_a_mw, line.rate_b_mw, line.rate_c_mw = (record.number(f"rate{n}") for n in (1, 2, 3))
    parts.ledger.enter(table, live := parts.add_branch(record.place, line))
    for bus, field in zip(ends, ("bi", "bj"), strict=True):
        mvar = record.number(field) * parts.base_mva
        if live:
            parts.buses[bus].shunt_mvar += mvar


def _read_substations(parts: Parts, buses: Buses, case: Case) -> None:
    """Take the buses' coordinates from their substations.

    The grid stays that of the bus records, whatever their switches do.
    """
    tables, nodes = case.tables, DisjointSet()
    at = {
        record.text("isub"): (record.number("long"), record.number("lati"))
        for record in tables["sub"]
    }
    bus_of = {(n.text("isub"), n.text("inode")): buses.of(n) for n in tables["subnode"]}
    points = {bus: at.get(sub, (0, 0)) for (sub, _), bus in bus_of.items()}
    parts.place_on_earth({bus: point for bus, point in points.items() if any(point)})
    for node in bus_of:
        nodes.add(node)
    for switch in tables["subswd"]:
        ends = [(switch.text("isub"), switch.text(end)) for end in ("inode", "jnode")]
        if switch.is_on() and all(end in nodes for end in ends):
            nodes.merge(*ends)
    sections = defaultdict(set)
    for terminal in tables["subterm"]:
        if (node := (terminal.text("isub"), terminal.text("inode"))) in nodes:
            sections[bus_of[node]].add(nodes[node])
    for bus in (bus for bus, members in sections.items() if len(members) > 1):
        whole = "read as one bus, though open switches part its equipment; split it in PSS/E"
        parts.ledger.remark(whole, "bus", buses.number(bus))
