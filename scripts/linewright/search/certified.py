"""`certified`: relax, check every state, add what broke, and repeat until the bounds meet.

`integrated` is the same search from a master that already holds every state.
"""

from dataclasses import replace

import numpy as np

from linewright.model.relaxation import Detail, Relaxation
from linewright.search.dispatched_plan import DispatchedPlan, Proposal
from linewright.search.progress import Progress, Task

# With no secure plan yet, a master leaves half of the time for one, once there is this much.
SHARED_FROM_S = 10.0
# A bound may pass a secure plan's cost by this share through solvers' tolerances, and no more.
CONTRADICTION = 1e-6


def start(task: Task) -> Progress:
    first = Relaxation.complete if task.method == "integrated" else Relaxation.first
    return Progress(first(task.problem))


def advance(task: Task, progress: Progress, seconds: float) -> Proposal:
    from linewright.search.master_step import propose
    from linewright.search.shortlist import propose_from_shortlist

    problem, paper = task.problem, task.method == "integrated"
    if progress.best is None and seconds > SHARED_FROM_S and not paper:
        seconds /= 2
    if progress.next == "shortlist" and progress.latest:
        tried = progress.latest.plan[-1]
        return propose_from_shortlist(problem, progress.relaxation, task.goal, seconds, tried)
    return propose(problem, progress.relaxation, task.goal, seconds, progress.best, paper=paper)


def review(
    task: Task, before: Progress, proposal: Proposal, checked: DispatchedPlan | None, seconds: float
) -> Progress:
    """Only a plan that passed the check of every state can become the best."""
    best, relaxation, exhausted = before.best, proposal.relaxation, proposal.exhausted
    if checked and not checked.insecure and checked.is_cheaper_than(best):
        best = checked
    elif checked and checked.insecure and proposal.secure:
        relaxation, exhausted = _after_surprise(relaxation, checked), False
    bound = max(before.bound_musd, proposal.bound_musd)
    slip = CONTRADICTION * (1 + abs(best.total_musd)) if best else np.inf
    contradicted = best is not None and bound > best.total_musd + slip
    if best:
        bound = -np.inf if contradicted else min(bound, best.total_musd)
    now = replace(before, relaxation=relaxation, bound_musd=bound, best=best)
    now = replace(
        now, latest=checked or before.latest, cut_short=now.cut_short + proposal.cut_short
    )
    now = now.logged(None, checked, seconds)

    if contradicted:
        return now.ended("secure", "the solver's bound passed a secure plan's cost, and is dropped")
    if best and task.goal.is_met(best.total_musd, bound):
        return now.ended("optimal")
    if bound == np.inf:
        return now.ended("infeasible")
    if exhausted or task.goal.seconds_left(now.seconds) <= 0:
        cause = "rounding error keeps the gap open" if exhausted else "the time limit was reached"
        return now.ended("secure" if best else "unknown", cause)
    wants_a_plan = best is None and checked and before.next == "master"
    return replace(
        now, next="shortlist" if wants_a_plan and task.method == "certified" else "master"
    )


def _after_surprise(relaxation: Relaxation, checked: DispatchedPlan) -> Relaxation:
    """The check failed a plan that its dispatch had passed: add those states, or step past it."""
    states = dict(relaxation.states)
    for state, action in checked.insecure.items():
        states[state] = states.get(state, Detail()).with_more(watched=set(action.overload_mw))
    if states != relaxation.states:
        return replace(relaxation, states=states)
    return replace(relaxation, excluded=[*relaxation.excluded, (checked.plan, -np.inf)])
