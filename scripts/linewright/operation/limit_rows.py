"""The two kinds of row that every LP of a fixed plan has, in one snapshot or in many.

each island:          supply × controls = its load
each watched branch:  −F ≤ flow(base) + sensitivity × (controls − base) ≤ F
"""

from collections.abc import Iterable

import numpy as np

from linewright.network.arrays import Flags, Floats, Ints, ints
from linewright.network.factors import Factors
from linewright.network.tolerances import BROKEN_MW
from linewright.operation.built_grid import PostContingencyGrid
from linewright.operation.controls import Controls, widest
from linewright.operation.tuning import Dispatching

IMBALANCE_WEIGHT = 100.0  # so that an overload is not passed off as a smaller imbalance


def add_balance(
    factors: Factors, controls: Controls, demand_mw: Floats, weight: float
) -> tuple[Ints, Ints]:
    """Add a row for each island that has units or load. Returns those islands, and the rows."""
    supply, units = factors.island_injects, len(factors.grid.units)
    short = factors.shortfalls_mw(controls.base[..., :units], demand_mw)
    islands = np.flatnonzero((np.diff(supply.indptr) > 0) | (widest(np.abs(short)) > 0))
    by_control = np.zeros((len(islands), controls.base.shape[-1]))
    by_control[:, :units] = supply.toarray()[islands]
    return islands, controls.add_rows(short[..., islands], short[..., islands], by_control, weight)


class LimitRows:
    """The limits of one state. Each becomes a row only once it is watched.

    `flows_mw` are those of `view.built` at the controls' base, before the branch is lost.
    """

    def __init__(
        self,
        view: PostContingencyGrid,
        controls: Controls,
        flows_mw: Floats,
        rating_mw: Floats,
        weight: float = 1.0,
    ) -> None:
        self.view, self.moves, self.rating_mw = view, controls, rating_mw
        self._flows_before, self._weight = flows_mw, weight
        self.limit_rows: dict[int, int] = {}  # by branch

    def after(self, view: PostContingencyGrid, rating_mw: Floats) -> "LimitRows":
        """The limits of the same controls once a branch is lost, with no action."""
        return LimitRows(view, self.moves, self._flows_before, rating_mw, self._weight)

    def base_flows(self, branches: list[int]) -> Floats:
        return self.view.spread(self._flows_before, branches)

    def entries_of(self, units: Ints) -> tuple[Ints, Floats]:
        """Its rows, and what one MW of each of these units (a column) adds to them."""
        if not self.limit_rows:
            return ints([]), np.zeros((0, len(units)))
        return ints(self.limit_rows.values()), self.view.sensitivities([*self.limit_rows])[:, units]

    def watch(self, branches: Iterable[int]) -> None:
        if new := [k for k in branches if k not in self.limit_rows and self.view.carries(k)]:
            room, flow = self.rating_mw[..., new], self.base_flows(new)
            by_control = self.view.sensitivities(new)
            rows = self.moves.add_rows(-room - flow, room - flow, by_control, self._weight)
            self.limit_rows.update(zip(new, rows.tolist(), strict=True))

    def watch_broken(self, flows_mw: Floats, at: Ints | slice = slice(None)) -> Flags:
        """Watch the limits that these flows, of the snapshots `at`, break most.

        Returns whether each snapshot broke any that was not watched.
        """
        size, rating = np.abs(flows_mw), self.rating_mw[at]
        is_broken = size > rating + BROKEN_MW
        is_broken[..., list(self.limit_rows)] = False
        if len(broken := np.flatnonzero(widest(is_broken))):
            loading = widest(size[..., broken] / np.maximum(rating[..., broken], BROKEN_MW))
            self.watch(
                broken[np.argsort(-loading, kind="stable")[: Dispatching.most_new_limits]].tolist()
            )
        return np.asarray(is_broken.any(axis=-1))
