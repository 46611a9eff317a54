"""A store of energy as four units, and the rows that tie them in one state.

It charges `c ≥ 0` and discharges `d ≥ 0`, with `c + d ≤ P`, and `η` is its round trip. Its units:

    p = d − c      its output
    x = d − η c    the energy that is drawn from it in the hour
    e              its level at the end of the hour, from 0 to `E`
    a              its action after an outage, on top of `p`, which it keeps up for `τ` hours

Only `a` may move after an outage. Between hours, e[h] = e[h − 1] − x[h].
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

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
        mw, mwh = self.count * self.mw, self.count * self.mwh
        return [(-mw, mw), (-self.efficiency * mw, mw), (0.0, mwh), (-2 * mw, 2 * mw)]

    def with_count(self, count: int) -> "Store":
        return replace(self, count=count)

    def rows_when_intact(self) -> list[StoreRow]:
        """With c eliminated, and with a level before the hour that is within its range too:

        max(p, η p) ≤ x ≤ (1 + η) p / 2 + (1 − η) P / 2,   0 ≤ e + x ≤ E,   a = 0
        """
        (p, x, e, a), eta = self.units, self.efficiency
        return [
            StoreRow({p: 1.0, x: -1.0}, 0.0),
            StoreRow({p: eta, x: -1.0}, 0.0),
            StoreRow({p: -(1 + eta) / 2, x: 1.0}, (1 - eta) * self.mw / 2),
            StoreRow({e: -1.0, x: -1.0}, 0.0),
            StoreRow({e: 1.0, x: 1.0}, self.mwh),
            StoreRow({a: 1.0}, 0.0),
            StoreRow({a: -1.0}, 0.0),
        ]

    def rows_after_an_action(self, hours: float) -> list[StoreRow]:
        """|p + a| ≤ P,   τ a ≤ e,   −τ a ≤ E − e"""
        p, _, e, a = self.units
        return [
            StoreRow({p: 1.0, a: 1.0}, self.mw),
            StoreRow({p: -1.0, a: -1.0}, self.mw),
            StoreRow({a: hours, e: -1.0}, 0.0),
            StoreRow({a: -hours, e: 1.0}, self.mwh),
        ]
