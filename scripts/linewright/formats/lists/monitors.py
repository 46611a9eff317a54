"""A `.mon` file: the branches that have limits, and the interfaces."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from linewright.formats.lists.elements import Signed
from linewright.formats.lists.records import Record, block, read_records
from linewright.formats.lists.subsystems import Subsystems
from linewright.study.errors import Faults
from linewright.study.text import label_fault

BRANCHES = "BRANCHES", "LINES", "BRANCH", "LINE"


@dataclass(frozen=True)
class ListedInterface:
    name: str
    place: str
    members: Signed
    limit_mw: float
    emergency_mw: float


@dataclass
class Monitors:
    branches: set[int] | None = None  # None if no record names any
    interfaces: list[ListedInterface] = field(default_factory=list)

    def read(self, path: Path, subsystems: Subsystems, faults: Faults) -> None:
        is_empty = True
        for record in (records := read_records(path)):
            if record.takes("END"):
                continue
            record.takes("MONITOR")
            is_empty = False
            with faults.collecting():
                if record.takes("VOLTAGE", "VOLTAGES", "ANGLE", "ANGLES"):
                    subsystems.notes.skip(record)
                elif record.takes("INTERFACE"):
                    self.interfaces += _interface(record, records, subsystems)
                elif len(record.words) == 1 and record.takes(*BRANCHES):
                    self._add(_listed(record, records, subsystems))
                else:
                    self._add(_branches(record, subsystems))
        if is_empty:
            subsystems.notes.lists_nothing(path)

    def _add(self, branches: Signed) -> None:
        self.branches = (self.branches or set()) | set(branches)


def _interface(
    record: Record, records: Iterator[Record], subsystems: Subsystems
) -> list[ListedInterface]:
    """`name RATING a [b] MW`: when intact, and after an outage. With no rating it is skipped."""
    members = _listed(record, records, subsystems, is_interface=True)
    name = record.word("its name")
    if fault := label_fault(name):
        raise record.fault(fault)
    if not record.words:
        subsystems.notes.skip(record)
        return []
    record.needs("RATING")
    ratings = [record.number("the rating")]
    while record.words and not record.takes("MW"):
        ratings.append(record.number("a rating"))
    record.finish()
    if not any(ratings):
        subsystems.notes.skip(record)
        return []
    if min(ratings[:2]) <= 0 or not members:
        raise record.fault("an interface needs a branch, and a rating above 0")
    return [ListedInterface(name, record.place, members, ratings[0], ratings[:2][-1])]


def _listed(
    start: Record, records: Iterator[Record], subsystems: Subsystems, is_interface: bool = False
) -> Signed:
    found: Signed = {}
    for record in block(start, records):
        with subsystems.faults.collecting():
            record.takes("MONITOR")
            found |= _branches(record, subsystems, is_interface)
    if not found:
        subsystems.notes.selects_nothing(start)
    return found


def _branches(record: Record, subsystems: Subsystems, is_interface: bool = False) -> Signed:
    """A tie counts from the subsystem outwards. An interface counts a line's sections once."""
    elements, by_low_voltage = subsystems.elements, record.ends_with("3WLOWVOLTAGE")
    branches = elements.network.branches
    ends = np.array([branches.from_bus, branches.to_bus])
    if record.takes("ALL"):
        record.needs(*BRANCHES)
        signs = np.ones(len(branches.id))
    elif record.takes("TIES", "TIE"):
        record.needs("FROM")
        inside = subsystems.named_by(record)
        other = subsystems.named_by(record) & ~inside if record.takes("TO") else ~inside
        signs = 1.0 * (inside[ends[0]] & other[ends[1]]) - (inside[ends[1]] & other[ends[0]])
    elif record.takes(*BRANCHES) and record.takes("IN"):
        inside = subsystems.named_by(record)
        signs = 1.0 * inside[ends].all(axis=0)
        for transformer in elements.star_points.values():
            if transformer.lies_in(inside, by_low_voltage):
                signs[transformer.rows] = 1.0
    elif record.words[1:] and (record.words[0].upper() == "FROM" or not record.words[0].isalpha()):
        named = elements.branch(record, one_winding=True, one_section=is_interface)
        record.finish()
        return named
    else:
        raise record.fault("this cannot be honoured; monitor branches, ties or an interface")
    record.finish()
    if not signs.any():
        subsystems.notes.selects_nothing(record)
    return {k: signs.item(k) for k in np.flatnonzero(signs).tolist()}
