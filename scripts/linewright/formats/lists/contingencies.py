"""Contingencies from a PSS/E `.con` file."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import combinations
from pathlib import Path

import numpy as np

from linewright.formats.lists.load_changes import LOWER, RAISE, LoadChanges, changed_mw
from linewright.formats.lists.records import Record, block, pass_over, read_records
from linewright.formats.lists.subsystems import Subsystems
from linewright.network.case import Network
from linewright.study import limits
from linewright.study.errors import Faults

OPEN = "OPEN", "TRIP", "DISCONNECT", "REMOVE", "BLOCK"
BRANCH, MACHINE = ("BRANCH", "LINE"), ("MACHINE", "UNIT")
DCLINE = "TWOTERMDC", "VSCDC", "DCLINE"
REACTIVE = "SHUNT", "SWSHUNT", "REACTIVE", "MVAR", "VOLTAGE"
HONOURED = "a contingency may open branches, buses, machines and DC lines, and change loads"


@dataclass
class Contingency:
    """What one listed contingency loses, by the case's rows.

    What is out of service already may be among them.
    """

    label: str
    place: str
    branches: set[int] = field(default_factory=set)
    generators: set[int] = field(default_factory=set)
    buses: set[int] = field(default_factory=set)
    dclines: set[str] = field(default_factory=set)
    loads: LoadChanges = field(default_factory=LoadChanges)


def read_con(path: Path, subsystems: Subsystems, faults: Faults) -> list[Contingency]:
    records, notes = read_records(path), subsystems.notes
    named, automatic, skipped = list[Contingency](), list[Contingency](), set[int]()
    is_empty = True
    for record in records:
        if record.takes("CONTINGENCY"):
            label, is_empty = " ".join(record.words) or str(len(named) + 1), False
            named += _named(label, record, records, subsystems)
        elif record.takes("SKIP"):
            for line in block(record, records):
                with faults.collecting():
                    line.takes(*BRANCH)
                    skipped |= set(subsystems.elements.branch(line))
                    line.finish()
        elif record.has("DISPATCH"):
            notes.skip(record)
            pass_over(record, records)
        elif not record.takes("END"):
            is_empty = False
            with faults.collecting():
                automatic += _automatic(record, subsystems)
    if is_empty:
        notes.lists_nothing(path)
    kept = [found for found in automatic if skipped.isdisjoint(found.branches)]
    for place in {found.place for found in automatic} - {found.place for found in kept}:
        notes.selects_nothing(Record(place, "what SKIP leaves"))
    return named + kept


def _named(
    label: str, start: Record, records: Iterator[Record], subsystems: Subsystems
) -> list[Contingency]:
    """A `CONTINGENCY` block, unless none of its records changes MW.

    Who makes up for lost power is for the study's own rules to say, so a `DISPATCH` is skipped.
    """
    contingency = Contingency(label, start.place)
    notes, has_records, changes_mw = subsystems.notes, False, False
    for record in block(start, records):
        has_records = True
        if record.ends_with("DISPATCH") or record.takes("DEFAULT"):
            notes.skip(Record(record.place, "DISPATCH"))
            pass_over(record, records)
            if not record.words or record.takes("DISPATCH"):
                continue
        with subsystems.faults.collecting():
            if _add_event(contingency, record, subsystems):
                changes_mw = True
                record.finish()
            else:
                notes.skip(record)
    if not has_records:
        notes.selects_nothing(start)
    return [contingency] if changes_mw else []


def _add_event(contingency: Contingency, record: Record, subsystems: Subsystems) -> bool:
    """Add a record's event to the contingency, or return False if it changes no MW."""
    elements, verb = subsystems.elements, record.word("what happens").upper()
    if verb in OPEN and record.takes(*BRANCH):
        contingency.branches |= set(elements.branch(record))
    elif verb in OPEN and record.takes("THREEWINDING"):
        contingency.branches |= set(elements.branch(record, one_winding=True))
    elif verb in OPEN and record.takes(*MACHINE):
        contingency.generators.add(elements.machine(record))
    elif verb in OPEN and record.takes("BUS"):
        contingency.buses.add(elements.bus(record))
    elif verb in OPEN and record.takes(*DCLINE):
        contingency.dclines.add(elements.dcline(record))
    elif verb in OPEN and record.takes("LOAD"):
        contingency.loads.remove(record, elements)
    elif verb == "CLOSE" and record.takes(*BRANCH):
        return _close(contingency, record, subsystems)
    elif verb in OPEN and record.takes("FACTS"):
        return _add_facts(contingency, record, elements.network)
    elif verb in OPEN and record.takes("SHUNT") and record.has("BUS"):
        del record.words[: [word.upper() for word in record.words].index("BUS") + 1]
        if shunt_mw := elements.network.buses.shunt_mw[elements.bus(record)]:
            subsystems.notes.keeps_drawing(record, shunt_mw)
        return False
    elif record.has(*REACTIVE) or "SHUNT" in record.line.upper().split():
        return False
    elif verb == "MOVE" and record.has("LOAD"):
        contingency.loads.move(record, elements)
    elif verb in ("SET", *RAISE, *LOWER) and record.takes("BUS"):
        _change_a_bus(contingency, verb, record, subsystems)
    else:
        raise record.fault(f"this cannot be honoured; {HONOURED}")
    return True


