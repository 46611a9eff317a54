"""The screen of outages by line outage distribution factors, for one snapshot or many at once.

After the loss of branch `l`, and with no action, branch `k` carries  f[k] + LODF[k, l] f[l].
"""

from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from linewright.network.arrays import Flags, Floats, Ints, ints
from linewright.operation.built_grid import BuiltGrid, PostContingencyGrid
from linewright.operation.strong_factors import StrongFactors
from linewright.operation.tuning import Screening
from linewright.problem.contingency import Outage

# The lost branches of each batch, their factors, and which of them are live and meshed.
KeptFactors = dict[int, tuple[Ints, Floats, Flags]]
Pairs = tuple[Ints, Ints, Floats]  # outages of one rating class, a branch for each, and its factor
Room = dict[int, Floats]  # by rating class: each branch's lowest rating, less its `half`


class Overloads(NamedTuple):
    """One entry for each snapshot, outage and branch. An outage is a place in the screen's list."""

    row: Ints
    outage: Ints
    branch: Ints
    excess_mw: Floats


class _Span(NamedTuple):
    """Every snapshot's flows lie within `middle ± half`."""

    middle: Floats
    half: Floats

    def most(self, branch: Ints, lost: Ints, lodf: Floats) -> Floats:
        """The most that a branch carries after a loss, less its own `half`."""
        return (
            np.abs(self.middle[branch] + lodf * self.middle[lost]) + np.abs(lodf) * self.half[lost]
        )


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
        self._batch_size = max(
            Screening.least_batch, Screening.factors_in_a_batch // max(len(built.live), 1)
        )
        self._is_plain = np.zeros(len(outages), dtype=bool)
        self._is_known = self._column < 0
        self._grids: dict[tuple[int, ...], PostContingencyGrid] = {}
        self.work = 0.0  # of `overloads` so far, as a count of power flows that take as long

    @cached_property
    def place(self) -> dict[Outage, int]:
        return {outage: n for n, outage in enumerate(self.outages)}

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
        span = _Span(
            (flows_mw.max(axis=0) + flows_mw.min(axis=0)) / 2, np.ptp(flows_mw, axis=0) / 2
        )
        asked = np.unique(self.rating_class[among]).tolist()
        room = {n: rating_mw[n].min(axis=0) - span.half + beyond_mw for n in asked}
        is_large = among.sum() * len(self.built.live) >= Screening.sparse_from
        doubtful = self._by_strong_factors if is_large else self._by_every_factor
        found = [Overloads(ints([]), ints([]), ints([]), np.zeros(0))]
        for pairs in doubtful(span, room, among):
            for start in range(0, len(pairs[0]), Screening.pairs_in_a_batch):
                batch = slice(start, start + Screening.pairs_in_a_batch)
                outage, k, lodf = pairs[0][batch], pairs[1][batch], pairs[2][batch]
                over = np.abs(flows_mw[:, k] + lodf * flows_mw[:, self._lost_in(outage)])
                over -= rating_mw[self.rating_class[outage[0]]][:, k]
                row, pair = np.nonzero(over > beyond_mw)
                found.append(Overloads(row, outage[pair], k[pair], over[row, pair]))
        return Overloads(*map(np.concatenate, zip(*found, strict=True)))

    def worst_overloads(
        self, flows_mw: Floats, rating_mw: Sequence[Floats], beyond_mw: float, among: Flags
    ) -> Overloads:
        """In one snapshot: each branch's highest overload in each rating class, the worst first."""
        found = self.overloads(flows_mw[None], [mw[None] for mw in rating_mw], beyond_mw, among)
        rating_class = self.rating_class[found.outage]
        share = found.excess_mw / np.array(rating_mw)[rating_class, found.branch]
        order = np.argsort(-share, kind="stable")
        limit = len(rating_mw) * found.branch + rating_class
        worst = order[np.sort(np.unique(limit[order], return_index=True)[1])]
        return Overloads._make(part[worst] for part in found)

    def worst_flows(self, flows_mw: Floats, among: Flags) -> tuple[Floats, Ints]:
        """In one snapshot: the most MW on each branch after a plain outage, and that outage."""
        worst, cause = np.zeros(len(flows_mw)), np.zeros(len(flows_mw), dtype=int)
        for outages, lost, lodf in self._batches(among):
            after = _flows_after(flows_mw, lost, lodf)
            higher = np.flatnonzero((most := after.max(axis=0)) > worst)
            worst[higher], cause[higher] = most[higher], outages[after[:, higher].argmax(axis=0)]
        return worst, cause

    def _lost_in(self, outages: Ints) -> Ints:
        return self._lost[self._column[outages]]

    def _by_every_factor(self, span: _Span, room: Room, among: Flags) -> Iterator[Pairs]:
        for outages, lost, lodf in self._batches(among):
            self.work += len(outages) / 30
            most = _flows_after(span.middle, lost, lodf)
            if span.half.any():
                most += np.abs(lodf) * span.half[lost, None]
            pairs = np.flatnonzero(most > room[self.rating_class[outages[0]]])
            n, k = np.divmod(pairs, len(span.middle))
            yield outages[n], k, lodf[n, k]

    def _by_strong_factors(self, span: _Span, room: Room, among: Flags) -> Iterator[Pairs]:
        """The same pairs. Only a branch that is nearly full, or a lost one that carries more than
        was expected, needs all its factors.
        """
        built, size = self.built, np.abs(span.middle) + span.half
        built.strong_factors = strong = built.strong_factors or StrongFactors(built, size.max())
        single = np.flatnonzero(among & (self._column >= 0))
        new = strong.include(built, np.unique(lost := self._lost_in(single)))
        self.work += new / 5 + len(single) / 300
        self._is_plain[single], self._is_known[single] = strong.is_meshed[lost], True
        is_heavy = size[lost] > strong.expected_mw[lost]
        yield from self._by_every_factor(
            span, room, np.isin(np.arange(len(among)), single[is_heavy])
        )
        left = single[strong.is_meshed[lost] & ~is_heavy]
        while len(left):  # one rating class at a time, with one outage for each lost branch
            rating_class = self.rating_class[left[0]]
            alike = left[self.rating_class[left] == rating_class]
            lost, first = np.unique(self._lost_in(alike), return_index=True)
            yield from self._of_one_class(strong, span, room[rating_class], alike[first], lost)
            left = np.setdiff1d(left, alike[first])

    def _of_one_class(
        self, strong: StrongFactors, span: _Span, room_mw: Floats, outages: Ints, lost: Ints
    ) -> Iterator[Pairs]:
        is_limited = np.isfinite(room_mw) & self.built.factors.metered
        is_nearly_full = is_limited & (np.abs(span.middle) + strong.weak_mw > room_mw)
        outage_of = np.full(len(room_mw), -1)
        outage_of[lost] = outages
        is_doubtful = span.most(strong.branch, strong.lost, strong.lodf) > room_mw[strong.branch]
        at = np.flatnonzero(
            is_doubtful & (outage_of[strong.lost] >= 0) & ~is_nearly_full[strong.branch]
        )
        yield outage_of[strong.lost[at]], strong.branch[at], strong.lodf[at]
        nearly_full = np.flatnonzero(is_nearly_full)
        for start in range(0, len(nearly_full), Screening.lost_in_a_batch):
            branches = nearly_full[start : start + Screening.lost_in_a_batch]
            lodf = strong.onto(self.built, branches, lost)
            k, n = np.nonzero(span.most(branches[:, None], lost, lodf) > room_mw[branches, None])
            yield outages[n], branches[k], lodf[k, n]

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
        if self._kept is not None and so_far <= Screening.most_kept_factors:
            self._kept[batch] = factors
        return factors


def _flows_after(flows_mw: Floats, lost: Ints, lodf: Floats) -> Floats:
    """`|f + LODF f[l]|`, with a row for each lost branch."""
    after = lodf * flows_mw[lost, None]
    after += flows_mw
    return np.abs(after, out=after)
