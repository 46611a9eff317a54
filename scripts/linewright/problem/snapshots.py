"""The load, the units' limits and the ratings at some times: a block, an hour, or many hours.

The last axis of each array is the buses or the units. Several snapshots add a first axis, of time,
and all that runs a fixed plan takes either shape.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np

from linewright.network.arrays import Floats
from linewright.network.costs import Curves
from linewright.network.dc import Grid
from linewright.problem.contingency import Outage


@dataclass(frozen=True, kw_only=True)
class Snapshots:
    demand_mw: Floats
    case_load_mw: Floats  # the part of the demand that is the case's own load, scaled
    min_mw: Floats
    max_mw: Floats
    curves: Curves  # as wide as any of the snapshots needs
    rating: dict[int, Any] = field(default_factory=dict)  # a branch's factor, in each snapshot
    # If given, the stores' units keep these outputs when intact. A snapshot that is run apart from
    # the rest of its cycle needs them, or its stores have energy for nothing.
    held_mw: Floats | None = None

    def rating_mw(self, by_rating_class: Sequence[Floats] | Floats, outage: Outage) -> Floats:
        """Each branch's limit in this outage."""
        limits: Floats = by_rating_class[outage.rating_class]
        if self.demand_mw.ndim > 1:
            limits = np.broadcast_to(limits, (len(self.demand_mw), len(limits)))
        if self.rating:
            limits = limits.copy()
            limits[..., list(self.rating)] *= np.array(list(self.rating.values())).T
        return limits

    def limits_mw(self, outage: Outage) -> tuple[Floats, Floats]:
        """Each unit's lowest and highest output after an outage."""
        low, high = self.min_mw.copy(), self.max_mw.copy()
        low[..., list(outage.units)] = high[..., list(outage.units)] = 0.0
        return low, high

    def sizes_mw(self, grid: Grid) -> tuple[Floats, Floats]:
        """The Pmin and Pmax by which units share a pick-up: their limits, where they have any."""
        low, high = self.min_mw.copy(), self.max_mw.copy()
        for unit, (below, above) in grid.beyond_size_mw.items():
            low[..., unit] += below
            high[..., unit] -= above
        return low, high

    def after(self, outage: Outage) -> Self:
        """The snapshots without the units and the load that an outage takes away."""
        if not outage.changes_injections:
            return self
        low, high = self.limits_mw(outage)
        demand = outage.demand_after(self.demand_mw, self.case_load_mw)
        return replace(self, min_mw=low, max_mw=high, demand_mw=demand)

    def without_units(self, units: tuple[int, ...]) -> Self:
        return self.after(Outage("", units=units))

    def as_built(self, grid: Grid) -> Self:
        """The snapshots with only the units that a plan has built, and its stores at their size."""
        built = self.without_units(grid.idle)
        if not grid.stores:
            return built
        low, high = built.min_mw.copy(), built.max_mw.copy()
        for store in grid.stores:
            units, (least, most) = list(store.units), np.array(store.ranges).T
            low[..., units], high[..., units] = (
                ends[..., units].clip(least, most) for ends in (low, high)
            )
        return replace(built, min_mw=low, max_mw=high)

    def __getitem__(self, at: Any) -> "Snapshots":
        """Some of several snapshots, or one of them by its index. `None` makes one a batch."""
        return Snapshots(
            demand_mw=self.demand_mw[at],
            case_load_mw=self.case_load_mw[at],
            min_mw=self.min_mw[at],
            max_mw=self.max_mw[at],
            curves=self.curves,
            rating={branch: np.asarray(factors)[at] for branch, factors in self.rating.items()},
            held_mw=None if self.held_mw is None else self.held_mw[at],
        )
