"""Load growth: the demand, the units' ranges and their costs in each block or hour of a stage."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from linewright.network.arrays import Floats, floats
from linewright.network.case import Network
from linewright.network.costs import Cost, Curves, Polynomial, falling_slope
from linewright.network.dc import Units
from linewright.network.storage import Store
from linewright.network.tolerances import ROUNDING_MW
from linewright.problem.fleet import (
    Fleet,
    NewUnit,
    dcline_units,
    generator_units,
    read_fleet,
    with_units,
)
from linewright.problem.forecast import Change
from linewright.problem.hours import Hours, Loads
from linewright.problem.period import Period
from linewright.problem.row_factors import RowFactors, read_factors
from linewright.study.errors import Faults, counted, listed
from linewright.study.load import Variant
from linewright.study.schema import Future, Settings

FREE = Polynomial(())
FEW_HOURS = 48  # a year that is no longer is planned and shown hour by hour
MOST_AREA_PEAKS = 8


@dataclass(frozen=True)
class ScaledStage:
    units: Units
    rows: tuple[Hours, ...]  # for each future
    periods: tuple[Period, ...]  # its blocks, or else its extreme hours
    is_hourly: bool
    warnings: tuple[str, ...]

    @property
    def highest(self) -> Period:
        return max(self.periods, key=lambda period: float(period.demand_mw.sum()))

    @property
    def new_load_mw(self) -> dict[int, float]:
        """The loads that the forecast adds, by bus, in the future that has the most."""
        mw = np.max([hours.loads.new_mw for hours in self.rows], axis=0)
        return {bus: mw.item(bus) for bus in np.flatnonzero(mw > ROUNDING_MW).tolist()}

    def with_units(self, more: Sequence[NewUnit]) -> "ScaledStage":
        """The stage with the candidates' units, which run for free."""
        if not more:
            return self
        low, high = floats(unit.low for unit in more), floats(unit.high for unit in more)
        rows = tuple(
            replace(hours, widest=hours.widest.with_units(low, high)) for hours in self.rows
        )
        periods = tuple(period.with_units(low, high) for period in self.periods)
        return replace(self, units=with_units(self.units, more), rows=rows, periods=periods)


def scale_stage(network: Network, variant: Variant, stage: int) -> ScaledStage:
    fleet, settings = read_fleet(network, variant), variant.settings
    scaler = _Scaler(network, fleet, variant, stage)
    rows = tuple(scaler.hours(future, changes) for future, changes in fleet.changes.items())
    scaler.faults.raise_any()
    blocks = settings.blocks_of(stage).items()
    periods = [
        hours.period(n, name, block.hours)
        for hours in rows
        for n, (name, block) in enumerate(blocks)
    ]
    if not blocks:
        periods = [hours.period(h, hours=0) for hours in rows for h in extreme_hours(hours)]
    first = settings.first_year(stage)
    late = [
        f"the {change.kind} in row {change.row.number} of the forecast is in year {change.year}, "
        f"inside stage {stage + 1}, which does not plan for it; start a stage in that year"
        for changes in fleet.changes.values()
        for change in changes
        if first < change.year < first + settings.stages[stage].years
    ]
    warnings = dict.fromkeys([*fleet.warnings, *scaler.warnings, *late])
    return ScaledStage(fleet.units, rows, tuple(periods), not blocks, tuple(warnings))


def extreme_hours(hours: Hours) -> list[int]:
    """First those with the most and the least load beyond what the weather supplies."""
    if len(hours) <= FEW_HOURS:
        return list(range(len(hours)))
    load, loads = hours.total_demand_mw(), hours.loads
    net = load - hours.availability @ hours.widest.max_mw[hours.varying]
    size = np.bincount(loads.group, np.abs(loads.following_mw), loads.level.shape[1])
    largest = [n for n in np.argsort(-size, kind="stable")[:MOST_AREA_PEAKS] if size[n]]
    found = [net.argmax(), net.argmin(), load.argmax(), load.argmin()]
    found += [loads.level[:, n].argmax() for n in largest]
    found += [(load / hours.rating.mean(axis=1)).argmax()] if len(hours.rated) else []
    return list(dict.fromkeys(map(int, found)))


