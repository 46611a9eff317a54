"""`certified`: search for plans, and raise a bound from below, until the two meet.

With HiGHS the bound comes from branch and cut. With another solver it comes from a MILP that gains
what each plan breaks. `integrated` is that MILP with every state from the start.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from linewright.master.effort import Watch
from linewright.master.milp_size import refuse_too_large
from linewright.master.relaxation import Relaxation
from linewright.network.tolerances import CONTRADICTION_SHARE, ROUNDING_MUSD
from linewright.search.dispatched_plan import DispatchedPlan
from linewright.search.loops import branch_and_cut, rounds
from linewright.search.loops.progress import Progress, Task
from linewright.search.loops.proposal import Allowance, Proposal, leading
from linewright.search.loops.rounds import Job, Round
from linewright.search.tree.frontier import Frontier, Node

CONTRADICTED = "the solver's bound passed a secure plan's cost, and is dropped"
PATIENCE = 3  # iterations
LEAST_SHARE_LEFT = 0.02  # of a time limit: less is not worth starting jobs for


def start(task: Task) -> Progress:
    problem, paper = task.problem, task.method == "integrated"
    if paper:
        refuse_too_large(
            problem, [len(stage.periods) for stage in problem.stages], "method: integrated"
        )
    first = Round.first(task.method, task.goal.solver, problem.has_choices)
    if not rounds.has_own_tree(task.method, task.goal.solver):
        return Progress(first, (Relaxation.complete if paper else Relaxation.first)(problem))
    return Progress(first, frontier=Frontier.of([Node.root(problem)]))


def advance(
    task: Task, progress: Progress, job: Job, allowance: Allowance, watch: Watch
) -> Proposal:
    if job.move == "search" or progress.relaxation is None:
        return branch_and_cut.run(task, progress, job, allowance, watch)
    from linewright.search.loops.master_step import propose

    relaxation = progress.relaxation.with_states(progress.warm_start.states_in_play())
    paper = task.method == "integrated"
    # Only a master with every state has plans that are secure.
    shown = watch if paper else lambda _, bound_musd: watch(np.inf, bound_musd)
    # It gets all the time that is left, since a MILP that is stopped loses its tree.
    problem, seconds = task.problem, allowance.most_seconds
    return propose(problem, relaxation, task.goal, seconds, progress.best, paper=paper, watch=shown)


def review(
    task: Task,
    before: Progress,
    proposals: Sequence[Proposal],
    checked: DispatchedPlan | None,
    seconds: float,
) -> Progress:
    """Update the bound and the best plan, and decide whether the search goes on.

    Only a plan that passed the check of every state can become the best.
    """
    now = _merged(task, before, proposals, checked)
    best, bound = now.best, max(before.bound_musd, *(proposal.bound_musd for proposal in proposals))
    if now.frontier is not None:
        bound = max(bound, now.frontier.bound_musd)
    contradicted = contradicts(bound, best)
    if best:
        bound = -np.inf if contradicted else min(bound, best.total_musd)
    now = replace(now, bound_musd=bound).logged(None, checked, seconds)

    if contradicted:
        return now.ended("secure", CONTRADICTED)
    if best and task.goal.is_met(best.total_musd, bound):
        return now.ended("optimal")
    if bound == np.inf:
        return now.ended("infeasible")
    exhausted = any(proposal.exhausted for proposal in proposals) and not _surprised(
        proposals, checked
    )
    if exhausted or (now.frontier is not None and not len(now.frontier)):
        return now.ended("secure" if best else "unknown", "rounding error keeps the gap open")
    if task.goal.seconds_left(now.seconds) <= LEAST_SHARE_LEFT * now.seconds:
        return now.ended("secure" if best else "unknown", "the time limit was reached")
    return replace(now, next=_next_round(task, now))


def contradicts(bound_musd: float, best: DispatchedPlan | None) -> bool:
    total = best.total_musd if best else np.inf
    return bound_musd > total + ROUNDING_MUSD + CONTRADICTION_SHARE * abs(total)


def _surprised(proposals: Sequence[Proposal], checked: DispatchedPlan | None) -> bool:
    """Whether the check failed a plan that its dispatch had passed."""
    leader = leading(proposals)
    return bool(leader and leader.secure and checked and checked.insecure)


def _merged(
    task: Task, before: Progress, proposals: Sequence[Proposal], checked: DispatchedPlan | None
) -> Progress:
    best, frontier = before.best, before.frontier
    warm_start = before.warm_start.merged_with(
        [proposal.warm_start for proposal in proposals if proposal.warm_start]
    )
    relaxation = next(
        (proposal.relaxation for proposal in proposals if proposal.relaxation), before.relaxation
    )
    if checked and _surprised(proposals, checked):
        # Nodes were closed against that plan, so the tree stays as it was.
        broken = {
            state: frozenset(action.overload_mw) for state, action in checked.insecure.items()
        }
        warm_start = warm_start.after_surprise(checked.plan, broken)
        relaxation = relaxation and relaxation.after_surprise(checked.plan, broken)
    else:
        if checked and not checked.insecure and checked.is_cheaper_than(best):
            best = checked
        if parts := [proposal.frontier for proposal in proposals if proposal.frontier is not None]:
            cutoff = task.goal.cutoff_musd(best.total_musd if best else np.inf)
            frontier = Frontier.joined(parts).below(cutoff)
    was_cut_short = any(proposal.cut_short for proposal in proposals)
    return replace(
        before,
        relaxation=relaxation,
        warm_start=warm_start,
        frontier=frontier,
        best=best,
        latest=checked or before.latest,
        cut_short=before.cut_short + 1 if was_cut_short else before.cut_short,
    )


def _next_round(task: Task, now: Progress) -> Round:
    """The searches' share of the jobs falls while they find nothing better."""
    costs = [iteration.best_musd for iteration in now.iterations]
    share = 0.5 if now.best is None else 0.25 if costs.count(costs[-1]) <= PATIENCE else 0.125
    if task.method != "certified" or not task.problem.has_choices:
        return Round(masters=1)
    if now.frontier is None:
        return Round(searches=1, masters=1)
    return Round.shared(len(costs), len(now.frontier), share)
