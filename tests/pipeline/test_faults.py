"""Real processes, real signals, and damaged files."""

import os
import resource
import signal
import subprocess
import time
from contextlib import contextmanager, suppress

import pytest

from support.grids import triangle
from support.running import LINEWRIGHT, command, summary
from support.workspace import PLANS, Workspace, patched

pytestmark = pytest.mark.slow


@contextmanager
def running(here, until):
    """A run in a process group of its own, once a file that matches `until` has appeared."""
    words = [*LINEWRIGHT, "run", "toy.yaml", PLANS]
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}

    def as_in_a_terminal():
        signal.signal(signal.SIGINT, signal.SIG_DFL)

    with subprocess.Popen(
        words, cwd=here.folder, start_new_session=True, preexec_fn=as_in_a_terminal, **quiet
    ) as process:
        try:
            while not list(here.results.glob(until)):
                assert process.poll() is None, "the run ended too early"
                time.sleep(0.01)
            yield process
        finally:
            with suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)


@pytest.mark.parametrize(
    ("stop", "sent", "until"),
    [
        (os.killpg, signal.SIGINT, ".cache/searches/*/1/review.log"),
        (os.killpg, signal.SIGKILL, ".cache/searches/*/1/check-1-of-1.log"),
        (os.kill, signal.SIGKILL, ".cache/results/*/verify.log"),
    ],
)
def test_a_stopped_run_goes_on_from_its_last_finished_job(stop, sent, until, tmp_path):
    here = Workspace(tmp_path, triangle())
    with running(here, until) as process:
        stop(process.pid, sent)
        assert process.wait(timeout=60) != 0
        first = here.dates(".cache/searches/*/1/master-1.pkl")
        assert "import" not in here.run(PLANS)
    assert first and here.dates(".cache/searches/*/1/master-1.pkl") == first
    assert here.total() == pytest.approx(5.5)


def test_ctrl_c_during_a_job_is_no_crash(tmp_path):
    Workspace(tmp_path, triangle())
    waits = "import linewright.pipeline.problem_jobs as jobs, time\n"
    waits += "jobs.prepare = lambda *_: time.sleep(60)"
    with subprocess.Popen(
        [*LINEWRIGHT, "run", "toy.yaml"],
        cwd=tmp_path,
        env=patched(tmp_path, waits),
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
    ) as process:
        while not list(tmp_path.glob("results/.cache/**/problem.log")):
            assert process.poll() is None, "the run ended too early"
            time.sleep(0.01)
        os.killpg(process.pid, signal.SIGINT)
        output = process.communicate(timeout=60)[0]
    assert process.returncode == 130 and "interrupted" in output
    assert "error" not in output.lower()


def test_a_second_run_in_the_folder_is_refused(tmp_path):
    here = Workspace(tmp_path, triangle())
    with running(here, ".cache/cases/*/import.log") as process:
        os.killpg(process.pid, signal.SIGSTOP)
        assert "another run is using" in command("run", "toy.yaml", cwd=tmp_path, status=1)
        assert "another run is using" in command("prune", cwd=tmp_path, status=1)
        os.killpg(process.pid, signal.SIGCONT)
        assert process.wait(timeout=120) == 0
    assert here.total() == pytest.approx(5.5)


def test_a_damaged_cache_file_is_computed_again_and_pruning_keeps_what_is_named(tmp_path):
    here = Workspace(tmp_path, triangle())
    here.run(PLANS)
    for path in here.results.glob(".cache/*/*/**/*.pkl"):
        if path.name in ("network.pkl", "review.pkl", "draft.pkl"):
            data = bytearray(path.read_bytes())
            data[len(data) // 2] ^= 1
            path.write_bytes(data)
    here.change(discount_rate=0.1)
    assert "import" in here.run(PLANS) and "was damaged" in here.output
    assert here.total() == pytest.approx(5.5)

    assert len(list(here.results.glob(".cache/searches/*"))) == 2
    command("prune", "toy.yaml", cwd=tmp_path)
    assert len(list(here.results.glob(".cache/searches/*"))) == 1
    assert here.run(PLANS) == set()
    command("prune", cwd=tmp_path)
    assert not here.dates(".cache/**/*.pkl")
    command("verify", "toy.yaml", cwd=tmp_path)


CRASH = """
import os
import linewright.search.loops.branch_and_cut as job
run = job.run
job.run = lambda task, *rest: os.abort() if task.goal.gap > 0.01 else run(task, *rest)
"""


def test_a_crashed_solver_loses_only_its_own_variant_and_leaves_nothing_stale(tmp_path):
    here = Workspace(tmp_path, triangle(variants={"fine": {}, "crashes": {}}))
    here.run(PLANS)
    here.toy.lines[1]["cost_musd"] = 3
    here.change(variants={"fine": {}, "crashes": {"solver": {"gap": 0.05}}})
    here.run(PLANS, status=1, env=patched(tmp_path, CRASH))
    assert "did not finish crashes" in here.output
    assert here.total("fine") == pytest.approx(4.5)
    assert not here.dates("toy/crashes/*") and not (tmp_path / PLANS).exists()
    here.run(PLANS)
    assert summary(tmp_path, "crashes")["status"] == "optimal"


def test_a_write_that_fails_leaves_no_part_of_a_file(tmp_path):
    """A limit on file size stands in for a full disk: the page is the one file above it."""
    here = Workspace(tmp_path, triangle(security={"outages": "none"}))

    def small_disk():
        resource.setrlimit(resource.RLIMIT_FSIZE, (2_000_000, 2_000_000))

    words = [*LINEWRIGHT, "run", "toy.yaml"]
    done = subprocess.run(
        words, cwd=tmp_path, capture_output=True, text=True, preexec_fn=small_disk
    )
    assert done.returncode == 1 and "Traceback" not in done.stderr
    assert "report.html: cannot be written" in done.stderr
    assert not here.dates("toy/*report*")
    assert here.run() == {"report"}


def test_a_refused_study_keeps_its_old_results_and_marks_them(tmp_path):
    here = Workspace(tmp_path, triangle(security={"outages": "none"}))
    here.run()
    here.change(discount_rat=0.1)
    assert here.run(status=2) == set()
    assert len(here.output.splitlines()) == 1 and "did you mean 'discount_rate'" in here.output
    assert here.total() and "discount_rat" in (here.results / "toy/OUT-OF-DATE.txt").read_text()
    del here.toy.study["discount_rat"]
    here.change()
    assert here.run() == set() and not (here.results / "toy/OUT-OF-DATE.txt").exists()
