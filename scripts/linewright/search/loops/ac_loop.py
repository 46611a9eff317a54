"""`ac: true`: search, run the best plan in AC, lower the limits that it breaks, and search again.

Limits only fall, so the bound and every cut of an earlier search still hold. A plan is first run in
the states that are likely to overload, and in all of them once those are clear. A state that is
run as it was under the plan before keeps its power flow.
"""

import math
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from linewright.master.effort import Watch
from linewright.operation.ac_states import AcCheck, AcStates
from linewright.problem.problem import Problem, StageOutage, State
from linewright.search.dispatched_plan import DispatchedPlan
from linewright.search.loops.batches import Batch, Job, TimeLimits
from linewright.search.loops.hour_loop import HourLoop
from linewright.search.loops.loop import Loop, Results
from linewright.search.loops.margins import Margins, lower_limits
from linewright.search.loops.outage_loop import OutageLoop
from linewright.search.loops.task import Task
from linewright.search.tuning import AcMargins, Batching


@dataclass(frozen=True)
class PowerFlows:
    """The result of an `ac` job."""

    flows: AcStates


@dataclass(frozen=True)
class LowerLimits:
    """The result of a `margins` job, with a checked plan that keeps them if any are new."""

    margins: Margins
    plan: DispatchedPlan | None


