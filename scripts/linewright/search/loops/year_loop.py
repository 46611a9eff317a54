"""`profiles`: search on blocks, try the best plan in every hour, refine the blocks, and repeat.

Every bound on the blocks is one on the hours. A plan counts only once it has held in every hour.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from linewright.master.effort import Watch
from linewright.search.dispatched_plan import DispatchedPlan
from linewright.search.loops import certified
from linewright.search.loops.blocks import Blocks, start_from
from linewright.search.loops.progress import Progress, Status, Task, YearProgress
from linewright.search.loops.proposal import Allowance, Proposal
from linewright.search.loops.rounds import Job, Round
from linewright.search.loops.set_aside import set_aside
from linewright.search.loops.shown_hours import with_hours_shown
from linewright.search.loops.year_run import (
    YearRun,
    hours_to_run,
    job_count,
    run_share,
    whole_years,
)
from linewright.search.tree.warm_start import WarmStart
from linewright.study.limits import BLOCKS

LEAST_FITTED = 16  # groups
GROWTH = 1.7
# Against what the blocks miss of a plan's cost: the gap that their search is asked for.
GAP_SHARE = 0.3
EXPLOITED_FROM = 1.5  # times what they missed of the plan that they were fitted to
RESERVE = 1.3  # times a plan's year: what a search leaves of the time limit


def start(task: Task, earlier: YearProgress | None = None) -> Progress:
    blocks = earlier.blocks if earlier else Blocks.first(task.problem)
    search = certified.start(replace(task, problem=blocks.laid_on(task.problem)))
    year = YearProgress(blocks, search)
    if earlier:
        year = replace(year, year_s=earlier.year_s, shown=earlier.shown)
    return Progress(search.next, year=year)


def on_blocks(task: Task, progress: Progress) -> Task:
    """The task of the present search. It leaves time to try its last plan."""
    if (year := progress.year) is None:
        return task
    goal, left_s = task.goal, _seconds_to_search(task, progress)
    goal = replace(goal, time_limit_s=year.search.seconds + left_s if left_s < np.inf else None)
    if year.blocks.has_means:
        total = progress.best.total_musd if progress.best else np.inf
        loose = GAP_SHARE * year.blocks.missed_musd
        gap_musd = goal.gap_musd and max(goal.gap_musd / 2, loose)
        goal = replace(
            goal, gap=max(goal.gap / 2, loose / max(abs(total), 1e-6)), gap_musd=gap_musd
        )
    return replace(task, problem=year.blocks.laid_on(task.problem), goal=goal)


def advance(
    task: Task, progress: Progress, job: Job, allowance: Allowance, watch: Watch
) -> Proposal:
    year = progress.year
    assert progress.next and year
    if job.move == "blocks":
        return _new_blocks(task, progress)
    if job.move == "hours":
        assert year.search.best
        plan, aside = year.search.best.plan, year.blocks.aside
        wanted = hours_to_run(task.problem, plan, aside, year.failed)
        tune_s = allowance.seconds if task.problem.has_choices else np.inf
        share = run_share(task.problem, plan, aside, wanted, job.part, progress.next.hours, tune_s)
        return Proposal(None, hours=list(share))
    left, allowed = task.goal.seconds_left(progress.seconds), _seconds_to_search(task, progress)
    if allowed == np.inf > left:
        allowance = Allowance()
    elif allowed < left:
        allowance = Allowance(
            allowance.seconds * allowed / left, allowance.most_seconds - left + allowed
        )
    return certified.advance(on_blocks(task, progress), year.search, job, allowance, watch)


def review(
    task: Task,
    before: Progress,
    proposals: Sequence[Proposal],
    checked: DispatchedPlan | None,
    seconds: float,
) -> Progress:
    assert before.next and before.year
    if before.next.blocks:
        now = _with_new_blocks(task, before, proposals[0])
    elif before.next.hours:
        now = _with_a_year_run(task, before, proposals, seconds)
    else:
        search = certified.review(
            on_blocks(task, before), before.year.search, proposals, checked, seconds
        )
        known = (
            proposal.warm_start.states_in_play() for proposal in proposals if proposal.warm_start
        )
        outages = before.year.outages.union(state.outage for states in known for state in states)
        year = replace(before.year, search=search, outages=outages)
        now = replace(before, year=year, cut_short=search.cut_short)
    assert now.year
    year_runs, best, bound = (
        now.year.year_runs,
        now.best,
        max(now.bound_musd, _bound_musd(task, now)),
    )
    is_contradicted = certified.contradicts(bound, best)
    if best:
        bound = -np.inf if is_contradicted else min(bound, best.total_musd)
    now = replace(now, bound_musd=bound).logged(None, None, seconds)
    if before.next.hours and (total := year_runs[-1].total_musd) < np.inf:
        last = replace(now.iterations[-1], plan_musd=total, outages_left=0)
        now = replace(now, iterations=(*now.iterations[:-1], last))
    if is_contradicted:
        return _ended(task, now, "secure", certified.CONTRADICTED)
    if best and task.goal.is_met(best.total_musd, bound):
        return _ended(task, now, "optimal")
    if bound == np.inf and _may_set_more_aside(task, now):
        return replace(now, bound_musd=-np.inf, next=Round(blocks=1))
    if bound == np.inf:
        return _ended(task, now, "infeasible")
    step = _next_round(task, now)
    if isinstance(step, str):
        return _ended(task, now, "secure" if best else "unknown", step)
    return replace(now, next=step)


def _may_set_more_aside(task: Task, now: Progress) -> bool:
    """The step before the search saw only the extreme hours, and a mean of others may fail too."""
    assert now.year
    return task.sets_aside and not now.year.blocks.is_cleared


def _ended(task: Task, now: Progress, status: Status, note: str = "") -> Progress:
    return with_hours_shown(task.problem, now.ended(status, note))


def _seconds_to_search(task: Task, progress: Progress) -> float:
    """A plan that is given is run to the end, whatever the limit."""
    assert progress.year
    left = task.goal.seconds_left(progress.seconds) if task.problem.has_choices else np.inf
    return max(left - RESERVE * progress.year.year_s, 0.0 if progress.best else left / 2, 0.0)


def _bound_musd(task: Task, now: Progress) -> float:
    """The years that the blocks leave out have only one plan, whose own hours bound them."""
    assert now.year
    bound, left_out = now.year.search.bound_musd, now.year.blocks.left_out(task.problem)
    if bound == np.inf or not left_out:
        return bound
    if now.best is None:
        return -np.inf
    least = {year: now.best.years[year].dispatches.least_per_h.sum() for year in left_out}
    return bound + float(sum(task.problem.hour_weight(y) * per_h for y, per_h in least.items()))


def _year_run_of_the_best(year: YearProgress) -> YearRun | None:
    """The best plan's run of the year, if it still stands.

    It is tried again if the search has since run more hours, and may have run them better.
    """
    for year_run in reversed(year.year_runs) if year.search.best else ():
        assert year.search.best
        is_final = year_run.is_exact and year_run.total_musd < np.inf
        is_fresh = year_run.single_hours == year.blocks.single_hours
        if (year_run.plan == year.search.best.plan).all() and (is_final or is_fresh):
            return year_run
    return None


def _next_round(task: Task, now: Progress) -> Round | str:
    """The next iteration's jobs, or else why there are none."""
    year = now.year
    assert year
    search, year_run = year.search, _year_run_of_the_best(year)
    if search.best and not year_run and search.best.is_cheaper_than(now.best):
        wanted = hours_to_run(task.problem, search.best.plan, year.blocks.aside, year.failed)
        return Round(hours=job_count(task.problem, wanted))
    left = _seconds_to_search(task, now)
    if left <= certified.LEAST_SHARE_LEFT * now.seconds:
        return "the time limit was reached"
    if search.next and not search.iterations:
        return search.next
    if year_run and year_run.total_musd == np.inf:
        return Round(blocks=1)
    if _groups_wanted(now) and (left > 2 * search.seconds or not search.next):
        return Round(blocks=1)
    if not search.next and not task.problem.has_choices:
        return search.note or "each hour's CVSRs are set by a local search"
    return search.next or search.note or "finer blocks would be needed to close the gap"


