"""Reasons, prices and the AC check, against hand figures and outside tools."""

import numpy as np
import pytest
from matpowercaseframes import CaseFrames
from pypower.api import ppoption, runpf

from linewright.formats.case import read_case
from linewright.pipeline import report_jobs
from linewright.pipeline.keys import Source
from linewright.pipeline.steps import Step
from linewright.questions.before_forecast import future_changes
from linewright.questions.prices import nodal_prices
from linewright.report.workbook import read_table
from linewright.study import deadline
from linewright.study.schema import Report
from support.brute_force import BruteForce
from support.grids import line, random_toy, triangle
from support.running import CONFIG, plan, rows, variant_of


def published(study, folder, name=None):
    draft, variant = plan(study, name, into=folder), variant_of(study, name)
    step = Step(Source.of(variant), [], None)
    report_jobs.write_grids(folder / "networks", draft)
    reasons = report_jobs.find_reasons(step, draft, 0, 1)
    report_jobs.write_explanations(folder, step, draft, [reasons], [])
    return step, draft


def test_a_reason_is_an_overload_or_a_saving(tmp_path):
    published(triangle().write(tmp_path), tmp_path)
    (reason,) = rows(tmp_path / "reasons.csv")
    assert (reason["reason"], reason["id"], float(reason["overload_mw"])) == ("security", "2-3", 50)
    assert {reason["outage"], reason["branch"]} == {"branch:2", "branch:3"}

    toy = triangle(security={"outages": "none"})
    toy.branches[1].rating, toy.lines = 70, [line(1, 3, 0.5)]
    published(toy.write(tmp_path), tmp_path)
    (reason,) = rows(tmp_path / "reasons.csv")
    # Alone, 1-3 holds the cheap unit to 60 MW, so 90 MW cost 40 $/MWh more for 1,000 hours.
    assert (reason["reason"], float(reason["saving_musd"])) == ("economy", 3.6)


def test_extras_that_run_out_of_time_say_where_they_stopped(tmp_path, monkeypatch, capfd):
    monkeypatch.setattr(deadline, "LEAST_S", 0.0)
    monkeypatch.setattr(deadline, "SHARES", dict.fromkeys(deadline.SHARES, 0.0))
    made = published(triangle(solver={"time_limit_s": 600}).write(tmp_path), tmp_path)
    (reason,) = rows(tmp_path / "reasons.csv")
    assert (reason["id"], reason["reason"]) == ("2-3", "unexplained") and "limit" in reason["text"]
    assert not rows(report_jobs.ac_check(tmp_path, *made, Report())) + rows(tmp_path / "prices.csv")
    said = capfd.readouterr().err
    assert "no reason for 1 of its 1 project" in said and said.count("is incomplete") == 2


@pytest.mark.parametrize("seed", [0, 2, 6, 8])
def test_a_price_is_the_cost_of_a_little_more_load(seed, tmp_path):
    toy = random_toy(seed)
    draft = plan(toy.write(tmp_path))
    problem, solution = draft.problem, draft.verdict.solution
    counts = dict.fromkeys(((p.kind, p.id) for p in problem.projects), 0)
    for project, is_built in zip(problem.projects, solution.plan[0], strict=True):
        counts[project.kind, project.id] += int(is_built)

    def cost(bus, more):
        bus.shunt += more
        per_h = BruteForce(toy).period_cost(0, tuple(counts.values()), {}, {"load": 1.0})
        bus.shunt -= more
        return per_h

    prices = dict(nodal_prices(problem, solution))[problem.intact_states[0]]
    for bus, price in zip(toy.buses, prices, strict=True):
        below, at, above = (cost(bus, more) for more in (-0.05, 0, 0.05))
        assert (at - below) / 0.05 - 0.02 <= price <= (above - at) / 0.05 + 0.02


def test_the_ac_check_agrees_with_pypower(tmp_path):
    made = published(CONFIG / "rts24_one_stage.yaml", tmp_path, "with_cvsr")
    found = rows(report_jobs.ac_check(tmp_path, *made, Report(ac_outages=2)))
    assert [row["grid"] for row in found] == ["expanded", "unexpanded"] * 5
    assert [bool(row["outage"]) for row in found[::2]] == [False] * 3 + [True] * 2
    assert float(found[1]["max_loading"]) > float(found[0]["max_loading"])

    frames = CaseFrames(str(tmp_path / "networks" / "stage_1.m"))
    case = {name: getattr(frames, name).to_numpy(dtype=float) for name in ("bus", "gen", "branch")}
    case["gen"][:, 1] *= 1 + float(found[0]["losses_mw"]) / case["gen"][:, 1].sum()
    solved, _ = runpf({"version": "2", "baseMVA": 100.0, **case}, ppoption(VERBOSE=0, OUT_ALL=0))
    branch = solved["branch"]
    mva = np.maximum(np.hypot(*branch[:, 13:15].T), np.hypot(*branch[:, 15:17].T))
    assert float(found[0]["max_loading"]) == pytest.approx((mva / branch[:, 5]).max(), abs=1e-3)
    assert float(found[0]["min_voltage_pu"]) == pytest.approx(solved["bus"][:, 7].min(), abs=1e-3)
    assert float(found[0]["losses_mw"]) == pytest.approx(branch[:, [13, 15]].sum(), abs=0.05)


def test_ac_non_convergence_is_reported_and_changes_nothing(tmp_path):
    toy = triangle(security={"outages": "none"})
    for branch in toy.branches:
        branch.x = 5
    step, draft = published(toy.write(tmp_path), tmp_path)
    found = rows(report_jobs.ac_check(tmp_path, step, draft, Report()))
    assert ([row["converged"] for row in found], draft.verdict.status) == (["False"] * 2, "optimal")


def test_an_interface_that_binds_in_a_year_has_no_buses(tmp_path):
    toy = triangle(security={"interfaces": {"west": {"branches": [1, 2], "limit_mw": 60}}})
    toy.hours = [{"load": 0.5}, {"load": 1}]
    plan(toy.write(tmp_path), into=tmp_path / "out")
    congestion = read_table(tmp_path / "out" / "congestion.csv").set_index("branch")
    assert congestion.from_bus.isna()["interface:west"]


def test_a_future_is_described_by_its_own_scales_in_every_stage(tmp_path):
    futures = {"flat": {"load_scale": 0.8}, "early": {"load_scale": [1.2, 1]}}
    futures = {name: future | {"probability": 0.5} for name, future in futures.items()}
    toy = triangle(stages=[{"years": 1}, {"years": 1, "load_scale": 1.25}], futures=futures)
    variant = variant_of(toy.write(tmp_path))
    assert [future_changes(read_case(variant), variant, name) for name in futures] == [
        ("fall in load (× 0.8)",),
        ("load growth (by stage: × 1.2, × 1)",),
    ]
