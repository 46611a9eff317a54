"""A PyPSA network on its way to a `Network`: what each kind of component needs of the rest."""

import re

from linewright.formats.parts import Bus, Parts
from linewright.formats.pypsa.tables import Component, Tables
from linewright.network.case import whole_number
from linewright.study.errors import InputError, suggestion
from linewright.study.text import composed

BASE_MVA = 100.0


class Model:
    def __init__(self, tables: Tables) -> None:
        self.tables, self.parts = tables, Parts(tables.path.resolve().name, BASE_MVA)
        self.ledger = self.parts.ledger
        self.buses = tables.components("buses")
        self._positions = {composed(bus.name): at for at, bus in enumerate(self.buses)}
        self._add_buses()

    def bus(self, component: Component, column: str = "bus") -> int:
        name = composed(component.text(column))
        for spelling in (name, whole_number(name)):
            if spelling in self._positions:
                return self._positions[spelling]
        hint = suggestion(name, self._positions, 0.8)
        raise InputError(f"{component.place}, column {column}: there is no bus '{name}'{hint}")

    def is_active(self, component: Component) -> bool:
        return component.is_active(self.tables.period)

    def capacity_mw(self, component: Component, table: str, column: str) -> float:
        if component.number(f"{column}_extendable") and self.is_active(component):
            today = f"extendable, and taken at today's {column}"
            self.ledger.remark(today, table, component.name, component.number(column))
        return component.number(column)

    def _add_buses(self) -> None:
        is_numbered = all(re.fullmatch("0|[1-9][0-9]{0,8}", bus.name) for bus in self.buses)
        for given in self.buses:
            bus = Bus(given.name, number=int(given.name) if is_numbered else -1)
            area = whole_number(given.text("area"))
            bus.area = int(area) if area.isdecimal() and len(area) < 10 else 1
            bus.base_kv = given.number("v_nom", 1.0)
            bus.is_reference = given.text("control") == "Slack"
            bus.min_voltage_pu = given.number("v_mag_pu_min", 0.0)
            bus.max_voltage_pu = min(given.number("v_mag_pu_max", 2.0), 2.0)
            self.parts.add_bus(given.place, bus)
            self.ledger.enter("buses")
        points = {at: (bus.number("x"), bus.number("y")) for at, bus in enumerate(self.buses)}
        self.parts.place_on_earth(points)
