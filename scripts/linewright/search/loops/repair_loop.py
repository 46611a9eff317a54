"""`decomposed`: the paper's forward planning (section III-C), one stage at a time.

The result is secure, and carries no proof of cost.
"""

import time
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from linewright.master.effort import Watch
from linewright.master.relaxation import Detail, Relaxation
from linewright.problem.contingency import Outage
from linewright.problem.problem import Problem, State
from linewright.search.dispatched_plan import DispatchedPlan
from linewright.search.goal import Goal
from linewright.search.loops.loop import OUT_OF_TIME, Loop, Results
from linewright.search.loops.proposal import Proposal
from linewright.search.loops.rounds import Allowance, Job, Round
from linewright.search.loops.task import Task

MASTER, REPAIR = Round({"master": 1}), Round({"repair": 1})


def stage_task(
    problem: Problem,
    goal: Goal,
    critical: Sequence[int],
    blocks: Sequence[str],
    earlier: Loop | None,
) -> Task:
    """The task of a one-stage problem, with these branches critical in these blocks."""
    stage = problem.stages[0]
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
    relaxation: Relaxation | None
    critical: frozenset[State]  # the outage states that the master holds
    latest: DispatchedPlan | None = None  # the last plan to be checked
    repaired: tuple[State, ...] = ()  # since the last master, the one being repaired among them

    @classmethod
    def start(cls, task: Task) -> Self:
        relaxation = Relaxation.first(task.problem)
        return cls(
            next=MASTER, relaxation=relaxation, critical=task.critical, iterations=task.earlier
        )

    def advance(self, task: Task, job: Job, allowance: Allowance, watch: Watch) -> Proposal:
        if job.move == "master":
            return self._solve_the_master(task, allowance.seconds, watch)
        from linewright.search.loops.repair import repair  # Pyomo is slow to import

        assert self.latest
        worst = _worst(self.latest)
        repaired = repair(task.problem, self.latest, worst, task.goal, allowance.seconds)
        return replace(repaired, relaxation=self.relaxation)

    def review(self, task: Task, results: Results) -> Self:
        (proposal,), checked = results.of_type(Proposal), results.checked
        number = task.problem.stages[0].number
        now = replace(
            self,
            relaxation=proposal.relaxation,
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

    def outline(self) -> Self:
        return replace(self, relaxation=None)

    def _solve_the_master(self, task: Task, seconds: float, watch: Watch) -> Proposal:
        from linewright.search.loops.master_step import solve_exactly

        def critical(period: State) -> list[Outage]:
            return [s.outage for s in sorted(self.critical, key=State.order) if s.intact == period]

        assert self.relaxation
        deadline, relaxation = time.monotonic() + seconds, replace(self.relaxation, excluded=[])
        if relaxation.whole:
            states = dict.fromkeys(self.critical, Detail()) | relaxation.states
            relaxation = replace(relaxation, states=states)
        master = solve_exactly(task.problem, relaxation, task.goal, seconds, critical, watch=watch)
        if master.bound_musd < np.inf or task.unconstrained is None:
            return master
        # Earlier builds may be to blame. The study is infeasible only if it is so without them.
        fresh = replace(master.relaxation or relaxation, excluded=[])
        any_plan, left = replace(task.goal, gap=0.99), deadline - time.monotonic()
        alone = solve_exactly(task.unconstrained, fresh, any_plan, left)
        return replace(master, bound_musd=alone.bound_musd)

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
