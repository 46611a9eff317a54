"""`profiles`: search on blocks, try the best plan in every hour, refine the blocks, and repeat.

Every bound on the blocks is one on the hours. A plan counts only once it has held in every hour.
Means make every plan look cheaper than it is, so the search comes to leave out those that the hours
have costed. So it does with those that hold only if a store charges and discharges at once:

    bound = min(the blocks' bound on all other plans, the cost of each that is left out)
"""

from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from linewright.master.effort import Watch
from linewright.problem.contingency import Outage
from linewright.problem.problem import Problem, StageOutage, Year
from linewright.search.dispatched_plan import DispatchedPlan
from linewright.search.loops.batches import Batch, Job, TimeLimits
from linewright.search.loops.blocks import Blocks, start_from
from linewright.search.loops.loop import OUT_OF_TIME, ROUNDING, Loop, Results
from linewright.search.loops.outage_loop import OutageLoop
from linewright.search.loops.set_aside import set_aside
from linewright.search.loops.shown_hours import dispatched_in, hours_to_show, showing
from linewright.search.loops.task import Task
from linewright.search.loops.year_run import (
    HoursRun,
    YearRun,
    hours_to_run,
    job_count,
    least_operating_musd,
    run_share,
    whole_years,
)
from linewright.search.tree.warm_start import WarmStart
from linewright.search.tuning import YearBlocks
from linewright.study.limits import BLOCKS

REFINE = Batch({"blocks": 1})
BOTH_WAYS = "many plans hold only if a store charges and discharges at once"


@dataclass(frozen=True)
class NewBlocks:
    """The result of a `blocks` job, with the best plan so far as it runs on them."""

    blocks: Blocks
    plan: DispatchedPlan | None = None
    warm_start: WarmStart = field(default_factory=WarmStart)


