"""PSS/E's DC lines and FACTS devices. Currents are in kA, so that `R · I²` is in MW.

A line's loss is the chord of its curve, from no transfer to its most, and so is never too low.
"""

import math

import numpy as np

from linewright.formats.parts import NOT_SET_MW, Branch, Parts
from linewright.formats.psse.buses import Buses
from linewright.formats.psse.records import Case, Record
from linewright.network.case import DcLine

BY_CURRENT = 2
HOLDS_VOLTAGE, HOLDS_POWER = 1, 2
BYPASSED, FIXED_IMPEDANCE, FIXED_POWER = 2, 3, (1, 5, 7)
DC_FLOW_STEPS = 20


def add_all(parts: Parts, buses: Buses, case: Case) -> None:
    for table, read in (("twotermdc", _two_terminal), ("vscdc", _vsc)):
        for record in case.tables[table]:
            line = read(record, buses) if record.code("mdc", table == "vscdc", range(3)) else None
            parts.ledger.enter(table, bool(line and parts.add_dcline(record.place, line, True)))
    for record in case.tables["ntermdc"]:
        _add_multi_terminal(parts, buses, record, case)
    for record in case.tables["facts"]:
        _add_facts(parts, buses, record)


def _two_terminal(record: Record, buses: Buses) -> DcLine:
    """A two-terminal DC line, which may carry up to its schedule, as the file gives no rating."""
    order, kv = record.number("setvl"), record.number("vschd")
    bridges = sum(2 * record.number(f"nb{end}") * record.number(f"rc{end}") for end in "ri")
    ohms = record.number("rdc") + bridges
    by_current = record.number("mdc") == BY_CURRENT
    if kv <= 0 and (by_current or (ohms and order)):
        raise record.fault("VSCHD is not above 0, so the line's current is unknown; give it in kV")
    current = abs(order) / (1000 if by_current else kv or math.inf)
    loss = ohms * current**2
    if by_current:
        sent = (kv - record.number("rcomp") * current) * current + loss
    else:
        sent = order if order >= 0 else loss - order  # a negative order is what must arrive
    ends = buses.of(record, "ipr"), buses.of(record, "ipi")
    share = loss / sent if sent else 0.0
    return DcLine(record.text("name", "1"), *ends, 0.0, sent, 0.0, share, sent)


def _vsc(record: Record, buses: Buses) -> DcLine | None:
    """Either way up to the converters' rating, or with none, up to its schedule."""
    kinds = [record.code(f"type{n}", 0, range(3)) for n in (1, 2)]
    if 0 in kinds:
        return None
    if sorted(kinds) != [HOLDS_VOLTAGE, HOLDS_POWER]:
        raise record.fault("one converter must have TYPE 1 and the other TYPE 2")
    kv = abs(record.number(f"dcset{kinds.index(HOLDS_VOLTAGE) + 1}", None))
    if not kv:
        raise record.fault("the converter of TYPE 1 has a DCSET of 0; give the line's kV")
    fed = record.number(f"dcset{kinds.index(HOLDS_POWER) + 1}")  # into the AC grid
    ratings = [mva for n in (1, 2) if 0 < (mva := record.number(f"smax{n}")) < NOT_SET_MW]
    most = max(min(ratings, default=0.0), abs(fed))
    # A converter loses ALOSS kW, and BLOSS kW for each ampere, but never less than MINLOSS.
    fixed = sum(max(record.number(f"aloss{n}"), record.number(f"minloss{n}")) for n in (1, 2)) / 1e3
    share = sum(record.number(f"bloss{n}") for n in (1, 2)) / kv
    share += record.number("rdc") * most / kv**2
    ends = [buses.of(record, f"ibus{n}") for n in (1, 2)]
    start, end = ends[:: 1 if (fed >= 0) == (kinds[1] == HOLDS_POWER) else -1]
    sent = (fed + fixed) / (1 - share) if fed > 0 and share < 1 else -fed
    low, high = (-most, max(most, sent)) if ratings else (0.0, sent)
    return DcLine(record.text("name", "1"), start, end, low, high, fixed, share, sent)


