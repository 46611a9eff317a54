"""A `.sub` file: named sets of buses."""

from collections.abc import Iterator
from copy import copy
from pathlib import Path

import numpy as np

from linewright.formats.lists.elements import Elements
from linewright.formats.lists.notes import Notes
from linewright.formats.lists.records import Record, block, pass_over, read_records
from linewright.network.arrays import Flags
from linewright.study.errors import Faults, suggestion

# Each selector's word: what it selects by, and whether it takes a range.
SELECTORS = {kind: (kind, False) for kind in ("BUS", "AREA", "ZONE", "OWNER", "KV")}
SELECTORS |= {"BUSES": ("BUS", True), "KVRANGE": ("KV", True)}
SELECTORS |= {f"{kind}S": (kind, True) for kind in ("AREA", "ZONE", "OWNER")}


KEY_WORDS = (*SELECTORS, "JOIN", "SKIP", "END")


class Subsystems:
    def __init__(self, elements: Elements, faults: Faults) -> None:
        self.elements, self.buses, self.faults = elements, elements.network.buses, faults
        self.by_name: dict[str, Flags] = {}
        self.notes = Notes()

    def read(self, path: Path) -> None:
        known = len(self.by_name)
        for record in (records := _one_to_a_record(read_records(path))):
            if not record.takes("END"):
                record.needs("SUBSYSTEM", "SYSTEM")
                name = record.word("its name").upper()
                if name in self.by_name:
                    raise record.fault("a subsystem of this name is already defined")
                self.by_name[name] = self._with_hidden_buses(self._union(record, records))
                if not self.by_name[name].any():
                    self.notes.selects_nothing(record)
        if len(self.by_name) == known:
            self.notes.lists_nothing(path)

    def named_by(self, record: Record) -> Flags:
        """`SUBSYSTEM name`, or a selector such as `AREA 3`. Further selectors narrow it."""
        if not record.takes("SUBSYSTEM", "SYSTEM"):
            inside = self._selected(record)[1]
        elif (name := record.word("the subsystem's name").upper()) in self.by_name:
            inside = self.by_name[name].copy()
        else:
            hint = suggestion(name, self.by_name) or "; list its .sub file in security.files"
            raise record.fault(f"there is no subsystem '{name}'{hint}")
        while record.words and record.words[0].upper() in SELECTORS:
            inside &= self._selected(record)[1]
        return self._with_hidden_buses(inside)

    def _with_hidden_buses(self, inside: Flags) -> Flags:
        """A star point lies where two of its buses do, and a dummy bus where both ends do."""
        branches = self.elements.network.branches
        for k, ends in self.elements.line_ends.items():
            inside[[branches.from_bus[k], branches.to_bus[k]]] |= inside[list(ends)].all()
        for star, transformer in self.elements.star_points.items():
            inside[star] |= inside[transformer.buses].sum() >= 2
        return inside

    def _union(self, start: Record, records: Iterator[Record]) -> Flags:
        inside, skipped = np.zeros((2, len(self.buses.id)), dtype=bool)
        start.finish()
        for record in block(start, records):
            with self.faults.collecting():
                if record.takes("JOIN"):
                    inside |= self._joined(record, records)
                    continue
                if record.takes("SCALE", "PARTICIPATE"):  # how a transfer study moves power
                    self.notes.skip(record)
                    if record.line.upper().startswith("PARTICIPATE"):
                        pass_over(record, records)
                    continue
                target = skipped if record.takes("SKIP", "EXCLUDE") else inside
                target |= self._selected(record)[1]
                record.finish()
        return inside & ~skipped

    def _joined(self, start: Record, records: Iterator[Record]) -> Flags:
        """The buses that meet some selector of each kind that it has."""
        by_kind: dict[str, Flags] = {}
        for record in block(start, records):
            with self.faults.collecting():
                kind, buses = self._selected(record)
                by_kind[kind] = by_kind.get(kind, False) | buses
                record.finish()
        return np.all([np.full(len(self.buses.id), bool(by_kind)), *by_kind.values()], axis=0)

    def _selected(self, record: Record) -> tuple[str, Flags]:
        word, buses = record.word("a subsystem").upper(), self.buses
        if word not in SELECTORS:
            raise record.fault(f"'{word}' cannot be honoured; select by {', '.join(SELECTORS)}")
        kind, is_range = SELECTORS[word]
        if word == "BUS":
            number = record.words[0] if record.words else ""
            if number.isdecimal() and int(number) not in buses.number and number not in buses.id:
                self.notes.selects_nothing(record)
                record.word("a bus")
                return kind, np.zeros(len(buses.id), dtype=bool)
            return kind, np.arange(len(buses.id)) == self.elements.bus(record)
        values = {"BUS": buses.number, "AREA": buses.area, "KV": buses.base_kv}
        by_bus = (values | {"ZONE": buses.zone, "OWNER": buses.owner})[kind]
        if not by_bus.any():
            raise record.fault(f"the case gives its buses no {kind.lower()}")
        low = record.number(kind.lower())
        high = record.number("the range's end") if is_range else low
        selected = (low - 1e-3 <= by_bus) & (by_bus <= high + 1e-3)
        if not selected.any():
            self.notes.selects_nothing(record)
        return kind, selected


def _one_to_a_record(records: Iterator[Record]) -> Iterator[Record]:
    """A line such as `SUBSYSTEM a JOIN AREA 1 KV 230 END END`, cut before each of its key words."""
    for record in records:
        words, start = [word.upper() for word in record.words], 0
        for at in range(1, len(words) + 1):
            is_a_name = words[at - 1] in ("SUBSYSTEM", "SYSTEM", "SKIP", "EXCLUDE", *SELECTORS)
            if at == len(words) or (words[at] in KEY_WORDS and not is_a_name):
                part = copy(record)
                part.words, start = record.words[start:at], at
                yield part
