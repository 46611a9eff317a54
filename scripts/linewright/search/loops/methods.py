"""The steps that every method repeats: advance in jobs side by side, check in shards, review."""

import time
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from types import ModuleType

from linewright.master.effort import Watch
from linewright.operation.check import Action, check_period
from linewright.problem.problem import State
from linewright.search.loops import ac_loop, certified, decomposed, year_loop
from linewright.search.loops.progress import Progress, Task
from linewright.search.loops.proposal import Allowance, Proposal, leading, that_count
from linewright.search.loops.rounds import Job

METHODS = {"certified": certified, "integrated": certified, "decomposed": decomposed}


@dataclass(frozen=True)
class Findings:
    actions: dict[State, Action]
    ran: tuple[float, float]


def _method(task: Task) -> ModuleType:
    return year_loop if task.problem.years else METHODS[task.method]


def start(task: Task) -> Progress:
    progress: Progress = _method(task).start(task)
    return ac_loop.start(task, progress) if task.network else progress


def advance(
    task: Task, progress: Progress, job: Job, allowance: Allowance, watch: Watch = lambda *_: None
) -> Proposal:
    """Run one job of the next iteration."""
    started, task = time.time(), ac_loop.narrowed(task, progress)
    if job.move in ("ac", "margins"):
        proposal = ac_loop.advance(task, progress, job)
    else:
        proposal = _method(task).advance(task, progress, job, allowance, watch)
    return replace(proposal, ran=(started, time.time()))


def check_shard(
    task: Task, progress: Progress, proposals: Sequence[Proposal], shard: int = 0, shards: int = 1
) -> Iterator[Findings]:
    """Check the leading plan against every `shards`-th outage, one period at a time."""
    if (leader := leading(proposals)) is None or (solution := leader.solution) is None:
        return
    task = year_loop.on_blocks(ac_loop.narrowed(task, progress), progress)
    for state, dispatch in solution.dispatches.items():
        started, built = time.time(), solution.plan[state.stage]
        outages = task.problem.stages[state.stage].outages[shard::shards]
        actions = check_period(task.problem, built, state, dispatch, outages)
        yield Findings(actions, (started, time.time()))


def review(
    task: Task, progress: Progress, proposals: Sequence[Proposal], findings: Sequence[Findings]
) -> Progress:
    actions = {state: action for found in findings for state, action in found.actions.items()}
    leader = leading(proposals)
    checked = leader.solution.checked(actions) if leader and leader.solution else None
    seconds = busy_seconds(
        [*(proposal.ran for proposal in proposals), *(found.ran for found in findings)]
    )
    task = ac_loop.narrowed(task, progress)
    if progress.next and (progress.next.acs or progress.next.margins):
        return ac_loop.review(task, progress, proposals, seconds)
    reviewed: Progress = _method(task).review(
        task, progress, that_count(proposals), checked, seconds
    )
    return ac_loop.after_a_search(task, progress, proposals, reviewed)


def busy_seconds(spans: Iterable[tuple[float, float]]) -> float:
    """For how long at least one job ran. Start-up and queues fall in the gaps."""
    total = reached = 0.0
    for start, end in sorted(spans):
        total += max(end - max(start, reached), 0.0)
        reached = max(reached, end)
    return total
