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
from linewright.search.loops import iteration
from linewright.search.loops.batches import Job, TimeLimits
from linewright.search.loops.iteration import Findings, Timed
from linewright.search.loops.loop import Loop
from linewright.search.loops.methods import start
from linewright.search.loops.proposal import Proposal
from linewright.search.loops.task import Task

# Of a cluster job's run time, what its solver may use. The rest is for the dispatch and the files.
SOLVER_SHARE = 0.7


def advance(
    task: Task, previous: Sequence[Loop], job: Job, output: Path, cores: int, runtime_min: float
) -> Timed[object]:
    loop = _loop(task, previous)
    assert loop.next
    output.with_suffix(live.SUFFIX).unlink(missing_ok=True)  # of an attempt that failed
    others = live.read_notes(output.parent)
    left, most = loop.seconds_left(task) - live.seconds_used(others), most_seconds(runtime_min)
    # With fewer cores than jobs, they run in waves, which share the time that is left.
    ended = sum(bool(note.ended) for note in others)
    waves = max(1, math.ceil(len(loop.next.jobs) / cores) - math.ceil(ended / cores))
    allowance = TimeLimits(min(left / waves, most), min(left, most))
    note = live.Note(
        masters=loop.next.count("master"),
        earlier_s=loop.seconds,
        earlier_bound_musd=loop.bound_musd,
        best_musd=loop.best_musd,
        is_master=job.move == "master",
        started=time.time(),
    )
    progress, shown = live.ProgressFile(output, note), Proposal(None)
    try:
        done = iteration.advance(task, loop, job, allowance, progress.watch)
        if isinstance(done.result, Proposal):
            # A plan's cost on blocks is not its cost over the hours.
            shown = replace(done.result, solution=None) if task.problem.years else done.result
    finally:
        progress.end(shown)
    return done


def most_seconds(runtime_min: float) -> float:
    """A local run inside an allocation has a job id too, and no limit of its own."""
    is_queued = "SLURM_JOB_ID" in os.environ and RUNNER not in os.environ
    return SOLVER_SHARE * runtime_min * 60 if is_queued else np.inf


def check(
    task: Task, previous: Sequence[Loop], jobs: Sequence[Timed[object]], shard: int, shards: int
) -> list[Findings]:
    findings = iteration.check_shard(task, _loop(task, previous), jobs, shard, shards)
    what = f"checking, shard {shard + 1} of {shards}, load blocks done"
    return list(with_progress(findings, len(task.problem.intact_states), what))


def review(
    task: Task,
    previous: Sequence[Loop],
    jobs: Sequence[Timed[object]],
    shards: Sequence[list[Findings]],
    label: str,
) -> Loop:
    findings = [found for shard in shards for found in shard]
    loop = iteration.review(task, _loop(task, previous), jobs, findings)
    say(iteration_line(label, len(loop.iterations), loop.iterations[-1]))
    return loop


def _loop(task: Task, previous: Sequence[Loop]) -> Loop:
    return previous[0] if previous else start(task)
