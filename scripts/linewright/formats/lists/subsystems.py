"""A `.sub` file: named sets of buses."""

from collections.abc import Iterator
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


class Subsystems:
    def __init__(self, elements: Elements, faults: Faults) -> None:
        self.elements, self.buses, self.faults = elements, elements.network.buses, faults
        self.by_name: dict[str, Flags] = {}
        self.notes = Notes()

    def read(self, path: Path) -> None:
        known = len(self.by_name)
        for record in (records := read_records(path)):
            if not record.takes("END"):
                record.needs("SUBSYSTEM", "SYSTEM")
                name = record.word("its name").upper()
                if name in self.by_name:
                    raise record.fault("a subsystem of this name is already defined")
                self.by_name[name] = self._with_star_points(self._union(record, records))
                if not self.by_name[name].any():
                    self.notes.selects_nothing(record)
        if len(self.by_name) == known:
            self.notes.lists_nothing(path)

    def named_by(self, record: Record) -> Flags:
        """`SUBSYSTEM name`, or one selector such as `AREA 3`."""
        if not record.takes("SUBSYSTEM", "SYSTEM"):
            return self._with_star_points(self._selected(record)[1])
        if (name := record.word("the subsystem's name").upper()) not in self.by_name:
            hint = suggestion(name, self.by_name) or "; list its .sub file in security.files"
            raise record.fault(f"there is no subsystem '{name}'{hint}")
        return self.by_name[name]

    def _with_star_points(self, inside: Flags) -> Flags:
        """No file can name a transformer's hidden bus. It lies where two of its three buses do."""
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
                own = skipped if record.takes("SKIP", "EXCLUDE") else inside
                own |= self._selected(record)[1]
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
            return kind, np.arange(len(buses.id)) == self.elements.bus(record)
        values = {"BUS": buses.number, "AREA": buses.area, "KV": buses.base_kv}
        own = (values | {"ZONE": buses.zone, "OWNER": buses.owner})[kind]
        if not own.any():
            raise record.fault(f"the case gives its buses no {kind.lower()}")
        low = record.number(kind.lower())
        high = record.number("the range's end") if is_range else low
        selected = (low - 1e-3 <= own) & (own <= high + 1e-3)
        if not selected.any():
            self.notes.selects_nothing(record)
        return kind, selected
