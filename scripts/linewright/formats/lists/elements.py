"""The buses, branches, machines and loads that a record names."""

import re
from collections import defaultdict
from functools import cached_property
from typing import NamedTuple, TypeVar

import numpy as np

from linewright.formats.lists.records import CIRCUIT, Record
from linewright.network.arrays import Flags
from linewright.network.case import Network
from linewright.study.errors import listed

Signed = dict[int, float]  # branches, each with 1 if it is named from its from bus, or else −1
T = TypeVar("T")
# The windings of a three-winding transformer, as PSS/E's cases and pandapower's are read.
_WINDING = re.compile(r"(\d+-\d+-\d+-.+)-w[123]|(trafo3w_\d+)_[hml]v")


class WholeBranch(NamedTuple):
    """A branch, or the windings of one transformer."""

    rows: list[int]
    buses: list[int]  # from the highest voltage down, and without a transformer's star point

    def lies_in(self, inside: Flags, by_low_voltage: bool = False) -> bool:
        """Whether the branch or transformer lies in a subsystem.

        With `3WLOWVOLTAGE`, its lowest winding's bus is enough, and so are the two others.
        """
        if by_low_voltage and len(self.rows) == 3:
            return bool(inside[self.buses[-1]] or inside[self.buses[:2]].all())
        return bool(inside[self.buses].all())


