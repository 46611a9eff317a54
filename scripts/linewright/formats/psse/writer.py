"""A planned `Network` for PSS/E: the case's own file with the plan's changes, or else a new one.

What the file lacks is added to it, so a new RAW file is an empty one of revision 33, edited.
A new shunt's MW and each end of a new DC line are loads, as every DC power flow counts those.
"""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Collection, Hashable, Iterator
from itertools import chain, product
from pathlib import Path
from string import ascii_uppercase, digits
from typing import Any

import numpy as np

from linewright.formats.psse import layouts
from linewright.formats.psse.buses import ISOLATED, LOAD_BUS, SWING
from linewright.formats.psse.converters import schedule
from linewright.formats.psse.edits import Edit, edited_raw, edited_rawx
from linewright.formats.psse.raw import RawFile
from linewright.formats.psse.reader import parse
from linewright.formats.psse.records import Case, Record
from linewright.formats.psse.transformers import has_three_windings
from linewright.network.arrays import Floats, Ints
from linewright.network.case import Network
from linewright.study.text import decode, encoded_like

GENERATOR_BUS, HIGHEST_BUS_NUMBER, HIGHEST_AREA = 2, 999_997, 9999
NAME_LENGTH, TITLE_LENGTH = 12, 60
UNCHANGED = 1e-6  # in MW, degrees or per unit
SECTIONS = (
    "BUS, LOAD, FIXED SHUNT, GENERATOR, BRANCH, TRANSFORMER, AREA, TWO-TERMINAL DC, VSC DC LINE, "
    "IMPEDANCE CORRECTION, MULTI-TERMINAL DC, MULTI-SECTION LINE, ZONE, INTER-AREA TRANSFER, "
    "OWNER, FACTS DEVICE, SWITCHED SHUNT, GNE, INDUCTION MACHINE"
)
LETTERED = map("".join, product(ascii_uppercase, digits[1:] + ascii_uppercase))
IDS = [*map(str, range(1, 100)), *LETTERED]


def psse_files(
    planned: Network, about: str, load_factor: Floats, upgraded: Collection[int]
) -> dict[str, bytes]:
    """The files, by their endings. A RAWX case gets a new RAW file beside its own.

    `load_factor` is on each of the `load_parts` of the case, and `upgraded` are branches.
    """
    path, files = Path(planned.source), {}
    if content := planned.psse_file:
        case, given = parse(path, text := decode(content, path))
        edits = _Writer(planned, case, given).edits(load_factor, upgraded)
        text = (edited_raw if case.ends else edited_rawx)(text, case, edits)
        files[path.suffix.lower()] = encoded_like(text, content)
    if ".raw" not in files:
        title = "The expanded grid and its planned dispatch, from Linewright"
        lines = [f"0, {planned.base_mva:.14g}, 33, 0, 1, 60", title, _plain(about, TITLE_LENGTH)]
        lines += (f"0 / END OF {section} DATA" for section in SECTIONS.split(", "))
        case = RawFile(path, text := "\n".join([*lines, "Q", ""])).case()
        edits = _Writer(planned, case, planned).edits(load_factor, upgraded)
        files[".raw"] = edited_raw(text, case, edits).encode()
    return files


def _plain(text: str, length: int = NAME_LENGTH) -> str:
    """ASCII with no mark that parts fields, and no minus in front, which marks a metered end."""
    letters = unicodedata.normalize("NFKD", text).encode("ascii", "ignore").decode()
    return re.sub(r"['\"\s/,]", " ", letters).lstrip("- ")[:length].rstrip()


def _within(numbers: Ints, highest: int) -> Ints:
    """Each number that is not from 1 to `highest` gives way to a free one, after the last."""
    is_fit = (numbers >= 1) & (numbers <= highest)
    free = np.roll(np.arange(1, highest + 1), -numbers[is_fit].max(initial=0))
    found, order = numbers.copy(), np.unique(numbers[~is_fit], return_inverse=True)[1]
    found[~is_fit] = free[~np.isin(free, numbers)].take(order, mode="wrap")
    return found


def _differing(planned: dict[str, Any], given: dict[str, Any]) -> dict[str, Any]:
    return {name: v for name, v in planned.items() if abs(v - given[name]) > UNCHANGED}


