"""`unfixable: set_aside`: the fewest outages to leave out, so that some plan survives the rest.

An outage counts once in each stage. A *conflict* is a set of them that no plan survives together,
so one of each must go. The smallest set that meets every known conflict is a lower bound. If a plan
survives all the others it is the answer, and if none does, that gives a new conflict.

Among sets of that size the cost decides, in the same way: a conflict is then a set that no plan
survives at less than the best cost so far.
"""

from collections.abc import Collection, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import compress

import numpy as np

from linewright.network.factors import Resonance
from linewright.operation.program import Unsolved
from linewright.operation.unsurvived import unsurvived
from linewright.problem.plans import as_much_as_possible, violations
from linewright.problem.problem import Plan, Problem, StageOutage
from linewright.search.dispatched_plan import DispatchedPlan
from linewright.search.goal import Goal
from linewright.search.loops.any_plan import Answer, AnyPlan
from linewright.search.loops.blocks import with_weighed_hours
from linewright.search.tuning import SettingAside
from linewright.study.deadline import OutOfTime, seconds_for, within

Outages = frozenset[StageOutage]


@dataclass(frozen=True)
class SetAside:
    outages: tuple[StageOutage, ...] = ()
    plan: DispatchedPlan | None = None  # one that survives the other outages, at any cost
    is_least: bool = True  # proven: no plan does with fewer
    has_cheaper_rivals: bool = False  # maybe: other sets, as small, were not all costed


def set_aside(problem: Problem, goal: Goal) -> SetAside:
    """Find the fewest outages to leave out, so that some plan survives the rest.

    If no plan runs the intact grid, all are set aside, and the search is left to say so.
    """
    if not problem.outages:
        return SetAside()
    seconds = seconds_for("set_aside", goal.time_limit_s)
    search = _Search(problem, seconds)
    search.start(goal.time_limit_s or np.inf)
    is_least = is_cheapest = not search.best.outages
    if search.best.plan and not is_least:
        with within(seconds):
            search.add_cvsrs()
            is_least = search.lessen()
            is_cheapest = is_least and search.cheapen(goal)
    outages = tuple(sorted(search.best.outages))
    return SetAside(outages, search.best.plan, is_least, is_least and not is_cheapest)


