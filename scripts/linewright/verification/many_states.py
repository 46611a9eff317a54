"""Many states of one grid at a time, each as a row of flows with the interfaces' at its end."""

from collections.abc import Iterator, Sequence

import numpy as np

from linewright.network.arrays import Flags, Floats, Ints, ints
from linewright.verification.grid import Grid
from linewright.verification.outages import Outage
from linewright.verification.power_flow import PowerFlow

OUTAGES_TOGETHER, PAIRS_TOGETHER = 128, 4096
KEPT_FACTORS = 6e7  # figures, of 8 bytes each


class ManyStates:
    """A *plain* outage loses one branch and splits nothing, so outage factors give its flows."""

    def __init__(self, grid: Grid, live: Flags, x_pu: Floats, outages: Sequence[Outage]) -> None:
        self.grid, self.intact = grid, PowerFlow(grid, live, x_pu)
        self.lost = ints(outage.sole_branch for outage in outages)
        self._branches = np.unique(self.lost[self.lost >= 0])
        self._kept: dict[int, tuple[Floats, Flags]] = {}

        plain = [k for lost, _, sound in self._factors() for k in lost[sound]]
        self.is_plain = np.isin(self.lost, plain)

    def flows(
        self,
        injections_mw: Floats,
        shifts_deg: Floats,
        lost: tuple[int, ...] = (),
        x_pu: dict[int, float] | None = None,
    ) -> tuple[Floats, Floats]:
        """Each row's flows, and its imbalance.

        `x_pu` has the reactances that are other than when intact.
        """
        shifts = np.radians(shifts_deg) * self.grid.network.base_mva
        flows, imbalance = self.intact.solve(injections_mw, shifts, lost, x_pu)
        return self.grid.with_interfaces(flows), imbalance

    def after(self, flows: Floats, asked: Flags) -> Iterator[tuple[Ints, Ints, Floats]]:
        """Rows, plain outages, and `f + factors × f[lost]`, for the pairs that are `asked`."""
        for outages, factors in self._by_outage(asked):
            pairs = np.argwhere(asked[:, outages])
            for start in range(0, len(pairs), OUTAGES_TOGETHER):
                row, n = pairs[start : start + OUTAGES_TOGETHER].T
                after = factors[n] * flows[row, self.lost[outages[n]], None]
                after += flows[row]
                yield row, outages[n], after

    def worst(self, flows: Floats, most_mw: Floats, asked: Flags) -> Flags:
        """The worst of the states that are `asked`, for each branch that passes `most_mw`.

        A branch and an outage are passed over only if they stay within the least of these limits
        even at the rows' extremes:  max |f[k]| + |factor| × max |f[lost]|.
        """
        top, found = np.abs(flows).max(axis=0), np.zeros(asked.shape, dtype=bool)
        room, highest = most_mw.min(axis=0) - top, np.ones(len(top))
        row_of, outage_of = np.zeros((2, len(top)), dtype=np.int64)
        for outages, factors in self._by_outage(asked):
            lost = self.lost[outages]
            pairs = np.argwhere(np.abs(factors) * top[lost, None] > room)
            for start in range(0, len(pairs), PAIRS_TOGETHER):
                n, k = pairs[start : start + PAIRS_TOGETHER].T
                after = np.abs(flows[:, k] + factors[n, k] * flows[:, lost[n]])
                loading = after / most_mw[:, k] * asked[:, outages[n]]
                peak = loading.max(axis=0)
                # In rising order, so that each branch is left with the first of its highest.
                rising = np.flatnonzero(peak > highest[k])[::-1]
                rising = rising[np.argsort(peak[rising].round(9), kind="stable")]
                highest[k[rising]], outage_of[k[rising]] = peak[rising], outages[n[rising]]
                row_of[k[rising]] = loading[:, rising].argmax(axis=0)
        found[row_of[highest > 1], outage_of[highest > 1]] = True
        return found

    def _by_outage(self, asked: Flags) -> Iterator[tuple[Ints, Floats]]:
        """The plain outages that any row asks for, some at a time, with their factors."""
        wanted = np.flatnonzero(asked.any(axis=0) & self.is_plain)
        for branches, factors, _ in self._factors(self.lost[wanted]):
            outages = wanted[np.isin(self.lost[wanted], branches)]
            yield outages, factors[np.searchsorted(branches, self.lost[outages])]

    def _factors(self, wanted: Ints | None = None) -> Iterator[tuple[Ints, Floats, Flags]]:
        """Lost branches, their rows of outage factors, and which of those are sound."""
        for start in range(0, len(self._branches), OUTAGES_TOGETHER):
            lost = self._branches[start : start + OUTAGES_TOGETHER]
            if wanted is not None and not np.isin(lost, wanted).any():
                continue
            if (found := self._kept.get(start)) is None:
                factors, sound = self.intact.outage_factors(lost.tolist())
                found = np.ascontiguousarray(self.grid.with_interfaces(factors)), sound
                if (start + len(lost)) * len(self.grid.name) <= KEPT_FACTORS:
                    self._kept[start] = found
            yield lost, *found