def _groups_wanted(now: Progress) -> int:
    """For the next blocks. None if the present ones should stay."""
    year = now.year
    assert year
    search, year_run, groups = year.search, _year_run_of_the_best(year), year.blocks.groups
    if not year.blocks.has_means:
        return 0
    if groups < LEAST_FITTED and year_run:
        return LEAST_FITTED
    if search.best and year_run and year_run.total_musd < np.inf:
        missed = year_run.total_musd - search.best.total_musd
        still_open = search.best.total_musd - search.bound_musd
        if missed > max(EXPLOITED_FROM * year.blocks.missed_musd, still_open / 2):
            return min(groups + 2, BLOCKS) if groups < BLOCKS else 0
    # A plan whose CVSRs' hull promises too much closes at the hull's cost, and caps the bound.
    is_capped = search.frontier is not None and search.frontier.closed_musd <= search.bound_musd
    if search.next is None or is_capped:
        return min(int(GROWTH * groups) + 1, BLOCKS) if groups < BLOCKS else 0
    return 0


def _new_blocks(task: Task, progress: Progress) -> Proposal:
    year = progress.year
    assert year
    blocks, latest = year.blocks, _year_run_of_the_best(year)
    if year.search.status != "infeasible":
        year_runs = [
            *(year_run for year_run in year.year_runs if year_run is not latest),
            *filter(None, [latest]),
        ]
        blocks = blocks.refined(task.problem, year_runs, _groups_wanted(progress) or blocks.groups)
    if task.sets_aside and progress.best is None:
        more = set_aside(blocks.laid_on(task.problem), task.goal.time_limit_s).names
        blocks = replace(blocks, aside=(*blocks.aside, *more), is_cleared=True)
    if progress.best is None:
        return Proposal(None, blocks=blocks)
    carried_plan, known = start_from(blocks.laid_on(task.problem), progress.best.plan, year.outages)
    missed = progress.best.total_musd - carried_plan.total_musd if carried_plan else 0.0
    return Proposal(
        None,
        blocks=replace(blocks, missed_musd=max(missed, 0.0)),
        carried_plan=carried_plan,
        warm_start=known,
    )


