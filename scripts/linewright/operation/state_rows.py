"""One state's balance, limits and CVSR laws, as rows of a linear program."""

from collections.abc import Mapping, Sequence
from typing import Literal

import numpy as np

from linewright.network.arrays import Flags, Floats, Ints, ints
from linewright.network.tolerances import BROKEN_MW, ROUNDING_MW
from linewright.operation.built_grid import PostContingencyGrid
from linewright.operation.controls import Controls
from linewright.operation.limit_rows import IMBALANCE_WEIGHT, LimitRows, add_balance

Hard = Literal["nothing", "balance", "everything"]  # what holds in a softened program
FORWARD, EITHER, REVERSE = 1, 0, -1


class StateRows(LimitRows):
    """A state's balance and limits. In a single snapshot, also its CVSRs' and DC lines' ways.

    A CVSR's law is linear once its flow's direction is fixed. That is a restriction: what it finds
    can be run, and what it misses needs another direction.
    """

    def __init__(
        self,
        view: PostContingencyGrid,
        controls: Controls,
        demand_mw: Floats,
        rating_mw: Floats,
        hard: Hard = "nothing",
    ) -> None:
        before = view.built.flows(controls.base, demand_mw)
        super().__init__(view, controls, before, rating_mw, np.inf if hard == "everything" else 1.0)
        self.program, self.demand_mw = controls.program, demand_mw
        self.flows = view.spread(before)  # in the last solution that was taken
        self._taken: Floats = np.zeros(0)  # that solution's controls
        self.directions: dict[int, int] = {}  # for each site, by its position among the sites
        self._laws: dict[int, tuple[Ints, Floats]] = {}
        self._stops: dict[int, int] = {}  # for a direction of a DC line, the row that stops it
        self._unit_count = len(view.built.grid.units)
        weight = IMBALANCE_WEIGHT if hard == "nothing" else np.inf
        self._islands, self._balance_rows = add_balance(
            view.built.factors, controls, demand_mw, weight
        )

    def controls(self) -> Floats:
        """The controls in the last solution."""
        return self.moves.values(self.program.values)

    @property
    def soft_rows(self) -> Ints:
        """Those of its balances and its watched limits."""
        return np.append(self._balance_rows, ints(self.limit_rows.values()))

    @property
    def cvsr_columns(self) -> Ints:
        return self.moves.columns[self.moves.control >= self._unit_count]

    def entries_of(self, units: Ints) -> tuple[Ints, Floats]:
        rows, entries = super().entries_of(units)
        supply = self.view.built.factors.island_injects.toarray()[np.ix_(self._islands, units)]
        return np.append(rows, self._balance_rows), np.vstack([entries, supply])

    def take_solution(self) -> bool:
        """Work out the last solution's flows, and watch what they break. False if nothing."""
        if not np.array_equal(controls := self.controls(), self._taken):
            self.flows, self._taken = self.view.flows(controls, self.demand_mw), controls
        return bool(self.watch_broken(self.flows))

    def direct_as(self, flows: Floats, given: dict[int, int] | None = None) -> None:
        """Fix each CVSR's direction: as `given` for its project, or else as in these flows."""
        built = self.view.built
        sites = [site for site, branch in enumerate(built.sites) if self.view.carries(branch)]
        self._add_laws(sites)
        for site in sites:
            natural = FORWARD if flows[built.sites[site]] >= 0 else REVERSE
            self.direct(site, (given or {}).get(built.adjustable[site], natural))

    def direct(self, site: int, direction: int) -> None:
        """Forward: `min_gain × flow ≤ q ≤ max_gain × flow`. In reverse both signs turn."""
        if self.directions.get(site) == direction:
            return
        self._add_laws([site])
        rows, gains = self._laws[site]
        level = gains * self.base_flows([self.view.built.sites[site]])
        for row, side, at in zip(rows, (direction, -direction), level, strict=True):
            self.program.set_row(int(row), at if side > 0 else -np.inf, at if side < 0 else np.inf)
        self.directions[site] = direction

    def _add_laws(self, sites: Sequence[int]) -> None:
        """For each new site, `q − gain × flow` at both its gains. `direct` gives them bounds."""
        if not (new := [site for site in sites if site not in self._laws]):
            return
        gains, free = np.array([self._gains(site) for site in new]), np.full(2 * len(new), np.inf)
        by_control = self.view.sensitivities(self.view.built.sites[new].tolist())
        laws = -gains[:, :, None] * by_control[:, None]
        laws[np.arange(len(new)), :, self._unit_count + np.array(new)] += 1
        rows = self.moves.add_rows(-free, free, laws.reshape(len(free), -1), np.inf).reshape(-1, 2)
        self._laws.update(zip(new, zip(rows, gains, strict=True), strict=True))

    def running_both_ways(self) -> list[tuple[int, int]]:
        """The two units of each DC line that does so, with the lesser first."""
        backward = self.view.built.grid.units.backward
        mw = np.abs(self.controls()) if backward else np.zeros(0)
        both = [(a, b) for a, b in backward.items() if runs_both_ways({a: b}, mw)]
        return [(a, b) if mw[a] < mw[b] else (b, a) for a, b in both]

    def stop(self, unit: int) -> None:
        level = -self.moves.base[[unit]]
        if unit not in self._stops:
            row = np.eye(1, len(self.moves.base), unit)
            self._stops[unit] = int(self.moves.add_rows(level, level, row, np.inf)[0])
        self.program.set_row(self._stops[unit], level[0], level[0])

    def release(self, unit: int | None = None) -> None:
        """Undo `stop`, for one unit or for all."""
        for stopped in self._stops if unit is None else [unit]:
            self.program.set_row(self._stops[stopped], -np.inf, np.inf)

    def law_error_mw(self, site: int) -> float:
        ends = self._gains(site) * self.flows[self.view.built.sites[site]]
        q = self.controls()[self._unit_count + site]
        return float(max(ends.min() - q, q - ends.max(), 0.0))

    def shares(self) -> dict[int, float]:
        """The settings of the CVSRs that the last solution moves."""
        built, moved = self.view.built, {}
        for site, q in enumerate(self.controls()[self._unit_count :]):
            project, flow = built.adjustable[site], self.flows[built.sites[site]]
            if min(abs(q), abs(flow)) > ROUNDING_MW and site in self.directions:
                cvsr, share = built.cvsrs[project], built.set_at[site] * (1 + q / flow) - 1
                moved[project] = float(np.clip(share, cvsr.min_share, cvsr.max_share))
        return moved

    def flow_duals(self, duals: Floats) -> dict[int, float]:
        """What the objective gains from one MW less on each branch that it depends on."""
        return {branch: float(dual) for branch, dual in self._by_branch(duals).items()}

    def island_duals(self, duals: Floats) -> Floats:
        found = np.zeros((*duals.shape[:-1], len(self.view.built.factors.reference)))
        found[..., self._islands] = duals[..., self._balance_rows]
        return found

    def prices_per_mwh(self, duals: Floats) -> Floats:
        """What one more MW of load at each bus costs in this state, for each row of duals.

        price = the island's dual + Σ a branch's dual × its shift factor
        """
        prices = self.island_duals(duals)[..., self.view.built.factors.island]
        for branch, dual in self._by_branch(duals).items():
            prices += np.multiply.outer(dual, self.view.shift_factors(branch))
        return prices

    def _by_branch(self, duals: Floats) -> dict[int, Floats]:
        found = {branch: duals[..., row] for branch, row in self.limit_rows.items()}
        for site, (rows, gains) in self._laws.items():
            branch = int(self.view.built.sites[site])
            found[branch] = found.get(branch, 0.0) - duals[..., rows] @ gains
        return {branch: dual for branch, dual in found.items() if (abs(dual) > 1e-9).any()}

    def imbalance_mw(self) -> Floats:
        """Each island's surplus in the last solution."""
        output = self.controls()[: self._unit_count]
        return -self.view.built.factors.shortfalls_mw(output, self.demand_mw)

    def violation_mw(self) -> float:
        over = np.maximum(np.abs(self.flows) - self.rating_mw, 0)
        return float(over.sum() + np.abs(self.imbalance_mw()).sum())

    def _gains(self, site: int) -> Floats:
        return np.array([self.view.built.min_gain[site], self.view.built.max_gain[site]])


def runs_both_ways(backward: Mapping[int, int], output_mw: Floats) -> Flags:
    """Whether some lossy DC line does so, as no real one can, in each snapshot."""
    forward, back = (np.abs(output_mw[..., list(units)]) for units in (backward, backward.values()))
    return np.asarray((np.minimum(forward, back) > BROKEN_MW).any(axis=-1))


def cvsr_reach_mw(view: PostContingencyGrid, rating_mw: Floats) -> Floats:
    """The most `q` that each site can have within its rating."""
    built = view.built
    reach = np.maximum(built.max_gain, -built.min_gain) * rating_mw[..., built.sites]
    return np.where([view.carries(branch) for branch in built.sites], reach, 0.0)
