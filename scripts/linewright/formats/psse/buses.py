"""The buses of a PSS/E case, by which its other records find their place."""

import math

from linewright.formats.parts import Bus, Parts
from linewright.formats.psse.records import Case, Record

LOAD_BUS, SWING, ISOLATED = 1, 3, 4
MOST_BUS_NUMBER = 10**9


class Buses:
    def __init__(self, parts: Parts, case: Case) -> None:
        self.parts = parts
        self.kinds: list[int] = []
        self.voltages: list[tuple[float, float]] = []  # stored magnitudes and angles
        self._positions: dict[int | str, int] = {}
        self._last_number = 0
        for record in case.tables["bus"]:
            number = abs(record.code("ibus", 0, range(-MOST_BUS_NUMBER, MOST_BUS_NUMBER)))
            bus = Bus(
                str(number),
                record.text("name"),
                number,
                shunt_mw=record.number("gl"),
                shunt_mvar=record.number("bl"),
                area=int(record.number("area", 1)),
                zone=int(record.number("zone", 1)),
                owner=int(record.number("owner", 1)),
                base_kv=record.number("baskv"),
                min_voltage_pu=record.number("nvlo", 0.9),
                max_voltage_pu=record.number("nvhi", 1.1),
            )
            kind = record.code("ide", LOAD_BUS, range(-2, ISOLATED + 1))
            at = self._add(record, bus, kind, record.number("vm", 1.0), record.number("va"))
            self._positions[number] = self._positions[_extended(bus.name, bus.base_kv)] = at
            parts.ledger.enter("bus", bus.in_service)

    def of(self, record: Record, field: str = "ibus") -> int:
        """A bus goes by its number, with a minus at a metered end, or by its name and kV."""
        text = record.text(field).removeprefix("-")
        name, kv = text[:12], text[12:]
        try:
            is_a_number = text[:1].isdigit() and not kv
            key: int | str = int(float(text)) if is_a_number else _extended(name, float(kv))
        except (ValueError, OverflowError):
            key = text
        if key not in self._positions:
            raise record.fault(
                f"{field.upper()} is '{text[:40]}', which is no bus of the case; mend it, or check "
                "the revision on line 1"
            )
        return self._positions[key]

    def number(self, bus: int) -> str:
        return self.parts.buses[bus].id

    def kv(self, bus: int) -> float:
        return self.parts.buses[bus].base_kv

    def add_star(self, record: Record, beside: int) -> int:
        """The hidden bus of a three-winding transformer, numbered after the last."""
        bus, number = self.parts.buses[beside], self._last_number + 1
        star = Bus(str(number), record.text("name"), number, area=bus.area, base_kv=bus.base_kv)
        star.zone, star.owner = bus.zone, bus.owner
        star.min_voltage_pu, star.max_voltage_pu = bus.min_voltage_pu, bus.max_voltage_pu
        angle = record.number("anstar") or math.nan
        return self._add(record, star, LOAD_BUS, record.number("vmstar", 1.0), angle)

    def _add(self, record: Record, bus: Bus, kind: int, magnitude: float, angle: float) -> int:
        bus.in_service, bus.is_reference = kind != ISOLATED, kind == SWING
        self.kinds.append(kind)
        self.voltages.append((magnitude, angle))
        self._last_number = max(self._last_number, bus.number)
        return self.parts.add_bus(record.place, bus)


def _extended(name: str, kv: float) -> str:
    return f"{' '.join(name.split())} {kv:.2f}"