@dataclass(frozen=True, kw_only=True)
class AcLoop(Loop):
    """Its plan, bound and status are those of its latest search."""

    search: OutageLoop | HourLoop
    searches: int = 1
    left_s: float  # of the time limit, when that search started
    margins: Margins = field(default_factory=Margins)
    flows: AcStates = field(default_factory=dict)  # of the best plan, as far as it has been run
    earlier: tuple[DispatchedPlan, AcStates] | None = None  # the plan before, while a search runs
    runs_every_state: bool = False  # in its last or next run, and not only the likely ones
    suspects: frozenset[State] = frozenset()

    @classmethod
    def start(cls, task: Task, search: OutageLoop | HourLoop) -> Self:
        return cls(next=search.next, search=search, left_s=task.goal.seconds_left(0.0))

    def resumed(self, task: Task, more_s: float) -> Self:
        now = replace(self._without_flows(), left_s=self.left_s + more_s)
        return now._following(self.search.resumed(now._with_margins(task), more_s))

    def advance(self, task: Task, job: Job, allowance: TimeLimits, watch: Watch) -> object:
        task = self._with_margins(task)
        if self.search.next:
            return self.search.advance(task, job, allowance, watch)
        problem, best = self._periods_run(task), self.best
        assert self.next and best and task.network
        if job.move == "margins":
            margins, plan = lower_limits(problem, self.margins, best, self.flows)
            return LowerLimits(margins, plan and plan.checked_in(margins.laid_on(problem)))
        states, parts = self._states(task), self.next.count("ac")
        share = states[len(states) * job.part // parts : len(states) * (job.part + 1) // parts]
        check = AcCheck(task.network, problem, best.plan, best.dispatches, best.actions)
        for period in [] if self.runs_every_state else [s for s in share if s.is_intact]:
            known = {*states, *self.flows}
            share += [state for state in check.likely_to_overload(period) if state not in known]
        return PowerFlows(dict(check.of(share)))

    def review(self, task: Task, results: Results) -> Self:
        if self.search.next:
            return self._after_a_search_iteration(task, results)
        now = self.logged(results.seconds)
        if lowered := results.of_type(LowerLimits):
            now = replace(now, margins=lowered[0].margins)
            if lowered[0].plan:
                return now._searching_again(task, lowered[0].plan)
        else:
            now = now._with_flows(results.of_type(PowerFlows))
            if now.searches < AcMargins.most_searches and now.margins.wanted(now.flows):
                return replace(now, next=Batch({"margins": 1}))
        if not now.runs_every_state:
            return now._running_in_ac(task, every_state=True)
        return replace(now, next=None)

    def searched(self, task: Task) -> Task:
        return self.search.searched(self._with_margins(task))

    def seconds_left(self, task: Task) -> float:
        return self.search.seconds_left(self._with_margins(task))

    def outline(self) -> Self:
        return replace(self, search=self.search.outline(), earlier=None)

    def shown(self, problem: Problem) -> Problem:
        return self.search.shown(problem)

    @property
    def more_set_aside(self) -> tuple[StageOutage, ...]:
        return self.search.more_set_aside

    def _with_margins(self, task: Task) -> Task:
        """The task with the margins so far, and with the present search's share of the time."""
        limit_s = AcMargins.share_of_the_time_left * max(self.left_s, 1e-9)
        goal = replace(task.goal, time_limit_s=limit_s if np.isfinite(limit_s) else None)
        return replace(task, problem=self.margins.laid_on(task.problem), goal=goal)

    def _following(self, search: OutageLoop | HourLoop) -> Self:
        return replace(
            self,
            search=search,
            next=search.next,
            status=search.status,
            note=search.note,
            bound_musd=search.bound_musd,
            best=search.best,
            cut_short=search.cut_short,
        )

    def _after_a_search_iteration(self, task: Task, results: Results) -> Self:
        search = self.search.review(self._with_margins(task), results)
        now = replace(self._following(search), iterations=(*self.iterations, search.iterations[-1]))
        if search.next:
            return now
        if search.best:
            now = replace(now, flows=now._unchanged_flows(task), earlier=None)
            work = len(now._periods_run(task).states) * len(task.problem.grid.name)
            return now._running_in_ac(task, every_state=work < AcMargins.work_for_a_job)
        if self.margins.lowered and search.status == "infeasible":
            return now.unproven(
                "a plan is secure in DC, but none keeps the AC margins in every hour"
            )
        return now

    def _searching_again(self, task: Task, plan: DispatchedPlan) -> Self:
        left_s = self.left_s - self.search.seconds
        now = replace(self._without_flows(), searches=self.searches + 1, left_s=left_s)
        return now._following(self.search.with_lower_limits(now._with_margins(task), plan))

    def _without_flows(self) -> Self:
        earlier = (self.best, self.flows) if self.best and self.flows else self.earlier
        return replace(self, flows={}, earlier=earlier)

    def _unchanged_flows(self, task: Task) -> AcStates:
        """The earlier plan's flows, in the states that the best plan runs in the same way."""
        if self.earlier is None or self.best is None:
            return {}
        (before, flows), problem = self.earlier, self._periods_run(task)
        return {
            state: flows[state]
            for state in problem.states
            if state in flows and self.best.runs_as(before, problem, state)
        }

    def _with_flows(self, shares: list[PowerFlows]) -> Self:
        flows = self.flows | {s: flow for share in shares for s, flow in share.flows.items()}
        earlier = frozenset[State]() if self.runs_every_state else self.suspects
        return replace(self, flows=flows, suspects=earlier | _worst_states(flows))

    def _running_in_ac(self, task: Task, every_state: bool) -> Self:
        now = replace(self, runs_every_state=every_state)
        work = len(now._states(task)) * len(task.problem.grid.name)
        jobs = (
            1
            if work < AcMargins.work_for_a_job / 10
            else 2 * math.ceil(work / AcMargins.work_for_a_job / 2)
        )
        return replace(now, next=Batch({"ac": min(jobs, Batching.most_jobs)}))

    def _periods_run(self, task: Task) -> Problem:
        return self.shown(task.problem).without(self.more_set_aside)

    def _states(self, task: Task) -> list[State]:
        """The states of the next run in AC."""
        assert self.best
        plan, likely = self.best.plan, self.suspects | set(self.best.actions)
        return [
            state
            for state in self._periods_run(task).states
            if state.outage.applies(plan[state.stage])
            and state not in self.flows
            and (self.runs_every_state or state.is_intact or state in likely)
        ]


def _worst_states(flows: AcStates) -> frozenset[State]:
    """For each overloaded branch and each period, the few states that load it most."""
    by_branch: dict[tuple[int, State], dict[State, float]] = {}
    for state in sorted(flows, key=State.order):
        for k, overload in flow.overloads.items() if (flow := flows[state]) else ():
            by_branch.setdefault((k, state.intact), {})[state] = overload.loading
    return frozenset(
        state
        for loadings in by_branch.values()
        for state in sorted(loadings, key=lambda state: -loadings[state])[
            : AcMargins.suspects_for_a_branch
        ]
    )
