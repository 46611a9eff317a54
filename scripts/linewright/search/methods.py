"""The steps that every method repeats: advance, check in shards, review."""

import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from linewright.problem.problem import State
from linewright.search import certified, decomposed
from linewright.search.dispatched_plan import Proposal
from linewright.search.progress import Progress, Task
from linewright.security.check import Action, check_period

METHODS = {"certified": certified, "integrated": certified, "decomposed": decomposed}


@dataclass(frozen=True)
class Findings:
    actions: dict[State, Action]
    seconds: float


def start(task: Task) -> Progress:
    progress: Progress = METHODS[task.method].start(task)
    return progress


def advance(task: Task, progress: Progress, most_seconds: float = np.inf) -> Proposal:
    """Solve the next master or repair."""
    started = time.monotonic()
    seconds = min(most_seconds, task.goal.seconds_left(progress.seconds))
    proposal: Proposal = METHODS[task.method].advance(task, progress, seconds)
    return replace(proposal, seconds=time.monotonic() - started)


def check_shard(
    task: Task, proposal: Proposal, shard: int = 0, shards: int = 1
) -> Iterator[Findings]:
    """Check every `shards`-th outage, one period at a time."""
    if (solution := proposal.solution) is None:
        return
    for state, dispatch in solution.dispatches.items():
        started, built = time.monotonic(), solution.plan[state.stage]
        outages = task.problem.stages[state.stage].outages[shard::shards]
        actions = check_period(task.problem, built, state, dispatch, outages)
        yield Findings(actions, time.monotonic() - started)


def review(
    task: Task, progress: Progress, proposal: Proposal, findings: Sequence[Findings]
) -> Progress:
    actions = {state: action for found in findings for state, action in found.actions.items()}
    checked = proposal.solution.checked(actions) if proposal.solution else None
    seconds = proposal.seconds + sum(found.seconds for found in findings)
    reviewed: Progress = METHODS[task.method].review(task, progress, proposal, checked, seconds)
    return reviewed
