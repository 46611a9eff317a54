"""Which outages overload which branches, for many sets of flows at once."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from linewright.network.arrays import Flags, Floats, Ints, ints
from linewright.network.tolerances import CLEARED_MW
from linewright.operation.built_grid import Aftermath, BuiltGrid
from linewright.problem.period import Outage

TOGETHER = 256  # outages
KEPT_FACTORS = 6e7
PAIRS_TOGETHER = 4096


class Overloads(NamedTuple):
    """One entry for each row of flows, outage and branch."""

    row: Ints
    outage: Ints
    branch: Ints
    mw: Floats


class Screen:
    """Outages go by their place in the list. A *plain* one loses one branch and splits nothing."""

    def __init__(self, built: BuiltGrid, outages: Sequence[Outage]) -> None:
        self.built, self.outages = built, outages
        alone = [len(outage.branches) == 1 and not outage.changes_injections for outage in outages]
        self.lost = ints(
            outage.branches[0] if is_alone else -1
            for outage, is_alone in zip(outages, alone, strict=True)
        )
        self.rating_class = ints(outage.rating_class for outage in outages)
        self._kept: dict[int, tuple[Floats, Flags]] = {}
        self._views: dict[tuple[int, ...], Aftermath] = {}
        self._branches = np.unique(self.lost[self.lost >= 0])
        sound = [k for lost, _, is_sound in self._factors() for k in lost[is_sound]]
        self.is_plain = np.isin(self.lost, sound)

    def view(self, outage: Outage) -> Aftermath:
        if outage.branches not in self._views:
            self._views[outage.branches] = self.built.after(outage)
        return self._views[outage.branches]

    def overloads(self, flows: Floats, rating_mw: Floats, among: Flags) -> Overloads:
        """After the plain outages `among` the list. Every row lies within `middle ± half`, so

            |f[k] + LODF f[lost]| ≤ |middle[k] + LODF middle[lost]| + half[k] + |LODF| half[lost]

        and only the pairs for which that passes a rating are worked out row by row.
        """
        middle, half = (flows.max(axis=0) + flows.min(axis=0)) / 2, np.ptp(flows, axis=0) / 2
        room, wanted = rating_mw.min(axis=0) - half, np.flatnonzero(among & self.is_plain)
        found = [Overloads(ints([]), ints([]), ints([]), np.zeros(0))]
        for branches, factors, _ in self._factors(self.lost[wanted]):
            outages = wanted[np.isin(self.lost[wanted], branches)]
            lost = self.lost[outages]
            lodf = factors[:, np.searchsorted(branches, lost)]
            most = np.abs(middle[:, None] + lodf * middle[lost]) + np.abs(lodf) * half[lost]
            pairs = np.argwhere(most > room[:, None])
            for start in range(0, len(pairs), PAIRS_TOGETHER):
                k, n = pairs[start : start + PAIRS_TOGETHER].T
                over = np.abs(flows[:, k] + lodf[k, n] * flows[:, lost[n]]) - rating_mw[:, k]
                row, pair = np.nonzero(over > CLEARED_MW)
                found.append(Overloads(row, outages[n[pair]], k[pair], over[row, pair]))
        return Overloads(*map(np.concatenate, zip(*found, strict=True)))

    def _factors(self, needed: Ints | None = None) -> Iterator[tuple[Ints, Floats, Flags]]:
        for start in range(0, len(self._branches), TOGETHER):
            lost = self._branches[start : start + TOGETHER]
            if needed is None or np.isin(lost, needed).any():
                factors = self._kept.get(start) or self.built.outage_factors(lost)
                if (start + len(lost)) * len(self.built.live) <= KEPT_FACTORS:
                    self._kept[start] = factors
                yield lost, *factors
