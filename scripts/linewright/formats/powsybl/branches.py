"""PowSyBl's lines and transformers, from ohms and amperes to per unit and MW.

Its transformer has a ratio `rho` and a lead `alpha` at side 1, and its impedance at side 2.
"""

import math
from collections import defaultdict

from linewright.formats.parts import Branch
from linewright.formats.powsybl.model import BASE_MVA, Element, Model

SIDES = {1: "ONE", 2: "TWO", 3: "THREE"}
PERMANENT, NO_LIMIT = -1, 1e7
Ratings = tuple[float, ...]


class Branches:
    def __init__(self, model: Model) -> None:
        self.model, self.parts = model, model.parts
        self.stored_mw: list[tuple[float, float]] = []
        self._limits = defaultdict(list)
        for (own, side, kind, seconds, _), mw in model.net.get_operational_limits().value.items():
            self._limits[own, side].append((kind, seconds, mw))

    def add_all(self) -> None:
        for own, line in self.model.table("lines"):
            ends = self.model.bus(line, 1), self.model.bus(line, 2)
            self._add_two_ended(
                own, line, ends, self._line(own, line, ends, line["b1"] + line["b2"])
            )
        for own, unit in self.model.table("2_windings_transformers"):
            ends = self.model.bus(unit, 1), self.model.bus(unit, 2)
            self._add_two_ended(own, unit, ends, self._winding(own, unit, "", ends))
        for own, unit in self.model.table("3_windings_transformers"):
            self._add_three_windings(own, unit)
        borders = dict(self.model.table("boundary_lines"))
        for own, tie in self.model.table("tie_lines"):
            halves = [tie[f"boundary_line{n}_id"] for n in (1, 2)]
            self._add_tie_line(own, tie, {half: borders.pop(half) for half in halves})
        made = dict(self.model.table("boundary_lines_generation"))
        for own, line in borders.items():
            self._add_border(own, line, made.get(own, {}).get("target_p", 0.0))

    def _line(self, own: str, line: Element, ends: tuple[int, int], b_siemens: float) -> Branch:
        base_ohm = self.model.kv(ends[0]) * self.model.kv(ends[1]) / BASE_MVA
        branch = Branch(own.strip(), *ends, line["x"] / base_ohm, line["name"])
        branch.r_pu, branch.b_pu = line["r"] / base_ohm, b_siemens * base_ohm
        return branch

    def _winding(self, own: str, unit: Element, n: object, ends: tuple[int, int]) -> Branch:
        kv = [self.model.kv(end) for end in ends]
        r, x, b = (unit[f"{part}{n}_at_current_tap"] for part in "rxb")
        base_ohm = kv[1] ** 2 / BASE_MVA
        branch = Branch(own.strip(), *ends, x / base_ohm, unit["name"], r_pu=r / base_ohm)
        branch.tap, branch.shift_deg = kv[1] / kv[0] / unit[f"rho{n}"], 0.0 - unit[f"alpha{n}"]
        branch.b_pu = b * base_ohm
        return branch

    def _add_two_ended(
        self, own: str, element: Element, ends: tuple[int, int], branch: Branch
    ) -> None:
        branch.in_service = element["connected1"] and element["connected2"]
        limits = [self._ratings(own, SIDES[n], bus) for n, bus in enumerate(ends, 1)]
        live = self._add(branch, limits, (element["p1"], element["p2"]))
        self.model.account("line" if "b1" in element else "transformer", own, live)

    def _add_three_windings(self, own: str, unit: Element) -> None:
        live = any(unit[f"connected{n}"] for n in SIDES)
        star = self.model.add_hidden_bus(f"{own}-star", unit["name"], unit["rated_u0"], live, {})
        for n, side in SIDES.items():
            leg = self._winding(f"{own}-w{n}", unit, n, (self.model.bus(unit, n), star))
            leg.in_service = unit[f"connected{n}"]
            self._add(
                leg, [self._ratings(own, side, leg.from_bus)], (unit[f"p{n}"], -unit[f"p{n}"])
            )
        self.model.account("transformer", own, live)

    def _add_tie_line(self, own: str, tie: Element, halves: dict[str, Element]) -> None:
        """Two countries' halves of one line, which fail together."""
        one, other = halves.values()
        ends = self.model.bus(one), self.model.bus(other)
        whole = {part: one[part] + other[part] for part in "rxb"} | {"name": tie["name"]}
        branch = self._line(own, whole, ends, whole["b"])
        branch.in_service = one["connected"] and other["connected"]
        limits = [self._ratings(half, "NONE", end) for half, end in zip(halves, ends, strict=True)]
        live = self._add(branch, limits, (one["p"], other["p"]))
        self.model.account("", own, live)
        for half, line in halves.items():
            self.model.account("line", half, live, str(line.get("CGMES.EquivalentInjection")))

    def _add_border(self, own: str, line: Element, made_mw: float) -> None:
        """A line to a grid that is not in the case, whose exchange stays as the file has it."""
        inside, mw = self.model.bus(line), line["p0"] - (made_mw if math.isfinite(made_mw) else 0)
        name, kv = line["pairing_key"], self.model.kv(inside)
        border = self.model.add_hidden_bus(
            f"{own.strip()}-border", name, kv, line["connected"], line
        )
        branch = self._line(own, line, (inside, border), line["b"])
        live = self._add(
            branch, [self._ratings(own, "NONE", inside)], (line["p"], line["boundary_p"])
        )
        if self.parts.add_load(self.model.place(own), border, mw, line["q0"], live, grows=False):
            held = "its exchange is a fixed injection that does not grow with the load"
            self.parts.ledger.remark(held, "boundary line", line["name"] or own.strip(), mw)
        self.model.account("line", own, live, str(line.get("CGMES.EquivalentInjection")))

    def _add(self, branch: Branch, sides: list[Ratings], stored_mw: tuple[float, float]) -> bool:
        lowest = [mw if mw < NO_LIMIT else 0.0 for mw in map(min, zip(*sides, strict=True))]
        branch.rate_a_mw, branch.rate_b_mw, branch.rate_c_mw = lowest
        self.stored_mw.append(stored_mw)
        return self.parts.add_branch(self.model.place(branch.id), branch)

    def _ratings(self, own: str, side: str, bus: int) -> Ratings:
        """The permanent limit, the temporary one that lasts longest, and the briefest."""
        by_kind = defaultdict[str, dict[int, float]](dict)
        for kind, seconds, value in self._limits[own, side]:
            mw = value * math.sqrt(3) * self.model.kv(bus) / 1000 if kind == "CURRENT" else value
            if 0 < mw < NO_LIMIT:
                by_kind[kind][seconds] = mw
        found = [(math.inf,) * 3]
        for limits in by_kind.values():
            permanent = limits.pop(PERMANENT, math.inf)
            brief = [limits[seconds] for seconds in sorted(limits)] or [permanent]
            found.append((permanent, brief[-1], brief[0]))
        return tuple(map(min, zip(*found, strict=True)))
