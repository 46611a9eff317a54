"""Jobs that share an iteration: the same plan on any number of cores, and their live notes."""

import os
import time
from dataclasses import replace
from unittest.mock import Mock

import numpy as np
import pytest
import yaml

from linewright.pipeline import live, search_jobs
from linewright.problem.from_study import read_problem
from linewright.report.terminal import live_figures
from linewright.search.goal import Goal
from linewright.search.loops import iteration
from linewright.search.loops.batches import Job
from linewright.search.loops.proposal import Proposal
from linewright.search.loops.task import Task
from linewright.search.tree.nodes import OpenNodes
from linewright.study.deadline import OutOfTime
from support.grids import triangle
from support.running import CONFIG, ROOT, command, rows, variant_of

SHORT_JOBS = """
import sys
if sys.argv[0].endswith("fork_server.py"):
    from linewright.search.tuning import Batching
    Batching.first_work = 0.4
if sys.argv[0] == "-m":
    from linewright.pipeline import display, live
    display.SAY_EVERY_S = live.SLOW_FROM_S = 0.1
"""


@pytest.mark.slow
def test_cores_never_change_the_plan_of_a_shared_tree(tmp_path):
    study = yaml.safe_load((CONFIG / "rts24_one_stage.yaml").read_text())
    study |= {"case": str(ROOT / "cases/rts24/rts24.m"), "variants": None, "name": "rts"}
    study["candidates"] = {key: str(ROOT / f"cases/rts24/{key}.csv") for key in ("lines", "cvsr")}
    (tmp_path / "sitecustomize.py").write_text(SHORT_JOBS)
    env, found = os.environ | {"PYTHONPATH": str(tmp_path)}, []
    for cores in (1, 3):
        (folder := tmp_path / str(cores)).mkdir()
        (folder / "study.yaml").write_text(yaml.safe_dump(study, sort_keys=False))
        target = "results/rts/comparison.csv"
        assert " running " in command("run", "study.yaml", target, "-c", cores, cwd=folder, env=env)
        assert list(folder.glob("results/.cache/searches/*/*/master-2.pkl"))
        results = folder / "results/rts/base"
        record = [row | {"seconds": 0} for row in rows(results / "iterations.csv")]
        found.append(
            [record, *((results / name).read_text() for name in ("summary.json", "operation.csv"))]
        )
    assert found[0] == found[1]


@pytest.fixture
def note(monkeypatch):
    monkeypatch.setattr(live, "WRITE_EVERY_S", -1)
    monkeypatch.setattr(live, "READ_EVERY_S", -1)
    return live.Note(2, 100.0, 50.0, 90.0, is_master=True, started=time.time() - 20)


def test_the_live_bound_waits_for_every_share_of_the_tree(tmp_path, note):
    live.ProgressFile(tmp_path / "1/master-1.pkl", note).watch(80.0, 70.0)
    assert live_figures(live.standing_of(tmp_path)).split()[3:9] == [
        *("bound", "50.00", "best", "80.00", "gap", "37.5000%")
    ]
    live.ProgressFile(tmp_path / "1/master-2.pkl", note).watch(np.inf, 60.0)
    standing = live.standing_of(tmp_path)
    assert standing.bound_musd == 60 and 120 <= standing.seconds < 150
    live.remove_unfinished(tmp_path)
    assert live.standing_of(tmp_path) is None


def test_a_search_stops_once_every_master_has_finished_its_share(tmp_path, note):
    searching = live.ProgressFile(tmp_path / "search-1.pkl", replace(note, is_master=False))
    for part in (1, 2):
        searching.watch(80.0, -np.inf)
        live.ProgressFile(tmp_path / f"master-{part}.pkl", note).end(
            Proposal(None, open_nodes=OpenNodes.of([]))
        )
    with pytest.raises(OutOfTime):
        searching.watch(80.0, -np.inf)


def test_a_job_that_starts_late_gets_what_the_running_ones_have_left(tmp_path, note, monkeypatch):
    problem = read_problem(variant_of(triangle().write(tmp_path)))
    task = Task(problem, "certified", Goal(time_limit_s=1000))
    monkeypatch.setattr(
        iteration, "advance", advance := Mock(return_value=iteration.Timed(None, (0, 0)))
    )
    live.ProgressFile(tmp_path / "master-1.pkl", replace(note, started=time.time() - 400))
    live.ProgressFile(
        proposal := tmp_path / "search-1.pkl", replace(note, started=0)
    )  # a failed attempt
    search_jobs.advance(task, [], Job("search"), proposal, cores=2, runtime_min=60)
    assert 500 < advance.call_args.args[3].most_seconds <= 600
