"""A first plan of lines and upgrades, for a study in which the dispatch must prevent overloads.

Hundreds of states then bind at once, and a dive, which needs an LP for each, takes minutes.
This takes one period at a time: it buys relief in one LP, builds it, and looks at the grid again.
"""

from collections import defaultdict
from itertools import cycle

import numpy as np

from linewright.master.effort import Effort
from linewright.network.arrays import Floats, flags
from linewright.network.factors import Resonance
from linewright.operation.check import Dispatch
from linewright.operation.program import Unsolved
from linewright.operation.state_rows import two_way_lines
from linewright.problem.contingency import INTACT, Outage
from linewright.problem.plans import violations
from linewright.problem.problem import Problem, State
from linewright.search.dispatched_plan import DispatchedPlan
from linewright.search.heuristics.purchase import OutageLimit, Purchase

ROUNDS_FOR_FUEL = 2  # a period's first rounds, in which relief is also bought to save fuel


def suits(problem: Problem) -> bool:
    return problem.has_choices and any(
        _to_prevent(problem, list(stage.outages)) for stage in problem.stages
    )


def _to_prevent(problem: Problem, outages: list[Outage]) -> list[Outage]:
    """The plain losses of one branch after which no unit acts."""
    units_act = bool(problem.grid.move_mw.any())
    return [
        outage
        for outage in outages
        if outage.short_term == units_act
        and len(outage.branches) == 1
        and not (outage.changes_injections or outage.takes_power)
    ]


class _Stuck(Exception):
    """A limit is broken, and nothing that is left seems to relieve it."""


class RoughPlan:
    def __init__(self, problem: Problem, effort: Effort) -> None:
        self.problem, self.effort, self.plan = problem, effort, problem.required.copy()
        self._offered = problem.adds_branch | flags(bool(p.limits_mw) for p in problem.projects)
        self._likely = defaultdict[int, dict[Outage, None]](dict)  # by stage
        self._rounds = defaultdict[State, int](int)
        self._last: dict[
            State, tuple[list[OutageLimit], Floats]
        ] = {}  # what bound, and the outputs
        self._dispatches: dict[State, Dispatch] = {}

    def find(self) -> DispatchedPlan | None:
        """Go round the periods, buying projects, until each period is secure with the same plan."""
        problem, secure = self.problem, 0
        states = sorted(
            problem.intact_states, key=lambda s: (s.stage, -problem.period(s).demand_mw.sum())
        )
        for state in cycle(states):
            before = self.plan.sum()
            try:
                self._secure(state)
            except (_Stuck, Unsolved, Resonance):
                return None
            secure = 1 + secure * (self.plan.sum() == before)
            if secure == len(states):
                break
        if violations(problem, self.plan):
            return None
        dispatches = {state: self._dispatches[state] for state in problem.intact_states}
        return DispatchedPlan.of(problem, self.plan, dispatches)

    def binding(self) -> dict[State, list[int]]:
        """The states after an outage that bound a dispatch, with their branches."""
        found = defaultdict[State, list[int]](list)
        for state, (limits, _) in self._last.items():
            for outage, branch in limits:
                found[state._replace(outage=outage)].append(branch)
        return {state: branches for state, branches in found.items() if not state.is_intact}

    def _secure(self, state: State) -> None:
        """Each wider check waits until the narrower ones call for nothing."""
        problem, failed = self.problem, list[Outage]()
        while True:
            purchase = self._purchase(state)
            outages = problem.stages[state.stage].outages_with(self.plan[state.stage])
            plain = _to_prevent(problem, outages)
            purchase.prevent([] if self._likely[state.stage] else plain)
            purchase.round_up()
            if not purchase.projects():
                purchase.prevent(plain)
                purchase.round_up()
            if not purchase.projects():
                failed = purchase.cure(failed) or purchase.cure([INTACT, *outages])
                purchase.round_up()
            self._last[state] = purchase.binding(), purchase.output_mw
            if not (projects := purchase.projects()):
                break
            self._build(state.stage, self._without_the_dearest(projects))
        if failed or two_way_lines(problem.grid.units.backward, purchase.output_mw):
            raise _Stuck
        self._dispatches[state] = Dispatch(purchase.output_mw, purchase.built.shares)

    def _purchase(self, state: State) -> Purchase:
        """A period's LP, with the limits that bound it last, or else its stage's latest."""
        problem, t = self.problem, state.stage
        free = self._offered & ~self.plan[t] & problem.allowed[t:].all(axis=0)
        purchase = Purchase(problem, state, self.plan[t], free, self._likely[t], self.effort)
        if known := [state for state in self._last if state.stage == t]:
            purchase.watch(*self._last[state if state in known else known[-1]])
        self._rounds[state] += 1
        if self._rounds[state] > ROUNDS_FOR_FUEL:
            purchase.buy_only_what_is_needed()
        purchase.solve()
        return purchase

    def _without_the_dearest(self, projects: list[int]) -> list[int]:
        """The projects less the dearest, which wait for a new look at the grid if they outweigh the
        plan and the others.
        """
        cost = self.problem.project_cost_musd
        most = max(cost[self.plan[-1]].sum(), 2 * len(projects) * np.median(cost[projects]))
        ordered = sorted(projects, key=cost.__getitem__)
        return ordered[: max(1, int((np.cumsum(cost[ordered]) <= most).sum()))]

    def _build(self, stage: int, projects: list[int]) -> None:
        """A project that breaks a rule of investment is not offered again."""
        for j in projects:
            more = self.plan.copy()
            more[stage:, j] = True
            if self._offered[j] and not violations(self.problem, more):
                self.plan = more
            else:
                name = self.problem.projects[j].name
                self._offered &= [project.name != name for project in self.problem.projects]
