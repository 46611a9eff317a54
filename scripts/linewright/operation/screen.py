"""The screen of outages by line outage distribution factors, for one snapshot or many at once.

After the loss of branch `l`, and with no action, branch `k` carries  f[k] + LODF[k, l] f[l].
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from linewright.network.arrays import Flags, Floats, Ints, ints
from linewright.operation.built_grid import BuiltGrid, PostContingencyGrid
from linewright.problem.contingency import Outage

FACTORS_IN_A_BATCH = 100_000  # so that a batch stays in the processor's cache
LEAST_BATCH = 32  # outages; fewer do not repay a sparse solve's overhead
MOST_KEPT_FACTORS = 60_000_000  # 480 MB
PAIRS_IN_A_BATCH = 4096  # of an outage and a branch, each worked out in every snapshot

# The lost branches of each batch, their factors, and which of them are live and meshed.
KeptFactors = dict[int, tuple[Ints, Floats, Flags]]


class Overloads(NamedTuple):
    """One entry for each snapshot, outage and branch. An outage is a place in the screen's list."""

    row: Ints
    outage: Ints
    branch: Ints
    excess_mw: Floats


class Screen:
    """The screen of a list's *plain* outages: those that lose one branch and split nothing.

    With `kept`, it stores its factors there, for itself and for later screens of the same grid.
    """

    def __init__(
        self, built: BuiltGrid, outages: Sequence[Outage], kept: KeptFactors | None = None
    ) -> None:
        self.built, self.outages, self._kept = built, outages, kept
        self.rating_class = ints(outage.rating_class for outage in outages)
        column = dict[int, int]()  # an outage and its short-term twin share one
        self._column = ints(
            column.setdefault(outage.branches[0], len(column))
            if len(outage.branches) == 1 and not outage.changes_injections
            else -1
            for outage in outages
        )
        self._lost = ints(column)
        self._batch_size = max(LEAST_BATCH, FACTORS_IN_A_BATCH // max(len(built.live), 1))
        self._is_plain = np.zeros(len(outages), dtype=bool)
        self._is_known = self._column < 0
        self._grids: dict[tuple[int, ...], PostContingencyGrid] = {}

    @property
    def is_plain(self) -> Flags:
        for _ in self._batches(~self._is_known):  # each batch notes which of its outages are plain
            pass
        return self._is_plain

    def grid_after(self, outage: Outage) -> PostContingencyGrid:
        if outage.branches not in self._grids:
            self._grids[outage.branches] = self.built.after(outage)
        return self._grids[outage.branches]

    def overloads(
        self, flows_mw: Floats, rating_mw: Sequence[Floats], beyond_mw: float, among: Flags
    ) -> Overloads:
        """Find where a plain outage `among` the list overloads a branch by more than `beyond_mw`.

        `flows_mw`, and `rating_mw` of each rating class, have a row for each snapshot. Every row of
        flows lies within `middle ± half`, so

            |f[k] + LODF f[l]| ≤ |middle[k] + LODF middle[l]| + half[k] + |LODF| half[l]

        and only the pairs for which that passes a rating are worked out row by row.
        """
        middle = (flows_mw.max(axis=0) + flows_mw.min(axis=0)) / 2
        half = np.ptp(flows_mw, axis=0) / 2
        asked = np.unique(self.rating_class[among]).tolist()
        room = {
            rating_class: rating_mw[rating_class].min(axis=0) - half + beyond_mw
            for rating_class in asked
        }
        found = [Overloads(ints([]), ints([]), ints([]), np.zeros(0))]
        for outages, lost, lodf in self._batches(among):
            rating_class = self.rating_class[outages[0]]
            most = _flows_after(middle, lost, lodf)
            if len(flows_mw) > 1:
                most += np.abs(lodf) * half[lost, None]
            pairs = np.flatnonzero(most > room[rating_class])
            for start in range(0, len(pairs), PAIRS_IN_A_BATCH):
                n, k = np.divmod(pairs[start : start + PAIRS_IN_A_BATCH], len(middle))
                over = np.abs(flows_mw[:, k] + lodf[n, k] * flows_mw[:, lost[n]])
                over -= rating_mw[rating_class][:, k]
                row, pair = np.nonzero(over > beyond_mw)
                found.append(Overloads(row, outages[n[pair]], k[pair], over[row, pair]))
        return Overloads(*map(np.concatenate, zip(*found, strict=True)))

    def worst_flows(self, flows_mw: Floats, among: Flags) -> tuple[Floats, Ints]:
        """In one snapshot: the most MW on each branch after a plain outage, and that outage."""
        worst, cause = np.zeros(len(flows_mw)), np.zeros(len(flows_mw), dtype=int)
        for outages, lost, lodf in self._batches(among):
            after = _flows_after(flows_mw, lost, lodf)
            higher = np.flatnonzero((most := after.max(axis=0)) > worst)
            worst[higher], cause[higher] = most[higher], outages[after[:, higher].argmax(axis=0)]
        return worst, cause

    def _batches(self, among: Flags) -> Iterator[tuple[Ints, Ints, Floats]]:
        """Plain outages of one rating class, their branches, and a row of factors for each."""
        batch_of = self._column // self._batch_size
        for batch in np.unique(batch_of[among & (self._column >= 0)]).tolist():
            lost, lodf, is_meshed = self._factors(batch)
            members = np.flatnonzero(batch_of == batch)
            self._is_plain[members] = is_meshed[self._column[members] % self._batch_size]
            self._is_known[members] = True
            members = members[among[members] & self._is_plain[members]]
            for rating_class in set(self.rating_class[members].tolist()):
                outages = members[self.rating_class[members] == rating_class]
                rows = self._column[outages] % self._batch_size
                yield outages, lost[rows], lodf[rows]

    def _factors(self, batch: int) -> tuple[Ints, Floats, Flags]:
        lost = self._lost[batch * self._batch_size : (batch + 1) * self._batch_size]
        if self._kept and batch in self._kept and np.array_equal(self._kept[batch][0], lost):
            return self._kept[batch]
        factors = lost, *self.built.outage_factors(lost)
        so_far = (batch + 1) * self._batch_size * len(self.built.live)
        if self._kept is not None and so_far <= MOST_KEPT_FACTORS:
            self._kept[batch] = factors
        return factors


def _flows_after(flows_mw: Floats, lost: Ints, lodf: Floats) -> Floats:
    """`|f + LODF f[l]|`, with a row for each lost branch."""
    after = lodf * flows_mw[lost, None]
    after += flows_mw
    return np.abs(after, out=after)
