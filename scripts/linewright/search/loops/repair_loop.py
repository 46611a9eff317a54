"""`decomposed`: the paper's forward planning (section III-C), one stage at a time.

The result is secure, and carries no proof of cost.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from linewright.master.effort import Watch
from linewright.problem.problem import Problem, State
from linewright.search.dispatched_plan import DispatchedPlan
from linewright.search.goal import Goal
from linewright.search.loops.batches import Batch, Job, TimeLimits
from linewright.search.loops.loop import OUT_OF_TIME, Loop, Results
from linewright.search.loops.proposal import Proposal
from linewright.search.loops.repair import repair, solve_master
from linewright.search.loops.task import Task

MASTER, REPAIR = Batch({"master": 1}), Batch({"repair": 1})


def stage_task(
    whole: Problem,
    t: int,
    goal: Goal,
    critical: Sequence[int],
    blocks: Sequence[str],
    earlier: Loop | None,
) -> Task:
    """The task of stage `t` alone, with these branches critical in these blocks."""
    stage = replace(whole.stages[t], parent=None)
    problem = replace(
        whole, stages=(stage,), required=whole.required[[t]], allowed=whole.allowed[[t]]
    )
    names = {problem.grid.name[branch] for branch in critical}
    states = frozenset(
        State(0, p, outage)
        for p, period in enumerate(stage.periods)
        for outage in stage.outages
        if period.block in blocks and outage.name in names
    )
    if earlier is None or earlier.best is None:
        return Task(problem, "decomposed", goal, states)
    built = earlier.best.plan[-1]
    kept = replace(problem, already_built=built, required=problem.required | built)
    alone = replace(problem, stages=(replace(stage, budget_musd=None),))
    return Task(kept, "decomposed", goal, states, alone, earlier.iterations)


@dataclass(frozen=True, kw_only=True)
class RepairLoop(Loop):
    critical: frozenset[State]  # the outage states that the master holds
    latest: DispatchedPlan | None = None  # the last plan to be checked
    repaired: tuple[State, ...] = ()  # since the last master, the one being repaired among them

    @classmethod
    def start(cls, task: Task) -> Self:
        return cls(next=MASTER, critical=task.critical, iterations=task.earlier)

    def advance(self, task: Task, job: Job, allowance: TimeLimits, watch: Watch) -> Proposal:
        if job.move == "master":
            return solve_master(task, self.critical, allowance.seconds, watch)
        assert self.latest
        return repair(task, self.latest, _worst(self.latest), allowance.seconds)

    def review(self, task: Task, results: Results) -> Self:
        (proposal,), checked = results.of_type(Proposal), results.checked
        number = task.problem.stages[0].number
        now = replace(
            self,
            best=checked if checked and not checked.insecure else None,
            latest=checked or self.latest,
            cut_short=self.cut_short + 1 if proposal.cut_short else self.cut_short,
        ).logged(results.seconds, checked, number)
        if now.best:
            return now.ended("secure")
        if self.next == MASTER and proposal.bound_musd == np.inf:
            return now.ended("infeasible")
        if now.seconds_left(task) <= 0:
            return now.unproven(OUT_OF_TIME)
        if checked:
            repaired = self.repaired if self.next == REPAIR else ()
            return replace(now, next=REPAIR, repaired=(*repaired, _worst(checked)))
        if proposal.cut_short:
            return now
        if self.next == REPAIR and (added := self._beyond_repair()):
            return replace(now, next=MASTER, critical=self.critical | added)
        return now.unproven(
            f"the heuristic failed in stage {number}: it found no secure plan with the earlier "
            "builds kept. The study may still be feasible; try method: certified"
        )

    def _beyond_repair(self) -> set[State]:
        """The outage that no build clears at this dispatch, or those whose repairs led there."""
        stuck, failing = self.repaired[-1], self.latest.insecure if self.latest else {}
        for states in ([s for s in failing if s.outage == stuck.outage], self.repaired):
            if added := {state for state in states if not state.is_intact} - self.critical:
                return added
        return set()


def _worst(checked: DispatchedPlan) -> State:
    insecure = checked.insecure
    return max(insecure, key=lambda state: round(insecure[state].violation_mw, 5))
