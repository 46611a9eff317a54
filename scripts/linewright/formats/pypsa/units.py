"""PyPSA's generators and links, with the ranges and costs that its optimiser gives them."""

import math
import re
from itertools import pairwise

from linewright.formats.parts import Generator
from linewright.formats.pypsa.model import Model
from linewright.formats.pypsa.tables import Component, Curve
from linewright.network.case import DcLine
from linewright.network.costs import Cost, Piecewise, Polynomial

Range = tuple[float, float]


class Units:
    def __init__(self, model: Model) -> None:
        self.model, self.ledger = model, model.ledger
        self.generators = model.tables.components("generators")

        active = [unit for unit in self.generators if model.is_active(unit)]
        # A network that was made for power flows alone gives set points, and no capacities.
        self._has_capacities = any(
            unit.number("p_nom") or unit.number("p_nom_extendable") for unit in self.generators
        )
        # Held at their set points, all the generators together could follow no change of load.
        self._is_dispatched = bool(active) and all(_has_set_point(unit) for unit in active)

    def add_all(self) -> None:
        slacks = [unit for unit in self.generators if unit.text("control") == "Slack"]
        slack_names = {unit.name for unit in slacks or self.generators[:1]}
        for unit in self.generators:
            self._add_generator(unit, unit.name in slack_names)
        for link in self.model.tables.components("links"):
            self._add_link(link)

    def _add_generator(self, given: Component, is_slack: bool) -> None:
        model, at = self.model, self.model.bus(given)
        sign, set_mw = given.number("sign", 1.0) or 1.0, given.number("p_set")
        capacity = model.capacity_mw(given, "generators", "p_nom")
        if self._has_capacities:
            limits = self._range_mw(given, "generators", capacity)
        else:
            limits = (-math.inf, math.inf) if is_slack else (set_mw, set_mw)
            held = "with no p_nom, held at p_set, but for the slack"
            self.ledger.remark(held, "generators", given.name, set_mw)
        low, high = (sign * limit for limit in (limits if sign > 0 else limits[::-1]))
        unit = Generator(given.name, at, low, high, model.is_active(given), output_mw=sign * set_mw)
        if "p_max_pu" in given.varying and sign > 0 and not self._is_held(given):
            unit.nameplate_mw = max(sign * capacity, high) if math.isfinite(capacity) else None
        unit.cost = self._cost(given, capacity, sign)
        unit.output_mvar = sign * given.number("q_set")
        bus = model.buses[at]
        unit.voltage_pu = bus.number("v_mag_pu_set", 1.0)
        unit.holds_voltage = given.text("control") != "PQ" or "v_mag_pu_set" not in bus.values
        model.parts.buses[at].is_reference |= given.text("control") == "Slack"
        self.ledger.enter("generators", model.parts.add_generator(given.place, unit))
        unit.stored_mw = sign * given.number("p")

    def _cost(self, given: Component, capacity: float, sign: float) -> Cost | None:
        """A curve takes the place of the plain `marginal_cost`."""
        square = given.number("marginal_cost_quadratic") / sign**2
        if "marginal_cost" in given.curves and 0 < capacity < math.inf:
            if square:
                self.ledger.ignore("generators.marginal_cost_quadratic beside a curve", given.name)
            totals = _integral(given.curves["marginal_cost"]).items()
            corners = sorted((sign * capacity * share, capacity * total) for share, total in totals)
            return Piecewise(*zip(*corners, strict=True))
        if {"marginal_cost", "marginal_cost_quadratic"} & given.values.keys():
            return Polynomial((given.number("marginal_cost") / sign, square))
        return None

    def _add_link(self, given: Component) -> None:
        model, ledger = self.model, self.ledger
        ends = model.bus(given, "bus0"), model.bus(given, "bus1")
        capacity, is_active = model.capacity_mw(given, "links", "p_nom"), model.is_active(given)
        if capacity or given.number("p_nom_extendable"):
            low, high = self._range_mw(given, "links", capacity)
        else:
            low = high = given.number("p_set")
        efficiency, price = self._at_full_load(given)
        if is_active and efficiency <= 0:
            ledger.leave_out("links", given.name, capacity, "its efficiency is not above 0")
            return
        sent = given.number("p0", given.number("p_set"))
        link = DcLine(given.name, *ends, low, high, 0.0, 1 - efficiency, sent, price)
        is_live = model.parts.add_dcline(given.place, link, is_active)
        ledger.enter("links", is_live)
        if is_live and link.is_split:
            both_ways = "its efficiency and marginal_cost count as a loss and a cost backwards too"
            ledger.remark(both_ways, "links", given.name)
        for column in given.values if is_live else ():
            if re.fullmatch(r"bus\d+", column) and int(column[3:]) > 1 and given.text(column):
                ledger.ignore(f"links.{column} with its efficiency{column[3:]}", given.name)

    def _at_full_load(self, link: Component) -> tuple[float, float]:
        """A link's efficiency and mean price. A DC line has one of each, and no curves."""
        efficiency, price = link.number("efficiency", 1.0), link.number("marginal_cost")
        if curve := link.curves.get("efficiency"):
            efficiency = curve[-1][1]
        if curve := link.curves.get("marginal_cost"):
            price = _integral(curve)[curve[-1][0]] / (curve[-1][0] - curve[0][0])
        for attribute in sorted(link.curves.keys() & {"efficiency", "marginal_cost"}):
            flattened = f"its piecewise {attribute} is taken as the mean at full load"
            self.ledger.remark(flattened, "links", link.name)
        return efficiency, price

    def _range_mw(self, given: Component, table: str, capacity: float) -> Range:
        shares = [given.number("p_min_pu"), given.number("p_max_pu", 1.0)]
        if given.number("committable") and shares[0] > 0:
            self.ledger.remark("committable, so it may run from 0", table, given.name)
            shares[0] = 0.0
        low, high = (capacity * share if share else 0.0 for share in shares)
        if not self.model.is_active(given) or not _has_set_point(given):
            return low, high
        set_mw = given.number("p_set")
        if self._is_held(given):
            held_mw = min(max(set_mw, low), high)
            where = "its p_set" if math.isclose(held_mw, set_mw) else "the limit nearest its p_set"
            self.ledger.remark(f"held at {where}", table, given.name, held_mw)
            return held_mw, held_mw
        if not self.model.tables.is_our_export:
            free = "its p_set is taken for a power flow's set point, and is not held"
            self.ledger.remark(free, table, given.name)
        return low, high

    def _is_held(self, given: Component) -> bool:
        """Before version 1.0, PyPSA's optimiser held only a `p_set` that was a time series."""
        binds = "p_set" in given.varying or not self.model.tables.version.startswith("0.")
        return _has_set_point(given) and binds and not self._is_dispatched


def _has_set_point(given: Component) -> bool:
    return not math.isnan(given.number("p_set", math.nan))


def _integral(curve: Curve) -> dict[float, float]:
    """The cost up to each breakpoint, whose value is the price of the segment below it."""
    totals = {curve[0][0]: 0.0}
    for (start, _), (end, price) in pairwise(curve):
        totals[end] = totals[start] + price * (end - start)
    return totals
