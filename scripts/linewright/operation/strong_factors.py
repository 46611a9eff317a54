"""The few outage factors of a large grid that can matter, kept for all its screens.

With `F` a branch's lowest rating after an outage, and `S` the most that a lost branch is expected
to carry, a factor is *weak* if

    |LODF[k, l]| S[l]  ≤  Screening.weak_share × F[k]

So while |f[l]| ≤ S[l], a weak factor can overload only a branch within that share of its limit.
"""

from typing import TYPE_CHECKING

import numpy as np

from linewright.network.arrays import Floats, Ints, ints
from linewright.operation.tuning import Screening

if TYPE_CHECKING:
    from linewright.operation.built_grid import BuiltGrid


class StrongFactors:
    """`lost`, `branch` and `lodf` have an entry for each factor that is not weak."""

    def __init__(self, built: "BuiltGrid", largest_flow_mw: float) -> None:
        grid, count = built.grid, len(built.live)
        self.expected_mw = np.minimum(grid.rated_mw[0], 2 * largest_flow_mw + 1)
        self.weak_mw = Screening.weak_share * np.min(grid.limits_mw[1:], axis=0)
        self.lost, self.branch, self.lodf = ints([]), ints([]), np.zeros(0)
        self.is_meshed, self._is_known = np.zeros((2, count), dtype=bool)
        self._self_response = np.ones(count)

    def include(self, built: "BuiltGrid", lost: Ints) -> int:
        """Work out the factors of those of these lost branches that are new. Returns how many."""
        new, parts = lost[~self._is_known[lost]], [(self.lost, self.branch, self.lodf)]
        for start in range(0, len(new), Screening.lost_in_a_batch):
            some = new[start : start + Screening.lost_in_a_batch]
            responses = built.factors.responses_to_sources(some).T  # a column for each
            own = responses[some, np.arange(len(some))]
            self.is_meshed[some] = built.has_a_detour(some, own)
            self._self_response[some] = own = np.where(self.is_meshed[some], own, np.inf)
            effect_mw = np.abs(responses) * np.abs(self.expected_mw[some] / own)
            k, n = np.divmod(np.flatnonzero(effect_mw > self.weak_mw[:, None]), len(some))
            k, n = (at[built.factors.metered[k]] for at in (k, n))
            parts.append((some[n], k, responses[k, n] / -own[n]))
        if len(new):
            self._is_known[new] = True
            self.lost, self.branch, self.lodf = map(np.concatenate, zip(*parts, strict=True))
        return len(new)

    def onto(self, built: "BuiltGrid", branches: Ints, lost: Ints) -> Floats:
        """Every factor of these branches (rows), weak or not. By reciprocity, each is one solve."""
        responses = built.factors.responses_to_sources(branches)
        return responses[:, lost] / -self._self_response[lost]
