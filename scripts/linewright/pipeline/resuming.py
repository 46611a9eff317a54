"""A search goes on from a cached one of the same problem, which had less time or a wider gap."""

from collections.abc import Collection, Iterator
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np

from linewright.pipeline.job import say
from linewright.pipeline.keys import Source
from linewright.pipeline.store import load, write_atomically
from linewright.search.loops.loop import Loop
from linewright.search.loops.task import Task
from linewright.study.errors import LinewrightError, counted


def with_earlier_search(task: Task, source: Source, folder: Path, running: Collection[str]) -> Task:
    """The task of the search in `folder`, going on from the longest that suits it.

    The `running` searches are left out, since how far they have come depends on the cores.
    """
    marker = f"lineage-{source.lineage}"
    write_atomically(folder / marker, "")
    others = (path.parent for path in sorted(folder.parent.glob(f"*/{marker}")))
    found = [
        loop
        for other in others
        if other.name not in running and task.problem.has_choices
        for loop in _resumed(task, other)
    ]
    if not found:
        return task
    loop = max(found, key=lambda loop: len(loop.iterations))
    done = f"{counted(len(loop.iterations), 'iteration')} in {loop.seconds:,.0f} s"
    say(f"{source.variant.name}: going on from an earlier search, of {done}")
    return replace(task, resumes=loop)


def _resumed(task: Task, folder: Path) -> Iterator[Loop]:
    with suppress(LinewrightError):  # it may be damaged
        reviews = sorted(folder.glob("*/review.pkl"), key=lambda path: int(path.parent.name))
        if not reviews:
            return
        earlier: Task = load(folder / "task.pkl")
        is_alike = earlier.problem.outages == task.problem.outages
        if is_alike and task.goal.asks_no_less_than(earlier.goal):
            before_s = earlier.goal.seconds_left(0.0)
            more_s = task.goal.seconds_left(before_s) if before_s < np.inf else 0.0
            if loop := load(reviews[-1]).resumed(task, more_s):
                yield loop
