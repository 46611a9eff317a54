"""A DC power flow that checks its own answer against Kirchhoff's two laws."""

from collections.abc import Sequence

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from linewright.network.arrays import Flags, Floats, Ints, times
from linewright.network.tolerances import LEAST_DETOUR
from linewright.verification.grid import Grid
from linewright.verification.islands import islands, radial

CLOSED_TIE_PU = 1e-9
RESIDUAL_MW = 1e-5
TEST_MW = 100.0  # the flow at which outage factors are held to the laws


class PowerFlow:
    """Solves for every flow and every angle at once, so a reactance of zero is no special case."""

    def __init__(self, grid: Grid, live: Flags, x_pu: Floats) -> None:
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

    def solve(
        self,
        injections_mw: Floats,
        shift: Floats,
        lost: Sequence[int] = (),
        x_pu: dict[int, float] | None = None,
    ) -> tuple[Floats, Floats]:
        """The flows for each row of injections, with some branches lost and some reactances new.

        Then each row's imbalance, summed over the islands. It is infinite if the laws are not met.
        """
        live, reactance = self.live.copy(), self.x_pu.copy()
        live[list(lost)] = False
        for k, new_pu in (x_pu or {}).items():
            reactance[k] = new_pu
        shift = np.broadcast_to(shift * self.live, (len(injections_mw), self.count))
        values = self._solved(np.hstack([shift, injections_mw * ~self.is_slack]))
        if len(changed := np.flatnonzero((live != self.live) | (reactance != self.x_pu))):
            values = self._compensated(values, changed, live, reactance)
        flows, is_sound, unmet = self._checked(values, shift, injections_mw, live, reactance)
        if len(changed) and not is_sound.all():
            return PowerFlow(self.grid, live, reactance).solve(injections_mw, shift)
        return np.nan_to_num(flows), np.where(is_sound, unmet, np.inf)

    def outage_factors(self, lost: list[int]) -> tuple[Floats, Flags]:
        """The share of each lost flow (a row) that each branch takes on; and the sound rows.

        A voltage in series stops the flow. It keeps both laws, so it may be added to any solution.
        """
        effects, voltage = self._effect_of(lost), np.zeros((len(lost), self.count))
        on_itself = effects[np.arange(len(lost)), lost]
        has_a_detour = self.live[lost] & (np.abs(on_itself * self.x_pu[lost]) > LEAST_DETOUR)
        size = -TEST_MW / np.where(has_a_detour, on_itself, 1.0)
        voltage[np.arange(len(lost)), lost] = size
        flows, is_sound, _ = self._checked(
            effects * size[:, None], voltage, 0.0, self.live, self.x_pu
        )
        return flows / TEST_MW, is_sound & has_a_detour

    def _checked(
        self, values: Floats, shift: Floats, injections: Floats | float, live: Flags, x_pu: Floats
    ) -> tuple[Floats, Flags, Floats]:
        """For each row: the flows, whether they keep both laws, and the islands' imbalance."""
        flows, angles = values[:, : self.count] * live, values[:, self.count :]
        slip = (times(self.across, angles) - shift - x_pu * flows) * live
        unmet = np.abs(times(self.leaving, flows) - injections)
        error = np.abs(slip) @ (1 / np.maximum(np.abs(x_pu), 1e-5)) + unmet @ ~self.is_slack
        return flows, error <= RESIDUAL_MW, unmet @ self.is_slack

    def _solved(self, known: Floats) -> Floats:
        """Flows and angles, for each row of series voltages and injections."""
        return self.lu.solve(known.T).T if self.lu else np.full(known.shape, np.nan)

    def _effect_of(self, branches: Sequence[int] | Ints) -> Floats:
        """A row for a unit voltage in series with each."""
        unit = np.zeros((len(branches), self.count + self.grid.bus_count))
        unit[np.arange(len(branches)), branches] = 1.0
        return self._solved(unit)

    def _compensated(self, base: Floats, changed: Ints, live: Flags, x_pu: Floats) -> Floats:
        """Voltages in series that stop each lost flow and stand for each added reactance."""
        effect, added = self._effect_of(changed), np.where(live, x_pu - self.x_pu, 1.0)[changed]
        system = effect[:, changed].T * added[:, None] - np.diag(live[changed])
        if self.lu is None or abs(np.linalg.det(system)) < 1e-9:
            return np.full(base.shape, np.nan)
        return base - np.linalg.solve(system, (base[:, changed] * added).T).T @ effect