class _Writer:
    """The edits that turn `given`, the network of the file's `case`, into the planned one."""

    def __init__(self, planned: Network, case: Case, given: Network) -> None:
        self.planned, self.case, self.given, buses = planned, case, given, planned.buses
        by_place = {record.place: record for record in chain(*case.tables.values())}
        # By kind and position: the record that each element is read from.
        self.records = defaultdict[str, dict[int, Record]](dict)
        for kind, places in case.places.items():
            self.records[kind] = {at: by_place[place] for at, place in enumerate(places)}
        self.is_added = np.arange(len(buses.id)) >= len(case.tables["bus"])  # of each bus
        legal = _within(buses.number, HIGHEST_BUS_NUMBER)
        self.number = np.where(self.is_added, legal, buses.number)
        groups = {name: np.maximum(getattr(buses, name), 1) for name in ("area", "zone", "owner")}
        self.groups = {name: _within(numbers, HIGHEST_AREA) for name, numbers in groups.items()}
        ids = product(by_place.values(), ("ckt", "machid", "loadid", "shntid"))
        self._in_file = {record.text(field, "1").upper() for record, field in ids}
        self._taken = defaultdict[Hashable, set[str]](set)
        self._split: set[str] = set()  # the places of records whose branches are written anew

    def edits(self, load_factor: Floats, upgraded: Collection[int]) -> Iterator[Edit]:
        parts = self._branches(upgraded), self._buses(), self._generators()
        return (edit for edit in chain(*parts, self._loads(load_factor)) if edit.values)

    def _id(self, place: Hashable, wish: str = "1") -> str:
        """Two characters at most, which neither the file nor another element at `place` has."""
        choices = chain([wish], IDS[IDS.index(wish) :] if wish in IDS else IDS)
        found = next(n for n in choices if n not in self._in_file and n not in self._taken[place])
        self._taken[place].add(found)
        return found

    def _wish(self, name: str) -> str:
        """The id at the end of a name such as `101-102-1`. What the plan adds counts from N1."""
        own = re.search(r"\d-(\w\w?)$", name, re.ASCII)
        return "N1" if self._in_file or name.startswith("line:") else own[1].upper() if own else "1"

    def _at(self, bus: int) -> dict[str, Any]:
        return {"ibus": self.number[bus]} | {name: of[bus] for name, of in self.groups.items()}

    def _buses(self) -> Iterator[Edit]:
        """A bus whose number or area is not its own has those in a comment."""
        buses, units, names = self.planned.buses, self.planned.generators, set[str]()
        kind = np.full(len(self.number), LOAD_BUS)
        kind[units.bus[units.in_service]] = GENERATOR_BUS
        is_powered = kind == GENERATOR_BUS
        kind[buses.is_reference], kind[~buses.in_service] = SWING, ISOLATED
        for bus, number in enumerate(self.number.tolist()):
            record, name = self.records["bus"].get(bus), _plain(buses.name[bus] or buses.id[bus])
            if not name or name.upper() in names:
                name = f"{name[: NAME_LENGTH - 1 - len(str(number))]}~{number}"
            names.add(name.upper())
            if record and not self.is_added[bus]:
                if is_powered[bus] and abs(record.number("ide", LOAD_BUS)) != kind[bus]:
                    yield Edit("bus", {"ide": kind[bus]}, record)
            elif not record or record.place in self._split:
                values = {"name": name, "baskv": buses.base_kv[bus], "ide": kind[bus]}
                values |= dict.fromkeys(("nvhi", "evhi"), buses.max_voltage_pu[bus])
                values |= dict.fromkeys(("nvlo", "evlo"), buses.min_voltage_pu[bus])
                own = [buses.id[bus]] * (buses.id[bus] != str(number))
                own += [f"in area {buses.area[bus]}"] * bool(buses.area[bus] > HIGHEST_AREA)
                yield Edit("bus", self._at(bus) | values, comment=" ".join(own))
                yield self._load(bus, "GS", buses.shunt_mw[bus])
                yield self._shunt(bus, buses.shunt_mvar[bus])

    def _load(self, bus: int, wish: str, mw: float, mvar: float = 0.0) -> Edit:
        if abs(mw) + abs(mvar) <= UNCHANGED:
            return Edit("load", {})
        values = self._at(bus) | {"loadid": self._id(("load", bus), wish), "pl": mw, "ql": mvar}
        return Edit("load", values | {"scale": int(wish not in ("GS", "DC"))})

    def _shunt(self, bus: int, mvar: float) -> Edit:
        values = {"ibus": self.number[bus], "bl": mvar}
        return Edit("fixshunt", values | {"shntid": self._id(("shunt", bus))} if mvar else {})

    def _loads(self, factor: Floats) -> Iterator[Edit]:
        """The file's loads are scaled. What else a bus draws, less what is shed, is a new load."""
        buses, given, tables = self.planned.buses, self.given, self.case.tables
        # A study's new buses come between the file's buses and the loads of mixed buses.
        mixed = [part[len(given.buses.id) :] for part in given.load_parts[:2]]
        by_area = dict(zip(zip(*mixed, strict=True), factor[len(buses.id) :], strict=False))
        rest_mw = buses.demand_mw.copy()
        rest_mw[: len(given.buses.id)] -= given.buses.fixed_mw
        for load, record in zip(given.loads, tables["load"] + tables["indmach"], strict=False):
            if load.grows and record.is_on() and buses.in_service[load.bus]:
                scale = by_area.get((load.bus, load.area), factor[load.bus])
                own = {f: record.number(f) for f in ("pl", "ql", "ip", "iq", "yp", "yq", "pset")}
                scaled = {field: scale * value for field, value in own.items()}
                yield Edit(record.table, _differing(scaled, own), record)
                rest_mw[load.bus] -= scale * load.mw
        for bus, mvar in enumerate(buses.demand_mvar * self.is_added):
            yield self._load(bus, self._wish(""), rest_mw[bus], mvar)
        for n, line in enumerate(self.planned.dclines):
            if (link := self.records["DC line"].get(n)) is None:
                yield from (self._load(bus, "DC", -mw) for bus, mw in line.injections_mw())
            elif abs(line.sent_mw - given.dclines[n].sent_mw) > UNCHANGED:
                yield Edit(link.table, schedule(link, given.dclines[n], line), link)

    def _generators(self) -> Iterator[Edit]:
        """One that holds no voltage has no range of Mvar."""
        units, given = self.planned.generators, self.given.generators
        columns = {"pg": "output_mw", "pt": "max_mw", "pb": "min_mw"}
        is_planted = np.isin(units.bus, units.bus[len(given.id) :])
        for u, bus in enumerate(units.bus.tolist()):
            values = {field: getattr(units, column)[u] for field, column in columns.items()}
            if record := self.records["generator"].get(u):
                own = {field: getattr(given, column)[u] for field, column in columns.items()}
                # PSS/E ignores a machine at a bus of type 1, until a new plant changes that type.
                wakes = is_planted[u] and record.is_on() and not units.in_service[u]
                yield Edit("generator", {"stat": 0} if wakes else _differing(values, own), record)
                continue
            values |= dict.fromkeys(("qg", "qt", "qb"), units.output_mvar[u])
            if units.holds_voltage[u]:
                values |= {"qt": units.max_mvar[u], "qb": units.min_mvar[u]}
            values |= {"ibus": self.number[bus], "machid": self._id(bus, self._wish(units.id[u]))}
            values |= {"vs": units.voltage_pu[u], "stat": int(units.in_service[u])}
            yield Edit("generator", values | {"mbase": self.planned.base_mva})

    def _branches(self, upgraded: Collection[int]) -> Iterator[Edit]:
        """A record with no field for its change is switched off, and its branches are added."""
        new, old, records = self.planned.branches, self.given.branches, self.records["branch"]
        joined = {*new.from_bus[len(records) :], *new.to_bus[len(records) :]}
        for k, record in records.items():
            n = 1 + sum(records.get(k - back) is record for back in (1, 2))  # its winding
            planned, given = (
                {"stat": int(b.in_service[k]), "xpu": b.x_pu[k], f"ang{n}": b.shift_deg[k]}
                for b in (new, old)
            )
            values = _differing(planned, given)
            if k in upgraded and new.rate_a_mw[k]:
                values |= self._ratings(k, f"wdg{n}" if record.table == "transformer" else "")
            fields = set(chain(*layouts.lines(record.table, self.case.revision)))
            needs_star = "stat" in values or new.to_bus[k] in joined
            if values.keys() - fields or (needs_star and has_three_windings(record)):
                self._split.add(record.place)
            if record.place in self._split:
                values = {"mode" if record.table == "facts" else "stat": 0}
            yield Edit(record.table, values, record)
        for k in range(len(new.id)):
            if k not in records or records[k].place in self._split:
                yield from self._new_branch(k)

    def _new_branch(self, k: int) -> Iterator[Edit]:
        """A transformer is in per unit of the system, and its charging stands at its ends."""
        branches, kv = self.planned.branches, self.planned.buses.base_kv
        start, end, tap = branches.from_bus[k], branches.to_bus[k], branches.tap[k]
        r, x, b, is_on = branches.r_pu[k], branches.x_pu[k], branches.b_pu[k], branches.in_service
        values = {"ibus": self.number[start], "jbus": self.number[end], "stat": int(is_on[k])}
        values["ckt"] = self._id(frozenset((start, end)), self._wish(branches.id[k]))
        if tap == 1 and not branches.shift_deg[k] and kv[start] == kv[end]:
            yield Edit("acline", values | self._ratings(k) | {"rpu": r, "xpu": x, "bpu": b})
            return
        values |= {"kbus": 0, "name": _plain(branches.name[k]), "r1_2": r, "x1_2": x}
        values |= {"sbase1_2": self.planned.base_mva, "windv1": tap, "ang1": branches.shift_deg[k]}
        yield Edit("transformer", values | self._ratings(k, "wdg1"))
        half = self.planned.base_mva * b / 2 * is_on[k]
        yield from (self._shunt(start, half / tap**2), self._shunt(end, half))

    def _ratings(self, k: int, winding: str = "") -> dict[str, float]:
        branches = self.planned.branches
        rates = branches.rate_a_mw[k], branches.rate_b_mw[k], branches.rate_c_mw[k]
        return {f"{winding}rate{n}": mw for n, mw in enumerate(rates, 1)}
