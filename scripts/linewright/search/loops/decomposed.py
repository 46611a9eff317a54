"""`decomposed`: the paper's forward planning (section III-C), one stage at a time.

The result is secure, and carries no proof of cost.
"""

import time
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from linewright.master.effort import Watch
from linewright.master.relaxation import Detail, Relaxation
from linewright.problem.period import Outage
from linewright.problem.problem import Problem, State
from linewright.search.dispatched_plan import DispatchedPlan
from linewright.search.goal import Goal
from linewright.search.loops.progress import Progress, Task
from linewright.search.loops.proposal import Allowance, Proposal
from linewright.search.loops.rounds import Job, Round

MASTER, REPAIR = Round(masters=1), Round(repairs=1)


def stage_task(
    problem: Problem,
    goal: Goal,
    critical: Sequence[int],
    blocks: Sequence[str],
    earlier: Progress | None,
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


def start(task: Task) -> Progress:
    return Progress(
        MASTER, Relaxation.first(task.problem), critical=task.critical, iterations=task.earlier
    )


def advance(
    task: Task, progress: Progress, job: Job, allowance: Allowance, watch: Watch
) -> Proposal:
    from linewright.search.loops.master_step import solve_exactly
    from linewright.search.loops.repair import repair

    assert progress.relaxation
    seconds = allowance.seconds
    if job.move == "repair" and progress.latest:
        worst = _worst(progress.latest)
        repaired = repair(task.problem, progress.latest, worst, task.goal, seconds)
        return replace(repaired, relaxation=progress.relaxation)

    def critical(period: State) -> list[Outage]:
        return [s.outage for s in sorted(progress.critical, key=State.order) if s.intact == period]

    deadline, relaxation = time.monotonic() + seconds, progress.relaxation
    if relaxation.whole:
        states = dict.fromkeys(progress.critical, Detail()) | relaxation.states
        relaxation = replace(relaxation, states=states)
    master = solve_exactly(
        task.problem, replace(relaxation, excluded=[]), task.goal, seconds, critical, watch=watch
    )
    if master.bound_musd == np.inf and task.unconstrained:
        # Earlier builds may be to blame. The study is infeasible only if it is so without them.
        left, fresh = (
            deadline - time.monotonic(),
            replace(master.relaxation or relaxation, excluded=[]),
        )
        alone = solve_exactly(task.unconstrained, fresh, replace(task.goal, gap=0.99), left)
        return replace(master, bound_musd=alone.bound_musd)
    return master


def review(
    task: Task,
    before: Progress,
    proposals: Sequence[Proposal],
    checked: DispatchedPlan | None,
    seconds: float,
) -> Progress:
    number, (proposal,) = task.problem.stages[0].number, proposals
    best = checked if checked and not checked.insecure else None
    now = replace(
        before, relaxation=proposal.relaxation, best=best, latest=checked or before.latest
    )
    now = replace(now, cut_short=now.cut_short + 1 if proposal.cut_short else now.cut_short).logged(
        number, checked, seconds
    )
    if best:
        return now.ended("secure")
    if before.next == MASTER and proposal.bound_musd == np.inf:
        return now.ended("infeasible")
    if task.goal.seconds_left(now.seconds) <= 0:
        return now.ended("unknown", "the time limit was reached")
    if checked:
        repaired = before.repaired if before.next == REPAIR else ()
        return replace(now, next=REPAIR, repaired=(*repaired, _worst(checked)))
    if proposal.cut_short:
        return now
    if before.next == REPAIR and (added := _beyond_repair(before)):
        return replace(now, next=MASTER, critical=before.critical | added)
    return now.ended(
        "unknown",
        f"the heuristic failed in stage {number}: it found no secure plan with the earlier builds "
        "kept. The study may still be feasible; try method: certified",
    )


def _worst(checked: DispatchedPlan) -> State:
    insecure = checked.insecure
    return max(insecure, key=lambda state: round(insecure[state].violation_mw, 5))


def _beyond_repair(progress: Progress) -> set[State]:
    """The outage that no build clears at this dispatch, or else those whose repairs led there."""
    stuck, failing = progress.repaired[-1], progress.latest.insecure if progress.latest else {}
    for states in ([s for s in failing if s.outage == stuck.outage], progress.repaired):
        if added := {state for state in states if not state.is_intact} - progress.critical:
            return added
    return set()