@dataclass(frozen=True, kw_only=True)
class HourLoop(Loop):
    blocks: Blocks
    search: OutageLoop  # on those blocks
    year_runs: tuple[YearRun, ...] = ()
    costed: tuple[YearRun, ...] = ()  # those whose plans the search leaves out
    searches: int = 1  # on these blocks
    failed: DispatchedPlan | None = None  # the last plan to fail, whose other hours may still serve
    outages: frozenset[Outage] = frozenset()  # that have bound a plan, on blocks or in an hour
    year_s: float = 0.0  # the longest that a plan's hours have taken
    last_year_ended_s: float = 0.0  # on the loop's own clock
    shown_hours: tuple[tuple[Year, int], ...] = ()  # that the results give as blocks

    @classmethod
    def start(cls, task: Task, blocks: Blocks | None = None) -> Self:
        blocks = blocks or Blocks.first(task.problem)
        search = OutageLoop.start(replace(task, problem=blocks.laid_on(task.problem)))
        return cls(next=search.next, blocks=blocks, search=search)

    def with_lower_limits(self, task: Task, plan: DispatchedPlan) -> Self:
        """The search anew. The plan is of no use, as it has held only in the hours shown."""
        again = self.start(task, self.blocks)
        return replace(
            again, bound_musd=self.bound_musd, year_s=self.year_s, shown_hours=self.shown_hours
        )

    def resumed(self, task: Task, more_s: float) -> Self:
        search = self.search.resumed(self.searched(task), more_s)
        return replace(self, next=search.next, status="unknown", note="", search=search)

    def for_fewer_plans(self, task: Task) -> Self:
        """It keeps the blocks. The task's problem must lack the outages that they set aside."""
        blocks = replace(self.blocks, aside=())
        search = self.search.for_fewer_plans(replace(task, problem=blocks.laid_on(task.problem)))
        if self.costed:  # they come back, and the search's bound was not on them
            search = replace(search, bound_musd=-np.inf)
        return type(self)(
            next=search.next,
            blocks=blocks,
            search=search,
            bound_musd=self.bound_musd,
            outages=self.outages,
            year_s=self.year_s,
        )

    def advance(self, task: Task, job: Job, allowance: TimeLimits, watch: Watch) -> object:
        if job.move == "blocks":
            return self._new_blocks(task)
        if job.move == "hours":
            return self._run_hours(task, job, allowance.seconds)
        left, allowed = self.seconds_left(task), self._seconds_to_search(task)
        if allowed == np.inf > left:
            allowance = TimeLimits()
        elif allowed < left:
            allowance = TimeLimits(
                allowance.seconds * allowed / left, allowance.most_seconds - left + allowed
            )
        # A plan's cost on blocks is not its cost over the hours, so it is not shown.
        return self.search.advance(
            self.searched(task), job, allowance, lambda _, bound_musd: watch(np.inf, bound_musd)
        )

    def review(self, task: Task, results: Results) -> Self:
        assert self.next
        held = None  # a plan that has just held in every hour
        if self.next.move == "blocks":
            now = self._on_new_blocks(task, results.of_type(NewBlocks)[0])
        elif self.next.move == "hours":
            now, held = self._with_a_year_run(task, results)
        else:
            search = self.search.review(self.searched(task), results)
            met = (state.outage for state in search.warm_start.states_in_play())
            now = replace(
                self, search=search, outages=self.outages.union(met), cut_short=search.cut_short
            )
        bound = max(now.bound_musd, now._bound_of_the_blocks(task))
        now = now.judged(task.goal, bound, results.seconds, held)
        if now.status == "infeasible" and now._may_set_more_aside(task):
            return replace(now, status="unknown", bound_musd=-np.inf, next=REFINE)
        if now.next:
            now = now._leaving_out_costed_plans(task)
            step = now._next_batch(task)
            now = now.unproven(step) if isinstance(step, str) else replace(now, next=step)
        return now if now.next else replace(now, failed=None).ready_to_show(task.problem)

    def searched(self, task: Task) -> Task:
        """The task on the blocks. It leaves time to try its last plan in every hour."""
        goal, left_s = task.goal, self._seconds_to_search(task)
        goal = replace(goal, time_limit_s=self.search.seconds + left_s if left_s < np.inf else None)
        if self.blocks.has_means:
            loose = YearBlocks.gap_share * self.blocks.missed_musd
            goal = replace(
                goal,
                gap=max(goal.gap / 2, loose / max(abs(self.best_musd), 1e-6)),
                gap_musd=goal.gap_musd and max(goal.gap_musd / 2, loose),
            )
        problem = self.blocks.laid_on(task.problem)
        if self.costed:
            problem = replace(problem, costed=tuple(year_run.plan for year_run in self.costed))
            goal = replace(goal, enough_musd=task.goal.cutoff_musd(self.best_musd))
        return replace(task, problem=problem, goal=goal)

    def outline(self) -> Self:
        return replace(self, search=self.search.outline(), failed=None)

    def ready_to_show(self, problem: Problem) -> Self:
        if self.best is None:
            return self
        wanted = hours_to_show(problem, self.best, self.blocks)
        now = replace(self, shown_hours=tuple(dict.fromkeys([*self.shown_hours, *wanted])))
        shown = now.shown(problem).without(self.more_set_aside)
        return replace(now, best=dispatched_in(shown, self.best))

    def shown(self, problem: Problem) -> Problem:
        """With no plan, the results give the blocks of the last search."""
        if self.best:
            return showing(problem, self.shown_hours)
        return problem.with_periods(self.blocks.periods)

    @property
    def more_set_aside(self) -> tuple[StageOutage, ...]:
        return self.blocks.aside

    def _may_set_more_aside(self, task: Task) -> bool:
        """The step before the search saw only the extreme hours, and a mean of others may fail."""
        return task.sets_aside and not self.blocks.is_cleared

    def _seconds_to_search(self, task: Task) -> float:
        """A plan that is given is run to the end, whatever the limit."""
        left = self.seconds_left(task) if task.problem.has_choices else np.inf
        return max(left - YearBlocks.reserve * self.year_s, 0.0 if self.best else left / 2, 0.0)

    def _bound_of_the_blocks(self, task: Task) -> float:
        """The years that the blocks leave out have only one plan, whose own hours bound them."""
        problem = task.problem
        bound = min([self.search.bound_musd, *(year_run.least_musd for year_run in self.costed)])
        if bound == np.inf or not (left_out := self.blocks.left_out(problem)):
            return bound
        if self.best is None:
            return -np.inf
        return bound + least_operating_musd(problem, self.best, left_out)

    def _leaving_out_costed_plans(self, task: Task) -> Self:
        """Start anew once the hours have costed a plan, if it fails or the search is spent."""
        year_run, blocks = self._year_run_of_the_best(), self.blocks
        if not (year_run and year_run.is_costed and self.searches < YearBlocks.most_searches):
            return self
        is_coarse = blocks.groups < (
            BLOCKS
            if self.searches >= YearBlocks.searches_before_refining
            else YearBlocks.least_fitted
        )
        waits = (blocks.has_means and is_coarse) or blocks.left_out(task.problem)
        if year_run.holds and (waits or not self._is_search_spent):
            return self
        costed = tuple(year_run for year_run in self.year_runs if year_run.is_costed)
        now = replace(self, costed=costed, searches=self.searches + 1)
        return replace(now, search=self.search.for_fewer_plans(now.searched(task)))

    @property
    def _is_search_spent(self) -> bool:
        """Whether the search has ended, or a plan that it could not settle caps its bound.

        A plan whose CVSRs' hull promises too much closes at the hull's cost, for one.
        """
        search, open_nodes = self.search, self.search.open_nodes
        is_capped = open_nodes is not None and open_nodes.closed_musd <= search.bound_musd
        return search.next is None or is_capped

    def _year_run_of_the_best(self) -> YearRun | None:
        """The year of the best plan on blocks, if it has been run and that run still stands.

        The plan is tried again if the search has since run more hours, perhaps better.
        """
        if (best := self.search.best) is None:
            return None
        for year_run in reversed(self.year_runs):
            is_final = (year_run.is_exact and year_run.holds) or year_run.least_musd == np.inf
            is_fresh = year_run.single_hours == self.blocks.single_hours
            if (year_run.plan == best.plan).all() and (is_final or is_fresh):
                return year_run
        return None

    def _next_batch(self, task: Task) -> Batch | str:
        """The next iteration's jobs, or else why there are none."""
        search, year_run = self.search, self._year_run_of_the_best()
        if search.best and not year_run and search.best.is_cheaper_than(self.best):
            if search.next and self._owes_the_search_time(task):
                return search.next
            wanted = hours_to_run(task.problem, search.best.plan, self.failed)
            return Batch({"hours": job_count(task.problem, wanted)})
        if self.is_too_little(left := self._seconds_to_search(task)):
            return OUT_OF_TIME
        if search.next and not search.iterations:
            return search.next
        if year_run and not year_run.holds:
            return BOTH_WAYS if year_run.is_costed else REFINE
        if self.best and any(search.bound_musd >= run.least_musd for run in self.costed):
            return ROUNDING
        if self._groups_wanted() and (left > 2 * search.seconds or not search.next):
            return REFINE
        if not search.next and not task.problem.has_choices:
            return search.note or "each hour's CVSRs are set by a local search"
        return search.next or search.note or "finer blocks would be needed to close the gap"

    def _owes_the_search_time(self, task: Task) -> bool:
        """Where years are slow, running each new plan's would leave no time for the bound."""
        left = self._seconds_to_search(task)
        if (
            self.best is None
            or self.blocks.groups < YearBlocks.least_fitted
            or self.is_too_little(left)
        ):
            return False
        searched_s = self.seconds - self.last_year_ended_s
        return left < YearBlocks.few_years * self.year_s and searched_s < self.year_s

    def _groups_wanted(self) -> int | None:
        """How many groups of hours the next blocks should have. None if these should stay."""
        search, year_run, groups = self.search, self._year_run_of_the_best(), self.blocks.groups
        if not self.blocks.has_means:
            return None
        if groups < YearBlocks.least_fitted and year_run:
            return YearBlocks.least_fitted
        if groups >= BLOCKS:
            return None
        if year_run and year_run.holds:
            missed = year_run.total_musd - search.best_musd
            still_open = search.best_musd - search.bound_musd
            if missed > max(YearBlocks.exploited_from * self.blocks.missed_musd, still_open / 2):
                return min(groups + 2, BLOCKS)
        return min(int(YearBlocks.growth * groups) + 1, BLOCKS) if self._is_search_spent else None

    def _new_blocks(self, task: Task) -> NewBlocks:
        problem, blocks, latest = task.problem, self.blocks, self._year_run_of_the_best()
        if self.search.status != "infeasible":
            year_runs = sorted(self.year_runs, key=lambda year_run: year_run is latest)
            blocks = blocks.refined(problem, year_runs, self._groups_wanted() or blocks.groups)
        if self.best is None:
            if task.sets_aside:
                more = set_aside(blocks.laid_on(problem), task.goal).outages
                blocks = replace(blocks, aside=(*blocks.aside, *more), is_cleared=True)
            return NewBlocks(blocks)
        plan, known = start_from(blocks.laid_on(problem), self.best, self.outages)
        missed = self.best_musd - plan.total_musd if plan else 0.0
        return NewBlocks(replace(blocks, missed_musd=max(missed, 0.0)), plan, known)

    def _on_new_blocks(self, task: Task, new: NewBlocks) -> Self:
        search = self.start(task, new.blocks).search
        if new.blocks.aside != self.blocks.aside:  # all that was found rests on those outages
            return type(self)(
                next=self.next, iterations=self.iterations, blocks=new.blocks, search=search
            )
        is_left_out = new.plan and any((new.plan.plan == run.plan).all() for run in self.costed)
        known = replace(new.warm_start, pseudocosts=self.search.warm_start.pseudocosts)
        search = replace(search, best=None if is_left_out else new.plan, warm_start=known)
        return replace(self, blocks=new.blocks, search=search, searches=1)

    def _run_hours(self, task: Task, job: Job, seconds: float) -> HoursRun:
        assert self.next and self.search.best
        problem, plan, aside = task.problem, self.search.best.plan, self.blocks.aside
        wanted, parts = hours_to_run(problem, plan, self.failed), self.next.count("hours")
        tune_s = seconds if problem.has_choices else np.inf
        return HoursRun(list(run_share(problem, plan, aside, wanted, job.part, parts, tune_s)))

    def _with_a_year_run(self, task: Task, results: Results) -> tuple[Self, DispatchedPlan | None]:
        """The loop with what a plan's hours have shown, and that plan if it held in them all."""
        assert self.search.best
        parts = [part for run in results.of_type(HoursRun) for part in run.parts]
        on_blocks = self.blocks.laid_on(task.problem)
        run = whole_years(task.problem, on_blocks, self.search.best, parts, self.failed)
        year_run = YearRun.of(task.problem, run, self.blocks.single_hours)
        if not year_run.holds and self.blocks.has_the_failures_of(task.problem, year_run):
            least_musd = max(year_run.least_musd, self.search.bound_musd, -np.finfo(float).max)
            year_run = replace(year_run, least_musd=least_musd)
        now = replace(
            self,
            year_runs=(*self.year_runs, year_run),
            outages=self.outages.union(*year_run.binding.values()),
            year_s=max(self.year_s, results.seconds),
            last_year_ended_s=self.seconds + results.seconds,
        )
        if not year_run.holds:
            return replace(now, failed=run), None
        best = run if run.is_cheaper_than(self.best) else self.best
        return replace(now, failed=None, best=best), run
