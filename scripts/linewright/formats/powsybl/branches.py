"""PowSyBl's lines and transformers, from ohms to per unit.

Its transformer has a ratio `rho` and a lead `alpha` at side 1, and its impedance at side 2.
"""

import math

from linewright.formats.parts import Branch
from linewright.formats.powsybl.angles import PhaseTapChangers
from linewright.formats.powsybl.model import BASE_MVA, NO_LIMIT, SIDES, Element, Model
from linewright.formats.powsybl.ratings import LimitSets, Ratings, lowest

BALANCED_MW = 1.0  # what the exchanges of a tie line's two halves may differ by
INJECTION = "CGMES.EquivalentInjection"  # the id of the one at a line's border


class Branches:
    def __init__(self, model: Model, limit_set: str | None) -> None:
        self.model, self.parts, self.ledger = model, model.parts, model.parts.ledger

        self._limits, self._shifters = LimitSets(model, limit_set), PhaseTapChangers(model)

    def add_all(self) -> None:
        bus = self.model.bus
        for key, line in self.model.table("lines"):
            shunt = {part: line[f"{part}1"] + line[f"{part}2"] for part in "gb"}
            branch = self._line(key, line | shunt, (bus(line, 1), bus(line, 2)))
            self._add_two_ended("line", key, line, branch)
        for key, unit in self.model.table("2_windings_transformers"):
            branch = self._winding(key, unit, "", (bus(unit, 1), bus(unit, 2)))
            self._add_two_ended("transformer", key, unit, branch)
            self._finish_winding(branch, key, unit, "")
        for key, unit in self.model.table("3_windings_transformers"):
            self._add_three_windings(key, unit)
        borders = dict(self.model.table("boundary_lines"))
        for key, tie in self.model.table("tie_lines"):
            halves = [tie[f"boundary_line{n}_id"] for n in (1, 2)]
            self._add_tie_line(key, tie, {half: borders.pop(half) for half in halves})
        made = dict(self.model.table("boundary_lines_generation"))
        for key, line in borders.items():
            self._add_border(key, line, made.get(key, {}).get("target_p", 0.0))
        self._limits.name_the_choices()
        self._limits.name_the_lost_limits()

    def _line(self, key: str, line: Element, ends: tuple[int, int]) -> Branch:
        """Between two nominal voltages, the change of base is a tap."""
        kv = [self.model.kv(end) for end in ends]
        base_ohm = kv[1] ** 2 / BASE_MVA
        branch = Branch(key.strip(), *ends, line["x"] / base_ohm, line["name"], tap=kv[1] / kv[0])
        branch.r_pu, branch.b_pu = line["r"] / base_ohm, line["b"] * base_ohm
        if line["g"]:
            self.ledger.ignore("the shunt conductance g of a branch", self.model.label(key, line))
        return branch

    def _winding(self, key: str, unit: Element, n: object, ends: tuple[int, int]) -> Branch:
        at_tap = {part: unit[f"{part}{n}_at_current_tap"] for part in "rxgb"}
        branch = self._line(key, unit | at_tap, ends)
        branch.tap /= unit[f"rho{n}"]
        branch.shift_deg = 0.0 - unit[f"alpha{n}"]
        return branch

    def _add_two_ended(self, kind: str, key: str, given: Element, branch: Branch) -> None:
        branch.in_service = given["connected1"] and given["connected2"]
        ends = enumerate((branch.from_bus, branch.to_bus), 1)
        limits = [self._limits.ratings(key, given, SIDES[n], bus) for n, bus in ends]
        self.model.account(kind, key, self._add(branch, limits, (given["p1"], given["p2"])))

    def _add_three_windings(self, key: str, unit: Element) -> None:
        live = any(unit[f"connected{n}"] for n in SIDES)
        star = self.model.add_hidden_bus(f"{key}-star", unit["name"], unit["rated_u0"], live, {})
        for n, side in SIDES.items():
            leg = self._winding(f"{key}-w{n}", unit, n, (self.model.bus(unit, n), star))
            leg.in_service = unit[f"connected{n}"]
            limits = self._limits.ratings(key, unit, side, leg.from_bus)
            self._add(leg, [limits], (unit[f"p{n}"], -unit[f"p{n}"]))
            self._finish_winding(leg, key, unit, n)
        self.model.account("transformer", key, live)

    def _finish_winding(self, branch: Branch, key: str, unit: Element, n: int | str) -> None:
        label = self.model.label(key, unit)
        self._shifters.give_range(branch, key, SIDES[n] if isinstance(n, int) else "", label)
        if branch.in_service and not branch.rate_a_mw and unit[f"rated_s{n}"] > 0:
            self.ledger.ignore("the ratedS of a transformer with no operational limit", label)

    def _add_tie_line(self, key: str, tie: Element, halves: dict[str, Element]) -> None:
        """Two countries' halves of one line, which fail together."""
        one, other = halves.values()
        ends = self.model.bus(one), self.model.bus(other)
        branch = self._line(key, tie | {part: one[part] + other[part] for part in "rxgb"}, ends)
        branch.in_service = one["connected"] and other["connected"]
        sides = zip(halves.items(), ends, strict=True)
        limits = [self._limits.ratings(half, line, "NONE", end) for (half, line), end in sides]
        live = self._add(branch, limits, (one["p"], other["p"]))
        if live and abs(one["p0"] + other["p0"]) > BALANCED_MW:
            self.ledger.ignore("the injection between a tie line's halves", key.strip())
        self.model.account("", key, live)
        for half, line in halves.items():
            self.model.account("line", half, live, str(line.get(INJECTION)))

    def _add_border(self, key: str, line: Element, made_mw: float) -> None:
        """A line to a grid that is not in the case, whose exchange stays as the file has it."""
        model, injection = self.model, str(line.get(INJECTION))
        inside, mw = model.bus(line), line["p0"] - (made_mw if math.isfinite(made_mw) else 0)
        name, kv = line["pairing_key"], model.kv(inside)
        border = model.add_hidden_bus(f"{key.strip()}-border", name, kv, line["connected"], line)
        branch = self._line(key, line, (inside, border))
        limits = self._limits.ratings(key, line, "NONE", inside)
        live = self._add(branch, [limits], (line["p"], line["boundary_p"]))
        exchanges = live and not model.is_out_of_service(injection)
        if self.parts.add_load(model.place(key), border, mw, line["q0"], exchanges, grows=False):
            held = "its exchange is a fixed injection that does not grow with the load"
            self.ledger.remark(held, "boundary line", line["name"] or key.strip(), mw)
        model.account("line", key, live, injection)

    def _add(self, branch: Branch, sides: list[Ratings], stored_mw: tuple[float, float]) -> bool:
        ratings = [mw if mw < NO_LIMIT else 0.0 for mw in lowest(sides)]
        branch.rate_a_mw, branch.rate_b_mw, branch.rate_c_mw = ratings
        branch.stored_mw = stored_mw
        return self.parts.add_branch(self.model.place(branch.id), branch)
