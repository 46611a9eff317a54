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
from linewright.network.case import Load, MultiSectionLines, Network
from linewright.study import limits
from linewright.study.errors import InputError
from linewright.study.text import decode, read_bytes

READ = {"bus", "load", "fixshunt", "generator", "acline", "sysswd", "transformer", "impcor"}
READ |= {"twotermdc", "vscdc", "ntermdc", "facts", "swshunt", "indmach"}
# Groupings, settings and the parts of other records: none of them is equipment of its own.
NO_EQUIPMENT = {"area", "zone", "owner", "iatrans", "msline", "rating", "swdratnam", "swdratset"}
NO_EQUIPMENT |= {"loadtype", "voltagedroop", "itfelmt"}
PARTS_OF = ("ntermdc", "sub")


def read_psse(path: Path) -> Network:
    content = read_bytes(path, limits.CASE_BYTES)
    return replace(parse(path, decode(content, path))[1], psse_file=content)


def parse(path: Path, text: str) -> tuple[Case, Network]:
    if path.suffix.lower() == ".rawx":
        return (case := read_rawx(path, text)), _network(case, path.name)
    raw = RawFile(path, text)
    try:
        return (case := raw.case()), _network(case, path.name)
    except InputError as by_order:
        with suppress(InputError):
            if (case := raw.case(by_comments=True)).notes:
                return case, _network(case, path.name)
        raise by_order from None


def _network(case: Case, source: str) -> Network:
    parts, tables = Parts(source, case.base_mva), case.tables
    buses = Buses(parts, case)
    loads = tuple(_add_load(parts, buses, record) for record in tables["load"] + tables["indmach"])
    _add_shunts(parts, buses, case)
    for record in tables["generator"]:
        _add_generator(parts, buses, record)
    transformers = Transformers(parts, buses, case)
    for record in tables["acline"]:
        _add_line(parts, buses, record)
    for record in (record for record in tables["transformer"] if not has_three_windings(record)):
        transformers.add(record)
    rating_sets = {given.text("rsetnam").upper(): given.values for given in tables["swdratset"]}
    for record in tables["sysswd"]:
        if (name := record.text("rsetnam").upper()) and name not in rating_sets:
            raise record.fault(f"RSETNAM is '{name[:40]}', which is no rating set of the case")
        _add_line(parts, buses, replace(record, values=rating_sets.get(name, {}) | record.values))
    for record in filter(has_three_windings, tables["transformer"]):
        transformers.add(record)
    converters.add_all(parts, buses, case)
    _read_substations(parts, buses, case)
    equipment = {name for name in tables if name in READ or not name.startswith(PARTS_OF)}
    for name in sorted(equipment - READ - NO_EQUIPMENT):
        parts.ledger.leave_out(name, count=len(tables[name]))
    for note in case.notes:
        parts.ledger.note(note)
    network, case.places = parts.network(), parts.places
    network = replace(network, solved=at_voltages(network, *np.array(buses.voltages).T))
    lines = _multi_section_lines(network, buses, case)
    network = replace(network, loads=loads, multi_section_lines=lines)
    counts = {name: n for name, n in case.in_file.items() if name in equipment - NO_EQUIPMENT}
    return parts.ledger.close(network, counts)


def _add_load(parts: Parts, buses: Buses, record: Record) -> Load:
    """A load is its value at nominal voltage, and an induction machine its PSET."""
    bus, mw = buses.of(record), sum(map(record.number, ("pl", "ip", "yp", "pset")))
    mvar = record.number("ql") + record.number("iq") - record.number("yq")
    grows = bool(record.number("scale", 1)) and record.number("pset") >= 0
    load_id = record.text("loadid", "1").upper() if record.table == "load" else ""
    name = f"{buses.number(bus)}-{load_id or record.text('imid')}"
    live = parts.add_load(record.place, bus, mw, mvar, record.is_on(), grows)
    parts.ledger.enter(record.table, live)
    if live and not grows:
        parts.ledger.remark("it is not scalable, so it stays at its MW", record.table, name, mw)
    if live and record.number("dgenm") and (made_mw := record.number("dgenp")):
        parts.add_load(record.place, bus, -made_mw, -record.number("dgenq"), True, grows=False)
        parts.ledger.remark("its own generation is a fixed injection", "load", name, made_mw)
    return Load(bus, load_id, mw * live, int(record.number("area")) or parts.buses[bus].area, grows)


def _add_shunts(parts: Parts, buses: Buses, case: Case) -> None:
    for table, mvar_field in (("fixshunt", "bl"), ("swshunt", "binit")):
        for record in case.tables[table]:
            at_bus = parts.buses[buses.of(record)]
            mw, mvar = record.number("gl"), record.number(mvar_field)
            if live := record.is_on() and at_bus.in_service:
                at_bus.shunt_mw += mw
                at_bus.shunt_mvar += mvar
            parts.ledger.enter(table, live)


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
    unit_id = f"{buses.number(bus)}-{record.text('machid', '1')}"
    least, most = record.number("pb", -NOT_SET_MW), record.number("pt", NOT_SET_MW)
    live = record.is_on() and parts.is_live(bus)
    is_ignored = live and buses.kinds[bus] == LOAD_BUS
    unit = Generator(unit_id, bus, least, most, live and not is_ignored)
    if unit.in_service:
        unit.min_mw = parts.given_minimum(unit_id, least, most, output)
    unit.output_mw, unit.output_mvar = output, record.number("qg")
    unit.min_mvar, unit.max_mvar = record.number("qb", -NOT_SET_MW), record.number("qt", NOT_SET_MW)
    unit.voltage_pu = record.number("vs", 1.0)
    parts.add_generator(record.place, unit)
    if is_ignored:
        why = "PSS/E ignores a machine at a bus of type 1; make the bus type 2 to use it"
        parts.ledger.leave_out("generator", unit_id, most if most < NOT_SET_MW else output, why)
    else:
        parts.ledger.enter("generator", live)


def _add_line(parts: Parts, buses: Buses, record: Record) -> None:
    table, ends = record.table, (buses.of(record), buses.of(record, "jbus"))
    branch_id = "-".join([*map(buses.number, ends), record.text("ckt", "1")])
    x_pu = record.number("xpu", None if table == "acline" else 0.0001)
    line = Branch(branch_id, *ends, x_pu, record.text("name"), record.is_on())
    line.r_pu, line.b_pu = record.number("rpu"), record.number("bpu")
    # A line in the layout of revision 35 has its MET in BP's place, and its length in MET's.
    if record.number("bp") and record.code("met", 1, range(1, 3)):
        line.r_pu = line.x_pu = line.b_pu = 0.0
        parts.ledger.remark("it is bypassed, and read as a closed tie", table, branch_id)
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
    tables = case.tables
    at = {sub.text("isub"): (sub.number("long"), sub.number("lati")) for sub in case.tables["sub"]}
    bus_of = {(n.text("isub"), n.text("inode")): buses.of(n) for n in tables["subnode"]}
    points = {bus: at.get(sub, (0, 0)) for (sub, _), bus in bus_of.items()}
    parts.place_on_earth({bus: point for bus, point in points.items() if any(point)})
    nodes = DisjointSet(bus_of)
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