def _with_new_blocks(task: Task, before: Progress, proposal: Proposal) -> Progress:
    blocks = proposal.blocks
    assert before.year and blocks
    first = certified.start(replace(task, problem=blocks.laid_on(task.problem)))
    search = replace(
        first, best=proposal.carried_plan, warm_start=proposal.warm_start or WarmStart()
    )
    now = replace(before, year=replace(before.year, blocks=blocks, search=search))
    return now if blocks.aside == before.year.blocks.aside else replace(now, bound_musd=-np.inf)


def _with_a_year_run(
    task: Task, before: Progress, proposals: Sequence[Proposal], seconds: float
) -> Progress:
    year = before.year
    assert year and year.search.best
    shares = [share for proposal in proposals for share in proposal.hours]
    run = whole_years(
        task.problem, year.blocks.laid_on(task.problem), year.search.best, shares, year.failed
    )
    year_run = YearRun.of(task.problem, run, year.blocks.single_hours)
    holds = year_run.total_musd < np.inf
    year = replace(
        year,
        year_runs=(*year.year_runs, year_run),
        outages=year.outages.union(*year_run.binding.values()),
        failed=None if holds else run,
        year_s=max(year.year_s, seconds),
    )
    return replace(
        before, year=year, best=run if holds and run.is_cheaper_than(before.best) else before.best
    )
