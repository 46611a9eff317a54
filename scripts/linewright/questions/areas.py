"""The areas that benefits are summed by: the case's, or those of the table `questions.areas`."""

from dataclasses import dataclass

import numpy as np

from linewright.network.arrays import Floats, Ints, ints, sums_by
from linewright.network.case import Network, whole_number
from linewright.study.errors import Faults, counted, listed
from linewright.study.load import Variant
from linewright.study.tables import Column, read_table

COLUMNS = Column("bus", "bus", needed=True), Column("area", "text", needed=True)


@dataclass(frozen=True)
class Areas:
    names: list[str]  # numbers first, in their order
    of_bus: Ints

    def sums(self, by_bus: Floats) -> Floats:
        return sums_by(self.of_bus, by_bus, len(self.names))


def read_areas(network: Network, variant: Variant, warnings: list[str]) -> Areas:
    """A bus that the table lacks keeps the case's area. One out of service adds nothing to any."""
    buses, given = network.buses, dict[int, str]()
    live = np.flatnonzero(buses.in_service).tolist()
    if table := variant.settings.questions.areas:
        faults, spellings = Faults(), dict[str, str]()
        for row in read_table(variant.file(table), COLUMNS, faults, warnings):
            if (bus := row.find("bus", network.any_bus)) is not None and not row.faulty:
                area = " ".join(whole_number(row["area"]).split())
                area = spellings.setdefault(area.casefold(), area)
                if given.setdefault(bus, area) != area:
                    row.refuse("bus", f"bus {row['bus']} is in the area {given[bus]} already")
        faults.raise_any()
        if missing := [buses.id[bus] for bus in live if bus not in given]:
            warnings.append(
                f"{table} lacks {counted(len(missing), 'bus')}, each of which keeps the case's "
                f"area: {listed(missing)}"
            )
    of_bus = [given.get(bus, str(area)) for bus, area in enumerate(buses.area.tolist())]
    names = sorted({of_bus[bus] for bus in live}, key=_numbers_first)
    places = {name: n for n, name in enumerate(names)}
    return Areas(names, ints(places.get(name, 0) for name in of_bus))


def _numbers_first(name: str) -> tuple[bool, int, str]:
    return not name.isdecimal(), len(name) if name.isdecimal() else 0, name
