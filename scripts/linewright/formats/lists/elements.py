"""The buses, branches and machines that a record names."""

import re
from collections import defaultdict
from functools import cached_property

from linewright.formats.lists.records import Record
from linewright.grid.network import Network
from linewright.study.errors import UnknownName, listed

Signed = dict[int, float]  # branches, each with 1 if it is named from its from bus, or else −1


class Elements:
    """In a case with no circuit or machine ids, they count from 1 in the order of the rows."""

    def __init__(self, network: Network) -> None:
        self.network = network

    def bus(self, record: Record) -> int:
        """By its number, its name, or its name and kV."""
        name = record.word("a bus")
        try:
            return self.network.any_bus(name)
        except UnknownName as error:
            buses, parts = self.network.buses, re.fullmatch(r"(.*?) *(\d+\.?\d*)", name)
            for at, own in enumerate(buses.name) if parts else ():
                if parts and own == parts[1] and abs(buses.base_kv[at] - float(parts[2])) < 0.01:
                    return at
            raise record.fault(str(error)) from None

    def branch(self, record: Record, one_winding: bool = False) -> Signed:
        """`FROM BUS i TO BUS j [TO BUS k] [CIRCUIT c]`, or `i TO j [CKT c]`, or `i j [c]`."""
        ends = [self._bus_after(record, "FROM", "AT"), self._bus_after(record, "TO")]
        if record.takes("TO"):
            ends.append(self._bus_after(record))
        is_given = record.takes("CIRCUIT", "CKT") or len(record.words) == 1
        circuit = record.word("the circuit").upper() if is_given else "1"
        circuits = self._circuits.get(frozenset(ends), {})
        if circuit not in circuits:
            between = " and ".join(self.network.buses.id[bus] for bus in ends)
            there = f"; there is only {listed(circuits)}" if circuits else ""
            raise record.fault(f"no circuit {circuit} joins the buses {between}{there}")
        starts = self.network.branches.from_bus
        own = [
            k for k in circuits[circuit] if starts[k] == ends[0] or not (one_winding and ends[2:])
        ]
        return {k: 1.0 if starts[k] == ends[0] else -1.0 for k in own}

    def machine(self, record: Record) -> int:
        """`id FROM BUS i`."""
        own, bus = record.word("the machine's id").upper(), self._bus_after(record, "FROM", "AT")
        if own not in (machines := self._machines.get(bus, {})):
            there = f"; it has {listed(machines)}" if machines else ""
            raise record.fault(f"bus {self.network.buses.id[bus]} has no machine {own}{there}")
        return machines[own]

    def dcline(self, record: Record) -> str:
        name, ids = record.word("the DC line's name"), [own.id for own in self.network.dclines]
        if name not in ids:
            raise record.fault(f"the case has no DC line '{name}' in service")
        return name

    def _bus_after(self, record: Record, *keys: str) -> int:
        record.takes(*keys)
        record.takes("BUS")
        return self.bus(record)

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
            own = name.removeprefix(f"{self.network.buses.id[bus]}-")
            found[bus][own.upper() if own != name else str(len(found[bus]) + 1)] = row
        return found
