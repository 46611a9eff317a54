"""Generation costs, from a case's curves to straight segments."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from linewright.network.arrays import Floats, Ints
from linewright.network.tolerances import BROKEN_MW

SLOPE_MAY_FALL_PER_MWH = 0.01


@dataclass(frozen=True)
class Polynomial:
    """Coefficients from the first order up. The constant never counts."""

    coefficients: tuple[float, ...]

    @property
    def price_per_mwh(self) -> float:
        return self.coefficients[0] if self.coefficients else 0.0

    def corners(self, low: float, high: float, segments: int) -> tuple[Floats, Floats]:
        mw = np.linspace(low, high, segments + 1 if any(self.coefficients[1:]) else 2)
        return mw, np.polyval([*reversed(self.coefficients), 0.0], mw).astype(float)


@dataclass(frozen=True)
class Piecewise:
    mw: tuple[float, ...]
    per_h: tuple[float, ...]

    @property
    def price_per_mwh(self) -> float:
        return (self.per_h[-1] - self.per_h[0]) / (self.mw[-1] - self.mw[0])

    def corners(self, low: float, high: float, segments: int) -> tuple[Floats, Floats]:
        """The curve over [low, high], with its end segments extended."""
        given_mw, given_per_h = np.array(self.mw), np.array(self.per_h)
        inner = (point for point in self.mw[1:-1] if low + BROKEN_MW < point < high - BROKEN_MW)
        mw = np.array([low, *inner, high])
        slope = np.diff(given_per_h) / np.diff(given_mw)
        on = np.clip(np.searchsorted(given_mw, mw) - 1, 0, len(slope) - 1)
        return mw, given_per_h[on] + slope[on] * (mw - given_mw[on])


Cost = Polynomial | Piecewise


def falling_slope(mw: Floats, per_h: Floats) -> float | None:
    """The output at which a curve stops being convex, if it does."""
    if len(mw) < 3 or mw[-1] - mw[0] < BROKEN_MW:
        return None
    slope = np.diff(per_h) / np.diff(mw)
    falls = np.flatnonzero(np.diff(slope) < -SLOPE_MAY_FALL_PER_MWH - 1e-9)
    return float(mw[falls[0] + 1]) if len(falls) else None


@dataclass(frozen=True)
class Curves:
    """Every unit's cost: `at_minimum_per_h`, plus its segments filled from the lowest up."""

    at_minimum_per_h: float
    unit: Ints
    start_mw: Floats
    width_mw: Floats
    price_per_mwh: Floats

    @classmethod
    def through(cls, corners: Sequence[tuple[Floats, Floats]]) -> "Curves":
        rows = [
            (unit, mw[n], mw[n + 1] - mw[n], (per_h[n + 1] - per_h[n]) / (mw[n + 1] - mw[n]))
            for unit, (mw, per_h) in enumerate(corners)
            for n in range(len(mw) - 1)
            if mw[n + 1] > mw[n]
        ]
        unit, start, width, price = np.array(rows).reshape(-1, 4).T
        base = float(sum(per_h[0] for _, per_h in corners))
        return cls(base, unit.astype(np.int64), start, width, price)

    def widened(self, below_mw: Floats, above_mw: Floats) -> "Curves":
        """The curves with each unit's first and last segments extended."""
        below = below_mw[self.unit] * (np.diff(self.unit, prepend=-1) != 0)
        above = above_mw[self.unit] * (np.diff(self.unit, append=-1) != 0)
        at_minimum = self.at_minimum_per_h - float(below @ self.price_per_mwh)
        start, width = self.start_mw - below, self.width_mw + below + above
        return Curves(at_minimum, self.unit, start, width, self.price_per_mwh)

    def cost_per_h(self, output_mw: Floats) -> float:
        filled = np.clip(output_mw[self.unit] - self.start_mw, 0, self.width_mw)
        return self.at_minimum_per_h + float(filled @ self.price_per_mwh)
