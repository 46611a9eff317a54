"""A DC power flow that checks its own answer against Kirchhoff's two laws."""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from linewright.network.arrays import Flags, Floats
from linewright.network.tolerances import LEAST_DETOUR
from linewright.verification.islands import Topology, islands, radial

CLOSED_TIE_PU = 1e-9
RESIDUAL_MW = 1e-5
TEST_MW = 100.0  # the flow at which outage factors are held to the laws


class Flow(NamedTuple):
    mw: Floats
    imbalance_mw: float  # summed over the islands; infinite if the laws could not be met


class PowerFlow:
    """Solves for every flow and every angle at once, so a reactance of zero is no special case."""

    def __init__(self, grid: Topology, live: Flags, x_pu: Floats) -> None:
        self.grid, self.live = grid, live
        # Only a loop of ties needs a reactance, to settle how they share their flow.
        is_tie = live & (np.abs(x_pu) <= CLOSED_TIE_PU)
        self.x_pu = np.where(is_tie, CLOSED_TIE_PU, x_pu)
        if is_tie.any():
            self.x_pu[radial(grid, is_tie)] = 0.0
        self.count = count = len(live)
        rows = np.flatnonzero(live)
        ends = [
            sparse.csr_array((np.ones(len(rows)), (rows, bus[rows])), (count, grid.bus_count))
            for bus in (grid.from_bus, grid.to_bus)
        ]
        self.across = ends[0] - ends[1]
        self.leaving = self.across.T.tocsr()
        island = islands(grid, live)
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
        self._solved_for: tuple[Floats, Floats] | None = None

    def solve(
        self, injection_mw: Floats, shift: Floats, lost: list[int], x_pu: dict[int, float]
    ) -> Flow:
        """The flow with these phase shifts, some branches lost and some reactances changed."""
        if self.lu is None:
            return Flow(np.zeros(self.count), np.inf)
        lost = [k for k in lost if self.live[k]]
        changed = [k for k in x_pu if k not in lost]
        live, reactance = self.live.copy(), self.x_pu.copy()
        live[lost], reactance[changed] = False, [x_pu[k] for k in changed]
        values = self._compensated(self._base(injection_mw, shift), lost, changed, reactance)
        flow, angle = values[: self.count] * live, values[self.count :]
        slip = (self.across @ angle - shift - reactance * flow)[live]
        unmet = self.leaving @ flow - injection_mw
        slip_mw = np.abs(slip) / np.maximum(np.abs(reactance[live]), 1e-5)
        if slip_mw.sum() + np.abs(unmet[~self.is_slack]).sum() <= RESIDUAL_MW:
            return Flow(flow, float(np.abs(unmet[self.is_slack]).sum()))
        if lost or changed:
            return PowerFlow(self.grid, live, reactance).solve(injection_mw, shift, [], {})
        return Flow(flow, np.inf)

    def solve_many(self, injections_mw: Floats, shift: Floats) -> tuple[Floats, Floats]:
        """A row of flows for each row of injections, with nothing lost, and its imbalance."""
        if self.lu is None:
            return np.zeros((len(injections_mw), self.count)), np.full(len(injections_mw), np.inf)
        shift = np.broadcast_to(shift * self.live, (len(injections_mw), self.count))
        values = self.lu.solve(np.hstack([shift, injections_mw * ~self.is_slack]).T).T
        flows, is_sound, unmet = self._checked(values, shift, injections_mw)
        return flows, np.where(is_sound, unmet, np.inf)

    def outage_factors(self, lost: list[int]) -> tuple[Floats, Flags]:
        """The share of each lost flow (a row) that each branch takes on; and the sound rows.

        A voltage in series stops the flow. It keeps both laws, so it may be added to any solution.
        """
        if self.lu is None:
            return np.zeros((len(lost), self.count)), np.zeros(len(lost), dtype=bool)
        effects, voltage = self._effect_of(lost).T, np.zeros((len(lost), self.count))
        on_itself = effects[np.arange(len(lost)), lost]
        has_a_detour = self.live[lost] & (np.abs(on_itself * self.x_pu[lost]) > LEAST_DETOUR)
        size = -TEST_MW / np.where(has_a_detour, on_itself, 1.0)
        voltage[np.arange(len(lost)), lost] = size
        flows, is_sound, _ = self._checked(effects * size[:, None], voltage, 0.0)
        return flows / TEST_MW, is_sound & has_a_detour

    def _checked(
        self, values: Floats, shift: Floats, injections_mw: Floats | float
    ) -> tuple[Floats, Flags, Floats]:
        """For each row: the flows, whether they keep both laws, and the islands' imbalance."""
        flows, angles = values[:, : self.count] * self.live, values[:, self.count :]
        slip = (angles @ self.leaving - shift - self.x_pu * flows) * self.live
        unmet = np.abs(flows @ self.across - injections_mw)
        error = np.abs(slip) @ (1 / np.maximum(np.abs(self.x_pu), 1e-5)) + unmet @ ~self.is_slack
        return flows, error <= RESIDUAL_MW, unmet @ self.is_slack

    def _effect_of(self, branches: list[int]) -> Floats:
        unit = np.zeros((self.count + self.grid.bus_count, len(branches)), order="F")
        unit[branches, np.arange(len(branches))] = 1.0
        return self.lu.solve(unit)

    def _base(self, injection_mw: Floats, shift: Floats) -> Floats:
        known = np.concatenate([shift * self.live, injection_mw * ~self.is_slack])
        if self._solved_for is None or not np.array_equal(self._solved_for[0], known):
            self._solved_for = known, self.lu.solve(known)
        return self._solved_for[1]

    def _compensated(
        self, base: Floats, lost: list[int], changed: list[int], x_pu: Floats
    ) -> Floats:
        """Voltages in series that stop each lost flow and stand for each added reactance."""
        branches = lost + changed
        if not branches:
            return base
        effect = self._effect_of(branches)
        system = effect[branches]
        added = np.concatenate([np.ones(len(lost)), (x_pu - self.x_pu)[changed]])
        system = system * added[:, None] - np.diag(np.arange(len(branches)) >= len(lost))
        if abs(np.linalg.det(system)) < 1e-9:
            return np.full(len(base), np.nan)
        return base - effect @ np.linalg.solve(system, base[branches] * added)
