"""How a search ends, and the paper's repairs."""

import shutil
from dataclasses import replace

import pytest

from linewright.master import solver
from linewright.master.effort import Effort
from linewright.master.linear_master import LinearMaster
from linewright.operation.built_plan import BuiltPlan
from linewright.operation.check import Action
from linewright.search.goal import Goal
from linewright.search.loops import master_step
from linewright.search.loops.task import Task
from linewright.search.tree.relaxation import Relaxation
from linewright.search.tree.warm_start import WarmStart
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
    monkeypatch.setattr(Effort, "is_left", lambda *_: False)
    summary = plan(ONE, "with_cvsr").summary
    total, bound = summary["total_musd"], summary["lower_bound_musd"]
    assert summary["status"] == "secure" and bound < 1536.0782 < total
    assert summary["gap"] == pytest.approx((total - bound) / total)


def test_the_gap_in_money_holds_beside_the_relative_one():
    loose = plan(ONE, "with_cvsr", solver={"gap": 0.1}).summary
    tight = plan(ONE, "with_cvsr", solver={"gap": 0.1, "gap_musd": 0.01}).summary
    assert loose["total_musd"] - loose["lower_bound_musd"] > 0.01
    assert tight["total_musd"] - tight["lower_bound_musd"] <= 0.01


def boast(monkeypatch, by_musd):
    """Both kinds of master overstate their bounds."""
    milp, linear = solver.solve, LinearMaster.solve

    def boastful_milp(*arguments):
        outcome = milp(*arguments)
        return replace(outcome, bound=outcome.bound + by_musd)

    def boastful_linear(*arguments):
        point = linear(*arguments)
        return replace(point, bound_musd=point.bound_musd + by_musd)

    monkeypatch.setattr(solver, "solve", boastful_milp)
    monkeypatch.setattr(LinearMaster, "solve", boastful_linear)


@pytest.mark.parametrize("method", ["certified", "integrated"])
def test_a_bound_above_a_secure_plan_is_never_a_proof(method, tmp_path, monkeypatch):
    boast(monkeypatch, 100)
    summary = plan(triangle(method=method, security={"outages": "none"}).write(tmp_path)).summary
    assert (summary["status"], summary["lower_bound_musd"]) == ("secure", None)


@pytest.mark.parametrize("name", ["highs", "scip"])
def test_the_search_ends_rightly_even_if_it_learns_nothing(name, tmp_path, monkeypatch):
    operate = master_step._operate
    monkeypatch.setattr(
        master_step,
        "_operate",
        lambda *given: {s: replace(found, duals={}) for s, found in operate(*given).items()},
    )
    for step in ("add_critical", "hold"):
        monkeypatch.setattr(Relaxation, step, lambda *_: False)
    toy = replace(random_toy(0), cvsrs=[])
    summary = plan(toy.write(tmp_path), solver={"name": name, "gap": 1e-7}).summary
    assert summary["status"] == "optimal"
    assert summary["total_musd"] == pytest.approx(BruteForce(toy).optimum())


@pytest.mark.parametrize("name", ["highs", "scip"])
def test_a_plan_that_the_check_fails_is_neither_kept_nor_a_reason_to_close_nodes(
    name, tmp_path, monkeypatch
):
    honest = BuiltPlan.check

    def strict(built, period, *rest):
        is_wrong = built.plan.tolist() == [[False, True]]
        return honest(built, period, *rest) | (
            {period: Action(overload_mw={0: 1})} if is_wrong else {}
        )

    monkeypatch.setattr(BuiltPlan, "check", strict)
    draft = plan(triangle(solver={"name": name}).write(tmp_path))
    assert built(draft) == {("line", "1-3", 1): 1}
    assert draft.summary["status"] == "secure"
    assert draft.summary["lower_bound_musd"] == pytest.approx(5.5)  # that of the plan that it lost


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


@pytest.mark.parametrize("method", ["certified", "integrated"])
def test_a_solvers_wrong_word_of_infeasibility_is_not_passed_on(method, tmp_path, monkeypatch):
    boast(monkeypatch, float("inf"))
    monkeypatch.setattr(solver, "solve", lambda *_, **__: solver.Outcome(float("inf"), None, True))
    summary = plan(triangle(method=method).write(tmp_path)).summary
    assert summary["status"] == "unknown" and "a check disagrees" in summary["note"]


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("highs", "MIP start solution is feasible"),
        ("scip", "completesol"),
        ("cbc", "MIPStart provided"),
    ],
)
def test_every_solver_is_given_the_best_plan_as_a_start(name, words, capfd):
    if name == "cbc" and not shutil.which("cbc"):
        pytest.skip("cbc is not installed")
    draft = plan(ONE, "with_cvsr")
    best, task = draft.verdict.solution, Task(draft.problem, "certified", Goal(name, gap=0.5))
    assert (best.plan & draft.problem.sets_reactance).any()
    master_step.propose(task, WarmStart(), best, float("inf"), lambda *_: None)
    assert words in capfd.readouterr().out
