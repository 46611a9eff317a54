"""What a cluster does to a run, with Slurm's answers and the file system's stood in for."""

import asyncio
import errno
from contextlib import nullcontext
from pathlib import Path
from types import SimpleNamespace
from unittest.mock import Mock

import pytest
import snakemake_executor_plugin_slurm as plugin

from linewright.pipeline import search_jobs, store
from linewright.pipeline.job import RUNNER
from linewright.pipeline.slurm_gaps import watch_for_lost_jobs
from linewright.study.errors import LinewrightError

THE_PLUGINS_CHECK = plugin.Executor.check_active_jobs


def fates(monkeypatch, queue, accounts, mended=True, job_id="7", turns=5):
    """What the plugin's own check makes of one job in some turns. None is a query that fails."""

    async def answer(command, logger):
        states = queue if "squeue" in command else accounts
        return states, None if states is None else 0.0

    async def checks():
        jobs = [SimpleNamespace(external_jobid=job_id, aux={})]
        for _ in range(turns):
            jobs = [job async for job in plugin.Executor.check_active_jobs(executor, jobs)]
        return (
            len(jobs),
            executor.report_job_success.call_count,
            executor.report_job_error.call_count,
        )

    counts = "calls", "failures", "total_seconds", "min_seconds", "max_seconds"
    executor = Mock(run_uuid="run", status_rate_limiter=nullcontext(), _status_query_cycle_rows=[])
    executor.configure_mock(**{f"_status_query_{name}": 0 for name in counts})
    executor.get_status_command.return_value = "sacct"
    executor.next_seconds_between_status_checks = 1
    executor.workflow.executor_settings = SimpleNamespace(
        init_seconds_before_status_checks=1, status_attempts=1, keep_successful_logs=True
    )
    monkeypatch.setattr(plugin.Executor, "check_active_jobs", THE_PLUGINS_CHECK)
    monkeypatch.setattr(plugin, "query_job_status", answer)
    monkeypatch.setattr(plugin, "get_min_job_age", lambda: 300)
    monkeypatch.setattr(plugin, "is_query_tool_available", lambda _: True)
    if mended:
        watch_for_lost_jobs()
    return asyncio.run(checks())


def test_the_plugin_alone_still_needs_the_mend(monkeypatch):
    """It drops a running job when `sacct` fails, and waits for one that Slurm has forgotten."""
    assert fates(monkeypatch, {"7": "RUNNING"}, None, mended=False) == (0, 0, 0)
    assert fates(monkeypatch, {}, {}, mended=False) == (1, 0, 0)


@pytest.mark.parametrize(
    ("queue", "accounts", "waiting_ended_failed"),
    [
        ({"7": "RUNNING"}, None, (1, 0, 0)),
        (None, None, (1, 0, 0)),
        ({}, {"7": "RUNNING"}, (1, 0, 0)),
        ({"7": "CANCELLED by 0"}, None, (0, 0, 1)),
        ({"7": "COMPLETED"}, {"7": "COMPLETED"}, (0, 1, 0)),
        ({}, None, (1, 0, 0)),
        ({}, {}, (0, 1, 0)),
    ],
)
def test_only_a_job_that_slurm_has_forgotten_is_given_up(
    queue, accounts, waiting_ended_failed, monkeypatch
):
    assert fates(monkeypatch, queue, accounts) == waiting_ended_failed


@pytest.mark.parametrize("listed", ["7_3", "7_[2-9%4]", "7", "77_[2-9]"])
def test_a_task_of_an_array_waits_under_any_of_its_names(listed, monkeypatch):
    expected = (0, 1, 0) if listed.startswith("77") else (1, 0, 0)
    assert fates(monkeypatch, {listed: "PENDING"}, {}, job_id="7_3") == expected


def test_a_site_with_no_accounts_does_not_wait_without_end(monkeypatch):
    assert fates(monkeypatch, {}, None, turns=30) == (0, 1, 0)


def test_a_local_run_in_an_allocation_has_no_jobs_limit(monkeypatch):
    monkeypatch.setenv("SLURM_JOB_ID", "7")
    monkeypatch.delenv(RUNNER, raising=False)
    assert search_jobs.most_seconds(runtime_min=10) == pytest.approx(420)
    monkeypatch.setenv(RUNNER, "host:1")
    assert search_jobs.most_seconds(runtime_min=10) == float("inf")


def test_a_cache_file_that_cannot_be_read_is_kept(tmp_path, monkeypatch):
    store.save(path := tmp_path / "task.pkl", "work")
    stale, content = OSError(errno.ESTALE, "Stale file handle"), path.read_bytes()
    monkeypatch.setattr(store, "PAUSES_S", (0, 0))
    monkeypatch.setattr(Path, "read_bytes", Mock(side_effect=[stale] * 5 + [content]))
    for read, what in ((store.load, path), (store.remove_damaged, tmp_path)):
        with pytest.raises(LinewrightError, match="left as it is: Stale file handle"):
            read(what)
    assert store.load(path) == "work" and path.exists()
