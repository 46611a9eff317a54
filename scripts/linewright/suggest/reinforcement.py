"""Which branches need more circuits beside them: add one wherever one overloads, and try again.

Each try builds all that is offered, the study's own candidates too.
"""

from collections.abc import Callable, Iterator, Mapping
from copy import deepcopy
from dataclasses import replace
from itertools import chain

import numpy as np

from linewright.network.arrays import Floats
from linewright.network.tolerances import SECURE_MW
from linewright.network.topology import islands
from linewright.operation.built_grid import BuiltGrid
from linewright.operation.check import Action, Checker
from linewright.operation.dispatch import Dispatcher, Hint
from linewright.problem.contingency import INTACT
from linewright.problem.period import Period
from linewright.problem.plans import as_much_as_possible
from linewright.problem.problem import State, Year
from linewright.questions.findings import Finding, describe
from linewright.questions.least_overload import assess
from linewright.search.loops.shown_hours import showing
from linewright.search.loops.year_run import run_share
from linewright.study.errors import counted
from linewright.study.limits import CIRCUITS
from linewright.study.load import Variant
from linewright.suggest.offer import Offer

MOST_FOR_CHEAP_POWER = 3  # circuits beside one branch, so that the cheapest dispatch is secure
MOST_ROUNDS_FOR_CHEAP_POWER = 6
MOST_IDLE_ROUNDS = 4  # in a row, that bring the violation no lower
MOST_NEW_HOURS = 6  # of a year, in one round
PRICED_HOURS = 12  # that stand for a year, evenly spread by their load
Insecure = Mapping[State, Action]


