"""How a search ends, and the paper's repairs."""

from dataclasses import replace

import pytest

from linewright.model import solver
from linewright.search import master_step
from linewright.search.goal import Goal
from support.brute_force import BruteForce
from support.grids import random_toy, triangle
from support.running import CONFIG, built, plan

ONE = CONFIG / "rts24_one_stage.yaml"


def test_no_time_at_all_is_unknown():
    summary = plan(
        CONFIG / "rts24_two_stage.yaml", "with_cvsr", solver={"time_limit_s": 1e-3}
    ).summary
    assert (summary["status"], summary["total_musd"]) == ("unknown", None)
    assert "time limit" in summary["note"]


def test_a_time_limit_leaves_the_best_plan_and_its_true_gap(monkeypatch):
    monkeypatch.setattr(Goal, "seconds_left", lambda _, used_s: 0 if used_s else 1e3)
    summary = plan(ONE, "with_cvsr").summary
    total, bound = summary["total_musd"], summary["lower_bound_musd"]
    assert summary["status"] == "secure" and bound < 1536.0782 < total
    assert summary["gap"] == pytest.approx((total - bound) / total)


def test_the_gap_in_money_holds_beside_the_relative_one():
    loose = plan(ONE, "with_cvsr", solver={"gap": 0.1}).summary
    tight = plan(ONE, "with_cvsr", solver={"gap": 0.1, "gap_musd": 0.01}).summary
    assert loose["total_musd"] - loose["lower_bound_musd"] > 0.01
    assert tight["total_musd"] - tight["lower_bound_musd"] <= 0.01


def test_a_bound_above_a_secure_plan_is_never_a_proof(tmp_path, monkeypatch):
    honest = solver.solve

    def boastful(*arguments, **options):
        outcome = honest(*arguments, **options)
        return replace(outcome, bound=outcome.bound + 100)

    monkeypatch.setattr(solver, "solve", boastful)
    summary = plan(triangle(security={"outages": "none"}).write(tmp_path)).summary
    assert (summary["status"], summary["lower_bound_musd"]) == ("secure", None)


def test_the_search_ends_rightly_even_if_refinement_learns_nothing(tmp_path, monkeypatch):
    for name in ("refine", "refine_fully"):
        monkeypatch.setattr(master_step, name, lambda master, *_: master.relaxation)
    toy = replace(random_toy(0), cvsrs=[])
    summary = plan(toy.write(tmp_path)).summary
    assert summary["status"] == "optimal"
    assert summary["total_musd"] == pytest.approx(BruteForce(toy).optimum())


def moves(draft):
    return [iteration.move for iteration in draft.verdict.iterations]


def test_a_repair_builds_the_cheapest_cure(tmp_path):
    draft = plan(triangle(method="decomposed", decomposed={"critical": 0}).write(tmp_path))
    assert moves(draft)[:2] == ["master", "repair"]
    assert built(draft) == {("line", "2-3", 1): 1}


def test_an_outage_beyond_repair_goes_into_the_master(tmp_path):
    toy = triangle(method="decomposed", decomposed={"critical": 0})
    toy.study["security"] = {"fixed_generators": "all"}
    toy.lines = toy.lines[1:]
    draft = plan(toy.write(tmp_path))
    assert "master" in moves(draft)[moves(draft).index("repair") :]
    assert draft.summary["total_musd"] == pytest.approx(4 + 1.0 + 2.5)


def test_a_solvers_wrong_word_of_infeasibility_is_not_passed_on(tmp_path, monkeypatch):
    monkeypatch.setattr(solver, "solve", lambda *_, **__: solver.Outcome(float("inf"), None, True))
    summary = plan(triangle().write(tmp_path)).summary
    assert summary["status"] == "unknown" and "a check disagrees" in summary["note"]
