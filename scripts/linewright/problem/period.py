"""A period: one snapshot with a name and a weight, which the master plans for."""

from dataclasses import dataclass, replace

import numpy as np

from linewright.network.arrays import Floats
from linewright.network.costs import Curves
from linewright.problem.contingency import Outage
from linewright.problem.snapshots import Snapshots


@dataclass(frozen=True)
class Spread:
    """How far the hours of a block lie from their mean."""

    demand_mw: Floats  # each bus's lowest, above its highest
    output_mw: Floats  # each unit's
    case_load_mw: Floats  # each bus's largest
    rating: dict[int, float]  # the highest factors
    picks_up_alike: bool  # whether the movable generators have one Pmax in them all


@dataclass(frozen=True, kw_only=True)
class Period(Snapshots):
    """A load block or an hour of one stage, in one future."""

    block: str
    future: str
    hours: float
    probability: float
    demand_mvar: Floats
    curtailable: tuple[int, ...] = ()  # the units that have an availability
    hour: int | None = None  # its row, if it is one hour of a year
    spread: Spread | None = None  # if it is the mean of several

    @property
    def label(self) -> str:
        return f"block {self.block}" if self.hour is None else self.block

    def is_held_to(self, outage: Outage) -> bool:
        """A pick-up whose shares change from hour to hour has no mean, so a mean block omits it."""
        return not (self.spread and outage.needs_pickup and not self.spread.picks_up_alike)

    def with_units(self, low: Floats, high: Floats) -> "Period":
        before, ranged = self.curves, np.flatnonzero(high > low)
        curves = Curves(
            before.at_minimum_per_h,
            np.append(before.unit, len(self.min_mw) + ranged),
            np.append(before.start_mw, low[ranged]),
            np.append(before.width_mw, (high - low)[ranged]),
            np.append(before.price_per_mwh, np.zeros(len(ranged))),
        )
        low, high = np.append(self.min_mw, low), np.append(self.max_mw, high)
        return replace(self, min_mw=low, max_mw=high, curves=curves)