class Elements:
    """The case's buses, branches and machines, found as a list file names them.

    In a case with no circuit or machine ids, they count from 1 in the order of the rows.
    """

    def __init__(self, network: Network) -> None:
        self.network = network

    def bus(self, record: Record) -> int:
        """The bus that a record names: by its number, its name, or its name and kV."""
        name = record.word("a bus")
        if not name.isdecimal():
            # A name fills 12 places, so one that ends in a digit may run into its kV.
            for form in (r"(.*?) *(\d+\.?\d*)", r"(.{12}) *(\d+\.?\d*|\.\d+)"):
                match = re.fullmatch(form, name)
                if buses := match and self._by_name_and_kv.get(_name_and_kv(*match.groups())):
                    if buses[1:]:
                        ids = listed(self.network.buses.id[bus] for bus in buses)
                        raise record.fault(f"several buses are named {name}; give one of {ids}")
                    return buses[0]
        return record.find(self.network.any_bus, name)

    def branch(
        self, record: Record, one_winding: bool = False, one_section: bool = False
    ) -> Signed:
        """`FROM BUS i TO BUS j [TO BUS k] [CIRCUIT c]`, or `i TO j [CKT c]`, or `i j [c]`.

        One word alone is the branch's name. `one_winding` and `one_section` keep only the part of a
        transformer or a multi-section line that is at the first bus named.
        """
        if len(record.words) == 1:
            return {record.find(self.network.any_branch, record.word("the branch")): 1.0}
        ends = [self.bus_after(record, "FROM", "AT"), self.bus_after(record, "TO")]
        if record.takes("TO"):
            ends.append(self.bus_after(record))
        is_given = record.takes(*CIRCUIT) or len(record.words) == 1
        circuit = record.word("the circuit").upper() if is_given else "1"
        circuits = self._circuits.get(frozenset(ends), {})
        if sections := self.network.multi_section_lines.get((frozenset(ends), circuit)):
            return self._along(ends[0], sections, only_the_first=one_section)
        if (rows := _by_id(circuits, circuit)) is None:
            between = " and ".join(self.network.buses.id[bus] for bus in ends)
            there = f"; there is only {listed(circuits)}" if circuits else ""
            raise record.fault(f"no circuit {circuit} joins the buses {between}{there}")
        starts = self.network.branches.from_bus
        rows = [k for k in rows if starts[k] == ends[0] or not (one_winding and ends[2:])]
        return {k: 1.0 if starts[k] == ends[0] else -1.0 for k in rows}

    def _along(self, bus: int, sections: tuple[int, ...], only_the_first: bool) -> Signed:
        """The sections of a line from one of its ends, each signed by the way that it runs."""
        branches, found = self.network.branches, Signed()
        is_from_start = bus in (branches.from_bus[sections[0]], branches.to_bus[sections[0]])
        for k in (sections if is_from_start else sections[::-1])[: 1 if only_the_first else None]:
            found[k] = 1.0 if branches.from_bus[k] == bus else -1.0
            bus = int(branches.from_bus[k] + branches.to_bus[k]) - bus
        return found

    def machine(self, record: Record) -> int:
        """`id FROM BUS i`."""
        machine_id = record.word("the machine's id").upper()
        bus = self.bus_after(record, "FROM", "AT")
        if (row := _by_id(machines := self._machines.get(bus, {}), machine_id)) is None:
            there = f"; it has {listed(machines)}" if machines else ""
            where = f"bus {self.network.buses.id[bus]}"
            raise record.fault(f"{where} has no machine {machine_id}{there}")
        return row

    def load(self, record: Record) -> tuple[int, str | None]:
        """`[id] FROM BUS i`: the bus, and the load's id. With none, all its loads are meant."""
        if record.words and record.words[0].upper() in ("FROM", "AT"):
            return self.bus_after(record, "FROM", "AT"), None
        given, bus = record.word("the load's id").upper(), self.bus_after(record, "FROM", "AT")
        names = {name: name for _, name in self.loads_mw(bus)}
        if (name := _by_id(names, given)) is None:
            where = f"bus {self.network.buses.id[bus]}"
            raise record.fault(f"{where} has no load {given}; it has {listed(names)}")
        return bus, name

    def loads_mw(self, bus: int) -> dict[tuple[int, str], float]:
        """The MW of each load at a bus, by the bus and its id. A flat one is under `~bus`.

        One that is off has 0, and a case with no ids has one load at each bus.
        """
        buses = self.network.buses
        whole = {(bus, "1"): float(buses.demand_mw[bus]) if buses.in_service[bus] else 0.0}
        return dict(self._loads_mw.get(bus, whole))

    @cached_property
    def _loads_mw(self) -> dict[int, dict[tuple[int, str], float]]:
        found = defaultdict[int, dict[tuple[int, str], float]](lambda: defaultdict(float))
        for load in (load for load in self.network.loads if load.id):
            found[load.bus][load.bus if load.grows else ~load.bus, load.id] += load.mw
        return found

    def dcline(self, record: Record) -> str:
        name, ids = record.word("the DC line's name"), [link.id for link in self.network.dclines]
        if name not in ids:
            raise record.fault(f"the case has no DC line '{name}' in service")
        return name

    def bus_after(self, record: Record, *keys: str) -> int:
        """Read a bus, after skipping one of `keys` and `BUS` where they stand before it."""
        record.takes(*keys)
        record.takes("BUS")
        return self.bus(record)

    @cached_property
    def whole_branches(self) -> dict[str, WholeBranch]:
        branches, kv = self.network.branches, self.network.buses.base_kv
        rows, found = defaultdict[str, list[int]](list), {}
        for k, name in enumerate(branches.id):
            winding = _WINDING.fullmatch(name)
            rows[winding[1] or winding[2] if winding else name].append(k)
        for name, windings in rows.items():
            ends = [*branches.from_bus[windings].tolist(), *branches.to_bus[windings].tolist()]
            outer = [bus for bus in ends if len(windings) == 1 or ends.count(bus) < len(windings)]
            found[name] = WholeBranch(windings, sorted(outer, key=lambda bus: -kv[bus]))
        return found

    @cached_property
    def star_points(self) -> dict[int, WholeBranch]:
        """The hidden bus of each three-winding transformer."""
        branches = self.network.branches
        return {
            int(bus): whole
            for whole in self.whole_branches.values()
            for bus in (branches.from_bus[whole.rows[0]], branches.to_bus[whole.rows[0]])
            if bus not in whole.buses
        }

    @cached_property
    def line_ends(self) -> dict[int, frozenset[int]]:
        """For each section of a multi-section line: the ends of the whole line."""
        lines = self.network.multi_section_lines
        return {k: ends for (ends, _), sections in lines.items() for k in sections}

    @cached_property
    def is_star(self) -> Flags:
        return np.isin(np.arange(len(self.network.buses.id)), list(self.star_points))

    @cached_property
    def _by_name_and_kv(self) -> dict[str, list[int]]:
        buses, found = self.network.buses, defaultdict[str, list[int]](list)
        for bus in np.flatnonzero(~self.is_star).tolist():
            found[_name_and_kv(buses.name[bus], str(buses.base_kv[bus]))].append(bus)
        return found

    @cached_property
    def _circuits(self) -> dict[frozenset[int], dict[str, list[int]]]:
        """PSS/E's ids are `from-to-circuit`, and `from-to-third-circuit-w1` for a winding."""
        branches, bus_id = self.network.branches, self.network.buses.id
        found = defaultdict[frozenset[int], dict[str, list[int]]](dict)
        for k, name in enumerate(branches.id):
            ends = [int(branches.from_bus[k]), int(branches.to_bus[k])]
            prefix, circuit = "".join(f"{bus_id[bus]}-" for bus in ends), None
            if winding := re.fullmatch(r"(\d+)-(\d+)-(\d+)-(.+)-w[123]", name):
                ends, circuit = [self.network.any_bus(winding[n]) for n in (1, 2, 3)], winding[4]
            elif name.startswith(prefix):
                circuit = name.removeprefix(prefix)
            circuits = found[frozenset(ends)]
            circuits.setdefault((circuit or str(len(circuits) + 1)).upper(), []).append(k)
        return found

    @cached_property
    def _machines(self) -> dict[int, dict[str, int]]:
        generators, found = self.network.generators, defaultdict[int, dict[str, int]](dict)
        for row, (name, bus) in enumerate(zip(generators.id, generators.bus.tolist(), strict=True)):
            machine_id = name.removeprefix(f"{self.network.buses.id[bus]}-")
            found[bus][machine_id.upper() if machine_id != name else str(len(found[bus]) + 1)] = row
        return found


def _by_id(items: dict[str, T], name: str) -> T | None:
    """`01` is `1`, unless there is a `01` too."""
    if name in items:
        return items[name]
    alike = (item for other, item in items.items() if other.lstrip("0") == name.lstrip("0"))
    return next(alike, None)


def _name_and_kv(name: str, kv: str) -> str:
    return f"{' '.join(name.upper().split())} {float(kv):.2f}"
