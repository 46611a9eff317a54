"""A run takes what an earlier run, or another variant, has found."""

import pytest

from support.grids import line, triangle, write_csv
from support.running import plan, rows, summary
from support.workspace import PLANS, Workspace, patched

# Every job takes the first plan that it is given or finds, and proves nothing.
NO_PROOF = """
from linewright.search.loops import branch_and_cut, loop
branch_and_cut._explore = lambda *_, **__: None
branch_and_cut.LocalSearch.run = lambda *_, **__: None
loop.Loop.is_too_little = lambda *_: True
"""
# With the cheap line among its candidates, a search builds everything.
MISLED = f"""{NO_PROOF}
from linewright.search.heuristics.dive import Diver
def everything(diver, *_):
    diver.bound_the_root()
    diver.from_a_plan(diver.root.high)
Diver.from_the_root = everything
"""
NO_TIME_AT_FIRST = """
from linewright.pipeline import report_jobs
find = report_jobs.find_reasons
def hurried(step, draft, shard, shards, earlier, turn):
    report_jobs._seconds = lambda *_: 0.0 if turn == 1 else 60.0
    return find(step, draft, shard, shards, earlier, turn)
report_jobs.find_reasons = hurried
"""


@pytest.mark.slow
def test_more_choice_never_gives_a_dearer_plan(tmp_path):
    write_csv(tmp_path / "one.csv", [line(2, 3, 4)])
    variants = {"one": {"candidates": {"lines": "one.csv"}}, "both": {}}
    here = Workspace(tmp_path, triangle(variants=variants, solver={"time_limit_s": 600}))
    here.run(PLANS, env=patched(tmp_path, MISLED))
    both = summary(tmp_path, "both")
    assert both["total_musd"] == pytest.approx(here.total("one")) == pytest.approx(4 + 1.5)
    assert "the plan is that of one" in both["note"]
    assert float(rows(tmp_path / PLANS)[1]["saving_musd"]) == pytest.approx(0, abs=1e-6)


@pytest.mark.slow
def test_more_time_goes_on_from_the_cached_search(tmp_path):
    here = Workspace(tmp_path, triangle(solver={"time_limit_s": 600}))
    here.run(PLANS, env=patched(tmp_path, MISLED))
    first = summary(tmp_path)
    assert first["status"] == "secure" and first["gap_musd"] >= 5
    assert first["gap_of_investment"] == pytest.approx(first["gap_musd"] / 9)
    assert "of the investment" in here.output
    before = rows(here.results / "toy" / "base" / "iterations.csv")

    here.change(solver={"time_limit_s": 1200})
    here.run(PLANS)
    assert "going on from an earlier search, of 1 iteration" in here.output
    assert rows(here.results / "toy" / "base" / "iterations.csv")[:-1] == before
    assert (summary(tmp_path)["status"], here.total()) == ("optimal", pytest.approx(4 + 1.5))

    here.change(solver={"time_limit_s": 300})
    assert "master-1" in here.run(PLANS) and "going on" not in here.output


@pytest.mark.slow
def test_the_next_run_goes_on_with_the_reasons(tmp_path):
    here, env = Workspace(tmp_path, triangle()), patched(tmp_path, NO_TIME_AT_FIRST)
    reasons = here.results / "toy" / "base" / "reasons.csv"
    here.run(env=env)
    assert [row["reason"] for row in rows(reasons)] == ["unexplained"]
    assert {"explain", "report"} <= (done := here.run(env=env)) and not done & {"verify", "review"}
    assert [row["reason"] for row in rows(reasons)] == ["security"]
    assert here.run(env=env) == set()


def test_a_search_starts_from_what_is_left_of_an_earlier_plan(tmp_path, monkeypatch):
    write_csv(tmp_path / "last.csv", [{"kind": "line", "id": name} for name in ("1-3", "gone")])
    monkeypatch.setattr("linewright.search.loops.branch_and_cut._explore", lambda *_, **__: None)
    monkeypatch.setattr(
        "linewright.search.loops.branch_and_cut.LocalSearch.run", lambda *_, **__: None
    )
    monkeypatch.setattr("linewright.search.heuristics.dive.Diver.from_the_root", lambda *_: None)
    monkeypatch.setattr("linewright.search.loops.loop.Loop.is_too_little", lambda *_: True)
    found = plan(triangle(start_plan="last.csv").write(tmp_path)).summary
    assert found["investment_musd"] == 5
    assert any("row 3" in text and "starts without it" in text for text in found["warnings"])
