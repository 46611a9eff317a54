"""Faults are put into the search's own problem. Verification must catch each of them."""

import json
from dataclasses import replace

import pytest

from linewright.pipeline import problem_jobs
from linewright.pipeline.report_jobs import write_grids
from linewright.study.errors import LinewrightError
from linewright.verification.verify import verify
from support.grids import triangle
from support.running import plan, variant_of


def higher_ratings(problem):
    grid = problem.grid
    return replace(
        problem, grid=replace(grid.with_limits(1.6 * grid.rated_mw), rated_mw=1.6 * grid.rated_mw)
    )


def less_load(problem):
    def scaled(rows):
        return replace(rows, loads=replace(rows.loads, following_mw=0.9 * rows.loads.following_mw))

    stages = (
        replace(
            stage,
            periods=tuple(replace(it, demand_mw=0.9 * it.demand_mw) for it in stage.periods),
            hourly=tuple(map(scaled, stage.hourly)),
        )
        for stage in problem.stages
    )
    return replace(problem, stages=tuple(stages))


def missing_outages(problem):
    return problem.without([(2, "branch:2"), (2, "branch:3")])


def one_missing_outage_that_does_no_harm(problem):
    return problem.without([(2, "branch:1")])


def no_discount_on_projects(problem):
    return replace(problem, stages=tuple(replace(it, discount=1.0) for it in problem.stages))


def no_discount_on_operation(problem):
    return replace(problem, stages=tuple(replace(it, annuity=it.years) for it in problem.stages))


def a_candidates_reactance(problem):
    x_pu = problem.grid.x_pu.copy()
    x_pu[3:] /= 10
    return replace(problem, grid=replace(problem.grid, x_pu=x_pu))


def a_fixed_unit_that_moves(problem):
    return replace(problem, grid=replace(problem.grid, move_mw=problem.grid.move_mw + 500))


def toy(hourly):
    """It builds in its second stage. Its cheapest candidate has too much reactance to help."""
    stages = [{"years": 2, "load_scale": 0.5}, {"years": 2}]
    grid = triangle(stages=stages, security={"redispatch_limit_mw": 10})
    grid.lines[0] |= {"x_pu": 1.0, "cost_musd": 1}
    grid.hours = [{"load": 1 - n / 200} for n in range(50)] if hourly else []
    return grid


@pytest.mark.parametrize("hourly", [False, True])
@pytest.mark.parametrize(
    ("fault", "caught_by"),
    [
        (higher_ratings, "over its 100"),
        (less_load, "generation and load differ"),
        (missing_outages, "after the loss of branch . .* over its 100"),
        (one_missing_outage_that_does_no_harm, "outages_checked|after the loss of branch 1"),
        (no_discount_on_projects, "gives investment_musd as"),
        (no_discount_on_operation, "gives operating_musd as"),
        (a_candidates_reactance, "over its 100"),
        (a_fixed_unit_that_moves, "may move by 10"),
    ],
)
def test_a_fault_in_the_problem_is_caught(fault, caught_by, hourly, tmp_path, monkeypatch):
    study, build = toy(hourly).write(tmp_path), problem_jobs.read_problem
    assert plan(study).summary["status"] == "optimal"
    monkeypatch.setattr(problem_jobs, "read_problem", lambda *given: fault(build(*given)))
    with pytest.raises(LinewrightError, match=f"(?s)failed verification.*({caught_by})"):
        plan(study)


def test_pandapower_runs_the_exports_and_finds_one_that_is_not_the_plan(tmp_path):
    study, folder = toy(hourly=False).write(tmp_path), tmp_path / "out"
    write_grids(folder / "networks", plan(study, into=folder))
    proof = verify(variant_of(study), folder)
    assert (proof.faults, proof.exported_states) == ([], 2 * (1 + 3))

    path = folder / "networks" / "stage_2.json"
    net = json.loads(path.read_text())
    lines = json.loads(net["_object"]["line"]["_object"])
    lines["data"][-1][lines["columns"].index("x_ohm_per_km")] *= 2
    net["_object"]["line"]["_object"] = json.dumps(lines)
    path.write_text(json.dumps(net))
    faults = verify(variant_of(study), folder).faults
    assert faults[0].startswith("stage_2.json, stage 2, block peak, intact: pandapower finds")
