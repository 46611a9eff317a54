"""One period's secure dispatch under one plan, in an LP that also reports what it cannot secure.

Where no unit may act after an outage, hundreds of states bind at once. Each is only a few rows on
the intact outputs here, so the LP stays small.
"""

from collections.abc import Iterable, Iterator

import numpy as np

from linewright.master.effort import Effort
from linewright.network.arrays import Flags, Floats
from linewright.network.dc import RatingClass
from linewright.network.tolerances import BROKEN_MW, SECURE_MW
from linewright.operation.built_plan import BuiltPlan
from linewright.operation.check import Checker
from linewright.operation.controls import Controls
from linewright.operation.limit_rows import LimitRows
from linewright.operation.penalised import PenalisedProgram
from linewright.operation.program import Unsolved
from linewright.operation.screen import Screen
from linewright.operation.secure_dispatch import SecureDispatch
from linewright.operation.state_rows import StateRows
from linewright.problem.contingency import INTACT, Outage
from linewright.problem.problem import Problem, State
from linewright.search.tree.warm_start import Limits
from linewright.search.tuning import Exchanges


class PlannedStage:
    """A grid with its CVSRs at rest, and the screens that the periods on it share."""

    def __init__(self, built: BuiltPlan, state: State, limits: Limits) -> None:
        self.is_built, self.grid = built.plan[state.stage], built.grid(state).parked()
        self.outages = dict.fromkeys(built.outages(state))
        preventive = list(filter(built.problem.is_preventive, self.outages))
        self.every = Screen(self.grid, preventive, kept={})
        self.likely = Screen(self.grid, [o for o in limits.likely if o in self.outages], kept={})


