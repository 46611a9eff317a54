"""A period: one snapshot with a name and a weight, which the master plans for."""

from dataclasses import dataclass, field, replace

import numpy as np

from linewright.network.arrays import Floats, Ints, ints
from linewright.network.costs import Curves
from linewright.network.dc import Grid
from linewright.problem.contingency import Outage
from linewright.problem.snapshots import Snapshots


@dataclass(frozen=True)
class Spread:
    """How far the hours of a block lie from their mean."""

    demand_mw: Floats  # each bus's lowest, above its highest
    output_mw: Floats  # each unit's
    case_load_mw: Floats  # each bus's largest
    rating: dict[int, float]  # the highest factors
    hours: Ints  # their rows
    picks_up_alike: bool  # whether the movable generators have one Pmax in them all


@dataclass(frozen=True, kw_only=True)
class Period(Snapshots):
    """A load block or an hour of one stage, in one future."""

    block: str
    future: str
    hours: float
    probability: float
    demand_mvar: Floats
    load_factor: Floats  # on each of the network's `load_parts`
    curtailable: tuple[int, ...] = ()  # the units that have an availability
    unlimited: tuple[tuple[int, int], ...] = ()  # 0 and each unit with no Pmin, 1 with no Pmax
    co2_t_per_mwh: dict[int, float] = field(default_factory=dict)  # by unit
    out: tuple[int, ...] = ()  # the branches that are out of service throughout
    spared: frozenset[str] = frozenset()  # the outages of its stage that it need not survive
    hour: int | None = None  # its row, if it is one hour of a year
    spread: Spread | None = None  # if it is the mean of several

    @property
    def label(self) -> str:
        return f"block {self.block}" if self.hour is None else self.block

    @property
    def rows(self) -> Ints:
        """The hours of a year that it stands for. A block stands for none."""
        return self.spread.hours if self.spread else ints([] if self.hour is None else [self.hour])

    def holding(self, output_mw: Floats) -> "Period":
        """The period with its stores at these outputs, if it is of a year. A block's are free."""
        return replace(self, held_mw=output_mw) if len(self.rows) else self

    def with_idle_stores(self, grid: Grid) -> "Period":
        """They stay half full, as they can in every hour of a cycle."""
        output = np.zeros(len(self.min_mw))
        for store in grid.stores:
            output[store.level] = store.count * store.mwh / 2
        return self.holding(output)

    @property
    def security(self) -> tuple[object, ...]:
        """The periods of a stage that agree in this have the same grid and the same outages."""
        return self.out, self.spared, self.spread is None or self.spread.picks_up_alike

    def is_held_to(self, outage: Outage) -> bool:
        """A pick-up whose shares change from hour to hour has no mean, so a mean block omits it."""
        has_no_mean = self.spread and outage.needs_pickup and not self.spread.picks_up_alike
        return not (has_no_mean or outage.name in self.spared)

    def widened(self, below_mw: Floats, above_mw: Floats) -> "Period":
        curves = self.curves.widened(below_mw, above_mw)
        low, high = self.min_mw - below_mw, self.max_mw + above_mw
        return replace(self, min_mw=low, max_mw=high, curves=curves)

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
