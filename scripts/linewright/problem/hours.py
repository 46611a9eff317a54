"""The rows of a profile in one stage and future: a year's hours, or its blocks, as arrays."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from linewright.network.arrays import Flags, Floats, Ints
from linewright.network.costs import Curves
from linewright.problem.period import Period
from linewright.problem.snapshots import Snapshots


@dataclass(frozen=True)
class Loads:
    """A bus's load in row `h` is `level[h, group] × following_mw + flat_mw`."""

    level: Floats
    group: Ints
    following_mw: Floats
    flat_mw: Floats
    following_mvar: Floats
    case_mw: Floats  # the part of `following_mw` that is the case's own load
    other_mw: Floats  # shunts and fixed losses, which are not load and cannot be shed
    new_mw: Floats  # what the forecast adds to `following_mw` and `flat_mw`
    parts: tuple[Ints, Floats]  # the group and the growth of each of the network's `load_parts`

    def mw(self, at: Ints, buses: Ints | slice = slice(None)) -> Floats:
        return self.level[at][:, self.group[buses]] * self.following_mw[buses] + self.flat_mw[buses]

    def of_the_case_mw(self, at: Ints) -> Floats:
        return self.level[at][:, self.group] * self.case_mw

    def factors(self, at: Ints) -> Floats:
        """The mean factor of these rows on each part of the case's load."""
        return np.asarray(self.level[at].mean(axis=0)[self.parts[0]] * self.parts[1])

    def range_mw(self) -> Floats:
        """Each bus's lowest load, above its highest."""
        levels = np.array([self.level.min(axis=0), self.level.max(axis=0)])
        return np.sort(levels[:, self.group] * self.following_mw + self.flat_mw, axis=0)


