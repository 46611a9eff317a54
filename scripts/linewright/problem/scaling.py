"""Load growth: the demand, the units' ranges and their costs in each block of one stage."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from linewright.grid.arrays import Floats
from linewright.grid.costs import Cost, Curves, Polynomial, falling_slope
from linewright.grid.dc import Units
from linewright.grid.network import Network
from linewright.problem.fleet import generator_unit, read_fleet
from linewright.problem.forecast import Change
from linewright.problem.problem import Period
from linewright.study.errors import Faults, counted, listed
from linewright.study.load import Variant
from linewright.study.schema import Block, Future

FREE = Polynomial(())


@dataclass(frozen=True)
class ScaledStage:
    units: Units
    periods: tuple[Period, ...]
    warnings: tuple[str, ...]

    @property
    def highest(self) -> Period:
        return max(self.periods, key=lambda period: float(period.demand_mw.sum()))


def scale_stage(network: Network, variant: Variant, stage: int) -> ScaledStage:
    fleet, settings = read_fleet(network, variant), variant.settings
    scaler = _Scaler(network, fleet.units, variant, stage)
    periods = tuple(
        scaler.period(future, changes, name, block)
        for future, changes in fleet.changes.items()
        for name, block in settings.blocks_of(stage).items()
    )
    scaler.faults.raise_any()
    first = settings.first_year(stage)
    late = [
        f"the {change.kind} in row {change.row.number} of the forecast is in year {change.year}, "
        f"inside stage {stage + 1}, which does not plan for it; start a stage in that year"
        for changes in fleet.changes.values()
        for change in changes
        if first < change.year < first + settings.stages[stage].years
    ]
    warnings = dict.fromkeys([*fleet.warnings, *scaler.warnings, *late])
    return ScaledStage(fleet.units, periods, tuple(warnings))


class _Scaler:
    def __init__(self, network: Network, units: Units, variant: Variant, stage: int) -> None:
        self.network, self.units, self.variant, self.stage = network, units, variant, stage
        self.settings, self.faults = variant.settings, Faults()
        self.warnings: list[str] = []
        self.unit = partial(generator_unit, network, units)

    def period(self, future: str, changes: list[Change], name: str, block: Block) -> Period:
        year, own = self.settings.first_year(self.stage), self.settings.stages[self.stage]
        changes = sorted((c for c in changes if c.year <= year), key=lambda change: change.year)
        outlook = self.settings.futures.get(future, Future(probability=1))
        keys: tuple[str | int, ...] = ("stages", self.stage) if own.blocks else ()
        place = self.variant.place(*keys, "blocks", name)
        load_scale, generation_scale = outlook.scales(self.stage)
        load_mw, load_mvar = self._load(own.load_scale * load_scale, changes, block, place)
        buses = self.network.buses
        demand = load_mw + np.where(buses.in_service, buses.shunt_mw + buses.fixed_mw, 0.0)
        for line in self.network.dclines:
            demand[line.to_bus] += line.fixed_loss_mw
        low, high, costs = self._ranges(own.generation_scale * generation_scale, changes, load_mw)
        low, high = self._finite(low, high, demand)
        curves = [self._corners(u, costs[u], low[u], high[u]) for u in range(len(self.units))]
        for generator, share in block.availability.items():
            for unit in self.faults.each(f"{place}.availability", self.unit, [generator]):
                if unit is not None:
                    high[unit] = min(high[unit], high[unit] * share)
                    low[unit] = min(low[unit], high[unit])
                    curves[unit] = _cut(*curves[unit], low[unit], high[unit])
        return Period(
            block=name,
            future=future,
            hours=block.hours,
            probability=outlook.probability,
            demand_mw=demand,
            min_mw=low,
            max_mw=high,
            curves=Curves.through(curves),
            demand_mvar=load_mvar,
        )

    def _load(
        self, scale: float, changes: list[Change], block: Block, place: str
    ) -> tuple[Floats, Floats]:
        buses = self.network.buses
        level, growth = np.full(len(buses.number), block.load), np.ones(len(buses.number))
        for name, load in block.bus_load.items():
            level[self.faults.each(f"{place}.bus_load", self.network.bus, [name])] = load
        added = np.zeros(len(buses.number))
        for change in changes:
            if change.kind == "growth":
                growth[change.buses] = change.row["factor"]
            elif change.kind in ("load", "flat_load"):
                follows = level[change.buses] if change.kind == "load" else 1.0
                added[change.buses] += change.row["mw"] * follows
        factor = np.where(buses.in_service, scale * growth * level, 0.0)
        return buses.demand_mw * factor + added, buses.demand_mvar * factor

    def _ranges(
        self, scale: float, changes: list[Change], load_mw: Floats
    ) -> tuple[Floats, Floats, list[Cost]]:
        units, given = self.units, self.network.generators
        low, high = np.zeros(len(units)), np.zeros(len(units))
        costs: list[Cost] = [FREE] * len(units)
        rows = np.flatnonzero(given.in_service)
        for unit, row in enumerate(rows):
            low[unit], high[unit] = given.min_mw[row], given.max_mw[row] * scale if scale else 0.0
            costs[unit] = given.cost[row] or FREE
        for change in sorted(changes, key=lambda change: change.kind == "retirement"):
            if change.generator and (at := self.unit(change.generator)) is not None:
                low[at], high[at] = change.row["min_mw"] or 0.0, change.row["mw"] or 0.0
                costs[at] = Polynomial((change.row["cost_per_mwh"] or 0.0,))
        for unit in np.flatnonzero(low > high).tolist():
            scaled = f" with generation_scale {scale:g} in stage {self.stage + 1}" * (scale != 1)
            self.faults.add(
                f"{self.network.source}, generator {units.id[unit]}: Pmin {low[unit]:g} "
                f"is above Pmax {high[unit]:g}{scaled}"
            )
        for unit, line in zip(units.dclines, self.network.dclines, strict=True):
            low[unit], high[unit] = line.min_mw, line.max_mw
            costs[unit] = Polynomial((line.price_per_mwh,))
            if (back := units.backward.get(unit)) is not None:
                low[unit], high[unit] = 0.0, max(line.max_mw, 0.0)
                low[back], high[back] = line.min_mw, min(line.max_mw, 0.0)
                costs[back] = Polynomial((-line.price_per_mwh,))
        for unit in np.flatnonzero(units.of_kind("unserved")).tolist():
            high[unit] = max(load_mw[units.bus[unit]], 0.0)
            costs[unit] = Polynomial((self.settings.unserved_price_per_mwh or 0.0,))
        return low, high, costs

    def _finite(self, low: Floats, high: Floats, demand: Floats) -> tuple[Floats, Floats]:
        """A unit with no limit gets one that the rest of the grid cannot take it past."""
        unlimited = ~np.isfinite(low) | ~np.isfinite(high)
        if unlimited.any():
            ids = listed(self.units.id[unit] for unit in np.flatnonzero(unlimited))
            self.warnings.append(
                f"{counted(int(unlimited.sum()), 'unit')} with no limit ({ids}): "
                "held to all load plus all other capacity"
            )
        ends = np.abs(np.concatenate([low, high]))
        reach = float(np.abs(demand).sum() + ends[np.isfinite(ends)].sum())
        return np.clip(low, -reach, reach), np.clip(high, -reach, reach)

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


def _cut(mw: Floats, per_h: Floats, low: float, high: float) -> tuple[Floats, Floats]:
    """A curve over the range that availability leaves. Below its start it runs straight to 0."""
    if low < mw[0]:
        return np.array([low, high]), np.full(2, per_h[0] * low / mw[0])
    kept = np.array([low, *mw[(low < mw) & (mw < high)], high])
    return kept, np.interp(kept, mw, per_h)
