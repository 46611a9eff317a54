"""The search for plans where the dispatch must prevent overloads.

Hundreds of states then bind at once, and the master needs an LP for each. This search needs one
for each period. A `Guide` proposes a nearby plan, which is then dispatched exactly. If it is no
better, the limits that it broke join the next guide, which takes a shorter step.
"""

from collections.abc import Collection
from contextlib import suppress
from functools import cached_property

import numpy as np

from linewright.master.effort import Effort
from linewright.network.arrays import Flags, ints
from linewright.network.factors import Resonance
from linewright.operation.program import Unsolved
from linewright.problem.plans import circuits_of, violations
from linewright.problem.problem import Plan, Problem, State
from linewright.search.dispatched_plan import DispatchedPlan
from linewright.search.heuristics.dive import just_below
from linewright.search.heuristics.guide import Guide, Move
from linewright.search.heuristics.moves import is_guessed, joins_islands, moves_of
from linewright.search.heuristics.trial import Trial
from linewright.search.tree.warm_start import Limits
from linewright.search.tuning import Exchanges
from linewright.study.deadline import within


def suits(problem: Problem) -> bool:
    """Exchanges run each period apart, which a store's cycles do not allow."""
    outages = (outage for stage in problem.stages for outage in stage.outages)
    return (
        problem.has_choices
        and not problem.has_cycles
        and any(problem.is_preventive(outage) for outage in outages)
    )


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

    @cached_property
    def _unguessed(self) -> Flags:
        return ~is_guessed(self.problem) | joins_islands(self.problem)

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
        """Step to cheaper plans, until no move seems to pay, gains tail off or the work ends."""
        while True:
            guided = self._with_guided_moves(start, barred, overtime)
            if (start := self._with_unguessed_moves(guided, barred)) is guided:
                return

    def _with_guided_moves(
        self, start: DispatchedPlan, barred: Collection[int], overtime: float
    ) -> DispatchedPlan:
        """While the gains are steep it gets `overtime` more work, as no other job can share it."""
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
        return current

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

    def _with_unguessed_moves(
        self, start: DispatchedPlan, barred: Collection[int]
    ) -> DispatchedPlan:
        """Drop, put off, add and swap the projects that no guide knows, at one dispatch each."""
        problem, current = self.problem, start
        rest = np.flatnonzero(self._unguessed & ~problem.sets_reactance).tolist()
        rest = [j for j in self.random.permutation(rest).tolist() if j not in barred]
        trials_left = Exchanges.most_unguessed
        for j in sorted(rest, key=lambda j: not start.plan[:, j].any()):
            for plan in moves_of(problem, current.plan, j, self._unguessed):
                if violations(problem, plan):
                    continue
                if not (trials_left and self.effort.is_left()):
                    return current
                trials_left -= 1
                if cheaper := self._secured(plan, just_below(current.total_musd), cures=0):
                    current = cheaper
                    break
        return current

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
            return Trial(self.problem, plan, self.limits, self.effort).guide(self._unguessed)
        return None

    def _secured(
        self, plan: Plan, cutoff_musd: float, cures: int, barred: Collection[int] = ()
    ) -> DispatchedPlan | None:
        """The plan, with what more it needs, if that makes it secure for less than the cutoff."""
        with suppress(Unsolved, Resonance):
            for cures_left in range(cures, -1, -1):
                trial = Trial(self.problem, plan, self.limits, self.effort)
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
                plan = self._cured(trial, barred)
                if (plan == trial.plan).all():
                    break
        return None

    def _cured(self, trial: Trial, barred: Collection[int]) -> Plan:
        """The plan with its islands joined, or if they are, with what a guide says it needs."""
        joined = trial.with_islands_joined(barred)
        if (joined != trial.plan).any():
            return joined
        guide = trial.guide(self._unguessed)
        guide.cure(barred)
        return guide.plan


def thinned(problem: Problem, checked: DispatchedPlan, seconds: float) -> DispatchedPlan:
    """A secure plan, less what it can be seen to spare or put off in this time. It is checked."""
    if not problem.has_choices:
        return checked
    exchange = Exchange(problem, Effort(), np.random.default_rng(0), Limits(), checked)
    with within(seconds):
        exchange.descend(checked)
    if exchange.best is None or exchange.best is checked:
        return checked
    found = exchange.best.checked_in(problem)
    return checked if found.insecure else found
