"""The search for plans of lines and upgrades where the dispatch must prevent overloads.

Hundreds of states then bind at once, and the master needs an LP for each. This search needs one
for each period. A `Guide` proposes a nearby plan, which is then dispatched exactly. If it is no
better, the limits that it broke join the next guide, which takes a shorter step.
"""

from collections.abc import Collection
from contextlib import suppress
from functools import cache, partial

import numpy as np

from linewright.master.effort import Effort
from linewright.network.arrays import ints
from linewright.network.factors import Resonance
from linewright.network.tolerances import SECURE_MW
from linewright.operation.built_plan import BuiltPlan
from linewright.operation.check import Dispatch
from linewright.operation.program import Unsolved
from linewright.operation.state_rows import runs_both_ways
from linewright.problem.plans import circuits_of
from linewright.problem.problem import Plan, Problem, State
from linewright.search.dispatched_plan import DispatchedPlan
from linewright.search.heuristics.dive import just_below
from linewright.search.heuristics.guide import Guide, Move
from linewright.search.heuristics.linearised import Linearised, loop_reactances
from linewright.search.heuristics.planned_period import (
    PlannedPeriod,
    PlannedStage,
)
from linewright.search.tree.warm_start import Limits
from linewright.search.tuning import Exchanges


def suits(problem: Problem) -> bool:
    """Exchanges run each period apart, which a store's cycles do not allow."""
    outages = (outage for stage in problem.stages for outage in stage.outages)
    return (
        problem.has_choices
        and not problem.has_cycles
        and any(problem.is_preventive(outage) for outage in outages)
    )


class _Trial:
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

    def guide(self) -> Guide:
        loop_x = cache(partial(loop_reactances, self.problem))
        linearised = [Linearised(period, loop_x(period.stage)) for period in self.periods]
        return Guide(self.problem, self.plan, linearised)

    def _screen(self, period: PlannedPeriod) -> None:
        period.settle([period.stage.likely, period.stage.every])

    def _check(self, period: PlannedPeriod) -> None:
        while period.violation_mw <= SECURE_MW and period.add_failures():
            self._screen(period)


class Exchange:
    """`best` is the cheapest secure plan so far, and `binding` has the limits that bind it."""

    def __init__(
        self,
        problem: Problem,
        effort: Effort,
        random: np.random.Generator,
        limits: Limits,
        best: DispatchedPlan | None = None,
    ) -> None:
        self.problem, self.effort, self.random, self.limits = problem, effort, random, limits
        self.best, self.binding = best, dict[State, list[int]]()
        self.bound_musd = -np.inf  # on every plan, once one is known

    def find_a_first_plan(self, start: Plan | None = None) -> None:
        """Build, from nothing or from `start`, until every outage is survived, or it is stuck."""
        self._secured(
            self.problem.required if start is None else start,
            np.inf,
            Exchanges.cures_of_a_first_plan,
        )

    def descend(
        self, start: DispatchedPlan, barred: Collection[int] = (), overtime: float = 0.0
    ) -> None:
        """Step to cheaper plans, until no move seems to pay, gains tail off or the work ends.

        While the gains are steep it gets `overtime` more work, as no other job can share it.
        """
        never: set[Move] = {(j, True) for j in barred}
        tried, most, current, has_moved = set(never), Exchanges.first_moves, start, False
        totals: list[float] = []  # before each step
        budget = self.effort.budget
        while not self._tails_off(totals, current.total_musd):
            is_steep = self._share_gained(totals, current.total_musd) > Exchanges.steep_share
            self.effort.budget = budget + (overtime if is_steep else 0.0)
            if not self.effort.is_left() or (guide := self._guide(current.plan)) is None:
                break
            if not (moves := guide.improve(tried, most, self.random)):
                if not has_moved:
                    break
                tried, has_moved = set(never), False  # what did not pay before may do so now
                continue
            totals.append(current.total_musd)
            cutoff = just_below(current.total_musd)
            if cheaper := self._secured(guide.plan, cutoff, Exchanges.cures_of_a_step, barred):
                # A cure may have put a project back.
                tried.update(
                    move for move in moves if (cheaper.plan == current.plan)[:, move[0]].all()
                )
                current, most, has_moved = cheaper, min(2 * most, Exchanges.most_moves), True
            elif len(moves) > 1:
                most = len(moves) // 2
            else:
                never.update(moves)
                tried.update(moves)
                most = Exchanges.first_moves // 2
        self.effort.budget = budget

    def critical(self) -> dict[State, list[int]]:
        """The states that a bound needs: those that bind the best plan, and that called for it."""
        called = {state: list(self.limits.watched.get(state, ())) for state in self.limits.broken}
        return {s: branches for s, branches in (called | self.binding).items() if not s.is_intact}

    def perturb(self) -> None:
        """Do without a dear project of the best plan, whatever that costs, and descend again.

        One that has been tried before is less likely to be chosen. None can save more than the gap.
        """
        assert self.best
        plan, cost = self.best.plan.copy(), self.problem.project_cost_musd
        times_barred = ints(self.limits.times_barred[j] for j in range(len(cost)))
        most_saved = np.minimum(cost, self.best.total_musd - self.bound_musd).clip(min=0.0)
        weight = most_saved * self.random.exponential(size=len(cost)) / (1 + times_barred) ** 2
        chosen = np.where((plan & ~self.problem.required).any(axis=0), weight, -1).argmax()
        barred = np.flatnonzero(circuits_of(self.problem, int(chosen))).tolist()
        self.limits.times_barred.update(barred)
        plan[:, barred] = self.problem.required[:, barred]
        if start := self._secured(plan, np.inf, Exchanges.cures_of_a_first_plan // 4, barred):
            self.descend(start, barred)

    def _share_gained(self, totals_musd: list[float], now_musd: float) -> float:
        """What the last few steps saved, as a share of the gap that is left. 0 with no bound."""
        if not totals_musd or now_musd <= self.bound_musd:
            return 0.0
        return (totals_musd[-Exchanges.tail_steps :][0] - now_musd) / (now_musd - self.bound_musd)

    def _tails_off(self, totals_musd: list[float], now_musd: float) -> bool:
        is_long = len(totals_musd) >= Exchanges.tail_steps
        return is_long and 0 < self._share_gained(totals_musd, now_musd) < Exchanges.tail_share

    def _guide(self, plan: Plan) -> Guide | None:
        with suppress(Unsolved, Resonance):
            return _Trial(self.problem, plan, self.limits, self.effort).guide()
        return None

    def _secured(
        self, plan: Plan, cutoff_musd: float, cures: int, barred: Collection[int] = ()
    ) -> DispatchedPlan | None:
        """The plan, with what more it needs, if that makes it secure for less than the cutoff."""
        with suppress(Unsolved, Resonance):
            for cures_left in range(cures, -1, -1):
                trial = _Trial(self.problem, plan, self.limits, self.effort)
                found = trial.secure_below(cutoff_musd)
                for state, branches in (binding := trial.binding()).items():
                    self.limits.watched.setdefault(state, {}).update(dict.fromkeys(branches))
                for period in trial.periods:
                    self.limits.broken |= dict.fromkeys(period.most_broken())
                if found and found.is_cheaper_than(self.best):
                    self.best, self.binding = found, binding
                if found or trial.musd >= cutoff_musd or not cures_left:
                    return found
                if barred and not self.effort.is_left():
                    break  # a perturbation pays only by the descent that follows its cure
                (guide := trial.guide()).cure(barred)
                if (guide.plan == plan).all():
                    break
                plan = guide.plan
        return None
