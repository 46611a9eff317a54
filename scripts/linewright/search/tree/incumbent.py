"""The best secure plan, and the dispatch against every outage that a plan must pass first."""

from collections.abc import Collection

import numpy as np

from linewright.network.arrays import Flags
from linewright.operation.built_plan import BuiltPlan
from linewright.operation.dispatch import Hint, Operation
from linewright.problem.contingency import Outage
from linewright.problem.plans import violations
from linewright.problem.problem import State
from linewright.search.dispatched_plan import DispatchedPlan, least_cost_musd
from linewright.search.goal import Goal
from linewright.search.tree.nodes import Node
from linewright.search.tree.relaxation import Relaxation


class Incumbent:
    """Plans are flat here, as the master's `z` is. The check has failed the `refused` ones."""

    def __init__(
        self,
        lp: Relaxation,
        goal: Goal,
        best: DispatchedPlan | None,
        refused: Collection[bytes] = (),
    ) -> None:
        self.lp, self.problem, self.goal, self.best = lp, lp.problem, goal, best
        self._refused, self._offered = refused, set[bytes]()
        self._operations: dict[State, Operation] = {}  # of the last plan offered

    @property
    def total_musd(self) -> float:
        return self.best.total_musd if self.best else np.inf

    @property
    def cutoff_musd(self) -> float:
        return self.goal.cutoff_musd(self.total_musd)

    def is_best(self, plan: Flags) -> bool:
        return self.best is not None and bool((self.best.plan.ravel() == plan).all())

    def settle(self, node: Node, plan: Flags) -> list[Node] | float:
        """What is left of a node whose solution is whole, and passes the critical states.

        If only rounding lies between the master and the dispatch: the least that the plan costs.
        """
        lp, ways = self.lp, self.lp.wrong_directions(node)
        # The mean of several hours has no direction to branch on.
        wrong = {site: way for site, way in ways.items() if not self.problem.period(site[0]).spread}
        if not wrong or plan.tobytes() not in self._offered:
            self._offered.add(plan.tobytes())
            if self.offer(plan) or node.bound_musd >= self.cutoff_musd:
                return [node]
        if wrong:
            site, first = next(iter(wrong.items()))
            return [node.with_directions({site: way}) for way in (first, 1 - first)]
        if sum(lp.hold(state) for state in self._states_met()):
            return [node]
        known = least_cost_musd(self.problem, plan[lp.columns.plan], self._operations)
        return max(node.bound_musd, known)

    def offer(self, plan: Flags) -> bool:
        """Dispatch the plan of the master's last solution. True if new states turn critical."""
        self._dispatch(plan)
        met = self._states_met().items()
        return bool(sum(self.lp.add_critical(state, watched) for state, watched in met))

    def _dispatch(self, flat: Flags) -> None:
        """Against the known states first, which are far fewer and settle most plans."""
        problem, lp, plan = self.problem, self.lp, flat[self.lp.columns.plan]
        built = BuiltPlan(problem, plan)
        periods = sorted(problem.intact_states, key=lambda s: -problem.period(s).demand_mw.sum())
        # The master has run the stores over all periods together, so they keep to that.
        starts = {s: lp.master.states[s].network.output_mw() for s in periods}
        dispatchers = {s: built.dispatcher(s, starts[s]) for s in periods}
        self._operations = operations = {}
        for thorough in (False, True):
            for period, dispatcher in dispatchers.items():
                standing = plan[period.stage]
                known = (s.outage for s in lp.critical if s.intact == period)
                outages = (
                    built.outages(period) if thorough else [o for o in known if o.applies(standing)]
                )
                start, hints = starts[period], self._hints(period, standing)
                operations[period] = dispatcher.operate(start, hints, outages, give_up=True)
                count = 15 * len(operations[period].duals) + len(outages) / 6
                lp.effort.count_power_flows(len(problem.grid.name), count)
            if not all(operation.secure for operation in operations.values()):
                return
            dispatches = {period: operations[period].dispatch for period in problem.intact_states}
            found = DispatchedPlan.of(problem, plan, dispatches)
            if not found.is_cheaper_than(self.best):
                return
        self.take(found)

    def take(self, found: DispatchedPlan) -> None:
        """Make a secure plan the best, unless it breaks a rule or has failed the check."""
        if not (found.plan.tobytes() in self._refused or violations(self.problem, found.plan)):
            self.best = found

    def _hints(self, period: State, built: Flags) -> dict[Outage, Hint]:
        """The limits that bind in the master, and the way that its flows run through CVSRs."""
        master = self.lp.master
        assert master.duals
        return {
            state.outage: Hint(
                priced.network.binding_limits(master.duals),
                {priced.factors.projects[n]: 2 * way - 1 for n, way in priced.directions().items()},
            )
            for state, priced in master.states.items()
            if state.intact == period and state.outage.applies(built)
        }

    def _states_met(self) -> dict[State, tuple[int, ...]]:
        return {
            period._replace(outage=outage): duals.watched
            for period, operation in self._operations.items()
            for outage, duals in operation.duals.items()
        }
