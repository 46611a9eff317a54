"""A store of energy as four units, and the rows that tie them in one state.

In each hour it charges `c ≤ C` or discharges `d ≤ P`, and `η` is its round trip. Its units:

    p = d − c      its output
    x = d − η c    the energy that is drawn from it in the hour
    e              its level at the end of the hour, from 0 to `E`
    a              its action after an outage, on top of `p`, which it keeps up for `τ` hours

Only `a` may move after an outage. Between hours, e[h] = e[h − 1] − x[h].
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from linewright.network.arrays import Flags, Floats
from linewright.network.tolerances import BROKEN_MW

USUAL_EFFICIENCY = 0.85


class StoreRow(NamedTuple):
    """`Σ terms[unit] × its output ≤ most × the units of the store that are built`."""

    terms: dict[int, float]
    most: float


@dataclass(frozen=True)
class Store:
    """Its MW and MWh are those of one unit, and it has `count` of them at most."""

    id: str
    bus: int
    mw: float  # the most that it gives
    charge_mw: float  # the most that it takes
    mwh: float
    efficiency: float = USUAL_EFFICIENCY
    count: int = 1
    output: int = -1  # its first unit, which the other three follow

    @property
    def drawn(self) -> int:
        return self.output + 1

    @property
    def level(self) -> int:
        return self.output + 2

    @property
    def action(self) -> int:
        return self.output + 3

    @property
    def units(self) -> tuple[int, ...]:
        return self.output, self.drawn, self.level, self.action

    @property
    def ranges(self) -> list[tuple[float, float]]:
        """Of each of its units."""
        takes, gives, mwh = (self.count * one for one in (self.charge_mw, self.mw, self.mwh))
        swing = takes + gives
        return [(-takes, gives), (-self.efficiency * takes, gives), (0.0, mwh), (-swing, swing)]

    def with_count(self, count: int) -> "Store":
        return replace(self, count=count)

    def rows_when_intact(self) -> list[StoreRow]:
        """The hull of both ways, with a level before the hour that is within its range too:

        max(p, η p) ≤ x ≤ P + s (p − P),   s = (P + η C) / (P + C),   0 ≤ e + x ≤ E,   a = 0
        """
        (p, x, e, a), eta = self.units, self.efficiency
        slope = (self.mw + eta * self.charge_mw) / (self.mw + self.charge_mw)
        return [
            StoreRow({p: 1.0, x: -1.0}, 0.0),
            StoreRow({p: eta, x: -1.0}, 0.0),
            StoreRow({p: -slope, x: 1.0}, (1 - slope) * self.mw),
            StoreRow({e: -1.0, x: -1.0}, 0.0),
            StoreRow({e: 1.0, x: 1.0}, self.mwh),
            StoreRow({a: 1.0}, 0.0),
            StoreRow({a: -1.0}, 0.0),
        ]

    def rows_of_one_way(self) -> list[tuple[StoreRow, float]]:
        """With a binary `y` that is 1 to discharge, each row and the coefficient of `y` in it:

        x − p = (1 − η) c ≤ (1 − η) C (1 − y),   x − η p = (1 − η) d ≤ (1 − η) P y
        """
        (p, x, _, _), lost = self.units, (1 - self.efficiency) * self.count
        return [
            (StoreRow({p: -1.0, x: 1.0}, lost * self.charge_mw), lost * self.charge_mw),
            (StoreRow({p: -self.efficiency, x: 1.0}, 0.0), -lost * self.mw),
        ]

    def runs_both_ways(self, output_mw: Floats) -> Flags:
        """Whether it burns energy by charging and discharging at once, in each snapshot."""
        p, x = output_mw[..., self.output], output_mw[..., self.drawn]
        return np.asarray(x > np.maximum(p, self.efficiency * p) + BROKEN_MW)

    def rows_after_an_action(self, hours: float) -> list[StoreRow]:
        """−C ≤ p + a ≤ P,   τ a ≤ e,   −τ a ≤ E − e"""
        p, _, e, a = self.units
        return [
            StoreRow({p: 1.0, a: 1.0}, self.mw),
            StoreRow({p: -1.0, a: -1.0}, self.charge_mw),
            StoreRow({a: hours, e: -1.0}, 0.0),
            StoreRow({a: -hours, e: 1.0}, self.mwh),
        ]
