"""What a state is made of: a period's load and units, and an outage."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from linewright.network.arrays import Flags, Floats
from linewright.network.costs import Curves
from linewright.network.dc import RatingClass


class LoadChange(NamedTuple):
    """A bus draws `share × the case's load at the bus that it follows + mw` more."""

    bus: int
    follows: int
    share: float
    mw: float = 0.0


@dataclass(frozen=True)
class Outage:
    name: str
    branches: tuple[int, ...] = ()
    units: tuple[int, ...] = ()
    needs: tuple[int, ...] = ()  # if any: it can happen only once one of these projects is built
    buses: tuple[int, ...] = ()  # that go dark, with their load. Their units are among `units`
    short_term: bool = False  # the moments before anyone acts. It has a twin for afterwards
    takes_power: bool = False  # whether, with some plan, it leaves an island out of balance
    loads: tuple[LoadChange, ...] = ()

    @property
    def changes_injections(self) -> bool:
        return bool(self.units or self.buses or self.loads)

    def demand_after(self, demand_mw: Floats, case_load_mw: Floats) -> Floats:
        """The last axis of each array is the buses."""
        after = demand_mw.copy()
        for bus, follows, share, mw in self.loads:
            after[..., bus] += share * case_load_mw[..., follows] + mw
        after[..., list(self.buses)] = 0.0
        return after

    def most_load_change_mw(self, case_load_mw: Floats) -> float:
        return sum(
            abs(change.share * case_load_mw[change.follows]) + abs(change.mw)
            for change in self.loads
        )

    @property
    def rating_class(self) -> RatingClass:
        """Which of a branch's ratings holds in this outage."""
        if not self.name:
            return RatingClass.NORMAL
        return RatingClass.SHORT_TERM if self.short_term else RatingClass.EMERGENCY

    @property
    def needs_pickup(self) -> bool:
        return self.short_term and self.takes_power

    def applies(self, built: Flags) -> bool:
        return not self.needs or bool(built[list(self.needs)].any())


INTACT = Outage("")
ANY_OUTAGE = Outage("any")  # stands for an outage where only its ratings matter
OF_RATING_CLASS = INTACT, ANY_OUTAGE, Outage("any", short_term=True)


@dataclass(frozen=True)
class Spread:
    """How far the hours of a block lie from their mean."""

    demand_mw: Floats  # each bus's lowest, above its highest
    output_mw: Floats  # each unit's
    case_load_mw: Floats  # each bus's largest
    rating: dict[int, float]  # the highest factors
    picks_up_alike: bool  # whether the movable generators have one Pmax in them all


@dataclass(frozen=True)
class Period:
    """A load block or an hour of one stage, in one future."""

    block: str
    future: str
    hours: float
    probability: float
    demand_mw: Floats
    min_mw: Floats
    max_mw: Floats
    curves: Curves
    demand_mvar: Floats
    case_load_mw: Floats  # the part of the demand that is the case's own load, scaled
    rating: dict[int, float] = field(default_factory=dict)  # a factor on a branch's ratings
    curtailable: tuple[int, ...] = ()  # the units that have an availability
    hour: int | None = None  # its row, if it is one hour of a year
    spread: Spread | None = None  # if it is the mean of several

    @property
    def label(self) -> str:
        return f"block {self.block}" if self.hour is None else self.block

    def is_held_to(self, outage: Outage) -> bool:
        """A pick-up whose shares change from hour to hour has no mean, so a mean block omits it."""
        return not (self.spread and outage.needs_pickup and not self.spread.picks_up_alike)

    def rating_mw(self, by_rating_class: Sequence[Floats] | Floats, outage: Outage) -> Floats:
        rating: Floats = by_rating_class[outage.rating_class]
        if self.rating:
            rating = rating.copy()
            rating[list(self.rating)] *= list(self.rating.values())
        return rating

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

    def without_units(self, units: tuple[int, ...]) -> "Period":
        return self.after(Outage("", units=units))

    def limits_mw(self, outage: Outage) -> tuple[Floats, Floats]:
        low, high = self.min_mw.copy(), self.max_mw.copy()
        low[list(outage.units)] = high[list(outage.units)] = 0.0
        return low, high

    def after(self, outage: Outage) -> "Period":
        """The period without the units and the load that an outage takes away."""
        if not outage.changes_injections:
            return self
        low, high = self.limits_mw(outage)
        demand = outage.demand_after(self.demand_mw, self.case_load_mw)
        return replace(self, min_mw=low, max_mw=high, demand_mw=demand)
