"""Many states of one grid at a time, each as a row of flows."""

from collections.abc import Iterator, Sequence

import numpy as np

from linewright.network.arrays import Flags, Floats, Ints, ints
from linewright.network.dc import Grid
from linewright.problem.period import Outage
from linewright.verification.power_flow import PowerFlow

TOGETHER, PAIRS_TOGETHER, KEPT_FACTORS = 256, 4096, 6e7


class ManyStates:
    """A *plain* outage loses one branch and splits nothing, so outage factors give its flows."""

    def __init__(self, grid: Grid, live: Flags, x_pu: Floats, outages: Sequence[Outage]) -> None:
        self.grid, self.intact = grid, PowerFlow(grid, live, x_pu)
        self.lost = ints(
            own.branches[0] if len(own.branches) == 1 and not own.changes_injections else -1
            for own in outages
        )
        self._branches = np.unique(self.lost[self.lost >= 0])
        self._kept: dict[int, tuple[Floats, Flags]] = {}
        self._without: dict[tuple[int, ...], PowerFlow] = {(): self.intact}
        sound = [k for lost, _, own in self._factors() for k in lost[own]]
        self.is_plain = np.isin(self.lost, sound)

    def flows(
        self, injections_mw: Floats, shift: Floats, lost: tuple[int, ...] = ()
    ) -> tuple[Floats, Floats]:
        """With each row's imbalance."""
        if lost not in self._without:
            live = self.intact.live.copy()
            live[list(lost)] = False
            self._without[lost] = PowerFlow(self.grid, live, self.intact.x_pu)
        flows, imbalance = self._without[lost].solve_many(injections_mw, shift)
        return self.with_interfaces(flows), imbalance

    def with_interfaces(self, flows: Floats) -> Floats:
        return flows + flows @ self.grid.members.T if self.grid.interfaces else flows

    def above(
        self, flows: Floats, most_mw: Floats, asked: Flags
    ) -> Iterator[tuple[Ints, Ints, Ints, Floats]]:
        """The row, outage, branch and MW of each flow above `most_mw` after a plain outage.

        `asked` has the outages of each row. A pair is passed over only if it stays within the least
        limit even at the rows' extremes:  max |f[k]| + |factor| × max |f[lost]|.
        """
        top, wanted = np.abs(flows).max(axis=0), np.flatnonzero(asked.any(axis=0) & self.is_plain)
        room = most_mw.min(axis=0) - top
        for branches, factors, _ in self._factors() if len(wanted) else ():
            outages = wanted[np.isin(self.lost[wanted], branches)]
            lost = self.lost[outages]
            own = factors[np.searchsorted(branches, lost)]
            pairs = np.argwhere(np.abs(own) * top[lost, None] > room)
            for start in range(0, len(pairs), PAIRS_TOGETHER):
                n, k = pairs[start : start + PAIRS_TOGETHER].T
                after = np.abs(flows[:, k] + own[n, k] * flows[:, lost[n]])
                row, pair = np.nonzero((after > most_mw[:, k]) & asked[:, outages[n]])
                yield row, outages[n[pair]], k[pair], after[row, pair]

    def _factors(self) -> Iterator[tuple[Ints, Floats, Flags]]:
        for start in range(0, len(self._branches), TOGETHER):
            lost = self._branches[start : start + TOGETHER]
            if (own := self._kept.get(start)) is None:
                factors, sound = self.intact.outage_factors(lost.tolist())
                own = self.with_interfaces(factors), sound
                if (start + len(lost)) * len(self.grid.name) <= KEPT_FACTORS:
                    self._kept[start] = own
            yield lost, *own
