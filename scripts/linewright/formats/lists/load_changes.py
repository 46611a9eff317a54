"""The records of a contingency that take load away, add it, or move it to another bus."""

from collections import defaultdict
from dataclasses import dataclass, field

from linewright.formats.lists.elements import Elements
from linewright.formats.lists.records import Record
from linewright.network.tolerances import ROUNDING_MW

RAISE, LOWER = ("INCREASE", "RAISE", "CHANGE", "ALTER", "MODIFY"), ("DECREASE", "REDUCE", "LOWER")


Load = tuple[int, str]  # the bus at which the case has it, or `~bus` if it never grows, and its id


@dataclass
class LoadChanges:
    """Each record acts on what the ones before it have left. All figures are at the case's load."""

    # For each bus that is touched: the MW that it served of each load before, and now.
    before_mw: dict[int, dict[Load, float]] = field(default_factory=dict)
    now_mw: dict[int, dict[Load, float]] = field(default_factory=dict)

    def changes(self) -> list[tuple[int, int, float]]:
        """A bus, the bus whose load it gains or loses, and how many MW more it draws.

        The second is negative for load that never grows.
        """
        more_mw = defaultdict[tuple[int, int], float](float)
        for bus, loads in self.now_mw.items():
            for load, mw in loads.items():
                more_mw[bus, load[0]] += mw - self.before_mw[bus].get(load, 0.0)
        return [(*buses, mw) for buses, mw in sorted(more_mw.items()) if abs(mw) > ROUNDING_MW]

    def partly_lowered(self) -> list[int]:
        """The buses that lose some of their load, and keep some."""
        lowered = {bus for bus, _, mw in self.changes() if mw < 0}
        return [bus for bus in sorted(lowered) if sum(self.now_mw[bus].values()) > ROUNDING_MW]

    def remove(self, record: Record, elements: Elements) -> None:
        """After `REMOVE LOAD`: `[id] FROM BUS i`."""
        self._take_named(record, elements)

    def change(self, verb: str, bus: int, record: Record, elements: Elements) -> None:
        """After `SET BUS i LOAD` or `INCREASE BUS i LOAD`. No load is decreased below 0."""
        loads = self._loads(bus, elements)
        now_mw = sum(loads.values())
        wanted_mw = changed_mw(verb, record, now_mw)
        if verb != "SET" and now_mw >= 0:
            wanted_mw = max(wanted_mw, 0.0)
        if now_mw:
            loads |= {load: mw * wanted_mw / now_mw for load, mw in loads.items()}
        else:
            loads[bus, ""] = loads.get((bus, ""), 0.0) + wanted_mw

    def move(self, record: Record, elements: Elements) -> None:
        """After `MOVE`: `r MW LOAD FROM BUS i TO BUS j`, or `LOAD id FROM BUS i TO BUS j`."""
        if record.takes("LOAD"):
            moved = self._take_named(record, elements)
        else:
            amount, is_percent = _amount(record)
            record.takes("ACTIVE")
            record.needs("LOAD")
            loads = self._loads(elements.bus_after(record, "FROM"), elements)
            whole = 100.0 if is_percent else sum(loads.values())
            share = min(amount / whole, 1.0) if whole else 0.0
            moved = {load: share * mw for load, mw in loads.items()}
            loads |= {load: mw - moved[load] for load, mw in loads.items()}
        target = self._loads(elements.bus_after(record, "TO"), elements)
        target |= {load: target.get(load, 0.0) + mw for load, mw in moved.items()}

    def _take_named(self, record: Record, elements: Elements) -> dict[Load, float]:
        bus, name = elements.load(record)
        loads = self._loads(bus, elements)
        named = (bus, name), (~bus, name)
        taken = {load: mw for load, mw in loads.items() if name is None or load in named}
        loads |= dict.fromkeys(taken, 0.0)
        return taken

    def _loads(self, bus: int, elements: Elements) -> dict[Load, float]:
        if bus not in self.now_mw:
            self.before_mw[bus] = elements.loads_mw(bus)
            self.now_mw[bus] = dict(self.before_mw[bus])
        return self.now_mw[bus]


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
