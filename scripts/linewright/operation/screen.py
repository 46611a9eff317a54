"""The limits that a dispatch breaks if nobody acts, by outage factors alone."""

from collections.abc import Sequence

import numpy as np

from linewright.network.arrays import Floats, Ints, ints
from linewright.network.tolerances import BROKEN_MW
from linewright.operation.built_grid import BuiltGrid
from linewright.operation.check import SCREENED_TOGETHER
from linewright.problem.period import INTACT, Outage, Period

OutageLimit = tuple[Outage, int]  # and the branch
NEAR = 0.85  # of a limit


class Screen:
    """`likely` gains each outage that is the worst for a branch near its limit."""

    def __init__(self, built: BuiltGrid, period: Period, likely: dict[Outage, None]) -> None:
        self.built, self.period, self.likely = built, period, likely
        self._kept: dict[tuple[Outage, ...], Floats] = {}

    def broken_when_intact(self, flows_mw: Floats) -> list[OutageLimit]:
        rating = self.built.rating_mw(self.period, INTACT)
        return [(INTACT, k) for k in _worst_first(np.abs(flows_mw), rating)]

    def broken_after(self, outages: Sequence[Outage], flows_mw: Floats) -> list[OutageLimit]:
        """Each branch with its worst outage, among single-branch outages of one rating class."""
        if not outages:
            return []
        worst, cause = np.zeros(len(flows_mw)), np.zeros(len(flows_mw), dtype=int)
        for start in range(0, len(outages), SCREENED_TOGETHER):
            batch = tuple(outages[start : start + SCREENED_TOGETHER])
            # f + LODF × f[lost], with a row for each outage
            after = np.abs(flows_mw + self._factors(batch) * flows_mw[_lost(batch), None])
            higher = np.flatnonzero((most := after.max(axis=0)) > worst)
            worst[higher], cause[higher] = most[higher], start + after[:, higher].argmax(axis=0)
        rating = self.built.rating_mw(self.period, outages[0])
        self.likely |= dict.fromkeys(outages[n] for n in cause[worst > NEAR * rating])
        return [(outages[cause[k]], k) for k in _worst_first(worst, rating)]

    def _factors(self, outages: tuple[Outage, ...]) -> Floats:
        """Zero for an outage that splits the grid."""
        if (found := self._kept.get(outages)) is None:
            lodf, sound = self.built.outage_factors(_lost(outages))
            found = np.ascontiguousarray((lodf * sound).T)
            if len(outages) == SCREENED_TOGETHER and all(
                outage in self.likely for outage in outages
            ):
                self._kept[outages] = found
        return found


def _lost(outages: Sequence[Outage]) -> Ints:
    return ints(outage.branches[0] for outage in outages)


def _worst_first(size_mw: Floats, rating_mw: Floats) -> list[int]:
    over = np.flatnonzero(size_mw > rating_mw + BROKEN_MW / 2)
    found: list[int] = over[np.argsort(rating_mw[over] / size_mw[over], kind="stable")].tolist()
    return found
