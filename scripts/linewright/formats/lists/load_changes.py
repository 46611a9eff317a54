"""The records of a contingency that take load away, add it, or move it to another bus."""

from dataclasses import dataclass, field

from linewright.formats.lists.elements import Elements
from linewright.formats.lists.records import Record
from linewright.network.tolerances import ROUNDING_MW

RAISE, LOWER = ("INCREASE", "RAISE", "CHANGE", "ALTER", "MODIFY"), ("DECREASE", "REDUCE", "LOWER")


@dataclass
class LoadChanges:
    """Each record acts on what the ones before it have left. All figures are at the case's load."""

    # For each bus that is touched: its MW before, and its MW now by the bus whose load they were.
    before_mw: dict[int, float] = field(default_factory=dict)
    now_mw: dict[int, dict[int, float]] = field(default_factory=dict)

    def changes(self) -> list[tuple[int, int, float]]:
        """A bus, the bus whose load it gains or loses, and how many MW more it draws."""
        found = [
            (bus, origin, mw - self.before_mw[bus] if origin == bus else mw)
            for bus, parts in sorted(self.now_mw.items())
            for origin, mw in sorted(parts.items())
        ]
        return [change for change in found if abs(change[2]) > ROUNDING_MW]

    def remove(self, record: Record, elements: Elements) -> None:
        """After `REMOVE LOAD`: `[id] FROM BUS i`."""
        bus, mw = elements.load(record)
        self._parts(bus, elements)[bus] -= mw

    def change(self, verb: str, bus: int, record: Record, elements: Elements) -> None:
        """After `SET BUS i LOAD` or `INCREASE BUS i LOAD`: `TO r MW` or `BY r PERCENT`."""
        parts = self._parts(bus, elements)
        now_mw = sum(parts.values())
        wanted_mw = changed_mw(verb, record, now_mw)
        if now_mw:
            parts |= {origin: mw * wanted_mw / now_mw for origin, mw in parts.items()}
        else:
            parts[bus] += wanted_mw

    def move(self, record: Record, elements: Elements) -> None:
        """After `MOVE`: `r MW LOAD FROM BUS i TO BUS j`, or `LOAD id FROM BUS i TO BUS j`."""
        if record.takes("LOAD"):
            start, mw = elements.load(record)
            moved = {start: mw}
        else:
            amount, is_percent = _amount(record)
            record.takes("ACTIVE")
            record.needs("LOAD")
            parts = self._parts(start := elements.bus_after(record, "FROM"), elements)
            now_mw = sum(parts.values())
            share = amount / 100 if is_percent else amount / now_mw if now_mw else 0.0
            moved = {origin: share * mw for origin, mw in parts.items()}
        source, target = (
            self._parts(bus, elements) for bus in (start, elements.bus_after(record, "TO"))
        )
        for origin, mw in moved.items():
            source[origin] -= mw
            target[origin] = target.get(origin, 0.0) + mw

    def _parts(self, bus: int, elements: Elements) -> dict[int, float]:
        buses = elements.network.buses
        self.before_mw[bus] = float(buses.demand_mw[bus]) if buses.in_service[bus] else 0.0
        return self.now_mw.setdefault(bus, {bus: self.before_mw[bus]})


def changed_mw(verb: str, record: Record, now_mw: float) -> float:
    """What `TO r MW`, or `BY r PERCENT` and the like, makes of these MW."""
    record.needs("TO" if verb == "SET" else "BY")
    amount, is_percent = _amount(record)
    mw = amount / 100 * now_mw if is_percent else amount
    if verb == "SET":
        return mw
    return now_mw - mw if verb in LOWER else now_mw + mw


def _amount(record: Record) -> tuple[float, bool]:
    """A figure, and whether it is in percent."""
    if record.words and record.words[0].endswith("%"):
        record.words[:1] = record.words[0][:-1], "%"
    amount = record.number("the amount")
    if record.takes("PERCENT", "%"):
        return amount, True
    record.needs("MW")
    return amount, False
