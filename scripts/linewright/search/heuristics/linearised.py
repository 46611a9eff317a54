"""A period's LP as a guide to nearby plans: a project, built or taken out, only moves its limits.

With the dispatch kept, toggling circuit `j` changes the flow `f` of branch `k` by, exactly,

    Δ = −response[k, j] × r[j] / X[j]

where `r` is its flow or the angle across it, and `X` the reactance of the loop that it closes.
It also takes a share `s` of any further flow across `k`, so the flow of today's grid may rise to

    f + (F − f − Δ) / (1 − s)

That is exact for a circuit beside `k`. Elsewhere, and summed over several projects, it is a guess.
"""

import numpy as np

from linewright.network.arrays import Flags, Floats, ints
from linewright.operation.limit_rows import LimitRows
from linewright.problem.contingency import Outage
from linewright.problem.problem import Problem
from linewright.search.heuristics.new_units import NewUnits
from linewright.search.heuristics.planned_period import PlannedPeriod, PlannedStage
from linewright.search.tuning import Exchanges

SIDES = np.array([1.0, -1.0])[:, None, None]


def loop_reactances(problem: Problem, stage: PlannedStage) -> Floats:
    """`X` of each project with no outage. Infinite for one that is no circuit, or joins islands."""
    grid, factors = stage.grid.grid, stage.grid.factors
    found, circuits = np.full(len(problem.projects), np.inf), np.flatnonzero(problem.adds_branch)
    for start in range(0, len(circuits), Exchanges.solved_together):
        lines = problem.project_branch[batch := circuits[start : start + Exchanges.solved_together]]
        thevenin = factors.responses_to_sources(lines)[np.arange(len(lines)), lines]
        crosses = factors.island[grid.from_bus[lines]] != factors.island[grid.to_bus[lines]]
        loop = np.where(factors.live[lines], thevenin, thevenin + grid.x_pu[lines])
        found[batch] = np.where(crosses | factors.radial[lines], np.inf, loop)
    return found


class Linearised:
    """It takes over a period that has just been solved."""

    def __init__(self, period: PlannedPeriod, loop_x: Floats) -> None:
        self.period, self.problem, self._loop_x = period, period.problem, loop_x
        self.built = period.stage.is_built
        watched = {outage: rows for outage, rows in period.rows.items() if rows.limit_rows}
        self._rows = ints(row for rows in watched.values() for row in rows.limit_rows.values())
        parts = [self._of_state(outage, rows) for outage, rows in watched.items()]
        # For the upper side and the lower: each limit's room, and what each toggle adds to it.
        self._room = np.hstack([np.zeros((2, 0)), *(room for room, _ in parts)])
        self._gain = np.hstack([np.zeros((2, 0, len(self.built))), *(gain for _, gain in parts)])
        self._units = NewUnits(period)
        self._slacks = np.searchsorted(period.program.limits, self._rows)
        period.effort.count_power_flows(len(period.built.live), 3 * len(watched) + len(self._rows))

    def objective_musd(self, built: Flags) -> float:
        """The guess at the period's cost with these projects, but for a constant."""
        upper, lower = self._room + self._gain[:, :, built != self.built].sum(axis=2)
        self.period.program.set_rows(self._rows, -np.maximum(lower, -upper), upper)
        self._units.set_to(built)
        self.period.solve()
        return self.period.program.objective

    def slopes_musd(self) -> Floats:
        """To first order, what each toggle would add to the last guess.

        A broken limit counts only as far as it is broken.
        """
        program = self.period.program
        duals = (every := program.duals())[self._rows]
        binding = np.flatnonzero(duals)
        gain = self._gain[(duals[binding] > 0).astype(int), binding]
        broken = program.broken_mw(program.values)[self._slacks[binding], None]
        relief = np.where(broken > 0, np.minimum(gain, broken), gain)
        return self._units.slopes_musd(every) - np.abs(duals[binding]) @ relief

    def _of_state(self, outage: Outage, rows: LimitRows) -> tuple[Floats, Floats]:
        problem, period, view, branches = (
            self.problem,
            self.period,
            rows.view,
            list(rows.limit_rows),
        )
        acting = period.states.get(outage, period.intact)
        reading = view.flows_and_angles(acting.controls(), acting.demand_mw)
        lines = np.where(problem.adds_branch, problem.project_branch, 0)
        loop_x = self._loop_x + view.added_reactance(lines)
        is_sound = (np.abs(loop_x) > 1e-9) & ~np.isin(lines, outage.branches)
        per_x = np.divide(1, loop_x, out=np.zeros(len(lines)), where=is_sound)
        shift = np.where(self.built, 0.0, period.built.grid.shift[lines])
        responses = np.array([view.responses_to_sources(k) for k in branches])
        change = -responses[:, lines] * (reading[lines] - shift) * per_x
        # Of a transfer across its own ends a branch takes  1 + x × its response to its own source.
        x_pu = view.built.factors.x_pu[branches]
        taken = np.maximum(1 + x_pu * responses[np.arange(len(branches)), branches], 1e-6)
        share = (responses[:, lines] ** 2 * per_x * (x_pu / taken)[:, None]).clip(
            Exchanges.least_flow_share, Exchanges.most_flow_share
        )
        rating = rows.rating_mw[branches]
        spare = rating[:, None] - SIDES * reading[branches, None]
        gain = (spare - SIDES * change) / (1 - share) - spare
        return rating - SIDES[:, 0] * rows.base_flows(branches), gain + self._uprating(outage, rows)

    def _uprating(self, outage: Outage, rows: LimitRows) -> Floats:
        """What toggling each upgrade adds to each watched limit."""
        problem, factors = self.problem, self.period.period.rating
        found = np.zeros((len(rows.limit_rows), len(self.built)))
        for n, k in enumerate(rows.limit_rows):
            for j in np.flatnonzero(problem.project_branch == k):
                if limits := problem.projects[j].limits_mw:
                    toggled = [mw[k] for mw in problem.grid.limits_mw] if self.built[j] else limits
                    new = toggled[outage.rating_class] * factors.get(k, 1.0)
                    found[n, j] = min(new - rows.rating_mw[k], 10 * rows.rating_mw[k])
        return found
