"""The one shape of every search: solve, check, add what failed, and repeat.

A `Loop` is the state between two iterations. It names the next iteration's jobs, `advance` runs one
of them, and `review` turns their results into the next state. The four loops differ in what fails:

    OutageLoop   an outage state, which joins the master
    RepairLoop   an outage state, which further builds clear (the paper's method)
    HourLoop     an hour, which becomes a block; it holds an OutageLoop on the blocks
    AcLoop       an AC power flow, which lowers a limit; it holds either of those two searches
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self, TypeVar

import numpy as np

from linewright.master.effort import Watch
from linewright.network.tolerances import CONTRADICTION_SHARE, ROUNDING_MUSD
from linewright.problem.problem import Problem, StageOutage
from linewright.search.dispatched_plan import DispatchedPlan
from linewright.search.goal import Goal
from linewright.search.loops.batches import Batch, Job, TimeLimits
from linewright.search.loops.task import Iteration, Status, Task
from linewright.search.tuning import Batching

T = TypeVar("T")

CONTRADICTED = "the solver's bound passed a secure plan's cost, and is dropped"
OUT_OF_TIME = "the time limit was reached"
ROUNDING = "rounding error keeps the gap open"


@dataclass(frozen=True)
class Results:
    """What the jobs of one iteration gave."""

    of_jobs: Sequence[object]
    checked: DispatchedPlan | None  # the leading plan, if a job proposed any, with its check
    seconds: float

    def of_type(self, kind: type[T]) -> list[T]:
        return [result for result in self.of_jobs if isinstance(result, kind)]


@dataclass(frozen=True, kw_only=True)
class Loop(ABC):
    next: Batch | None  # None once the loop has ended
    status: Status = "unknown"
    note: str = ""
    bound_musd: float = -np.inf
    best: DispatchedPlan | None = None  # secure in every state
    iterations: tuple[Iteration, ...] = ()
    cut_short: int = 0  # masters that ran out of time

    @abstractmethod
    def advance(self, task: Task, job: Job, allowance: TimeLimits, watch: Watch) -> object:
        """Run one job of the next iteration."""

    @abstractmethod
    def review(self, task: Task, results: Results) -> Self:
        """Take in an iteration's results, and name the next jobs or end the loop."""

    def resumed(self, task: Task, more_s: float) -> Self | None:
        """The loop going on under a tighter gap, or with `more_s` of time. None if it cannot.

        Its next jobs must be those of a first iteration.
        """
        return None

    def for_fewer_plans(self, task: Task) -> Self | None:
        """A new search of the same states under more rules of investment, from what still holds.

        None if nothing does. Its next jobs must be those of a first iteration.
        """
        return None

    def searched(self, task: Task) -> Task:
        """The task that the next jobs search, and that their plans are checked against."""
        return task

    def seconds_left(self, task: Task) -> float:
        return task.goal.seconds_left(self.seconds)

    def outline(self) -> Self:
        """The loop without what only the next jobs need, which can be large."""
        return self

    def ready_to_show(self, problem: Problem) -> Self:
        """The loop with its best plan dispatched and checked in the periods of `shown`."""
        return self

    def shown(self, problem: Problem) -> Problem:
        """The problem with the periods that the results give in full."""
        return problem

    @property
    def more_set_aside(self) -> tuple[StageOutage, ...]:
        """The outages that the loop itself has set aside."""
        return ()

    @property
    def seconds(self) -> float:
        return sum(iteration.seconds for iteration in self.iterations)

    @property
    def best_musd(self) -> float:
        return self.best.total_musd if self.best else np.inf

    @property
    def has_improved(self) -> bool:
        """Whether the last iteration found a better secure plan."""
        costs = [None, None, *(iteration.best_musd for iteration in self.iterations)]
        return self.best is not None and costs[-1] != costs[-2]

    def logged(
        self, seconds: float, tried: DispatchedPlan | None = None, stage: int | None = None
    ) -> Self:
        """The loop with a record of the iteration that has just run, and of the plan it tried."""
        assert self.next
        iteration = Iteration(
            stage=stage,
            move=self.next.move,
            bound_musd=self.bound_musd if np.isfinite(self.bound_musd) else None,
            best_musd=self.best.total_musd if self.best else None,
            plan_musd=tried.total_musd if tried else None,
            outages_left=len({state.outage.name for state in tried.insecure}) if tried else None,
            seconds=seconds,
        )
        return replace(self, iterations=(*self.iterations, iteration))

    def judged(
        self, goal: Goal, bound_musd: float, seconds: float, tried: DispatchedPlan | None
    ) -> Self:
        """Log an iteration with its bound, and end the loop if that bound settles the search."""
        now = self._settled(goal, bound_musd)
        logged = replace(now, next=self.next).logged(seconds, tried)
        return replace(now, iterations=logged.iterations)

    def with_a_cheaper_plan(self, goal: Goal, plan: DispatchedPlan, note: str) -> Self:
        """The ended loop, with a checked plan that was found elsewhere."""
        why_unproven = [self.note] if self.note and self.status != "optimal" else []
        now = replace(self, best=plan).unproven("; ".join([*why_unproven, note]))
        now = now._settled(goal, self.bound_musd)
        return replace(now, note=note) if now.status == "optimal" else now

    def _settled(self, goal: Goal, bound_musd: float) -> Self:
        """The one stopping rule. Nothing else calls a plan optimal."""
        best_musd = self.best_musd
        if bound_musd > best_musd + ROUNDING_MUSD + CONTRADICTION_SHARE * abs(best_musd):
            return replace(self, bound_musd=-np.inf).ended("secure", CONTRADICTED)
        now = replace(self, bound_musd=min(bound_musd, best_musd))
        if now.best and goal.is_met(best_musd, now.bound_musd):
            return now.ended("optimal")
        if now.bound_musd == np.inf:
            return now.ended("infeasible")
        return now

    def is_too_little(self, seconds_left: float) -> bool:
        """Whether the time that is left is not worth another iteration."""
        return seconds_left <= Batching.least_share_left * self.seconds

    def ended(self, status: Status, note: str = "") -> Self:
        return replace(self, next=None, status=status, note=note)

    def unproven(self, why: str) -> Self:
        """The loop, ended with its gap still open."""
        return self.ended("secure" if self.best else "unknown", why)
