"""How far each line or upgrade that a plan lacks would relieve one limit, if it came alone."""

import numpy as np

from linewright.network.arrays import Flags, Floats, floats, ints
from linewright.operation.built_grid import BuiltGrid
from linewright.problem.contingency import Outage
from linewright.problem.period import Period
from linewright.problem.problem import Problem

SOLVED_TOGETHER = 64  # candidates, whose responses are dense
LEAST_SHARE, MOST_SHARE = 0.03, 0.9  # of a flow, that a circuit is taken to draw away


class Relief:
    """A candidate stands for all its circuits that are left, by the first of them."""

    def __init__(self, problem: Problem, built: BuiltGrid, period: Period, free: Flags) -> None:
        self.built, self.period = built, period
        left: dict[str, list[int]] = {}
        for j in np.flatnonzero(free).tolist():
            left.setdefault(problem.projects[j].name, []).append(j)
        self.circuits = list(left.values())
        self._projects = [problem.projects[circuits[0]] for circuits in self.circuits]
        self.cost_musd = floats(project.cost_musd for project in self._projects)
        self._branch = ints(project.branch for project in self._projects)
        self._lines = np.flatnonzero([project.adds_branch for project in self._projects])
        self._loop_x = self._loop_reactances()

    def gains_mw(self, outage: Outage, branch: int, output_mw: Floats) -> Floats:
        """How much more the branch may be asked to carry, with each candidate.

        A circuit with the angle θ across it carries  f = θ / (x + Thevenin's x at its ends).
        If that draws a share s of the branch's flow away, the gain is  F s / (1 − s).
        """
        view, lines = self.built.after(outage), self._branch[self._lines]
        flows_and_angles = view.flows_and_angles(
            view.built.controls(output_mw), self.period.after(outage).demand_mw
        )
        loop_x = self._loop_x + view.added_reactance(lines)
        carried = (flows_and_angles[lines] - self.built.grid.shift[lines]) / loop_x
        share = (
            view.responses_to_sources(branch)[lines]
            * carried
            / (flows_and_angles[branch] or np.inf)
        )
        share = np.where(share < LEAST_SHARE, 0.0, np.minimum(share, MOST_SHARE))
        rating, gains = self.built.rating_mw(self.period, outage)[branch], 0 * self.cost_musd
        gains[self._lines] = rating * share / (1 - share)
        for n in np.flatnonzero(self._branch == branch):
            new = (self._projects[n].limits_mw or (0, 0, 0))[outage.rating_class]
            gains[n] = np.clip(new * self.period.rating.get(branch, 1) - rating, 0, 10 * rating)
        return gains

    def _loop_reactances(self) -> Floats:
        """Infinite between islands, where no angle says what a circuit would carry."""
        grid, factors, lines = self.built.grid, self.built.factors, self._branch[self._lines]
        found = grid.x_pu[lines]
        for start in range(0, len(lines), SOLVED_TOGETHER):
            batch = lines[start : start + SOLVED_TOGETHER]
            thevenin = factors.responses_to_sources(batch)[np.arange(len(batch)), batch]
            found[start : start + len(batch)] += thevenin
        crosses = factors.island[grid.from_bus[lines]] != factors.island[grid.to_bus[lines]]
        return np.where(crosses | (found == 0), np.inf, found)
