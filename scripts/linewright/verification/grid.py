"""The case's branches, every candidate circuit and the interfaces, with the study's ratings."""

import math
import re
from collections import Counter
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from enum import IntEnum

import numpy as np
from scipy import sparse

from linewright.formats.lists.monitors import ListedInterface
from linewright.network.arrays import Flags, Floats, flags, floats, ints
from linewright.network.case import Network
from linewright.study.errors import UnknownName
from linewright.study.schema import Security
from linewright.verification.lists import Lists
from linewright.verification.projects import Candidate
from linewright.verification.written import Rules


class Rating(IntEnum):
    NORMAL = 0
    EMERGENCY = 1
    SHORT_TERM = 2


Margins = Mapping[tuple[str, Rating], float]  # limits in MW, by a branch's or an upgrade's name


@dataclass(frozen=True)
class AsBuilt:
    """One stage's grid. The last two have a row for each `Rating`, and are infinite for none."""

    live: Flags
    rated_mw: Floats  # whether monitored or not
    limit_mw: Floats  # of the monitored, with any margin

    def monitored_mw(self, rating: Rating) -> Floats:
        return np.where(np.isfinite(self.limit_mw[rating]), self.rated_mw[rating], np.inf)


class Grid:
    """Rows are the case's branches, then the candidates' circuits. The interfaces follow in `name`,
    in the ratings and in a row of flows.
    """

    def __init__(
        self,
        network: Network,
        security: Security,
        candidates: list[Candidate],
        lists: Lists,
        rules: Rules,
    ) -> None:
        self.network, self.security, self.candidates = network, security, candidates
        self.rules = rules
        lines = (candidate for candidate in candidates if candidate.kind == "line")
        self.circuits = [(line, n) for line in lines for n in range(line.circuits)]
        old, new = network.branches, [line for line, _ in self.circuits]
        self.bus_count, self.count = len(network.buses.id), len(old.id) + len(new)
        self.from_bus = np.append(old.from_bus, ints(line.ends[0] for line in new))
        self.to_bus = np.append(old.to_bus, ints(line.ends[1] for line in new))
        self.exists = np.append(old.in_service, np.zeros(len(new), dtype=bool))
        self.tap = np.append(old.tap, floats(line.value("tap") or 1.0 for line in new))
        self.x_pu = np.append(old.x_pu, floats(map(self._reactance_pu, new))) * self.tap
        self.shift_deg = np.append(old.shift_deg, floats(line.value("shift_deg") for line in new))
        self.name = [*(f"branch:{name}" for name in old.id), *(line.name for line in new)]
        self.interfaces = self._interfaces(lists)
        self.name += [f"interface:{interface.name}" for interface in self.interfaces]
        members = sparse.dok_array((self.count, len(self.interfaces)))
        for column, interface in enumerate(self.interfaces):
            for k, sign in interface.members.items():
                members[k, column] = sign
        self._members = members.tocsr()
        given = np.column_stack([old.rate_a_mw, old.rate_b_mw, old.rate_c_mw]).tolist()
        rated = [self._ratings_mw(*figures) for figures in given] + list(map(self._rated_as, new))
        rated += [(it.limit_mw, it.emergency_mw, math.inf) for it in self.interfaces]
        self._rated_mw = np.array(rated).reshape(-1, len(Rating)).T
        self._is_monitored = np.ones(len(self.name), dtype=bool)
        self._is_monitored[: len(old.id)] = lists.monitored(network, security.monitored)

    def as_built(self, standing: Counter[str], margins: Margins) -> AsBuilt:
        built = flags(n < standing[line.name] for line, n in self.circuits)
        rated, names = self._rated_mw.copy(), np.array(self.name, dtype=object)
        for upgrade in self.standing("upgrade", standing):
            rated[:, upgrade.branch], names[upgrade.branch] = self._rated_as(upgrade), upgrade.name
        limit = np.where(self._is_monitored, rated, np.inf)
        for (name, rating), mw in margins.items():
            limit[rating] = np.where(names == name, np.minimum(limit[rating], mw), limit[rating])
        live = np.append(self.network.branches.in_service, built)
        live[self.replaced(standing)] = False
        return AsBuilt(live, rated, limit)

    def standing(self, kind: str, standing: Counter[str]) -> list[Candidate]:
        return [c for c in self.candidates if c.kind == kind and standing[c.name]]

    def new_lines(self, standing: Counter[str]) -> dict[int, Candidate]:
        """Each line that stands, by the row of its first circuit."""
        rows = enumerate(self.circuits, len(self.network.branches.id))
        return {k: line for k, (line, circuit) in rows if standing[line.name] and not circuit}

    def replaced(self, standing: Counter[str]) -> list[int]:
        return [c.replaces for c in self.candidates if c.replaces is not None and standing[c.name]]

    def in_place_of(self, k: int) -> list[int]:
        """The circuits that take a branch's place in a group, a contingency or an interface."""
        rows = enumerate(self.circuits, len(self.network.branches.id))
        return [m for m, (line, _) in rows if line.replaces == k and self.rules.rebuilds_inherit]

    def with_interfaces(self, flows: Floats) -> Floats:
        return np.hstack([flows, flows @ self._members]) if self.interfaces else flows

    def ends(self, k: int) -> tuple[str, str]:
        ids = self.network.buses.id
        return ids[self.from_bus[k]], ids[self.to_bus[k]]

    def label(self, k: int) -> str:
        """Such as `branch 23 (14-16)`, and then any names: `[Coast line: North to East]`."""
        label = self.name[k].replace(":", " ", 1)
        if k >= self.count:
            return label
        if not label.endswith(f" {(ends := '-'.join(self.ends(k)))}"):
            label += f" ({ends})"
        buses, names = self.network.buses, list(self.network.branches.name[k : k + 1])
        if any(buses.name[bus] for bus in (self.from_bus[k], self.to_bus[k])):
            route = (buses.name[bus] or buses.id[bus] for bus in (self.from_bus[k], self.to_bus[k]))
            names.append(" to ".join(route))
        return f"{label} [{': '.join(filter(None, names))}]" if any(names) else label

    def _reactance_pu(self, line: Candidate) -> float:
        if line.row["x_ohm"] is None:
            return line.value("x_pu")
        kv = float(self.network.buses.base_kv[line.ends[0]])
        return line.value("x_ohm") * self.network.base_mva / kv**2

    def _rated_as(self, candidate: Candidate) -> tuple[float, ...]:
        normal, rate_b, rate_c = map(candidate.value, ("rating_mw", "rate_b_mw", "rate_c_mw"))
        stated = candidate.row["emergency_rating_mw"], candidate.row["short_term_rating_mw"]
        return self._ratings_mw(normal, rate_b, rate_c, stated)

    def _ratings_mw(
        self,
        normal: float,
        rate_b: float,
        rate_c: float,
        stated: tuple[float | None, ...] = (None, None),
    ) -> tuple[float, ...]:
        """A rating of 0 is none. A `rate_b` or `rate_c` of 0 gives way to the rating before it."""
        ratings, rules = [normal], (self.security.emergency_rating, self.security.short_term_rating)
        for rule, mw in zip(rules, stated, strict=True):
            if rule is None:
                ratings.append(0.0)
            elif mw is not None:
                ratings.append(mw)
            elif isinstance(rule, str):
                column = rate_b if rule == "rate_b" else rate_c
                ratings.append(max(column, normal) if column > 0 else ratings[-1])
            else:
                ratings.append(rule * normal)
        return tuple(mw if mw > 0 else math.inf for mw in ratings)

    def _interfaces(self, lists: Lists) -> list[ListedInterface]:
        """The study's, those of its files, and one for each of the case's angle limits."""
        found = []
        for name, given in self.security.interfaces.items():
            members = dict[int, float]()
            for member in sorted(given.branches, key=lambda name: "line:" in name):
                members |= self._members_of(member)
            emergency_mw = given.emergency_mw or given.limit_mw
            found.append(ListedInterface(name, "", members, given.limit_mw, emergency_mw))
        found += lists.monitors.interfaces
        for members in (interface.members for interface in found):
            for k, sign in list(members.items()):
                members |= {m: members.get(m, sign * way) for m, way in self._ways_on(k).items()}
        for k, degrees in self.network.angle_limit_deg.items():
            if self.exists[k] and self.x_pu[k]:
                mw = math.radians(degrees) / abs(self.x_pu[k]) * self.network.base_mva
                name = f"angle of {self.network.branches.id[k]}"
                found.append(ListedInterface(name, "", {k: 1.0}, mw, mw))
        return found

    def _ways_on(self, k: int) -> dict[int, float]:
        """The signs of the circuits in a branch's place. A loop counts at the from bus alone."""
        start, end, found = self.from_bus[k], self.to_bus[k], {}
        ends = {m: (self.from_bus[m], self.to_bus[m]) for m in self.in_place_of(k)}
        reached = {bus for pair in ends.values() if start in pair for bus in pair if bus != end}
        for m, (one, other) in ends.items():
            if start in (one, other) or not reached & {one, other}:
                found[m] = -1.0 if other == start or one == end else 1.0
        return found

    def _members_of(self, member: str) -> dict[int, float]:
        """The signed branches of `23`, `-23`, `line:c1`, or `14-16` for all from 14 to 16."""
        sign = -1.0 if member.strip()[0] in "-−" else 1.0
        name = member.strip().lstrip("-−+").strip()
        network, branches = self.network, self.network.branches
        if name.startswith("line:"):
            return {k: sign for k, circuit in enumerate(self.name) if circuit == name}
        for dash in re.finditer(" *[-–] *", "" if name in branches.id else name):
            with suppress(UnknownName):
                start, end = map(network.any_bus, (name[: dash.start()], name[dash.end() :]))
                ways = {(start, end): sign, (end, start): -sign}
                pairs = list(zip(self.from_bus.tolist(), self.to_bus.tolist(), strict=True))
                pairs = (
                    pairs if self.rules.corridors_count_new_circuits else pairs[: len(branches.id)]
                )
                if members := {k: ways[pair] for k, pair in enumerate(pairs) if pair in ways}:
                    return members
        return {network.any_branch(name): sign}
