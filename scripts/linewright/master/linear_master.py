"""The master's linear relaxation, for branch and cut. Cuts stand for the states that it lacks."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from linewright.master.analysis import Analysis
from linewright.master.columns import Columns
from linewright.master.cuts import Cut
from linewright.master.dual_bound import CheckedProgram, Duals, Span
from linewright.master.effort import Effort
from linewright.master.investment import investment_prices, investment_rules
from linewright.master.priced_state import FREE, PricedState
from linewright.master.state_network import StateNetwork
from linewright.master.tuning import Growth
from linewright.network.arrays import Flags, Floats, Ints, floats, ints
from linewright.network.tolerances import ROUNDING_SHARE, WHOLE
from linewright.operation.controls import columns_after, output_columns
from linewright.problem.links import linking_rows
from linewright.problem.problem import State

# 1 for forward flow and 0 for reverse, by a state and a CVSR's position among its injections.
# A lossy DC line goes by `~unit`, of its forward unit.
Directions = Mapping[tuple[State, int], int]


def fractional(z: Floats) -> Flags:
    return np.abs(z - z.round()) > WHOLE


@dataclass(frozen=True)
class Point:
    """A solution of the relaxation. With none, `bound_musd` is infinite."""

    bound_musd: float
    x: Floats
    reduced: Floats  # for each `z`: what the bound gains as it goes from 0 to 1


class LinearMaster:
    def __init__(self, analysis: Analysis, columns: Columns, effort: Effort) -> None:
        self.analysis, self.columns = analysis, columns
        self.program = program = CheckedProgram(effort)
        problem, count = analysis.problem, columns.plan.size
        price, self._constant = investment_prices(problem)
        self._z = program.add_columns(columns.low[:count], columns.high[:count], price.ravel())
        self._built = self._z[columns.plan]
        self._outputs: dict[State, Ints] = {}
        for state in problem.intact_states:
            period, weight = problem.period(state), problem.weight(state)
            self._outputs[state] = output_columns(program, period, weight)[0]
            self._constant += weight * period.curves.at_minimum_per_h
        self._x = np.concatenate([self._z, *self._outputs.values()])
        self.states: dict[State, PricedState] = {}
        self.first_of: dict[State, Span] = {}  # what every LP that holds a state has of it
        self.cut_rows: dict[int, int] = {}  # by the cut's number
        self._directed: Ints = ints([])
        self._stopped: dict[int, float] = {}  # the width of each DC line's column that is held
        self.duals: Duals | None = None
        rules = (rule for group in investment_rules(problem).values() for rule in group)
        self._add_rows(
            [
                Cut(ints(columns.plan[at] for at in terms), -floats(terms.values()), -most)
                for terms, most in rules
            ]
        )
        for terms in linking_rows(problem):
            at, values = ints(columns.of(*place) for place in terms), floats(terms.values())
            rest = -values @ floats(problem.period(state).min_mw[unit] for state, unit in terms)
            program.add_sparse_rows(np.full(1, rest), np.full(1, rest), 0 * at, self._x[at], values)
        self.first = program.span()  # what every LP of this problem starts with

    def hold(self, state: State) -> PricedState:
        if state not in self.states:
            problem, period, before = self.analysis.problem, state.intact, self.program.span()
            outputs = columns_after(
                self.program,
                problem.period(state),
                problem.grid.move_mw,
                state.outage,
                self._outputs[period],
                self.columns.units[period],
            )
            built = self._built[state.stage]
            network = StateNetwork(self.program, *self.analysis.of(state), built, *outputs)
            self.states[state] = PricedState(network)
            self.first_of[state] = self.program.span(after=before)
        return self.states[state]

    def add_cuts(self, cuts: Mapping[int, Cut]) -> None:
        self.cut_rows |= zip(cuts, self._add_rows(list(cuts.values())).tolist(), strict=True)

    def restrict(self, low: Flags, high: Flags, directions: Directions) -> None:
        self.program.set_columns(self._z, low.astype(float), high.astype(float))
        self._stop_dclines({(s, ~n): way for (s, n), way in directions.items() if n < 0})
        directions = {(state, n): way for (state, n), way in directions.items() if n >= 0}
        fixed = ints(self.hold(state).add_direction(n) for state, n in directions)
        freed, ways = np.setdiff1d(self._directed, fixed), floats(directions.values())
        self.program.set_columns(freed, np.zeros(len(freed)), np.full(len(freed), FREE))
        self.program.set_columns(fixed, ways, ways)
        self._directed = fixed
        for priced in self.states.values():
            priced.restrict()

    def _stop_dclines(self, ways: Directions) -> None:
        """Hold the other unit of each of these lines at 0 MW, and free those that were held."""
        program, stopped = self.program, self._stopped
        program.set_columns(ints(stopped), np.zeros(len(stopped)), floats(stopped.values()))
        stopped.clear()
        for (state, forward), way in ways.items():
            network = self.hold(state).network
            unit = self.analysis.problem.grid.units.backward[forward] if way else forward
            column = network.outputs[network.units == unit]
            stopped[column.item()], at_zero = program.high[column].item(), -network.factors.min_mw
            program.set_columns(column, at_zero[[unit]], at_zero[[unit]])

    def solve(self, enough_musd: float = np.inf) -> Point | None:
        """Solve the LP with the rows and the projects that it holds now. None if the solver fails.

        It may stop short of the optimum once the bound is `enough_musd`.
        """
        limit = enough_musd + ROUNDING_SHARE * abs(enough_musd) - self._constant
        self.program.set_options({"objective_bound": limit})
        point = self._solve()
        if point and self.program.stopped_short and point.bound_musd < enough_musd:
            return self.solve()
        return point

    def _solve(self) -> Point | None:
        self.duals = duals = self.program.solve_for_duals()
        if duals is None:
            return None
        reduced = duals.reduced.copy()
        for priced in self.states.values():
            reduced[priced.built] += priced.gains(priced.network.reduced_costs(duals))
        self._reduced = reduced
        if duals.is_ray:
            is_proof = self.program.proves_no_solution(duals, reduced)
            return Point(np.inf if is_proof else -np.inf, np.zeros(0), np.zeros(0))
        bound_musd = self.program.least(duals, reduced) + self._constant
        return Point(bound_musd, self.program.values[self._x], reduced[self._z])

    @property
    def cost_musd(self) -> float:
        """The cost of the last solution.

        It is no bound, as it leaves out projects that have not entered.
        """
        return self.program.objective + self._constant

    def grow(self) -> bool:
        """Add the limits and the projects that the last solution calls for. False if none."""
        assert self.duals is not None
        broken = (
            [] if self.duals.is_ray else [priced.add_broken() for priced in self.states.values()]
        )
        return self._enter_paying(self.duals) | any(broken)

    def estimates(self) -> Floats:
        """What building each `z` would add to the last solution's cost: a guess from its duals."""
        assert self.duals is not None
        problem, found = self.analysis.problem, self.program.cost.copy()
        priced = self._built[:, ~(problem.adds_branch | problem.sets_reactance)]
        found[priced] = self.duals.reduced[priced]
        for held in self.states.values():
            held.flows_and_angles = held.network.flows_and_angles(held.network.injections())
            found[held.built] += held.effects(self.duals)
        return found[self._z]

    def binding_cuts(self) -> list[int]:
        assert self.duals is not None
        by_row = self.duals.by_row
        return [
            number for number, row in self.cut_rows.items() if row < len(by_row) and by_row[row]
        ]

    def _enter_paying(self, duals: Duals) -> bool:
        reduced, count = self._reduced, len(self._reduced)
        low, high, cost = (
            values[:count] for values in (self.program.low, self.program.high, self.program.cost)
        )
        paying = (reduced < duals.reduced - 1e-12) & (high > 0)
        paying &= (reduced < -1e-9) | (low > 0)
        best = np.flatnonzero(paying)
        best = best[np.argsort(reduced[best] / (1e-6 + cost[best]), kind="stable")]
        chosen = np.zeros(len(reduced), dtype=bool)
        chosen[best[: Growth.most_new_projects]] = True
        for priced in self.states.values() if len(best) else ():
            priced.add_paying(
                chosen[priced.built] & (priced.gains(priced.network.reduced_costs(duals)) < 0),
                duals,
            )
        return bool(len(best))

    def _add_rows(self, cuts: list[Cut]) -> Ints:
        if not cuts:
            return ints([])
        rows = np.repeat(np.arange(len(cuts)), [len(cut.columns) for cut in cuts])
        columns = self._x[np.concatenate([cut.columns for cut in cuts])]
        least, values = (
            floats(cut.least for cut in cuts),
            np.concatenate([cut.values for cut in cuts]),
        )
        return self.program.add_sparse_rows(
            least, np.full(len(cuts), np.inf), rows, columns, values
        )
