"""The steps of any loop's iteration: advance in jobs side by side, check in shards, and review."""

import time
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Generic, TypeVar

from linewright.master.effort import Watch
from linewright.operation.built_plan import BuiltPlan
from linewright.operation.check import Action
from linewright.problem.problem import State
from linewright.search.dispatched_plan import DispatchedPlan
from linewright.search.loops.batches import Job, TimeLimits
from linewright.search.loops.loop import Loop, Results
from linewright.search.loops.proposal import Proposal, is_tree_finished, leading
from linewright.search.loops.task import Task

T = TypeVar("T", covariant=True)


@dataclass(frozen=True)
class Timed(Generic[T]):
    """A job's result, and from when until when the job ran."""

    result: T
    ran: tuple[float, float]


Findings = Timed[dict[State, Action]]


def advance(
    task: Task, loop: Loop, job: Job, allowance: TimeLimits, watch: Watch = lambda *_: None
) -> Timed[object]:
    """Run one job of the next iteration."""
    started = time.time()
    return Timed(loop.advance(task, job, allowance, watch), (started, time.time()))


def check_shard(
    task: Task, loop: Loop, jobs: Sequence[Timed[object]], shard: int = 0, shards: int = 1
) -> Iterator[Findings]:
    """Check the leading plan against every `shards`-th outage, one period at a time."""
    if (solution := _leading_plan(jobs)) is None:
        return
    built = BuiltPlan(loop.searched(task).problem, solution.plan)
    for state, dispatch in solution.dispatches.items():
        started = time.time()
        actions = built.check(state, dispatch, built.outages(state)[shard::shards])
        yield Timed(actions, (started, time.time()))


def review(
    task: Task, loop: Loop, jobs: Sequence[Timed[object]], findings: Sequence[Findings]
) -> Loop:
    actions = {state: action for found in findings for state, action in found.result.items()}
    solution = _leading_plan(jobs)
    checked = solution.checked(actions) if solution else None
    seconds = busy_seconds(job.ran for job in (*jobs, *findings))
    return loop.review(task, Results([job.result for job in jobs], checked, seconds))


def iterate(task: Task, loop: Loop, watch: Watch = lambda *_: None) -> Loop:
    """One whole iteration in this process.

    As on one core, the masters go first, and the searches run only if the tree is not finished.
    """
    assert loop.next
    left, done = loop.seconds_left(task), dict[Job, Timed[object]]()
    for job in sorted(loop.next.jobs, key=lambda job: job.move == "search"):
        if job.move != "search" or not is_tree_finished(_proposals(done.values())):
            done[job] = advance(task, loop, job, TimeLimits(left, left), watch)
    jobs = [done[job] for job in loop.next.jobs if job in done]
    return review(task, loop, jobs, list(check_shard(task, loop, jobs)))


def to_the_end(task: Task, loop: Loop, watch: Watch = lambda *_: None) -> Loop:
    while loop.next:
        loop = iterate(task, loop, watch)
    return loop


def busy_seconds(spans: Iterable[tuple[float, float]]) -> float:
    """For how long at least one job ran. Start-up and queues fall in the gaps."""
    total = reached = 0.0
    for start, end in sorted(spans):
        total += max(end - max(start, reached), 0.0)
        reached = max(reached, end)
    return total


def _proposals(jobs: Iterable[Timed[object]]) -> list[Proposal]:
    return [job.result for job in jobs if isinstance(job.result, Proposal)]


def _leading_plan(jobs: Sequence[Timed[object]]) -> DispatchedPlan | None:
    leader = leading(_proposals(jobs))
    return leader.solution if leader else None
