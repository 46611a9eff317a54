"""The jobs of one iteration. `previous` holds the last review, or nothing in the first."""

import math
import os
import time
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from linewright.pipeline import live
from linewright.pipeline.job import RUNNER, say, with_progress
from linewright.report.terminal import iteration_line
from linewright.search.loops import methods
from linewright.search.loops.ac_loop import narrowed
from linewright.search.loops.progress import Progress, Task
from linewright.search.loops.proposal import Allowance, Proposal
from linewright.search.loops.rounds import Job

# Of a cluster job's run time, what its solver may use. The rest is for the dispatch and the files.
SOLVER_SHARE = 0.7


def advance(
    task: Task, previous: Sequence[Progress], job: Job, output: Path, cores: int, runtime_min: float
) -> Proposal:
    progress = _progress(task, previous)
    assert progress.next
    output.with_suffix(live.SUFFIX).unlink(missing_ok=True)  # of an attempt that failed
    others = live.read_notes(output.parent)
    left = narrowed(task, progress).goal.seconds_left(progress.seconds + live.seconds_used(others))
    most = most_seconds(runtime_min)
    # With fewer cores than jobs, they run in waves, which share the time that is left.
    ended = sum(bool(note.ended) for note in others)
    waves = max(1, math.ceil(len(progress.next.jobs) / cores) - math.ceil(ended / cores))
    allowance = Allowance(min(left / waves, most), min(left, most))
    best = progress.best.total_musd if progress.best else np.inf
    note = live.Note(
        progress.next.masters,
        sum(iteration.seconds for iteration in progress.record),
        progress.bound_musd,
        best,
        job.move == "master",
        time.time(),
    )
    beacon = live.Beacon(output, note)
    proposal = Proposal(None)
    is_exact = progress.year is None  # a plan's cost on blocks is not its cost over the hours

    def watch(best_musd: float, bound_musd: float) -> None:
        beacon.watch(best_musd if is_exact else np.inf, bound_musd)

    try:
        proposal = methods.advance(task, progress, job, allowance, watch)
    finally:
        beacon.end(replace(proposal, secure=proposal.secure and is_exact))
    return proposal


def most_seconds(runtime_min: float) -> float:
    """A local run inside an allocation has a job id too, and no limit of its own."""
    is_queued = "SLURM_JOB_ID" in os.environ and RUNNER not in os.environ
    return SOLVER_SHARE * runtime_min * 60 if is_queued else np.inf


def check(
    task: Task, previous: Sequence[Progress], proposals: Sequence[Proposal], shard: int, shards: int
) -> list[methods.Findings]:
    findings = methods.check_shard(task, _progress(task, previous), proposals, shard, shards)
    what = f"checking, shard {shard + 1} of {shards}, load blocks done"
    return list(with_progress(findings, len(task.problem.intact_states), what))


def review(
    task: Task,
    previous: Sequence[Progress],
    proposals: Sequence[Proposal],
    shards: Sequence[list[methods.Findings]],
    label: str,
) -> Progress:
    findings = [found for shard in shards for found in shard]
    progress = methods.review(task, _progress(task, previous), proposals, findings)
    say(iteration_line(label, len(progress.record), progress.record[-1]))
    return progress


def _progress(task: Task, previous: Sequence[Progress]) -> Progress:
    return previous[0] if previous else methods.start(task)
