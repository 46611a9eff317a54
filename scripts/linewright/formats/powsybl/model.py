"""PowSyBl's tables, with its buses as ours: all that closed switches join is one bus."""

import math
import re
from collections import Counter, defaultdict
from typing import Any

from linewright.formats.parts import Bus, Parts
from linewright.formats.powsybl.files import Equipment, bare_id

Element = dict[str, Any]
BASE_MVA = 100.0
_UUID = re.compile(r"_?[0-9a-f]{8}(-?[0-9a-f]{4}){3}-?[0-9a-f]{12}.*", re.IGNORECASE)


class Model:
    def __init__(self, net: Any, in_file: dict[str, Equipment], source: str) -> None:
        self.net, self.parts, self.unread = net, Parts(source, BASE_MVA), dict(in_file)
        self.levels = dict(self.table("voltage_levels"))
        self.voltages: list[tuple[float, float]] = []  # stored magnitudes and angles
        self._in_level: dict[str, int] = {}
        self._aliases = defaultdict(list)
        for own, alias in net.get_aliases().alias.items():
            self._aliases[own].append(alias)
        self._add_buses()

    def table(self, name: str) -> list[tuple[str, Element]]:
        frame = getattr(self.net, f"get_{name}")(all_attributes=True)
        if "elementName" in frame:  # where UCTE's names are put
            frame["name"] = frame["name"].where(frame["name"] != "", frame["elementName"])
        return list(zip(frame.index.tolist(), frame.to_dict("records"), strict=True))

    def place(self, own: str) -> str:
        return f"{self.parts.source}, {own.strip()}"

    def bus(self, element: Element, side: object = "") -> int:
        """A terminal that is switched off may have no bus. Any of its voltage level then serves."""
        known = self.parts.bus_aliases
        for name in (element[f"bus{side}_id"], element[f"bus_breaker_bus{side}_id"]):
            if name.strip() in known:
                return known[name.strip()]
        level = element[f"voltage_level{side}_id"]
        if level not in self._in_level:
            self._add_bus(level, level, {}, in_service=False)
        return self._in_level[level]

    def kv(self, bus: int) -> float:
        return self.parts.buses[bus].base_kv

    def add_hidden_bus(self, own: str, name: str, kv: float, live: bool, element: Element) -> int:
        """A transformer's star point, or the border at the end of a line."""
        stored = [element.get(f"boundary_{key}", math.nan) for key in ("v_mag", "v_angle")]
        self.voltages.append((stored[0] / kv, stored[1]))
        return self.parts.add_bus(self.place(own), Bus(own, name, in_service=live, base_kv=kv))

    def account(self, kind: str, own: str, live: object, *also: str) -> None:
        """Enter an element, under the kind of each record of the file that it stands for."""
        for own_kind in self._records(kind, own, *also):
            self.parts.ledger.enter(own_kind, live)

    def leave_out(self, kind: str, own: str, mw: float | None = None, why: str = "") -> None:
        for own_kind in self._records(kind, own):
            self.parts.ledger.leave_out(own_kind, own, mw, why)

    def _records(self, kind: str, own: str, *also: str) -> list[str]:
        names = [bare_id(name) for name in (own, *self._aliases[own], *also)]
        found = [self.unread.pop(name).kind for name in names if name in self.unread]
        return found or [kind] * bool(kind)

    def _add_buses(self) -> None:
        """A bus goes by the id of its first section, or by its name where that id is a UUID."""
        merged, sections = (
            dict(self.table("buses")),
            defaultdict[str, list[tuple[str, Element]]](list),
        )
        for own, section in self.table("bus_breaker_view_buses"):
            is_made_up = self.levels[section["voltage_level_id"]]["topology_kind"] == "NODE_BREAKER"
            if section["bus_id"] or not is_made_up:
                sections[section["bus_id"] or own] += [] if is_made_up else [(own, section)]
        bars = defaultdict(list)
        for own, bar in self.table("busbar_sections"):
            bars[bar["bus_id"]].append((own, bar))
        named = {}
        for key, given in sections.items():
            members = sorted(given or bars[key], key=lambda member: member[0])
            first, about = members[0] if members else (key, merged[key])
            named[key] = first if given or _UUID.fullmatch(key) else key, about, members
        uses = Counter(about["name"].strip() for _, about, _ in named.values())
        for key, (own, about, members) in named.items():
            name = about["name"].strip()
            by_name = _UUID.fullmatch(own) and uses[name] == 1 and name[:1].isalnum()
            level, state = about["voltage_level_id"], merged.get(key, {})
            at = self._add_bus(name if by_name else own, level, about | state | {"name": name})
            for alias in (key, own, *(member for member, _ in members)):
                self.parts.bus_aliases[alias.strip()] = at

    def _add_bus(self, own: str, level_id: str, about: Element, in_service: bool = True) -> int:
        level = self.levels[level_id]
        name = about.get("name") or about.get("geographicalName") or level["name"]
        bus = Bus(own.strip(), name, in_service=in_service, base_kv=(kv := level["nominal_v"]))
        if math.isfinite(level["low_voltage_limit"] + level["high_voltage_limit"]):
            bus.min_voltage_pu = level["low_voltage_limit"] / kv
            bus.max_voltage_pu = level["high_voltage_limit"] / kv
        self.voltages.append((about.get("v_mag", math.nan) / kv, about.get("v_angle", math.nan)))
        at = self.parts.add_bus(self.place(own), bus)
        self._in_level.setdefault(level_id, at)
        return at
