"""Jobs that Slurm's plugin for Snakemake would wait for without end.

It asks `sacct` wherever that program exists, though a site may keep no accounts, and it drops every
job unreported if the query fails. And a job that neither `sacct` nor `squeue` lists counts as
running, though Slurm forgets it after `MinJobAge`.
"""

from collections import Counter
from collections.abc import AsyncIterator, Callable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any

FAILED = ("BOOT_FAIL", "CANCELLED", "DEADLINE", "FAILED", "NODE_FAIL", "OUT_OF_MEMORY", "TIMEOUT")
CHECKS_UNTIL_FORGOTTEN = 3  # accounts may lag behind the queue
CHECKS_WITH_NO_ACCOUNTS = 30  # a failed `sacct` says nothing, but at some sites it always fails


def watch_for_lost_jobs() -> None:
    """A forgotten job has ended. Its files, which are written whole or not at all, say how."""
    import snakemake_executor_plugin_slurm as plugin

    check, unlisted = plugin.Executor.check_active_jobs, Counter[str]()

    async def states(executor: Any, query: Any) -> dict[str, str] | None:
        found, _ = await plugin.query_job_status(query(executor.run_uuid), executor.logger)
        return dict(found) if found is not None else None

    async def check_again(executor: Any, jobs: list[Any]) -> AsyncIterator[Any]:
        pause = executor.workflow.executor_settings.init_seconds_before_status_checks
        with _reports_of(executor) as reported:
            async for _ in check(executor, jobs):
                pass
        active = [job for job in jobs if job.external_jobid not in reported]
        queue = await states(executor, plugin.query_job_status_squeue) if active else None
        accounts = None
        if queue is not None and not all(_lists(queue, job.external_jobid) for job in active):
            accounts = await states(executor, plugin.query_job_status_sacct)
        most = CHECKS_WITH_NO_ACCOUNTS if accounts is None else CHECKS_UNTIL_FORGOTTEN
        for job in active:
            job_id = job.external_jobid
            state = (queue or {}).get(job_id, "")
            is_listed = queue is None or _lists(queue | (accounts or {}), job_id)
            unlisted[job_id] = 0 if is_listed else unlisted[job_id] + 1
            if state.startswith(FAILED):
                executor.report_job_error(job, msg=f"Slurm's job {job_id} ended as {state}. ")
            elif state == "COMPLETED" or unlisted[job_id] >= most:
                executor.report_job_success(job)
            else:
                yield job
            if state == "COMPLETED" or state.startswith(FAILED) or unlisted[job_id]:
                executor.next_seconds_between_status_checks = pause

    if check.__name__ != check_again.__name__:
        plugin.Executor.check_active_jobs = check_again


def _lists(states: dict[str, str], job_id: str) -> bool:
    """An array's task, such as `7_3`, may be listed as `7`, or while it waits as `7_[2-9]`."""
    array = job_id.partition("_")[0]
    return job_id in states or any(key.partition("_[")[0] == array for key in states)


@contextmanager
def _reports_of(executor: Any) -> Iterator[set[str]]:
    """The ids of the jobs whose end is reported meanwhile."""
    reported = set[str]()
    reporters = {
        name: getattr(executor, name) for name in ("report_job_success", "report_job_error")
    }

    def noting(report: Callable[..., None], job: Any, *more: Any, **named: Any) -> None:
        reported.add(job.external_jobid)
        report(job, *more, **named)

    for name, report in reporters.items():
        setattr(executor, name, partial(noting, report))
    try:
        yield reported
    finally:
        for name, report in reporters.items():
            setattr(executor, name, report)