def schedule(record: Record, given: DcLine, planned: DcLine) -> dict[str, float]:
    """The field that makes the line of this record carry the planned transfer."""
    if record.table == "twotermdc":
        return {"setvl": record.number("setvl") * planned.sent_mw / given.sent_mw}
    field = "dcset1" if record.number("type1") == HOLDS_POWER else "dcset2"
    return {field: planned.injections_mw()[record.number(field) >= 0][1]}


def _add_multi_terminal(parts: Parts, buses: Buses, line: Record, case: Case) -> None:
    """Each converter keeps its order. One that holds a pole's voltage takes the pole's balance."""
    converters, nodes, links = (
        [it for it in case.tables[f"ntermdc{part}"] if it.text("name") == line.text("name")]
        for part in ("conv", "bus", "link")
    )
    mode, total = line.code("mdc", 0, range(3)), 0.0
    for field, is_negative in (("vconv", False), ("vconvn", True)) if mode else ():
        pole = [record for record in converters if (record.number("cnvcod", 1) < 0) == is_negative]
        orders = {record.text("ib"): record.number("setvl") for record in pole}
        if not pole:
            continue
        if not (kv := abs(orders.pop(holder := line.text(field), 0.0))):
            raise line.fault(f"{field.upper()} names no converter with a voltage in SETVL; mend it")
        drawn = _pole_flow(nodes, links, orders, holder, kv, mode == BY_CURRENT)
        for converter in pole:
            mw = drawn[converter.text("ib")]
            parts.add_load(converter.place, buses.of(converter, "ib"), mw, 0.0, True, grows=False)
            total += max(mw, 0.0)
    parts.ledger.enter("ntermdc", mode)
    if mode:
        held = "held at its schedule, as fixed injections"
        parts.ledger.remark(held, "ntermdc", line.text("name"), total)


def _pole_flow(
    nodes: list[Record],
    links: list[Record],
    orders: dict[str, float],
    holder: str,
    kv: float,
    by_current: bool,
) -> dict[str, float]:
    """The MW that each converter draws: `G V = I` and `P = V I`, with the holder at `kv`."""
    ids = np.array([abs(node.number("idc")) for node in nodes])
    conductance = np.zeros((len(ids), len(ids)))
    for link in links:
        across = 1.0 * (ids == abs(link.number("idc"))) - (ids == abs(link.number("jdc")))
        conductance += np.outer(across, across) / max(link.number("rdc"), 1e-6)
    buses, hosts = [*orders, holder], [node.text("ib") for node in nodes]
    feeds = np.zeros((len(ids), len(buses)))
    for column, bus in enumerate(buses):
        if bus in hosts:
            feeds[hosts.index(bus), column] = 1.0
    ohms = feeds.T @ np.linalg.pinv(conductance) @ feeds
    order, voltage = np.array(list(orders.values())), np.full(len(buses), kv)
    for _ in range(DC_FLOW_STEPS):
        current = order / (1000 if by_current else voltage[:-1])
        current = np.append(current, -current.sum())
        voltage = kv + (ohms - ohms[-1]) @ current
    return dict(zip(buses, (voltage * current).tolist(), strict=True))


def _add_facts(parts: Parts, buses: Buses, record: Record) -> None:
    name = record.text("name", "1")
    mode = record.code("mode", 1, range(9))
    mw = record.number("pdes")
    if not mode:
        return parts.ledger.enter("facts", False)
    if record.text("jbus", "0") == "0":
        return parts.ledger.leave_out("facts", name, 0.0, "a shunt device carries no real power")
    ends = buses.of(record), buses.of(record, "jbus")
    if mode in FIXED_POWER:
        line = DcLine(name, *ends, mw, mw, 0.0, 0.0, mw)
        parts.ledger.remark("held at PDES, as a fixed transfer", "facts", name, mw)
        return parts.ledger.enter("facts", parts.add_dcline(record.place, line, True))
    if mode in (BYPASSED, FIXED_IMPEDANCE):
        r, x = (0.0, 0.0) if mode == BYPASSED else (record.number("set1"), record.number("set2"))
        branch = Branch("-".join([*map(buses.number, ends), name]), *ends, x, r_pu=r)
        return parts.ledger.enter("facts", parts.add_branch(record.place, branch))
    return parts.ledger.leave_out("facts", name, mw, "a fixed series voltage has no DC model")
