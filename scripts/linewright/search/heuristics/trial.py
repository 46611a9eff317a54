"""One plan of the search by exchanges, dispatched with every limit soft."""

from collections.abc import Collection
from functools import cache, partial

import numpy as np

from linewright.master.effort import Effort
from linewright.network.arrays import Flags
from linewright.network.tolerances import SECURE_MW
from linewright.operation.built_plan import BuiltPlan
from linewright.operation.check import Dispatch
from linewright.operation.state_rows import runs_both_ways
from linewright.problem.plans import violations
from linewright.problem.problem import Plan, Problem, State
from linewright.search.dispatched_plan import DispatchedPlan
from linewright.search.heuristics.guide import Guide
from linewright.search.heuristics.linearised import Linearised, loop_reactances
from linewright.search.heuristics.moves import can_be_added, with_project
from linewright.search.heuristics.planned_period import (
    PlannedPeriod,
    PlannedStage,
)
from linewright.search.tree.warm_start import Limits


class Trial:
    """A plan, dispatched against the limits that are known and the outages that are likely."""

    def __init__(self, problem: Problem, plan: Plan, limits: Limits, effort: Effort) -> None:
        self.problem, self.plan, self.limits = problem, plan, limits
        built, self.periods = BuiltPlan(problem, plan), list[PlannedPeriod]()
        stages: dict[object, PlannedStage] = {}
        for state in sorted(
            problem.intact_states, key=lambda s: -problem.period(s).demand_mw.sum()
        ):
            if (key := (state.stage, problem.period(state).security)) not in stages:
                stages[key] = PlannedStage(built, state, limits)
            self.periods.append(PlannedPeriod(problem, state, stages[key], limits, effort))
        effort.count_power_flows(len(problem.grid.name), len(plan) * (30 + len(limits.likely) / 4))
        for period in self.periods:
            period.settle([period.stage.likely])

    @property
    def holds(self) -> bool:
        return sum(period.violation_mw for period in self.periods) <= SECURE_MW / 10

    @property
    def musd(self) -> float:
        running = sum(period.cost_musd for period in self.periods)
        return self.problem.investment_musd(self.plan) + running

    def secure_below(self, cutoff_musd: float) -> DispatchedPlan | None:
        """Dispatch against every outage, for as long as the plan holds and stays cheap enough.

        Once a large grid's outage factors are paid for, the stage's other periods cost little, and
        what they break may spare a later plan its own factors.
        """
        for step in (self._screen, self._check):
            for period in self.periods:
                is_paid_for = step == self._screen and period.built.strong_factors
                if not (is_paid_for or (self.holds and self.musd < cutoff_musd)):
                    return None
                step(period)
        backward = self.problem.grid.units.backward
        burns_power = any(runs_both_ways(backward, period.output_mw) for period in self.periods)
        if burns_power or not (self.holds and self.musd < cutoff_musd):
            return None
        found = {p.state: Dispatch(p.output_mw, p.built.shares) for p in self.periods}
        return DispatchedPlan.of(
            self.problem, self.plan, {s: found[s] for s in self.problem.intact_states}
        )

    def binding(self) -> dict[State, list[int]]:
        return {s: branches for period in self.periods for s, branches in period.binding().items()}

    def guide(self, stays: Flags) -> Guide:
        loop_x = cache(partial(loop_reactances, self.problem))
        linearised = [Linearised(period, loop_x(period.stage)) for period in self.periods]
        return Guide(self.problem, self.plan, linearised, stays)

    def with_islands_joined(self, barred: Collection[int]) -> Plan:
        """The plan with the cheapest circuit out of each island that some state cannot balance."""
        problem, plan = self.problem, self.plan
        ends = np.array([(p.from_bus, p.to_bus) for p in problem.projects]).T
        cheapest = np.argsort(problem.project_cost_musd, kind="stable")
        for period in sorted(self.periods, key=lambda period: period.state.stage):
            stage = period.state.stage
            for is_in in period.unbalanced_islands():
                leads_out = problem.adds_branch & (is_in[ends[0]] != is_in[ends[1]])
                if (leads_out & (plan != self.plan)[stage]).any():
                    continue
                is_possible = leads_out & can_be_added(problem, plan)[stage]
                options = (j for j in cheapest[is_possible[cheapest]] if j not in barred)
                plans = (with_project(problem, plan, j, stage) for j in options)
                plan = next((more for more in plans if not violations(problem, more)), plan)
        return plan

    def _screen(self, period: PlannedPeriod) -> None:
        period.settle([period.stage.likely, period.stage.every])

    def _check(self, period: PlannedPeriod) -> None:
        while period.violation_mw <= SECURE_MW and period.add_failures():
            self._screen(period)
