"""Other MILP solvers, under each of the names that Pyomo has for them."""

import shutil

import pytest

from linewright.master import solver as solving
from support.grids import triangle
from support.running import CONFIG, ROOT, built, plan

ONE, GARVER = CONFIG / "rts24_one_stage.yaml", CONFIG / "garver.yaml"


def need(solver):
    program = {"cbc": "cbc", "glpk": "glpsol"}.get(solver)
    if program and not shutil.which(program):
        pytest.skip(f"{program} is not installed")


@pytest.mark.parametrize("solver", ["scip", "cbc"])
def test_the_24_bus_optimum(solver):
    need(solver)
    draft = plan(ONE, "lines_only", solver={"name": solver})
    assert draft.summary["status"] == "optimal"
    assert draft.summary["total_musd"] == pytest.approx(1546.0538, rel=1e-5)
    assert draft.summary["lower_bound_musd"] <= 1546.0539
    assert {name for _, name, _ in built(draft)} == {"14-16", "16-17", "17-18"}
    growth = [{"years": 5, "load_scale": 1.25}]
    draft = plan(ONE, "lines_only", solver={"name": solver}, stages=growth)
    assert draft.verdict.status == "infeasible"


@pytest.mark.parametrize("solver", ["cplex", "cplex_persistent", "appsi_highs", "glpk"])
def test_garvers_optimum(solver):
    need(solver)
    summary = plan(GARVER, "free_dispatch", method="integrated", solver={"name": solver}).summary
    assert (summary["status"], summary["total_musd"]) == ("optimal", pytest.approx(110))


@pytest.mark.parametrize("solver", ["appsi_highs", "glpk"])
def test_the_gap_and_the_time_limit_reach_the_solver(solver):
    need(solver)
    loose = {"name": solver, "gap": 0.5}
    summary = plan(ONE, "lines_only_intact", method="integrated", solver=loose).summary
    assert summary["status"] == "optimal" and summary["gap"] > 1e-4
    brief = {"name": solver, "time_limit_s": 0.01}
    summary = plan(ONE, "with_cvsr", method="integrated", solver=brief).summary
    assert summary["status"] in ("unknown", "secure") and "time" in summary["note"]


def test_glpks_stop_at_the_gap_is_no_failure():
    need("glpk")
    summary = plan(ROOT / "tests/data/faults/glpk-feasible/study.yaml").summary
    assert summary["status"] == "optimal"


def test_a_solver_that_takes_no_limits_is_named(tmp_path, monkeypatch):
    monkeypatch.delitem(solving.OPTION_NAMES, "cplex")
    summary = plan(triangle().write(tmp_path), solver={"name": "cplex"}).summary
    assert "the solver cplex cannot be given solver.gap" in summary["warnings"][0]
