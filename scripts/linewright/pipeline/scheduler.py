"""The order of jobs: a scheduler on Snakemake's plugin interface that keeps extras for the end.

A priority only orders the jobs that are ready. An extra, such as an export, that took a core
between two iterations would keep it, so extras wait for every search to end.
"""

from collections.abc import Collection, Sequence
from typing import Any

from snakemake_interface_scheduler_plugins.base import SchedulerBase

# The priorities of jobs. A `LINK` is one that a variant's next searches and masters wait for.
EXTRA, SEARCHING, MASTER, LINK, PROOF = -1, 40, 80, 90, 100


class ExtrasLast(SchedulerBase):
    """It holds the extras back, and lets the user's own scheduler choose among the other jobs."""

    def __init__(self, chooser: SchedulerBase, running: Collection[Any]) -> None:
        super().__init__(chooser.dag, None, chooser.logger)
        self.chooser, self.running = chooser, running

    def select_jobs(self, selectable_jobs: Sequence[Any], *facts: Any, **more: Any) -> Any:
        jobs = (*selectable_jobs, *self.running)
        if any(EXTRA < job.priority < PROOF for job in jobs):
            selectable_jobs = [job for job in selectable_jobs if job.priority > EXTRA]
        return self.chooser.select_jobs(selectable_jobs, *facts, **more) if selectable_jobs else []


def schedule_extras_last(scheduler: Any) -> None:
    """Put the plugin to work in a local run.

    `--scheduler` takes only installed packages, and the workflow also runs from a plain checkout.
    The limit on the rate of jobs is for a cluster's sake, and its timer would delay the exit.
    """
    scheduler._job_selector = ExtrasLast(scheduler._scheduler, scheduler.running).select_jobs
    scheduler.job_rate_limiter = None