class _Scaler:
    def __init__(self, network: Network, fleet: Fleet, variant: Variant, stage: int) -> None:
        self.network, self.units, self.stage = network, (units := fleet.units), stage
        self.plants = fleet.plants
        self.settings, self.faults = variant.settings, Faults()
        self.factors = read_factors(network, units, variant, stage, self.faults)
        self.warnings = list(self.factors.warnings)
        self.warnings += storage_warnings(units.stores, variant.settings, stage, self.factors)
        if self.settings.stages[stage].carbon_price_per_t and not network.co2_t_per_mwh:
            self.warnings.append(
                f"no generator of {network.source} has a co2_t_per_mwh, so none of them pays the "
                "carbon price; give theirs in the generators table"
            )
        self.units_of = partial(generator_units, network, units)

    def hours(self, future: str, changes: list[Change]) -> Hours:
        year, stage = self.settings.first_year(self.stage), self.settings.stages[self.stage]
        changes = sorted((c for c in changes if c.year <= year), key=lambda change: change.year)
        outlook, factors = self.settings.futures.get(future, Future(probability=1)), self.factors
        load_scale, generation_scale = outlook.scales(self.stage)
        loads = self._loads(stage.load_scale * load_scale, changes)
        load_mw = loads.range_mw()
        demand = np.abs(load_mw + loads.other_mw).max(axis=0)
        low, high, costs = self._ranges(
            stage.generation_scale * generation_scale, changes, load_mw[1]
        )
        offers = self._interruptible(changes, load_mw[1])
        shedding, first_mw = np.flatnonzero(self.units.drops_load), np.zeros(len(demand))
        for unit, (mw, _) in offers.items():
            high[unit] = first_mw[self.units.bus[unit]] = mw[-1]
        shed_above = (first_mw[self.units.bus] * self.units.of_kind("unserved"))[shedding]
        high[shedding] = np.maximum(high[shedding] - shed_above, 0.0)
        unlimited = tuple(map(tuple, np.argwhere(np.isinf([low, high])).tolist()))
        low, high = self._sizes(low, high, demand)
        for store in self.units.stores:
            low[list(store.units)], high[list(store.units)] = np.array(self._ranges_of(store)).T
        co2 = self._co2_t_per_mwh(changes)
        corners = [
            offers.get(u) or self._corners(u, costs[u], low[u], high[u])
            for u in range(len(self.units))
        ]
        for unit, tonnes in co2.items():
            mw, per_h = corners[unit]
            corners[unit] = mw, per_h + stage.carbon_price_per_t * tonnes * mw
        (varying, availability), (rated, rating) = map(
            factors.stacked, (factors.availability, factors.rating)
        )
        widest = Period(
            block="",
            future=future,
            hours=1.0,
            probability=outlook.probability,
            demand_mw=demand,
            min_mw=low,
            max_mw=high,
            curves=Curves.through(corners),
            demand_mvar=loads.following_mvar,
            load_factor=loads.parts[1],
            case_load_mw=loads.level.max(axis=0)[loads.group] * loads.case_mw,
            curtailable=tuple(varying.tolist()),
            unlimited=unlimited,
            co2_t_per_mwh=co2,
            rating={k: float(by_row.max()) for k, by_row in factors.rating.items()},
        )
        return Hours(
            times=factors.times,
            widest=widest,
            loads=loads,
            shedding=shedding,
            shed_at=self.units.bus[shedding],
            shed_above_mw=shed_above,
            varying=varying,
            availability=availability,
            cost_at_minimum_per_h=floats(corners[unit][1][0] for unit in varying),
            rated=rated,
            rating=rating,
            cycle_hours=self.settings.storage_cycle_hours,
        )

    def _ranges_of(self, store: Store) -> list[tuple[float, float]]:
        """With blocks a store is idle when intact."""
        output, drawn, level, action = store.ranges
        if not self.settings.profiles_of(self.stage):
            output = drawn = 0.0, 0.0
        return [
            output,
            drawn,
            level,
            action if self.settings.security.storage_action_hours else (0, 0),
        ]

    def _co2_t_per_mwh(self, changes: list[Change]) -> dict[int, float]:
        ids = self.network.generators.id
        given = {ids[row]: tonnes for row, tonnes in self.network.co2_t_per_mwh.items()}
        given |= {c.generator: c.row["co2_t_per_mwh"] for c in changes if c.kind == "plant"}
        given |= {plant.id: plant.co2_t_per_mwh for plant in self.plants}
        return {u: tonnes for name, tonnes in given.items() if tonnes for u in self.units_of(name)}

    def _loads(self, scale: float, changes: list[Change]) -> Loads:
        buses, parts, flat_mw = (
            self.network.buses,
            self.network.load_parts,
            self.network.flat_load_mw,
        )
        growth = np.ones(len(parts.bus))
        added = {kind: np.zeros(len(buses.number)) for kind in ("load", "flat_load")}
        for change in changes:
            if change.kind == "growth":
                area = change.row["area"]
                at = np.isin(parts.bus, change.buses) if area is None else parts.area == area
                growth[at] = change.row["factor"]
            elif change.kind in added:
                added[change.kind][change.buses] += change.row["mw"]
        level, group, by_bus = self.factors.by_bus(self.network, growth)
        factor = np.where(buses.in_service, scale * by_bus, 0.0)
        other = np.where(buses.in_service, buses.shunt_mw + buses.fixed_mw - flat_mw, 0.0)
        for line in self.network.dclines:
            other[line.to_bus] += line.fixed_loss_mw
        return Loads(
            level=level,
            group=group,
            following_mw=buses.demand_mw * factor + added["load"],
            flat_mw=flat_mw + added["flat_load"],
            new_mw=added["load"] + added["flat_load"],
            following_mvar=buses.demand_mvar * factor,
            case_mw=buses.demand_mw * factor,
            other_mw=other,
            parts=(self.factors.group, scale * growth),
        )

    def _ranges(
        self, scale: float, changes: list[Change], load_mw: Floats
    ) -> tuple[Floats, Floats, list[Cost]]:
        units, given = self.units, self.network.generators
        low, high = np.zeros(len(units)), np.zeros(len(units))
        costs: list[Cost] = [FREE] * len(units)
        rows = np.flatnonzero(given.in_service)
        for unit, row in enumerate(rows):
            capacity = given.max_mw[row]
            if unit in self.factors.availability:
                capacity = self.network.nameplate_mw.get(row, capacity)
            low[unit], high[unit] = given.min_mw[row], capacity * scale if scale else 0.0
            costs[unit] = given.cost[row] or FREE
        for change in sorted(changes, key=lambda change: change.kind == "retirement"):
            for at in self.units_of(change.generator) if change.generator else ():
                low[at], high[at] = change.row["min_mw"] or 0.0, change.row["mw"] or 0.0
                costs[at] = Polynomial((change.row["cost_per_mwh"] or 0.0,))
        for plant in self.plants:
            for at in self.units_of(plant.id):
                high[at], costs[at] = plant.mw, Polynomial((plant.cost_per_mwh,))
        has_no_range = np.isclose(low, high, rtol=0, atol=ROUNDING_MW)
        high[has_no_range] = low[has_no_range]
        for unit in np.flatnonzero(low > high).tolist():
            scaled = (
                f" with generation_scale {scale:g} in stage {self.stage + 1}" if scale != 1 else ""
            )
            self.faults.add(
                f"{self.network.source}, generator {units.id[unit]}: Pmin {low[unit]:g} "
                f"is above Pmax {high[unit]:g}{scaled}"
            )
        for unit, line in zip(units.dclines, self.network.dclines, strict=True):
            for at, direction in enumerate(dcline_units(line), unit):
                low[at], high[at] = direction.low, direction.high
                costs[at] = Polynomial(
                    (-line.price_per_mwh if direction.is_backward else line.price_per_mwh,)
                )
        for unit, shifter in zip(units.shifts, self.network.phase_shifters, strict=True):
            low[unit], high[unit] = shifter.min_deg, shifter.max_deg
        for unit in np.flatnonzero(units.of_kind("unserved")).tolist():
            high[unit] = max(load_mw[units.bus[unit]], 0.0)
            costs[unit] = Polynomial((self.settings.unserved_price_per_mwh or 0.0,))
        return low, high, costs

    def _interruptible(
        self, changes: list[Change], load_mw: Floats
    ) -> dict[int, tuple[Floats, Floats]]:
        """The corners of each such unit's cost. A bus's rows add up, the cheapest first."""
        found, offers = {}, [c for c in changes if c.kind == "interruptible" and c.row["mw"]]
        for unit in np.flatnonzero(self.units.of_kind("interruptible")).tolist():
            bus = self.units.bus[unit]
            rows = [change.row for change in offers if change.buses[0] == bus]
            by_price = sorted((row["cost_per_mwh"], row["mw"]) for row in rows)
            price, mw = np.array([(0.0, 0.0), *by_price]).T
            if rows and mw.sum() > load_mw[bus] + ROUNDING_MW:
                self.faults.add(
                    f"{rows[-1].place}, row {rows[-1].number}, column mw: {mw.sum():g} MW are "
                    f"interruptible at bus {self.units.id[unit]}, whose load is at most "
                    f"{max(load_mw[bus], 0):g} MW in stage {self.stage + 1}"
                )
            if rows:
                found[unit] = np.cumsum(mw), np.cumsum(price * mw)
        return found

    def _sizes(self, low: Floats, high: Floats, demand: Floats) -> tuple[Floats, Floats]:
        """A unit with no limit gets a size: all load plus all other capacity."""
        if unlimited := np.flatnonzero(np.isinf(low) | np.isinf(high)).tolist():
            self.warnings.append(
                f"{counted(len(unlimited), 'unit')} with no limit "
                f"({listed(self.units.id[unit] for unit in unlimited)}): pick-up, availability and "
                "a curved cost go by a size of all load plus all other capacity"
            )
        ends = np.abs(np.concatenate([low, high]))[np.tile(~self.units.is_offered, 2)]
        reach = float(np.abs(demand).sum() + ends[np.isfinite(ends)].sum())
        reach += sum(store.count * store.mw for store in self.units.stores)
        return np.where(np.isinf(low), -reach, low), np.where(np.isinf(high), reach, high)

    def _corners(self, unit: int, cost: Cost, low: float, high: float) -> tuple[Floats, Floats]:
        if self.settings.generation_cost == "linear":
            cost = Polynomial((cost.price_per_mwh,))
        mw, per_h = cost.corners(low, high, self.settings.cost_segments)
        if (turn := falling_slope(mw, per_h)) is not None and low < high:
            self.faults.add(
                f"{self.network.source}, generator {self.units.id[unit]}: its cost is not convex "
                f"(the slope falls at {turn:g} MW); mend it, or set generation_cost: linear"
            )
        return mw, per_h


def storage_warnings(
    stores: Sequence[Store], settings: Settings, stage: int, factors: RowFactors
) -> list[str]:
    cycle, found = min(settings.storage_cycle_hours, len(factors.times)), []
    if stores and not settings.profiles_of(stage):
        return ["with blocks, a store shifts no energy, and serves only after an outage"]
    both_ways = (s for s in stores if s.mw and s.charge_mw)
    hours = {s.id: s.mwh / s.mw + s.mwh / s.efficiency / s.charge_mw for s in both_ways}
    if slow := [name for name in hours if hours[name] > cycle + 1e-9]:
        found.append(
            f"a cycle of {counted(cycle, 'hour')} is too short for {listed(slow)} to fill and "
            "empty, so some of its energy is never used; raise storage_cycle_hours"
        )
    if stores and not factors.is_consecutive:
        found.append(
            "the profile's hours are not consecutive, and stores carry energy from each row to the "
            "next as if they were"
        )
    return found
