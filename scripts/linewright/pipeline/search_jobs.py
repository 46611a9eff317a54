"""The jobs of one iteration. `previous` holds the last review, or nothing in the first."""

import os
from collections.abc import Sequence

import numpy as np

from linewright.pipeline.job import say, with_progress
from linewright.report.terminal import iteration_line
from linewright.search import methods
from linewright.search.dispatched_plan import Proposal
from linewright.search.progress import Progress, Task

# Of a cluster job's run time, what its solver may use. The rest is for the dispatch and the files.
SOLVER_SHARE = 0.7


def advance(task: Task, previous: Sequence[Progress], runtime_min: float) -> Proposal:
    most = SOLVER_SHARE * runtime_min * 60 if "SLURM_JOB_ID" in os.environ else np.inf
    return methods.advance(task, _progress(task, previous), most)


def check(task: Task, proposal: Proposal, shard: int, shards: int) -> list[methods.Findings]:
    findings = methods.check_shard(task, proposal, shard, shards)
    what = f"checking, shard {shard + 1} of {shards}, load blocks done"
    return list(with_progress(findings, len(task.problem.intact_states), what))


def review(
    task: Task,
    previous: Sequence[Progress],
    proposal: Proposal,
    shards: Sequence[list[methods.Findings]],
    label: str,
) -> Progress:
    findings = [found for shard in shards for found in shard]
    progress = methods.review(task, _progress(task, previous), proposal, findings)
    say(iteration_line(label, len(progress.iterations), progress.iterations[-1]))
    return progress


def _progress(task: Task, previous: Sequence[Progress]) -> Progress:
    return previous[0] if previous else methods.start(task)
