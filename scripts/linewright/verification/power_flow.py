"""A DC power flow that checks its own answer against Kirchhoff's two laws."""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import splu

from linewright.grid.arrays import Flags, Floats
from linewright.grid.dc import Grid

CLOSED_TIE_PU = 1e-9
RESIDUAL_MW = 1e-5


class Flow(NamedTuple):
    mw: Floats
    imbalance_mw: float  # summed over the islands; infinite if the laws could not be met
    is_plain: bool = True  # false if the outputs are other than written


class PowerFlow:
    """Solves for every flow and every angle at once, so a reactance of zero is no special case."""

    def __init__(self, grid: Grid, live: Flags, x_pu: Floats) -> None:
        self.grid, self.live = grid, live
        self.x_pu = np.where(np.abs(x_pu) < CLOSED_TIE_PU, CLOSED_TIE_PU, x_pu)
        self.count = count = len(live)
        rows = np.flatnonzero(live)
        ends = [
            sparse.csr_array((np.ones(len(rows)), (rows, bus[rows])), (count, grid.bus_count))
            for bus in (grid.from_bus, grid.to_bus)
        ]
        self.across = ends[0] - ends[1]
        self.leaving = self.across.T.tocsr()
        island = connected_components(ends[0].T @ ends[1], directed=False)[1]
        self.is_slack = np.zeros(grid.bus_count, dtype=bool)
        self.is_slack[np.unique(island, return_index=True)[1]] = True
        # Rows: each branch's law, then each bus's balance. A slack bus's row fixes its angle.
        others = sparse.diags_array(~self.is_slack * 1.0)
        drop = sparse.diags_array(np.where(live, -self.x_pu, 1.0))
        slacks = sparse.diags_array(self.is_slack * 1.0)
        matrix = sparse.block_array([[drop, self.across @ others], [others @ self.leaving, slacks]])
        try:
            self.lu = splu(matrix.tocsc())
        except RuntimeError:
            self.lu = None
        self._effects: dict[int, Floats] = {}
        self._solved_for: tuple[Floats, Floats] | None = None

    def solve(self, injection_mw: Floats, lost: list[int], x_pu: dict[int, float]) -> Flow:
        """The flow with some branches lost and some reactances changed."""
        if self.lu is None:
            return Flow(np.zeros(self.count), np.inf)
        lost = [k for k in lost if self.live[k]]
        changed = [k for k in x_pu if k not in lost]
        live, reactance = self.live.copy(), self.x_pu.copy()
        live[lost], reactance[changed] = False, [x_pu[k] for k in changed]
        values = self._compensated(self._base(injection_mw), lost, changed, reactance)
        flow, angle = values[: self.count] * live, values[self.count :]
        slip = (self.across @ angle - self.grid.shift - reactance * flow)[live]
        unmet = self.leaving @ flow - injection_mw
        slip_mw = np.abs(slip) / np.maximum(np.abs(reactance[live]), 1e-5)
        if slip_mw.sum() + np.abs(unmet[~self.is_slack]).sum() <= RESIDUAL_MW:
            return Flow(flow, float(np.abs(unmet[self.is_slack]).sum()))
        if lost or changed:
            return PowerFlow(self.grid, live, reactance).solve(injection_mw, [], {})
        return Flow(flow, np.inf)

    def expect(self, lost: list[int]) -> None:
        """These branches will be lost next, one by one. Solving for them together is quicker."""
        if self.lu is not None and lost:
            self._effects = dict(zip(lost, self._effect_of(lost).T, strict=True))

    def _effect_of(self, branches: list[int]) -> Floats:
        unit = np.zeros((self.count + self.grid.bus_count, len(branches)), order="F")
        unit[branches, np.arange(len(branches))] = 1.0
        return self.lu.solve(unit)

    def _base(self, injection_mw: Floats) -> Floats:
        if self._solved_for is None or not np.array_equal(self._solved_for[0], injection_mw):
            known = np.concatenate([self.grid.shift * self.live, injection_mw * ~self.is_slack])
            self._solved_for = injection_mw.copy(), self.lu.solve(known)
        return self._solved_for[1]

    def _compensated(
        self, base: Floats, lost: list[int], changed: list[int], x_pu: Floats
    ) -> Floats:
        """Voltages in series that stop each lost flow and stand for each added reactance."""
        branches = lost + changed
        if not branches:
            return base
        known = len(branches) == 1 and branches[0] in self._effects
        effect = self._effects[branches[0]][:, None] if known else self._effect_of(branches)
        system = effect[branches]
        added = np.concatenate([np.ones(len(lost)), (x_pu - self.x_pu)[changed]])
        system = system * added[:, None] - np.diag(np.arange(len(branches)) >= len(lost))
        if abs(np.linalg.det(system)) < 1e-9:
            return np.full(len(base), np.nan)
        return base - effect @ np.linalg.solve(system, base[branches] * added)