class Reinforcement:
    """`problem` is the variant with the offer so far, and `plan` builds all of it."""

    def __init__(self, offer: Offer, variant: Variant, say: Callable[[str], None]) -> None:
        self.offer, self.variant, self.say = offer, variant, say
        self._watched: dict[tuple[int, str], tuple[int, ...]] = {}  # the limits in play
        self._hard_hours: list[tuple[Year, int]] = []
        self.read_the_offer()

    def read_the_offer(self) -> None:
        problem = self.offer.problem(self.variant)
        usual = [(year, hour) for year in problem.years for hour in problem.single_hours(year)]
        self.problem = showing(problem, dict.fromkeys(usual + self._hard_hours))
        self.plan = as_much_as_possible(self.problem)
        self._grids = [BuiltGrid.of(self.problem, built) for built in self.plan]

    def for_the_intact_grid(self) -> None:
        while True:
            left = {state: self._operate(state)[1] for state in self.problem.intact_states}
            balanced = {s: a for s, a in left.items() if a.imbalance_mw <= SECURE_MW}
            if not (more := self._add_for(balanced, CIRCUITS)):
                return
            branches = counted(more, "branch")
            self.say(f"The intact grid overloads {branches}; adding a circuit to each")

    def for_cheap_power(self) -> None:
        """Add circuits for the outages that the cheapest dispatch does not survive.

        Only a period's first round tries every outage. The others try those that have failed.
        """
        for state in self.problem.intact_states:
            every = self.problem.stages[state.stage].outages_with(self.plan[state.stage])
            failed = {outage.name for outage in every}
            label = self.problem.period_label(state)
            self.say(f"Trying {counted(len(failed), 'outage')} in {label}")
            for _ in range(MOST_ROUNDS_FOR_CHEAP_POWER):
                checker, intact = self._operate(state)
                outages = self.problem.stages[state.stage].outages_with(self.plan[state.stage])
                tried = (outage for outage in outages if outage.name in failed)
                failures = checker.failures(tried) if intact.secure else {}
                failed = {outage.name for outage in failures}
                left = {state._replace(outage=o): action for o, action in failures.items()}
                if not (more := self._add_for(left, MOST_FOR_CHEAP_POWER, capacitors_too=False)):
                    break
                self.say(
                    f"  After {counted(len(failed), 'outage')} the limits cannot be kept; "
                    f"adding a circuit to {counted(more, 'branch')}"
                )

    def until_secure(self, most_circuits: int) -> list[Finding]:
        """Add circuits until one dispatch of each block and hour survives every outage.

        Returns what is left, the worst first, if no more of them help or a branch has
        `most_circuits` beside it. Those that did not help are taken back.
        """
        while True:
            left = self._least_insecure(most_circuits)
            if not self._add_hard_hours({state.outage.name for state in left}):
                worst_first = sorted(left, key=lambda state: -left[state].violation_mw)
                return [describe(self.problem, state, left[state]) for state in worst_first]

    def _least_insecure(self, most_circuits: int) -> Insecure:
        best = left = self._insecure()
        lines, idle_rounds = deepcopy(self.offer.lines), 0
        while idle_rounds < MOST_IDLE_ROUNDS and (more := self._add_for(left, most_circuits)):
            self.say(
                f"No dispatch is secure in {counted(len(left), 'state')}; "
                f"adding a circuit to {counted(more, 'branch')}"
            )
            left, idle_rounds = self._insecure(), idle_rounds + 1
            if _total_mw(left) < _total_mw(best) - SECURE_MW or not left:
                best, lines, idle_rounds = left, deepcopy(self.offer.lines), 0
        if idle_rounds:
            self.offer.lines = lines
            self.read_the_offer()
        return best

    def dispatchers(self) -> list[Dispatcher]:
        """The last stage, intact. Each period's `hours` are its expected hours in a year."""
        t, stage = len(self.plan) - 1, self.problem.stages[-1]
        periods = [] if stage.hourly else list(stage.periods)
        for hours in stage.hourly:
            by_load = np.argsort(hours.total_demand_mw(), kind="stable")
            for like in np.array_split(by_load, min(PRICED_HOURS, len(hours))):
                periods.append(hours.period(int(like[len(like) // 2]), hours=len(like)))
        weighed = (replace(p, hours=p.hours * p.probability) for p in periods)
        return [self._dispatch(t, period)[0] for period in weighed]

    def _insecure(self) -> Insecure:
        """The outages that fail on their own, and then what the others leave together.

        With a hopeless outage among them, the dispatch would seek the least violation of all at
        once. No cost then holds its outputs still, and on a large grid that may not end.
        """
        left = dict(chain.from_iterable(map(self._failing_alone, self.problem.intact_states)))
        others = self.problem.without(map(self.problem.key, left))
        for t, built in enumerate(self.plan):
            left |= assess(others, t, built, stores_idle=True).insecure
        return left

    def _failing_alone(self, state: State) -> Iterator[tuple[State, Action]]:
        """The outages that no dispatch of this period survives, if the intact grid can be run."""
        checker, intact = self._operate(state)
        if not intact.secure:
            return
        built, period = self._grids[state.stage], self.problem.period(state)
        outages = self.problem.stages[state.stage].outages_with(self.plan[state.stage])
        hints = {INTACT: Hint(self._watched[state.stage, period.block])}
        for outage in checker.failures(outages):
            alone = Dispatcher(built, period.with_idle_stores(built.grid), intact_holds=True)
            operation = alone.operate(checker.output_mw, hints | {outage: Hint()}, (), give_up=True)
            action = Action.of(alone.states[outage], operation.dispatch.output_mw)
            if not action.secure:
                yield state._replace(outage=outage), action

    def _add_hard_hours(self, hopeless: set[str]) -> bool:
        """Run every hour against the other outages, and take in the worst. False if none fails."""
        if INTACT.name in hopeless:
            return False
        problem, new = self.problem, []
        for year in problem.years:
            self.say(f"Trying every hour of stage {year.stage + 1}")
            aside = {outage for outage in problem.outages if outage[1] in hopeless}
            parts = run_share(problem, self.plan, aside, {year: problem.hours(year).every})
            failing = {
                int(hour): float(mw)
                for run in (operation.dispatches for _, operation in parts)
                for hour, mw in zip(run.hour, run.violation_mw, strict=True)
                if hour in run.failing and hour not in problem.single_hours(year)
            }
            worst = sorted(failing, key=lambda hour: -failing[hour])[:MOST_NEW_HOURS]
            new += [(year, hour) for hour in worst]
        if new:
            self._hard_hours += new
            self.read_the_offer()
        return bool(new)

    def _dispatch(self, stage: int, period: Period) -> tuple[Dispatcher, Floats]:
        """The cheapest dispatch with the least overload."""
        built, key = self._grids[stage], (stage, period.block)
        dispatcher = Dispatcher(built, period.with_idle_stores(built.grid))
        hints = {INTACT: Hint(self._watched.get(key, ()))}
        operation = dispatcher.operate(period.min_mw, hints, ())
        of_the_case = len(self.offer.network.branches.id)
        self._watched[key] = tuple(k for k in operation.duals[INTACT].by_branch if k < of_the_case)
        return dispatcher, operation.dispatch.output_mw

    def _operate(self, state: State) -> tuple[Checker, Action]:
        period = self.problem.period(state)
        dispatcher, output = self._dispatch(state.stage, period)
        checker = Checker(self._grids[state.stage], period, output)
        return checker, Action.of(dispatcher.states[INTACT], output)

    def _add_for(self, left: Insecure, most: int, capacitors_too: bool = True) -> int:
        """Double what is overloaded, and a lost branch that leaves an island out of balance."""
        grid, branches = self.problem.grid, set[int]()
        for state, action in left.items():
            branches |= {k for k, mw in action.overload_mw.items() if mw > SECURE_MW / 10}
            if action.imbalance_mw > SECURE_MW / 10 and not state.outage.buses:
                live = self.problem.in_service(self.plan[state.stage])
                lost = [k for k in state.outage.branches if live[k]]
                live[lost] = False
                island = islands(grid, live)
                branches |= {k for k in lost if island[grid.from_bus[k]] != island[grid.to_bus[k]]}
        chosen = [k for k in branches if capacitors_too or grid.x_pu[k] > 0]
        insecure = any(not action.secure for action in left.values())
        if more := insecure and self.offer.add_beside(self.problem, chosen, most):
            self.read_the_offer()
        return more


def _total_mw(left: Insecure) -> float:
    return sum(action.violation_mw for action in left.values())
