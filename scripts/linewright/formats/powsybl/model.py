"""PowSyBl's tables, with its buses as ours: all that closed switches join is one bus."""

import math
import re
from collections import Counter, defaultdict
from typing import Any

from linewright.formats.parts import Bus, Parts
from linewright.formats.powsybl.contents import Contents, bare_id
from linewright.study.text import composed, tidy_name

Element = dict[str, Any]
BASE_MVA = 100.0
NO_LIMIT = 1e7  # PowSyBl writes the largest float for a limit that nobody gave
SIDES = {1: "ONE", 2: "TWO", 3: "THREE"}
_UUID = re.compile(r"_?[0-9a-f]{8}(-?[0-9a-f]{4}){3}-?[0-9a-f]{12}.*", re.IGNORECASE)


class Model:
    def __init__(self, net: Any, contents: Contents, parts: Parts) -> None:
        self.net, self.contents, self.parts = net, contents, parts
        self.unread = dict(contents.equipment)
        self.voltages: list[tuple[float, float]] = []  # stored magnitudes and angles
        self._in_level: dict[str, int] = {}
        self._section_names: list[tuple[str, int]] = []
        self._aliases = defaultdict[str, list[str]](list)
        for key, alias in net.get_aliases().alias.items():
            self._aliases[key].append(alias)
        self.levels = dict(self.table("voltage_levels"))
        if opened := [key for key in net.get_switches().index if self.is_out_of_service(key)]:
            net.update_switches(id=opened, open=[True] * len(opened))
        self._add_buses()

    def table(self, name: str) -> list[tuple[str, Element]]:
        """The rows by id. What the file puts out of service is connected at none of its ends."""
        frame = getattr(self.net, f"get_{name}")(all_attributes=True)
        if "elementName" in frame:  # where UCTE's names are put
            frame["name"] = frame["name"].where(frame["name"] != "", frame["elementName"])
        ends = [column for column in frame if column.startswith("connected") and "_" not in column]
        if ends and self.contents.out_of_service:
            frame.loc[[key for key in frame.index if self.is_out_of_service(key)], ends] = False
        return list(zip(frame.index.tolist(), frame.to_dict("records"), strict=True))

    def is_out_of_service(self, key: str) -> bool:
        return bare_id(key) in self.contents.out_of_service

    def place(self, key: str) -> str:
        return f"{self.parts.source}, {key.strip()}"

    def label(self, key: str, element: Element) -> str:
        """What a warning calls an element: its id, or its name where that id is a UUID."""
        return (tidy_name(element["name"], "") if _UUID.fullmatch(key) else "") or key.strip()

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

    def terminal_buses(self) -> dict[tuple[str, str], int]:
        """The bus at each connected terminal, by element and side. A lone terminal is side one."""
        ends, known = self.net.get_terminals(), self.parts.bus_aliases
        return {
            (key, side or SIDES[1]): known[bus.strip()]
            for key, side, bus in zip(ends.index, ends.element_side, ends.bus_id, strict=True)
            if bus.strip() in known
        }

    def kv(self, bus: int) -> float:
        return self.parts.buses[bus].base_kv

    def add_hidden_bus(self, key: str, name: str, kv: float, live: bool, element: Element) -> int:
        """A transformer's star point, or the border at the end of a line."""
        stored = [element.get(f"boundary_{part}", math.nan) for part in ("v_mag", "v_angle")]
        self.voltages.append((stored[0] / kv, stored[1]))
        return self.parts.add_bus(self.place(key), Bus(key, name, in_service=live, base_kv=kv))

    def account(self, kind: str, key: str, live: object, *also: str) -> None:
        """Enter an element, under the kind of each record of the file that it stands for.

        An element with no record is entered under `kind`, or not at all if that is empty.
        """
        for record_kind in self._records(kind, key, *also):
            self.parts.ledger.enter(record_kind, live)

    def leave_out(self, kind: str, key: str, mw: float | None = None, why: str = "") -> None:
        for record_kind in self._records(kind, key):
            self.parts.ledger.leave_out(record_kind, key, mw, why)

    def add_node_names(self) -> None:
        """Let a bus go by the name of any of its nodes or busbars, if that means no other bus."""
        buses, aliases = self.parts.buses, self.parts.bus_aliases
        meanings = defaultdict[str, set[int]](set)
        for name, bus in (*self._section_names, *self._cgmes_node_names()):
            meanings[composed(name.strip())].add(bus)
        uses = Counter(bus.name for bus in buses)
        taken = {"", *aliases, *(bus.id for bus in buses), *(n for n in uses if uses[n] == 1)}
        for name, found in meanings.items():
            if len(found) == 1 and name not in taken:
                aliases[name] = found.pop()

    def _cgmes_node_names(self) -> list[tuple[str, int]]:
        """PowSyBl keeps the ids of an element's terminals as its aliases, by side."""
        if not self.contents.node_names:
            return []
        bus_at, aliases, found = self.terminal_buses(), self.net.get_aliases(), []
        for key, alias, kind in zip(aliases.index, aliases.alias, aliases.alias_type, strict=True):
            if terminal := re.fullmatch(r"CGMES\.Terminal([123])", kind):
                bus = bus_at.get((key, SIDES[int(terminal[1])]))
                names = self.contents.node_names.get(bare_id(alias), [])
                found += [(name, bus) for name in names if bus is not None]
        return found

    def _records(self, kind: str, key: str, *also: str) -> list[str]:
        names = [bare_id(name) for name in (key, *self._aliases[key], *also)]
        found = [self.unread.pop(name).kind for name in names if name in self.unread]
        return found or ([kind] if kind else [])

    def _add_buses(self) -> None:
        """A bus goes by the id of its first section, or by its name where that id is a UUID."""
        merged = dict(self.table("buses"))
        sections = defaultdict[str, list[tuple[str, Element]]](list)
        for key, section in self.table("bus_breaker_view_buses"):
            is_made_up = self.levels[section["voltage_level_id"]]["topology_kind"] == "NODE_BREAKER"
            if section["bus_id"] or not is_made_up:
                sections[section["bus_id"] or key] += [] if is_made_up else [(key, section)]
        bars = defaultdict(list)
        for key, bar in self.table("busbar_sections"):
            bars[bar["bus_id"]].append((key, bar))
        named = {}
        for key, given in sections.items():
            members = sorted(given or bars[key], key=lambda member: member[0])
            first, about = members[0] if members else (key, merged[key])
            named[key] = first if given or _UUID.fullmatch(key) else key, about, members
        uses = Counter(about["name"].strip() for _, about, _ in named.values())
        for key, (bus_id, about, members) in named.items():
            name = about["name"].strip()
            by_name = _UUID.fullmatch(bus_id) and uses[name] == 1 and name[:1].isalnum()
            level, state = about["voltage_level_id"], merged.get(key, {})
            at = self._add_bus(name if by_name else bus_id, level, about | state | {"name": name})
            for alias in (key, bus_id, *(member for member, _ in members)):
                self.parts.bus_aliases[alias.strip()] = at
            self._section_names += [(member["name"], at) for _, member in members]

    def _add_bus(self, key: str, level_id: str, about: Element, in_service: bool = True) -> int:
        level = self.levels[level_id]
        name = about.get("name") or about.get("geographicalName") or level["name"]
        bus = Bus(key.strip(), name, in_service=in_service, base_kv=(kv := level["nominal_v"]))
        if math.isfinite(level["low_voltage_limit"] + level["high_voltage_limit"]):
            bus.min_voltage_pu = level["low_voltage_limit"] / kv
            bus.max_voltage_pu = level["high_voltage_limit"] / kv
        self.voltages.append((about.get("v_mag", math.nan) / kv, about.get("v_angle", math.nan)))
        at = self.parts.add_bus(self.place(key), bus)
        self._in_level.setdefault(level_id, at)
        return at
