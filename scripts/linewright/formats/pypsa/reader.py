"""A PyPSA network as a `Network`. Everything keeps its name, and has today's capacity."""

import math
import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from linewright.formats.parts import Branch, Bus, Generator, Parts
from linewright.formats.pypsa import branches
from linewright.formats.pypsa.files import Component, Tables, read_tables
from linewright.grid.arrays import floats
from linewright.grid.costs import Polynomial
from linewright.grid.network import DcLine, Network, SolvedState
from linewright.study.errors import InputError, suggestion
from linewright.study.text import composed

BASE_MVA = 100.0
READ = {"buses", "loads", "shunt_impedances", "generators", "lines", "transformers", "links"}
NO_EQUIPMENT = {"carriers", "line_types", "transformer_types", "sub_networks", "shapes"}


def read_pypsa(path: Path) -> Network:
    return _Reader(read_tables(path)).network()


class _Reader:
    def __init__(self, tables: Tables) -> None:
        self.tables, self.parts = tables, Parts(tables.path.resolve().name, BASE_MVA)
        self.ledger = self.parts.ledger
        self.buses = tables.components("buses")
        self.positions = {composed(bus.name): at for at, bus in enumerate(self.buses)}
        self.snapshot = tables.snapshots[tables.peak : tables.peak + 1].to_dict("records") or [{}]
        self.outputs: list[float] = []
        self.stored_mw: list[tuple[float, float]] = []

    def network(self) -> Network:
        tables = self.tables
        self._add_buses()
        self._add_loads_and_shunts()
        self._add_generators()
        self._add_branches()
        for link in tables.components("links"):
            self._add_link(link)
        for table in sorted(tables.static.keys() - READ - NO_EQUIPMENT):
            for own in tables.components(table):
                self.ledger.leave_out(table, own.name, own.number("p_nom") or None)
        if len(tables.snapshots) > 1:
            when = self.snapshot[0].get("snapshot") or self.snapshot[0].get("timestep")
            self.ledger.note(
                f"of {len(tables.snapshots):,} snapshots, that with the highest load "
                f"({when or tables.peak + 1}) gives the loads, availabilities and costs"
            )
        network = self.parts.network()
        if np.isfinite(self.stored_mw).any():
            solved = SolvedState("results", floats(self.outputs), *np.array(self.stored_mw).T)
            network = replace(network, solved=solved)
        counts = {name: n for name, n in tables.in_file.items() if name not in NO_EQUIPMENT}
        return self.ledger.close(network, counts)

    def _bus(self, component: Component, column: str = "bus") -> int:
        if (name := composed(component.text(column))) not in self.positions:
            hint = suggestion(name, self.positions, 0.8)
            raise InputError(f"{component.place}, column {column}: there is no bus '{name}'{hint}")
        return self.positions[name]

    def _is_active(self, component: Component) -> bool:
        """With investment periods, in that of the snapshot."""
        built, year = component.number("build_year"), self.snapshot[0].get("period")
        in_life = year is None or built <= float(year) < built + component.number(
            "lifetime", math.inf
        )
        return in_life and bool(component.number("active", 1.0))

    def _capacity_mw(self, component: Component, table: str, column: str) -> float:
        if component.number(f"{column}_extendable") and self._is_active(component):
            today = f"extendable, and taken at today's {column}"
            self.ledger.remark(today, table, component.name, component.number(column))
        return component.number(column)

    def _add_buses(self) -> None:
        is_numbered = all(re.fullmatch("0|[1-9][0-9]{0,8}", own.name) for own in self.buses)
        for given in self.buses:
            bus = Bus(given.name, number=int(given.name) if is_numbered else -1)
            bus.base_kv, bus.area = given.number("v_nom", 1.0), self._area(given)
            bus.is_reference = given.text("control") == "Slack"
            bus.min_voltage_pu = given.number("v_mag_pu_min", 0.0)
            bus.max_voltage_pu = min(given.number("v_mag_pu_max", 2.0), 2.0)
            self.parts.add_bus(given.place, bus)
            self.ledger.enter("buses")
        points = {at: (own.number("x"), own.number("y")) for at, own in enumerate(self.buses)}
        self.parts.place_on_earth(points)

    def _area(self, bus: Component) -> int:
        area = bus.text("area").removesuffix(".0")
        return int(area) if area.isdecimal() and len(area) < 10 else 1

    def _add_loads_and_shunts(self) -> None:
        for load in self.tables.components("loads"):
            mw, mvar = (-load.number("sign", -1.0) * load.number(f"{p}_set") for p in "pq")
            live = self.parts.add_load(load.place, self._bus(load), mw, mvar, self._is_active(load))
            self.ledger.enter("loads", live)
        for shunt in self.tables.components("shunt_impedances"):
            bus, live = self.parts.buses[self._bus(shunt)], self._is_active(shunt)
            bus.shunt_mw -= shunt.number("sign", -1.0) * shunt.number("g") * bus.base_kv**2 * live
            bus.shunt_mvar += shunt.number("b") * bus.base_kv**2 * live
            self.ledger.enter("shunt_impedances", live)

    def _add_generators(self) -> None:
        units = self.tables.components("generators")
        # A network that was made for power flows alone gives set points, and no capacities.
        has_capacities = any(u.number("p_nom") or u.number("p_nom_extendable") for u in units)
        slack = [u for u in units if u.text("control") == "Slack"] or units[:1]
        for given in units:
            bus, sign = self._bus(given), given.number("sign", 1.0) or 1.0
            capacity, set_at = (
                self._capacity_mw(given, "generators", "p_nom"),
                given.number("p_set"),
            )
            shares = [given.number("p_min_pu"), given.number("p_max_pu", 1.0)]
            if given.number("committable") and shares[0] > 0:
                self.ledger.remark("committable, so it may run from 0", "generators", given.name)
                shares[0] = 0.0
            limits = [capacity * share if share else 0.0 for share in shares]
            if not has_capacities:
                limits = [-math.inf, math.inf] if any(given is u for u in slack) else [set_at] * 2
                held = "with no p_nom, held at p_set, but for the slack"
                self.ledger.remark(held, "generators", given.name, set_at)
            low, high = (sign * limit for limit in limits[:: 1 if sign > 0 else -1])
            unit = Generator(
                given.name, bus, low, high, self._is_active(given), output_mw=sign * set_at
            )
            if {"marginal_cost", "marginal_cost_quadratic"} & given.values.keys():
                square = given.number("marginal_cost_quadratic") / sign**2
                unit.cost = Polynomial((given.number("marginal_cost") / sign, square))
            unit.output_mvar = sign * given.number("q_set")
            unit.voltage_pu = self.buses[bus].number("v_mag_pu_set", 1.0)
            unit.holds_voltage = (
                given.text("control") != "PQ" or "v_mag_pu_set" not in self.buses[bus].values
            )
            self.parts.buses[bus].is_reference |= given.text("control") == "Slack"
            self.ledger.enter("generators", self.parts.add_generator(given.place, unit))
            self.outputs.append(sign * given.number("p"))

    def _add_branches(self) -> None:
        lines = self.tables.components("lines")
        has_ratings = any(own.number("s_nom") or own.number("s_nom_extendable") for own in lines)
        for table in ("lines", "transformers"):
            types = branches.standard_types(self.tables, table.removesuffix("s"))
            for given in self.tables.components(table):
                ends = self._bus(given, "bus0"), self._bus(given, "bus1")
                kind, mva = branches.type_of(given, types), self._capacity_mw(given, table, "s_nom")
                if table == "lines":
                    is_dc = self.buses[ends[0]].text("carrier") == "DC"
                    branch = branches.line(self.parts, given, ends, kind, is_dc)
                else:
                    branch = branches.transformer(self.parts, given, ends, kind)
                    mva = kind.number("s_nom") if kind else mva
                branch.in_service = self._is_active(given) and given.number("num_parallel", 1.0) > 0
                if has_ratings or table == "transformers":
                    self._rate(branch, given, table, mva)
                self.ledger.enter(table, self.parts.add_branch(given.place, branch))
                unknown = 0.0 if (table, "p0") in self.tables.series else math.nan
                self.stored_mw.append(
                    (given.number("p0", unknown), given.number("p1", -given.number("p0", unknown)))
                )

    def _rate(self, branch: Branch, given: Component, table: str, mva: float) -> None:
        """`s_max_pu` below 1 is a margin, often for outages, so the emergency ratings lack it."""
        share = given.number("s_max_pu", 1.0)
        if math.isfinite(mva * share):
            branch.rate_a_mw = mva * share or branches.NEXT_TO_NOTHING_MW
            branch.rate_b_mw = branch.rate_c_mw = max(mva, branch.rate_a_mw)
        if not branch.in_service:
            return
        if not mva and given.number("s_nom_extendable"):
            branch.in_service = False
            self.ledger.remark("not built yet (s_nom is 0), so out of service", table, given.name)
        elif not mva * share:
            self.ledger.remark("its limit is 0, so it may carry nothing", table, given.name)
        elif share < 1:
            self.ledger.remark("rated at s_nom × s_max_pu; rate_b is s_nom", table, given.name)

    def _add_link(self, given: Component) -> None:
        capacity, ends = self._capacity_mw(given, "links", "p_nom"), ("bus0", "bus1")
        shares = given.number("p_min_pu"), given.number("p_max_pu", 1.0)
        low, high = (capacity * share if share else 0.0 for share in shares)
        loss, price = 1 - given.number("efficiency", 1.0), given.number("marginal_cost")
        sent = given.number("p0", given.number("p_set"))
        start, end = (self._bus(given, column) for column in ends)
        if not capacity and not given.number("p_nom_extendable"):
            low = high = given.number("p_set")
        link = DcLine(given.name, start, end, low, high, 0.0, loss, sent, price)
        live = self.parts.add_dcline(given.place, link, self._is_active(given) and loss < 1)
        if live and given.text("bus2"):
            self.ledger.remark("only bus0 and bus1 are modelled", "links", given.name, capacity)
        self.ledger.enter("links", live)
