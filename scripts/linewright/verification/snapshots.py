"""The blocks or the hours of one stage in one future: loads, units' ranges, and costs."""

from operator import itemgetter

import numpy as np

from linewright.network.arrays import Flags, Floats, Ints, floats
from linewright.network.costs import Cost, Piecewise
from linewright.study.load import Variant
from linewright.study.profiles import read_profiles
from linewright.study.schema import Future
from linewright.study.tables import Row
from linewright.verification.forecast import Forecast
from linewright.verification.units import Units

# A column of factors: its kind as in a profile, what it names, and a value for each snapshot.
# NaN leaves that snapshot as it would be without the column.
Factors = tuple[str, str, Floats]


class Snapshots:
    """Each method takes the snapshots `at`, and gives a row for each."""

    def __init__(
        self, variant: Variant, units: Units, forecast: Forecast, stage: int, future: str
    ) -> None:
        self.network, self.settings, self.units = units.network, variant.settings, units
        self.stage, self.future, self.forecast = stage, future, forecast
        self.key = str(stage + 1), future  # as the tables give it
        self.year = self.settings.first_year(stage)
        self.outlook = self.settings.futures.get(future, Future(probability=1))
        self.is_hourly = bool(self.settings.profiles_of(stage))
        self._take_factors(self._read_hours(variant) if self.is_hourly else self._read_blocks())
        self._take_loads()
        self._take_ranges()

    def __len__(self) -> int:
        return len(self.hours)

    def name(self, snapshot: int) -> str:
        """A snapshot's name, as the results give it under `block`."""
        if not self.is_hourly:
            return self.labels[snapshot]
        time = self.labels[snapshot]
        return f"hour {snapshot + 1} ({time})" if time else f"hour {snapshot + 1}"

    def place(self, snapshot: int) -> str:
        name = self.name(snapshot) if self.is_hourly else f"block {self.name(snapshot)}"
        future = f", future {self.future}" if self.future else ""
        return f"stage {self.stage + 1}, {name}{future}"

    def levels(self, at: Ints) -> Floats:
        """The factor on each bus's load, the scales and the forecast's growth included."""
        return self._levels[at][:, self._level_of_bus] * self._growth

    def load_mw(self, at: Ints) -> Floats:
        return self._levels[at][:, self._level_of_bus] * self._following_mw + self._flat_mw

    def demand_mw(self, at: Ints) -> Floats:
        """The load, with shunts, fixed injections and DC lines' fixed losses."""
        return self.load_mw(at) + self._other_mw

    def ranges(self, at: Ints) -> tuple[Floats, Floats]:
        """Each unit's least and most. Pmin falls with an availability where it must."""
        low, high = (np.tile(ends, (len(at), 1)) for ends in (self._low, self._high))
        varying = list(self.availability)
        if varying:
            shares = np.array([column[at] for column in self.availability.values()]).T
            high[:, varying] = np.minimum(high[:, varying], high[:, varying] * shares)
        shedding = self.units.is_unserved
        flexible = self.units.is_interruptible
        bus = self.units.bus
        if shedding.any() or flexible.any():
            firm_mw = self.load_mw(at).clip(min=0)
            high[:, flexible] = np.minimum(high[:, flexible], firm_mw[:, bus[flexible]])
            firm_mw[:, bus[flexible]] -= high[:, flexible]
            high[:, shedding] = firm_mw[:, bus[shedding]]
        return np.minimum(low, high), high

    def limits(self, at: Ints) -> tuple[Floats, Floats]:
        """The ranges, but for the units that have a size and no limit."""
        (low, high), (below, above) = self.ranges(at), self._has_no_end
        return np.where(below, -np.inf, low), np.where(above, np.inf, high)

    @property
    def has_ratings(self) -> bool:
        return bool(self._rating)

    def ratings_mw(self, rating_mw: Floats, at: Ints) -> Floats:
        ratings = np.tile(rating_mw, (len(at), 1))
        for k, factors in self._rating.items():
            ratings[:, k] *= factors[at]
        return ratings

    def cost_per_h(self, output: Floats) -> Floats:
        """Below its Pmin, where only an availability takes it, a unit's cost runs straight to 0."""
        cost = np.where(self.units.is_dcline, np.abs(output), output) @ self._price_per_mwh
        for u, (mw, per_h) in self._curves.items():
            if self._has_no_end[:, u].any():
                cost += _extended(mw, per_h, output[:, u])
                continue
            along, is_below = np.interp(output[:, u], mw, per_h), output[:, u] < mw[0]
            cost += along * (np.where(is_below, output[:, u] / mw[0], 1.0) if mw[0] else 1.0)
        return cost

    def _read_hours(self, variant: Variant) -> list[Factors]:
        profiles = read_profiles(list(map(variant.file, self.settings.profiles_of(self.stage))))
        self.labels, self.hours = list(profiles.times), np.ones(len(profiles.times))
        return [(series.kind, series.name, series.values) for series in profiles.series]

    def _read_blocks(self) -> list[Factors]:
        blocks = self.settings.blocks_of(self.stage)
        self.labels, self.hours = list(blocks), floats(block.hours for block in blocks.values())
        columns = [("load", "", floats(block.load for block in blocks.values()))]
        for key in ("area_load", "bus_load", "availability", "rating"):
            by_block = [getattr(block, key) for block in blocks.values()]
            for name in dict.fromkeys(name for given in by_block for name in given):
                values = floats(given.get(name, np.nan) for given in by_block)
                columns.append((key.removeprefix("bus_"), name, values))
        return columns

    def _take_factors(self, columns: list[Factors]) -> None:
        """The most specific factor on a load holds: its bus's, its area's, or that of all load."""
        network, ones = self.network, np.ones(len(self))
        levels, self._level_of_bus = [ones], np.zeros(len(network.load_parts.bus), dtype=np.int64)
        self.availability, self._rating = dict[int, Floats](), dict[int, Floats]()
        general_first = sorted(columns, key=lambda column: (bool(column[1]), column[0] == "load"))
        for kind, name, values in general_first:
            if kind == "rating":
                k = network.any_branch(name)
                self._rating[k] = _laid_over(self._rating.get(k, ones), values)
            elif kind == "availability":
                for u in self.units.generator(name):
                    row = self.units.all[u].row
                    nameplate_mw = network.nameplate_mw.get(row)
                    usual = network.generators.max_mw[row] / nameplate_mw if nameplate_mw else 1
                    self.availability[u] = _laid_over(
                        self.availability.get(u, usual * ones), values
                    )
            else:
                bus = network.bus(name) if name and kind == "load" else None
                named = self._parts(bus, int(name) if kind == "area_load" else None)
                for level in np.unique(self._level_of_bus[named]):
                    self._level_of_bus[named & (self._level_of_bus == level)] = len(levels)
                    levels.append(_laid_over(levels[level], values))
        self._levels = np.array(levels).T

    def _parts(self, bus: int | None, area: int | None) -> Flags:
        """Which parts of the load are at this bus, or else in this area. With neither, all are."""
        at, areas, _ = self.network.load_parts
        return np.asarray(at == bus if bus is not None else (areas == area) | (area is None))

    def _in_force(self, *changes: str) -> list[Row]:
        """The forecast's rows of these kinds that hold by this stage, the earliest first."""
        rows = (row for row in self.forecast.by_future[self.future] if row["change"] in changes)
        return sorted((row for row in rows if row["year"] <= self.year), key=itemgetter("year"))

    def _take_loads(self) -> None:
        """A bus with loads of several areas follows the sum of their shares, each by its factor."""
        network, buses, (at, _, share) = self.network, self.network.buses, self.network.load_parts
        count, growth = len(buses.id), np.ones(len(at))
        for row in self._in_force("growth"):
            growth[self._parts(row.find("bus", network.bus), row["area"])] = row["factor"]
        level_of, mixed = self._level_of_bus, list[Floats]()
        for bus in set(at[count:].tolist()):
            own = count + np.flatnonzero(at[count:] == bus)
            growth[bus], level_of[bus] = share[own] @ growth[own], level_of[own[0]]
            if growth[bus] and len(set(level_of[own])) > 1:
                level_of[bus] = self._levels.shape[1] + len(mixed)
                mixed.append(self._levels[:, level_of[own]] @ (share * growth)[own] / growth[bus])
        self._levels, self._level_of_bus = np.column_stack([self._levels, *mixed]), level_of[:count]
        scale = self.settings.stages[self.stage].load_scale * self.outlook.scales(self.stage)[0]
        self._growth = np.where(buses.in_service, scale * growth[:count], 0.0)
        self._following_mw = buses.demand_mw * self._growth
        self._flat_mw = network.flat_load_mw.copy()
        for row in self._in_force("load", "flat_load"):
            added = self._following_mw if row["change"] == "load" else self._flat_mw
            added[row.find("bus", network.bus)] += row["mw"]
        self._other_mw = np.where(buses.in_service, buses.shunt_mw + buses.fixed_mw, 0.0)
        self._other_mw -= network.flat_load_mw
        for line in network.dclines:
            self._other_mw[line.to_bus] += line.fixed_loss_mw

    def _take_ranges(self) -> None:
        units, generators = self.units, self.network.generators
        given = self.settings.stages[self.stage]
        scale = given.generation_scale * self.outlook.scales(self.stage)[1]
        low, high = floats(unit.low for unit in units.all), floats(unit.high for unit in units.all)
        prices, curves = floats(unit.price_per_mwh for unit in units.all), dict[int, Cost]()
        prices[units.is_unserved] = self.settings.unserved_price_per_mwh or 0.0
        for u in (u for u in np.flatnonzero(units.is_generator).tolist() if units.all[u].row >= 0):
            row = units.all[u].row
            most_mw = generators.max_mw[row]
            if u in self.availability:
                most_mw = self.network.nameplate_mw.get(row, most_mw)
            low[u], high[u] = generators.min_mw[row], scale * most_mw if scale else 0.0
            if cost := generators.cost[row]:
                curves[u] = cost
        co2 = floats(unit.co2_t_per_mwh for unit in units.all)
        for entry in self._in_force("plant") + self._in_force("retirement"):
            for u in units.generator(entry["generator"]):
                low[u], high[u] = entry["min_mw"] or 0.0, entry["mw"] or 0.0
                prices[u], co2[u] = entry["cost_per_mwh"] or 0.0, entry["co2_t_per_mwh"] or 0.0
                curves.pop(u, None)
        offers = self._in_force("interruptible")
        self._has_no_end = np.isinf([low, high])
        self._has_no_end[:, list(self.availability)] = False
        self._low, self._high = self._sizes(low, high, sum(offer["mw"] for offer in offers))
        self._price_per_mwh, self._curves = prices, dict[int, tuple[Floats, Floats]]()
        for u, cost in curves.items():
            self._take_cost(u, cost)
        self._price_per_mwh += given.carbon_price_per_t * co2
        for offer in sorted(offers, key=lambda offer: offer["cost_per_mwh"]):
            bus_id = self.network.buses.id[offer.find("bus", self.network.bus) or 0]
            u = units.by_name["interruptible", bus_id]
            mw, per_h = self._curves.get(u, (np.zeros(1), np.zeros(1)))
            self._high[u] += offer["mw"]
            more_per_h = offer["mw"] * offer["cost_per_mwh"]
            self._curves[u] = np.append(mw, self._high[u]), np.append(per_h, per_h[-1] + more_per_h)

    def _sizes(self, low: Floats, high: Floats, interruptible_mw: float) -> tuple[Floats, Floats]:
        """The size of a unit with no limit is all load plus all other capacity."""
        if np.isfinite([low, high]).all():
            return low, high
        extremes = np.array([self._levels.min(axis=0), self._levels.max(axis=0)])
        load = extremes[:, self._level_of_bus] * self._following_mw + self._flat_mw
        sheddable = load.max(axis=0)[self.units.bus[self.units.is_unserved]].clip(min=0).sum()
        sheddable = sheddable or interruptible_mw
        counts = [not (unit.candidate or "storage" in unit.kind) for unit in self.units.all]
        ends = np.abs([low, high])[:, counts]
        reach = (
            np.abs(load + self._other_mw).max(axis=0).sum()
            + sheddable
            + sum(store.most_units * store.mw for store in self.units.stores.values())
            + ends[np.isfinite(ends)].sum()
        )
        return np.where(np.isinf(low), -reach, low), np.where(np.isinf(high), reach, high)

    def _take_cost(self, u: int, cost: Cost) -> None:
        """Take a unit's cost as a price, or as straight segments over its range in this stage."""
        low, high = self._low[u], self._high[u]
        is_linear = self.settings.generation_cost == "linear"
        if isinstance(cost, Piecewise):
            mw, per_h = np.array(cost.mw), np.array(cost.per_h)
            if is_linear:
                self._price_per_mwh[u] = (per_h[-1] - per_h[0]) / (mw[-1] - mw[0])
                return
            points = np.unique(np.clip([low, *mw, high], low, high))
            self._curves[u] = points, _extended(mw, per_h, points)
        elif is_linear or not any(cost.coefficients[1:]):
            self._price_per_mwh[u] = sum(cost.coefficients[:1])
        else:
            points = np.linspace(low, high, self.settings.cost_segments + 1)
            terms = (factor * points**power for power, factor in enumerate(cost.coefficients, 1))
            self._curves[u] = points, sum(terms, 0 * points)


def _extended(mw: Floats, per_h: Floats, at_mw: Floats) -> Floats:
    """A curve's values, where its first and last segments go on without end."""
    slopes = np.diff(per_h) / np.diff(mw) if mw[-1] > mw[0] else np.zeros(1)
    beyond = slopes[0] * (at_mw - mw[0]).clip(max=0) + slopes[-1] * (at_mw - mw[-1]).clip(min=0)
    return np.interp(at_mw, mw, per_h) + beyond


def _laid_over(usual: Floats, given: Floats) -> Floats:
    return np.where(np.isnan(given), usual, given)