def _add_facts(contingency: Contingency, record: Record, network: Network) -> bool:
    """A series device is a DC line or a branch of the case. False for any other, a shunt device."""
    name = record.word("the device's name")
    lines = {line.id for line in network.dclines if line.id == name}
    pattern = re.compile(rf"\d+-\d+-{re.escape(name)}")
    branches = {k for k, given in enumerate(network.branches.id) if pattern.fullmatch(given)}
    if name.isdecimal() and branches:
        raise record.fault("this device cannot be told from a circuit; open it as a branch")
    contingency.dclines |= lines
    contingency.branches |= branches
    return bool(lines or branches)


def _close(contingency: Contingency, record: Record, subsystems: Subsystems) -> bool:
    """Undo an earlier record that opened the branch, or return False if there is none.

    A branch that the case has out is refused.
    """
    branches = list(subsystems.elements.branch(record))
    if not subsystems.elements.network.branches.in_service[branches].all():
        raise record.fault(f"this cannot be honoured, as it switches a branch in; {HONOURED}")
    was_opened = not contingency.branches.isdisjoint(branches)
    contingency.branches -= set(branches)
    return was_opened


def _change_a_bus(
    contingency: Contingency, verb: str, record: Record, subsystems: Subsystems
) -> None:
    """Change a bus's load, or take away all its generation.

    The plan chooses the dispatch, so a part has no meaning.
    """
    elements = subsystems.elements
    bus, generators = elements.bus(record), elements.network.generators
    record.takes("ACTIVE")
    if record.takes("LOAD"):
        contingency.loads.change(verb, bus, record, elements)
        return
    record.needs("GENERATION", "LOAD")
    is_by_mw = verb != "SET" and record.has("MW")
    if is_by_mw or changed_mw(verb, record, 1.0):
        raise record.fault(
            "this cannot be honoured, as the plan chooses each machine's output; "
            "remove a machine, or set the generation to 0"
        )
    contingency.generators |= set(np.flatnonzero(generators.bus == bus).tolist())


def _automatic(record: Record, subsystems: Subsystems) -> list[Contingency]:
    """Such as `SINGLE BRANCH IN SUBSYSTEM north`, or `DOUBLE TIE FROM AREA 3`."""
    how = record.word("what is listed").upper()
    if how not in ("SINGLE", "DOUBLE", "BUSDOUBLE", "PARALLEL"):
        raise record.fault("this cannot be honoured; give CONTINGENCY, SINGLE, DOUBLE or SKIP")
    if record.takes(*REACTIVE):
        subsystems.notes.skip(record)
        return []
    singles = _singles(record, subsystems)
    record.finish()
    found = singles if how == "SINGLE" else _pairs(how, singles, record, subsystems)
    if not found:
        subsystems.notes.selects_nothing(record)
    return found


def _singles(record: Record, subsystems: Subsystems) -> list[Contingency]:
    elements, place, kind = subsystems.elements, record.place, record.word("what is lost").upper()
    network, by_low_voltage = elements.network, record.ends_with("3WLOWVOLTAGE")
    record.needs("IN", "FROM")
    inside, units = subsystems.named_by(record), network.generators
    if kind in MACHINE:
        rows = np.flatnonzero(inside[units.bus] & units.in_service).tolist()
        return [Contingency(units.id[row], place, generators={row}) for row in rows]
    if kind == "BUS":
        buses = np.flatnonzero(inside & network.buses.in_service & ~elements.is_star).tolist()
        return [Contingency(f"bus {network.buses.id[b]}", place, buses={b}) for b in buses]
    if kind not in (*BRANCH, "TIE"):
        raise record.fault(f"this cannot be honoured; {HONOURED}")
    found = []
    for name, whole in elements.whole_branches.items():
        is_chosen = whole.lies_in(inside, by_low_voltage)
        if kind == "TIE":
            is_chosen = bool(inside[whole.buses].any() and not inside[whole.buses].all())
        if is_chosen and network.branches.in_service[whole.rows].any():
            found.append(Contingency(name, place, set(whole.rows)))
    return found


def _pairs(
    how: str, singles: list[Contingency], record: Record, subsystems: Subsystems
) -> list[Contingency]:
    """`DOUBLE` is every pair. `BUSDOUBLE` pairs branches that share a bus, and `PARALLEL` both."""
    groups = [singles]
    if how != "DOUBLE":
        if not all(single.branches for single in singles):
            raise record.fault(f"this cannot be honoured; {how} is for branches")
        sharing: dict[object, list[Contingency]] = {}
        elements, whole_lines = subsystems.elements, subsystems.elements.network.multi_section_lines
        later_sections = {k for sections in whole_lines.values() for k in sections[1:]}
        for single in (single for single in singles if later_sections.isdisjoint(single.branches)):
            whole = elements.whole_branches[single.label]
            ends = elements.line_ends.get(whole.rows[0], whole.buses)
            for key in ends if how == "BUSDOUBLE" else [frozenset(ends)]:
                sharing.setdefault(key, []).append(single)
        groups = list(sharing.values())
    if sum(len(group) ** 2 / 2 for group in groups) > limits.CONTINGENCIES:
        raise record.fault(f"this makes more than {limits.CONTINGENCIES:,} contingencies")
    return [
        Contingency(
            f"{one.label} and {other.label}",
            record.place,
            one.branches | other.branches,
            one.generators | other.generators,
            one.buses | other.buses,
        )
        for group in groups
        for one, other in combinations(group, 2)
    ]
