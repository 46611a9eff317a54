"""`ac: true`: search, run the best plan in AC, lower the limits that it breaks, and search again.

Limits only fall, so the bound and every cut of an earlier search still hold. A plan is first run in
the states that are likely to overload, and in all of them once those are clear.
"""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from linewright.operation.ac_states import AcCheck
from linewright.problem.problem import State
from linewright.search.loops import certified, year_loop
from linewright.search.loops.margins import lower_limits
from linewright.search.loops.progress import AcProgress, Progress, Task
from linewright.search.loops.proposal import Proposal
from linewright.search.loops.rounds import MOST_JOBS, Job, Round
from linewright.search.loops.shown_hours import as_shown
from linewright.search.tree.warm_start import WarmStart

MOST_SEARCHES = 30
SHARE_OF_THE_TIME_LEFT = 0.5  # for each search
WORK_FOR_A_JOB = 2e6  # states × branches


def start(task: Task, first: Progress) -> Progress:
    return replace(first, ac=_with_time(AcProgress(), task.goal.seconds_left(0.0)))


def narrowed(task: Task, progress: Progress) -> Task:
    """The task with the margins so far, and with the present search's share of the time limit."""
    if (ac := progress.ac) is None:
        return task
    goal = replace(task.goal, time_limit_s=ac.limit_s if np.isfinite(ac.limit_s) else None)
    return replace(task, problem=ac.margins.laid_on(task.problem), goal=goal)


def advance(task: Task, progress: Progress, job: Job) -> Proposal:
    problem, best, ac = as_shown(task.problem, progress), progress.best, progress.ac
    assert progress.next and best and ac and task.network
    if job.move == "margins":
        margins, carried_plan = lower_limits(problem, ac.margins, best, ac.flows)
        carried_plan = carried_plan and carried_plan.checked_in(margins.laid_on(problem))
        return Proposal(None, margins=margins, carried_plan=carried_plan)
    states, parts = _states(task, progress, progress.next.every_state), progress.next.acs
    share = states[len(states) * job.part // parts : len(states) * (job.part + 1) // parts]
    check = AcCheck(task.network, problem, best.plan, best.dispatches, best.actions)
    return Proposal(None, ac_flows=dict(check.of(share)))


def after_a_search(
    task: Task, before: Progress, proposals: Sequence[Proposal], now: Progress
) -> Progress:
    """`now` is the review of an iteration, which may have ended the search."""
    if now.next or now.ac is None:
        return now
    ac = replace(now.ac, record=now.record, left_s=now.ac.left_s - now.seconds)
    if now.best is None:
        if ac.margins.lowered and now.status == "infeasible":
            note = "a plan is secure in DC, but none keeps the AC margins in every hour"
            now = replace(now, status="unknown", note=note)
        return replace(now, iterations=ac.record, ac=replace(ac, record=()))
    known = before.warm_start.merged_with(
        [proposal.warm_start for proposal in proposals if proposal.warm_start]
    )
    # Big-Ms carry the candidates' own limits, so they are derived anew.
    now = replace(now, iterations=(), ac=ac, warm_start=replace(known, bounds={}))
    is_small = (
        len(as_shown(task.problem, now).states) * len(task.problem.grid.name) < WORK_FOR_A_JOB
    )
    return replace(now, next=_ac_round(task, now, every_state=is_small))


def review(task: Task, before: Progress, proposals: Sequence[Proposal], seconds: float) -> Progress:
    """Review an iteration that ran AC power flows, or that lowered limits."""
    assert before.next and before.ac
    ac, first = before.ac, proposals[0]
    if before.next.acs:
        flows = {state: flow for proposal in proposals for state, flow in proposal.ac_flows.items()}
        over = {state for state, flow in flows.items() if flow and flow.overloads}
        ac = replace(ac, flows=flows, is_whole=before.next.every_state)
        ac = replace(ac, suspects=(frozenset() if ac.is_whole else ac.suspects) | _worst(ac, over))
    ac = replace(ac, margins=first.margins or ac.margins)
    logged = replace(before, iterations=()).logged(None, None, seconds).iterations
    now = replace(before, ac=(ac := replace(ac, record=ac.record + logged)))
    if first.carried_plan:
        return _search_again(task, now, first)
    if before.next.acs and ac.searches < MOST_SEARCHES and ac.margins.wanted(ac.flows):
        return replace(now, next=Round(margins=1))
    if not ac.is_whole:
        return replace(now, next=_ac_round(task, now, every_state=True))
    return replace(
        now, next=None, iterations=ac.record, ac=replace(ac, record=()), warm_start=WarmStart()
    )


def _search_again(task: Task, now: Progress, proposal: Proposal) -> Progress:
    assert now.ac and proposal.carried_plan
    ac = _with_time(replace(now.ac, flows={}, searches=now.ac.searches + 1), now.ac.left_s)
    task = replace(task, problem=ac.margins.laid_on(task.problem))
    if now.year:  # the carried plan has held in the hours that are shown, and not yet in all
        return replace(year_loop.start(task, now.year), ac=ac, bound_musd=now.bound_musd)
    first = certified.start(task)
    best = None if proposal.carried_plan.insecure else proposal.carried_plan
    return replace(first, ac=ac, best=best, warm_start=now.warm_start, bound_musd=now.bound_musd)


def _with_time(ac: AcProgress, left_s: float) -> AcProgress:
    return replace(ac, left_s=left_s, limit_s=SHARE_OF_THE_TIME_LEFT * max(left_s, 1e-9))


def _worst(ac: AcProgress, overloaded: set[State], most: int = 4) -> frozenset[State]:
    """For each branch and period, the few states that load it most."""
    by_branch: dict[tuple[int, State], list[tuple[float, State]]] = {}
    for state in sorted(overloaded, key=State.order):
        for k, overload in flow.overloads.items() if (flow := ac.flows[state]) else ():
            by_branch.setdefault((k, state.intact), []).append((overload.loading, state))
    ranked = (sorted(loadings, key=lambda pair: -pair[0])[:most] for loadings in by_branch.values())
    return frozenset(state for pairs in ranked for _, state in pairs)


def _states(task: Task, progress: Progress, every_state: bool) -> list[State]:
    assert progress.best and progress.ac
    plan, likely = progress.best.plan, progress.ac.suspects | set(progress.best.actions)
    return [
        state
        for state in as_shown(task.problem, progress).states
        if state.outage.applies(plan[state.stage])
        and (every_state or state.is_intact or state in likely)
    ]


def _ac_round(task: Task, progress: Progress, every_state: bool) -> Round:
    work = len(_states(task, progress, every_state)) * len(task.problem.grid.name)
    jobs = 1 if work < WORK_FOR_A_JOB / 10 else 2 * math.ceil(work / WORK_FOR_A_JOB / 2)
    return Round(acs=min(jobs, MOST_JOBS), every_state=every_state)