@dataclass(frozen=True)
class Hours:
    """All the rows, kept as factors. Each method takes the rows `at`, and gives a row for each."""

    times: tuple[str, ...]  # the profile's own labels. Empty ones if it has none
    widest: Period  # with every unit fully available, and every rating and load at its highest
    loads: Loads
    shedding: Ints  # the units of interruptible and of unserved load,
    shed_at: Ints  # their buses,
    shed_above_mw: Floats  # and the load there that is not theirs: interruptible load goes first
    varying: Ints  # the units that have an availability,
    availability: Floats
    cost_at_minimum_per_h: Floats  # and what each of them costs at its Pmin
    rated: Ints  # the branches that have a factor on their ratings
    rating: Floats
    cycle_hours: int  # the rows are cut into cycles of so many, and the last may be shorter
    held_mw: Floats | None = None  # see `Snapshots`

    def __len__(self) -> int:
        return len(self.times)

    @property
    def every(self) -> Ints:
        return np.arange(len(self))

    @property
    def ever_runs(self) -> Flags:
        runs = self.widest.max_mw != 0
        runs[self.varying] = self._varying_mw[1].any(axis=0)
        return runs

    def cycles(self, at: Ints) -> list[Ints]:
        """The whole cycles that these rows are in."""
        starts = np.unique(at // self.cycle_hours) * self.cycle_hours
        return [np.arange(start, min(start + self.cycle_hours, len(self))) for start in starts]

    def before(self, row: int) -> int:
        """The row before this one. A cycle's first comes after its last."""
        return row - 1 if row % self.cycle_hours else min(row + self.cycle_hours, len(self)) - 1

    def name(self, hour: int) -> str:
        return f"hour {hour + 1}" + (f" ({self.times[hour]})" if self.times[hour] else "")

    def demand_mw(self, at: Ints) -> Floats:
        return self.loads.mw(at) + self.loads.other_mw

    def snapshots(self, at: Ints) -> Snapshots:
        low, high = self.limits_mw(at)
        return Snapshots(
            demand_mw=self.demand_mw(at),
            case_load_mw=self.loads.of_the_case_mw(at),
            min_mw=low,
            max_mw=high,
            curves=self.widest.curves,
            rating=dict(zip(self.rated.tolist(), self.rating[at].T, strict=True)),
            held_mw=None if self.held_mw is None else self.held_mw[at],
        )

    def total_demand_mw(self, inside: Flags | Floats | float = 1.0) -> Floats:
        """The demand of these buses together, or with these weights, in every row."""
        loads = self.loads
        by_group = np.bincount(loads.group, loads.following_mw * inside, loads.level.shape[1])
        return loads.level @ by_group + float(((loads.flat_mw + loads.other_mw) * inside).sum())

    def limits_mw(self, at: Ints) -> tuple[Floats, Floats]:
        low, high = (
            np.tile(limit, (len(at), 1)) for limit in (self.widest.min_mw, self.widest.max_mw)
        )
        low[:, self.varying], high[:, self.varying] = (limit[at] for limit in self._varying_mw)
        high[:, self.shedding] = self._sheddable_mw(at, slice(None))
        return low, high

    def _sheddable_mw(self, at: Ints, among: Flags | slice) -> Floats:
        load = self.loads.mw(at, self.shed_at[among]) - self.shed_above_mw[among]
        return load.clip(0.0, self.widest.max_mw[self.shedding[among]])

    def total_limits_mw(self, generators: Flags) -> tuple[Floats, Floats]:
        """The lowest and highest output of these generators together, in every row."""
        steady, (low, high) = generators.copy(), self._varying_mw
        steady[self.varying], among = False, generators[self.varying]
        return (
            self.widest.min_mw[steady].sum() + low[:, among].sum(axis=1),
            self.widest.max_mw[steady].sum() + high[:, among].sum(axis=1),
        )

    def at_minimum_per_h(self, at: Ints) -> Floats:
        """Where availability takes a unit below its Pmin, its cost runs straight to 0."""
        usual, low = self.widest.min_mw[self.varying], self._varying_mw[0][at]
        missing = np.divide(usual - low, usual, out=np.zeros(low.shape), where=low < usual)
        return self.widest.curves.at_minimum_per_h - missing @ self.cost_at_minimum_per_h

    def filled_mw(self, output_mw: Floats) -> Floats:
        """How much of each of the widest curves' segments these outputs take."""
        curves = self.widest.curves
        return np.clip(output_mw[:, curves.unit] - curves.start_mw, 0, curves.width_mw)

    def cost_per_h(self, at: Ints, output_mw: Floats) -> Floats:
        above = self.filled_mw(output_mw) @ self.widest.curves.price_per_mwh
        return self.at_minimum_per_h(at) + above

    def cost_at_prices(self, by_bus: Floats, by_unit: Floats) -> Floats:
        """In every row, but for a constant: what the load pays, less what the units earn."""
        curves, (low, high) = self.widest.curves, self._varying_mw
        cost = self.total_demand_mw(by_bus) + self.at_minimum_per_h(self.every)
        gain = np.maximum(by_unit[curves.unit] - curves.price_per_mwh, 0)
        for column, unit in enumerate(self.varying.tolist()):
            segments = curves.unit == unit
            room = np.clip(
                high[:, [column]] - curves.start_mw[segments], 0, curves.width_mw[segments]
            )
            cost -= by_unit[unit] * low[:, column] + room @ gain[segments]
        shed = np.bincount(curves.unit, gain, len(by_unit))[self.shedding]
        return cost - self._sheddable_mw(self.every, shed > 0) @ shed[shed > 0]

    def available_mwh(self, idle: Sequence[int]) -> float:
        """What the units with an availability could give, but for those that are not built."""
        return float(self._varying_mw[1][:, ~np.isin(self.varying, idle)].sum())

    def period(self, row: int, name: str | None = None, hours: float = 1.0) -> Period:
        """One row, as a block of this name, or else as an hour."""
        at, curves = np.array([row]), self.widest.curves
        snapshot = self.snapshots(at)[0]
        width = self.filled_mw(snapshot.max_mw[None])[0]
        segments = curves.unit, curves.start_mw, width, curves.price_per_mwh
        at_minimum = float(self.at_minimum_per_h(at)[0])
        snapshot = replace(snapshot, curves=Curves(at_minimum, *(s[width > 0] for s in segments)))
        return replace(
            self.widest,
            **vars(snapshot),
            block=self.name(row) if name is None else name,
            hour=row if name is None else None,
            hours=hours,
            demand_mvar=self.loads.level[row, self.loads.group] * self.loads.following_mvar,
            load_factor=self.loads.factors(at),
        )

    @cached_property
    def _varying_mw(self) -> tuple[Floats, Floats]:
        full = self.widest.max_mw[self.varying]
        high = np.minimum(full, full * self.availability)
        return np.minimum(self.widest.min_mw[self.varying], high), high