class PlannedPeriod(SecureDispatch):
    """Its objective is in M$. `rows` has every state's limits, and `states` those that can act."""

    program: PenalisedProgram

    def __init__(
        self, problem: Problem, state: State, stage: PlannedStage, limits: Limits, effort: Effort
    ) -> None:
        self.problem, self.state, self.stage, self.limits = problem, state, stage, limits
        self.period, self.effort = problem.period(state), effort
        self._weight = problem.weight(state)
        # A MW of overload costs more than any project, so that none is left where one would help.
        dearest_mw = self._weight * np.abs(self.period.curves.price_per_mwh).max(initial=0.0)
        penalty = 1 + problem.project_cost_musd.max(initial=0.0) + 100 * dearest_mw
        super().__init__(stage.grid, self.period, PenalisedProgram(penalty), self._weight)
        self.intact = self.add_state(INTACT)
        self.rows: dict[Outage, LimitRows] = {INTACT: self.intact}
        for known, branches in limits.watched.items():
            if known.intact == state and (known.is_intact or known.outage in stage.outages):
                self._watch(known.outage, branches)

    @property
    def output_mw(self) -> Floats:
        return self.intact.controls().clip(self.snapshots.min_mw, self.snapshots.max_mw)

    @property
    def violation_mw(self) -> float:
        return float(self.program.broken_mw(self.program.values).sum())

    @property
    def cost_musd(self) -> float:
        return self._weight * self.period.curves.cost_per_h(self.output_mw)

    def solve(self) -> None:
        self.effort.check_the_clock()
        if not self.program.solve():
            raise Unsolved("HiGHS could not solve a dispatch whose limits may all be broken")
        highs = self.program.highs
        pivots = max(highs.getInfoValue("simplex_iteration_count")[1], 0)
        self.effort.count_lp(highs.getNumRow(), highs.getNumNz(), pivots)

    def settle(self, screens: Iterable[Screen]) -> None:
        """Solve until no limit is broken unseen, in the LP's states or after these outages."""
        screens = list(screens)
        while True:
            self.solve()
            self.effort.count_power_flows(len(self.built.live), len(self.states))
            if any([rows.take_solution() for rows in self.states.values()]):  # noqa: C419
                continue
            if not any(self._watch_overloads(screen) for screen in screens):
                self.limits.output_mw[self.state] = self.output_mw
                return

    def add_failures(self) -> bool:
        """Check the outages that the screens leave, and add the worst that fail. False if none."""
        every = self.stage.every
        screened = {
            outage for outage, plain in zip(every.outages, every.is_plain, strict=True) if plain
        }
        others = [o for o in self.stage.outages if o not in screened and o not in self.rows]
        failures = Checker(self.built, self.period, self.output_mw).failures(others)
        screening = len(others) / (30 if self.built.strong_factors else 4)
        self.effort.count_power_flows(len(self.built.live), screening + 30 * len(failures))
        for outage in sorted(failures, key=lambda o: -failures[o].violation_mw)[
            : Exchanges.most_new_states
        ]:
            self._watch(outage, failures[outage].overload_mw)
        return bool(failures)

    def binding(self) -> dict[State, list[int]]:
        """The limits that have a dual in the last solution."""
        duals = self.program.duals()
        found = {
            self.state._replace(outage=outage): [
                k for k, row in rows.limit_rows.items() if duals[row]
            ]
            for outage, rows in self.rows.items()
        }
        return {state: branches for state, branches in found.items() if branches}

    def unbalanced_islands(self) -> Iterator[Flags]:
        """The buses of each island that some state cannot balance."""
        for rows in self.states.values() if self.violation_mw > SECURE_MW else ():
            for island in np.flatnonzero(np.abs(rows.imbalance_mw()) > SECURE_MW):
                yield rows.view.built.factors.island == island

    def most_broken(self) -> list[State]:
        """For each of the few most overloaded branches, the state that breaks its limit most."""
        broken = dict(
            zip(
                self.program.limits.tolist(),
                self.program.broken_mw(self.program.values),
                strict=True,
            )
        )
        found = [
            (broken[row], k, o)
            for o, rows in self.rows.items()
            for k, row in rows.limit_rows.items()
        ]
        worst: dict[int, Outage] = {}
        for mw, k, outage in sorted(found, key=lambda entry: -entry[0]):
            if mw > SECURE_MW and len(worst) < Exchanges.most_broken:
                worst.setdefault(k, outage)
        return [self.state._replace(outage=outage) for outage in worst.values()]

    def _watch(self, outage: Outage, branches: Iterable[int]) -> None:
        if outage not in self.rows:
            self.rows[outage] = self._rows_of(outage)
            self.effort.count_power_flows(len(self.built.live), 2)
        rows = self.rows[outage]
        rows.watch(k for k in branches if np.isfinite(rows.rating_mw[k]))

    def _rows_of(self, outage: Outage) -> LimitRows:
        view, rating = (
            self.stage.every.grid_after(outage),
            self.built.rating_mw(self.period, outage),
        )
        if self.problem.is_preventive(outage) and view.built is self.built:
            return self.intact.after(view, rating)
        after, move = self.snapshots.after(outage), self.built.grid.move_mw
        if not outage.may_act or (move < after.max_mw - after.min_mw).any():
            return self.add_state(outage, view=view)
        # Every unit is free. Left to wander, they would break limits by the hundred.
        start = self.limits.output_mw.get(self.state, after.min_mw).clip(after.min_mw, after.max_mw)
        moves = Controls.of_moves(self.program, start, after.max_mw - start, start - after.min_mw)
        self.program.set_costs(
            moves.columns, np.full(len(moves.columns), Exchanges.move_share * self._weight)
        )
        self.states[outage] = StateRows(view, moves, after.demand_mw, rating)
        return self.states[outage]

    def _watch_overloads(self, screen: Screen) -> bool:
        """Watch each overloaded branch in its worst outage. False if all are watched already."""
        if not screen.outages:
            return False
        rating = self.built.rating_mw(self.period, screen.outages[0])
        near, every = (
            [Exchanges.near_share * rating] * len(RatingClass),
            np.ones(len(screen.outages), bool),
        )
        work, found = screen.work, screen.worst_overloads(self.intact.flows, near, 0.0, every)
        self.effort.count_power_flows(len(rating), screen.work - work)
        self.limits.likely |= dict.fromkeys(screen.outages[n] for n in found.outage)
        over = np.flatnonzero(
            found.excess_mw > (1 - Exchanges.near_share) * rating[found.branch] + BROKEN_MW / 2
        )
        pairs = ((screen.outages[found.outage[n]], int(found.branch[n])) for n in over)
        new = [(o, k) for o, k in pairs if o not in self.rows or k not in self.rows[o].limit_rows]
        for outage, k in new[: Exchanges.most_new_limits]:
            self._watch(outage, [k])
        return bool(new)