class _Search:
    def __init__(self, problem: Problem, seconds: float) -> None:
        self.problem, self.every, self.any_plan = problem, problem.outages, AnyPlan(problem)
        self.seconds, self.work_left = seconds, min(SettingAside.most_work, seconds)
        self._answers, self.conflicts = dict[Outages, Answer](), list[Outages]()
        self.best = SetAside(tuple(sorted(self.every)))
        self.is_proven = True  # whether every conflict is

    def start(self, seconds: float) -> None:
        """Start from the plan that builds most, if that is allowed and runs the intact grid."""
        problem, everything = self.problem, None
        plan = as_much_as_possible(problem)
        with suppress(Resonance):
            everything = self._given_up_by(plan)
        if everything and not violations(problem, plan):
            self.best = everything
            return
        with within(seconds):
            if cheap := self.any_plan.surviving((), np.inf).plan:
                self.best = self._given_up_by(cheap.plan) or SetAside(self.best.outages, cheap)
                hoped = everything.outages if everything else ()
                if len(hoped) < len(self.best.outages):
                    self._try_without(hoped)

    def add_cvsrs(self) -> None:
        """Take the plan that builds everything, if that gives up fewer."""
        problem = self.problem
        if problem.sets_reactance.any() and not violations(problem, problem.allowed):
            with suppress(Resonance, Unsolved):
                found = self._given_up_by(problem.allowed)
                if found and len(found.outages) < len(self.best.outages):
                    self.best = found

    def lessen(self) -> bool:
        """Set fewer outages aside, and return True if their count is proven to be the least."""
        alone = [outage for outage in self.best.outages if self._fails_alone(outage)]
        self.conflicts = conflicts = [frozenset([outage]) for outage in alone]
        while len(fewest := self._fewest()) < len(self.best.outages):
            if (answer := self._try_without(fewest)).plan:
                break
            if len(conflicts) == len(alone):
                for outage in [outage for outage in self.best.outages if outage not in alone]:
                    self._try_without([other for other in self.best.outages if other != outage])
            self.is_proven &= answer.is_proven
            if not (conflict := self._smallest_within(answer.outages)) or conflict in conflicts:
                return False
            conflicts.append(conflict)
        return self.is_proven

    def cheapen(self, goal: Goal) -> bool:
        """Take the set of this size that allows the cheapest plan. False if that is not proven."""
        if all(frozenset([outage]) in self.conflicts for outage in self.best.outages):
            return True
        search, size, best = AnyPlan(with_weighed_hours(self.problem)), len(self.best.outages), None
        while all(self.conflicts) and len(fewest := self._fewest()) <= size:
            below = replace(goal, enough_musd=goal.cutoff_musd(best.total_musd if best else np.inf))
            answer = search.surviving(self.every - set(fewest), self.work_left, below)
            if answer.plan and answer.plan.is_cheaper_than(best):
                self.best = SetAside(tuple(fewest), best := answer.plan)
            if not answer.is_proven:
                return False
            self.work_left -= answer.work
            self.conflicts.append(answer.outages)
        return True

    def _given_up_by(self, plan: Plan) -> SetAside | None:
        """The least violation comes first, as it is the likeliest to be cured."""
        if (found := unsurvived(self.problem, plan, self.seconds)) is None:
            return None
        lost, dispatches = found
        outages = tuple(sorted(lost, key=lambda outage: (round(lost[outage], 4), outage)))
        return SetAside(outages, DispatchedPlan.of(self.problem, plan, dispatches))

    def _try_without(self, outages: Sequence[StageOutage]) -> Answer:
        answer = self._ask(self.every - set(outages), SettingAside.share_for_most)
        if answer.plan:
            self.best = SetAside(tuple(outages), answer.plan)
        return answer

    def _smallest_within(self, conflict: Outages) -> Outages:
        for outage in sorted(conflict):
            if outage in conflict and len(conflict) > 1:
                answer = self._ask(conflict - {outage})
                conflict = answer.outages if answer.is_proven and not answer.plan else conflict
        return conflict

    def _fails_alone(self, outage: StageOutage) -> bool:
        """A question that runs out of work counts as a conflict, though not as a proven one."""
        answer = self._ask([outage])
        self.is_proven &= bool(answer.plan) or answer.is_proven
        return answer.plan is None

    def _ask(
        self, outages: Collection[StageOutage], share: float = SettingAside.share_for_few
    ) -> Answer:
        if (asked := frozenset(outages)) not in self._answers:
            if self.work_left <= 0:
                raise OutOfTime
            work = max(share * self.work_left, SettingAside.least_work)
            self._answers[asked] = self.any_plan.surviving(asked, work)
            self.work_left -= self._answers[asked].work
        return self._answers[asked]

    def _fewest(self) -> list[StageOutage]:
        """min Σ y, with Σ y ≥ 1 over each conflict.

        An outage that a project brings counts a little more, as to set it aside is to build that.
        """
        outages = sorted(Outages().union(*self.conflicts))
        if all(len(conflict) == 1 for conflict in self.conflicts):
            return outages
        from scipy.optimize import LinearConstraint, milp

        meets = LinearConstraint(
            [[o in conflict for o in outages] for conflict in self.conflicts], 1
        )
        events = {stage.number: stage.events for stage in self.problem.stages}
        weight = [len(outages) + 1 + bool(events[stage][name].needs) for stage, name in outages]
        chosen = milp(weight, constraints=meets, integrality=1, options={"mip_rel_gap": 0}).x
        return list(compress(outages, chosen > 0.5))
