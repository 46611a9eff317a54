"""One period's dispatch on the grid as built so far, in which relief from a limit can be bought.

    min  fuel + Σ price[j] n[j] + a penalty × Σ excess
    ± flow(g) ≤ F + Σ gain[j] n[j] + excess,   for each limit that has been broken

`n[j]` is how many circuits of a candidate are bought. The gains are only estimates.
"""

from collections.abc import Iterable, Sequence

import numpy as np

from linewright.master.effort import Effort
from linewright.network.arrays import Flags, Floats, floats
from linewright.network.tolerances import BROKEN_MW
from linewright.operation.built_grid import BuiltGrid
from linewright.operation.check import Checker
from linewright.operation.program import Unsolved
from linewright.operation.screen import KeptFactors, Screen
from linewright.operation.secure_dispatch import SecureDispatch
from linewright.problem.contingency import INTACT, Outage
from linewright.problem.problem import Problem, State
from linewright.search.heuristics.relief import Relief

MOST_NEW_LIMITS = 150  # in one round: the LP is small, and each round screens every outage
MOST_REPRICINGS = 5  # prices can go round in circles
LEAST_PART = 0.01  # of a circuit, over which its whole cost is spread
NOTHING = 1e-7  # of a circuit
NEAR = 0.85  # of a limit

OutageLimit = tuple[Outage, int]  # and the branch


class Purchase:
    def __init__(
        self,
        problem: Problem,
        state: State,
        built: Flags,
        free: Flags,
        likely: dict[Outage, None],
        effort: Effort,
    ) -> None:
        self.built, self.effort = BuiltGrid.of(problem, built).parked(), effort
        self.period = period = problem.period(state).without_units(self.built.grid.idle)
        dispatch = SecureDispatch(self.built, period, weight=problem.weight(state))
        self.program, self._intact = dispatch.program, dispatch.add_state(INTACT, "everything")
        self._outputs, self._units = self._intact.moves.columns, self._intact.moves.control
        self.relief = Relief(problem, self.built, period, free)
        most = floats(map(len, self.relief.circuits))
        self._bought = self.program.add_columns(0 * most, most, self.relief.cost_musd)
        self._penalty = 1 + self.relief.cost_musd.sum()
        self._rows: dict[OutageLimit, int] = {}
        self.likely = likely  # the outages that have been the worst for a branch near its limit
        self._factors_of_the_likely: KeptFactors = {}

    @property
    def output_mw(self) -> Floats:
        return self._intact.controls()

    def solve(self) -> None:
        self.effort.check_the_clock()
        if not self.program.solve():
            raise Unsolved("the islands cannot be balanced")
        self.effort.count_power_flows(len(self.built.live), 150)

    def watch(self, limits: Iterable[OutageLimit], output_mw: Floats) -> None:
        """Hold the dispatch to these limits, on the side that these outputs load them."""
        rows, room, flows = [], [], self._flows(output_mw)
        at_minimum = self._flows(self.period.min_mw)
        for outage, k in (limits := list(limits)):
            view = self.built.after(outage)
            sign = np.sign(view.spread(flows)[k])
            by_unit = sign * view.sensitivities([k])[0, self._units]
            rows.append(np.append(by_unit, -self.relief.gains_mw(outage, k, output_mw)))
            room.append(
                self.built.rating_mw(self.period, outage)[k] - sign * view.spread(at_minimum)[k]
            )
        self._rows |= zip(limits, self._add(rows, room), strict=True)

    def prevent(self, outages: Sequence[Outage] = ()) -> None:
        """Keep the limits when intact, and with no action after the likely outages and these."""
        while broken := (
            self._broken_when_intact(flows := self._flows(self.output_mw))
            or self._broken_after(list(self.likely), flows, self._factors_of_the_likely)
            or self._broken_after(outages, flows)
        ):
            self.watch(broken[:MOST_NEW_LIMITS], self.output_mw)
            self.solve()

    def cure(self, outages: Iterable[Outage]) -> list[Outage]:
        """Buy what the best action after each outage leaves overloaded. Returns those outages."""
        output = self.output_mw
        failures = Checker(self.built, self.period, output).failures(outages)
        rows, room, nothing = [], [], np.zeros(len(self._units))
        for outage, action in failures.items():
            after = output.copy()
            after[list(action.output_mw)] = list(action.output_mw.values())
            for k, mw in action.overload_mw.items():
                rows.append(np.append(nothing, -self.relief.gains_mw(outage, k, after)))
                room.append(-mw)
        if rows:
            self._add(rows, room)
            self.solve()
        return list(failures)

    def round_up(self) -> None:
        """A circuit is paid for whole, so a part of one is dearer:  price = cost × ⌈n⌉ / n."""
        for _ in range(MOST_REPRICINGS):
            if not (before := self.projects()):
                return
            n, whole = self.program.values[self._bought], self._counts()
            price = self.relief.cost_musd * whole / np.maximum(n, LEAST_PART)
            self.program.set_costs(self._bought[whole > 0], price[whole > 0])
            self.solve()
            self.prevent()
            if self.projects() == before and np.allclose(self.program.values[self._bought], n):
                return

    def buy_only_what_is_needed(self) -> None:
        self.program.set_costs(self._bought, self.relief.cost_musd / LEAST_PART)

    def projects(self) -> list[int]:
        counts = zip(self.relief.circuits, self._counts().astype(int), strict=True)
        return [j for circuits, count in counts for j in circuits[:count]]

    def binding(self) -> list[OutageLimit]:
        duals = self.program.duals()
        return [limit for limit, row in self._rows.items() if duals[row]]

    def _broken_when_intact(self, flows_mw: Floats) -> list[OutageLimit]:
        rating = self.built.rating_mw(self.period, INTACT)
        return self._unwatched([(INTACT, k) for k in _worst_first(np.abs(flows_mw), rating)])

    def _broken_after(
        self, outages: Sequence[Outage], flows_mw: Floats, kept: KeptFactors | None = None
    ) -> list[OutageLimit]:
        """Each overloaded branch with its worst outage. The outages are of one rating class."""
        if not outages:
            return []
        every = np.ones(len(outages), dtype=bool)
        worst, cause = Screen(self.built, outages, kept).worst_flows(flows_mw, every)
        rating = self.built.rating_mw(self.period, outages[0])
        self.likely |= dict.fromkeys(outages[n] for n in cause[worst > NEAR * rating])
        return self._unwatched([(outages[cause[k]], k) for k in _worst_first(worst, rating)])

    def _counts(self) -> Floats:
        return np.ceil(self.program.values[self._bought] - NOTHING)

    def _flows(self, output_mw: Floats) -> Floats:
        return self.built.flows(self.built.controls(output_mw), self.period.demand_mw)

    def _unwatched(self, limits: list[OutageLimit]) -> list[OutageLimit]:
        return [limit for limit in limits if limit not in self._rows]

    def _add(self, rows: list[Floats], room: list[float]) -> list[int]:
        count = len(rows)
        if not count:
            return []
        excess = self.program.add_columns(
            np.zeros(count), np.full(count, np.inf), np.full(count, self._penalty)
        )
        columns = np.concatenate([self._outputs, self._bought, excess])
        dense = np.hstack([np.array(rows), -np.eye(count)])
        return self.program.add_rows(np.full(count, -np.inf), floats(room), columns, dense).tolist()


def _worst_first(size_mw: Floats, rating_mw: Floats) -> list[int]:
    over = np.flatnonzero(size_mw > rating_mw + BROKEN_MW / 2)
    found: list[int] = over[np.argsort(rating_mw[over] / size_mw[over], kind="stable")].tolist()
    return found
