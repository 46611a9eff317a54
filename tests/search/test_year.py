"""A short year on seeded random grids, against the best of all plans over all hours."""

import numpy as np
import pytest

from linewright.master.analysis import Analysis
from linewright.problem import scaling
from linewright.problem.from_study import read_problem
from linewright.questions.reasons import explain
from linewright.report.terminal import strain_lines
from linewright.search.loops import batches
from linewright.search.loops.blocks import Blocks
from linewright.search.loops.partition import Partition
from linewright.search.loops.year_run import run_share
from linewright.search.tuning import YearBlocks
from linewright.study.errors import InputError
from support.brute_force import BruteForce
from support.grids import Branch, Bus, Gen, Toy, hourly_toy, triangle, write_csv
from support.running import CONFIG, built, plan, rows, variant_of


@pytest.fixture
def in_means(monkeypatch):
    """So that a few hours take the path of a whole year."""
    monkeypatch.setattr(scaling, "FEW_HOURS", 0)
    monkeypatch.setattr(scaling, "MOST_AREA_PEAKS", 0)
    monkeypatch.setattr(YearBlocks, "first_groups", 1)
    monkeypatch.setattr(YearBlocks, "first_alone", 0)
    monkeypatch.setattr(YearBlocks, "least_fitted", 2)


def assert_optimal(draft, expected):
    summary = draft.summary
    if expected == np.inf:
        assert summary["status"] == "infeasible" and summary["findings"]
        return
    assert summary["status"] == "optimal"
    assert summary["total_musd"] == pytest.approx(expected, abs=2e-6)
    bounds = [float(row["bound_musd"] or "-inf") for row in rows(draft.files["iterations.csv"])]
    assert max(bounds) <= expected + 2e-6


@pytest.mark.parametrize("seed", range(6))
def test_the_optimum_is_that_of_all_plans_and_hours(seed, tmp_path, request, monkeypatch):
    toy = hourly_toy(seed)
    study, expected = toy.write(tmp_path), BruteForce(toy).optimum()
    assert_optimal(plan(study), expected)
    request.getfixturevalue("in_means")
    assert_optimal(plan(study), expected)
    assert_optimal(plan(study, method="integrated"), expected)
    monkeypatch.setattr(batches, "has_own_tree", lambda *_: False)
    assert_optimal(plan(study), expected)


@pytest.mark.parametrize("seed", range(6))
def test_a_given_plan_costs_what_its_hours_do(seed, tmp_path, in_means):
    toy = hourly_toy(100 + seed, hours=25)
    toy.cvsrs, toy.study["unserved_price_per_mwh"] = [], 400
    for row in toy.lines:
        row |= {"committed_year": 1, "earliest_year": 1, "exclusive_group": None, "max_circuits": 1}
    write_csv(
        tmp_path / "given.csv", [{"kind": "line", "id": r["id"], "stage": 1} for r in toy.lines]
    )
    expected = BruteForce(toy).cost([(1,) * len(toy.lines)] * len(toy.study["stages"]))
    summary = plan(toy.write(tmp_path), plan="given.csv").summary
    assert summary["status"] == ("secure" if expected < np.inf else "infeasible")
    assert (summary["total_musd"] or np.inf) == pytest.approx(expected, abs=2e-6)


def test_the_hull_of_a_cvsr_in_a_mean_holds_every_hour(tmp_path):
    """Its flow is 40 MW one way and then the other, so the mean alone would pin it to 0."""
    toy = Toy(
        buses=[Bus(1, 120, kind=3), Bus(2, 120), Bus(3)],
        gens=[Gen(3, 500, 10)],
        branches=[Branch(1, 2), Branch(3, 1, rating=0), Branch(3, 2, rating=0)],
        cvsrs=[{"branch": 1, "cost_musd": 1}],
        hours=[{"load:1": 1, "load:2": 0}, {"load:1": 0, "load:2": 1}],
    )
    problem = read_problem(variant_of(toy.write(tmp_path)))
    (year,) = problem.years
    mean = Blocks.of(problem, {year: Partition((), (np.arange(2),))}).laid_on(problem)
    low, high = Analysis(mean).of(mean.intact_states[0])[1].flow[:, 0]
    assert low <= -40 and high >= 40


def quiet_year(toy, count=60):
    toy.hours = [{"load": 0.3 + 0.005 * n, "rating:2": 1, "rating:3": 1} for n in range(count)]
    return toy


def test_an_hour_that_is_not_extreme_calls_for_a_line(tmp_path):
    toy = quiet_year(triangle())
    toy.hours[30] |= {"rating:2": 0.6, "rating:3": 1.6}  # 67.5 MW of load, on 60 MW after an outage
    draft = plan(toy.write(tmp_path))
    assert built(draft) == {("line", "2-3", 1): 1} and draft.summary["status"] == "optimal"
    load_mwh = 150 * sum(hour["load"] for hour in toy.hours)
    assert draft.summary["total_musd"] == pytest.approx(4 + 10 * load_mwh / 1e6)
    hours = rows(draft.files["hours.csv"])
    assert [float(row["load_mw"]) for row in hours] == pytest.approx(
        [150 * hour["load"] for hour in toy.hours]
    )
    (reason,) = explain(draft.problem, draft.verdict.solution, 0, 1)
    assert reason.years[0].failing.tolist() == [30] and "hour 31: the loss of" in reason.text()
    assert reason.years[0].violation_mw[30] == pytest.approx(7.5)

    toy.lines = []
    assert "hour 31" in plan(toy.write(tmp_path)).summary["diagnosis"]
    toy.study["security"] = {"unfixable": "set_aside"}
    summary = plan(toy.write(tmp_path)).summary
    assert [(entry["outage"], entry["block"]) for entry in summary["outages_set_aside"]] == [
        ("branch:3", "hour 31")
    ]
    assert summary["total_musd"] == pytest.approx(10 * load_mwh / 1e6)


def test_stages_mix_blocks_and_profiles_and_a_block_has_ratings(tmp_path):
    toy = quiet_year(triangle())
    hot = {"hot": {"load": 0.5, "hours": 100, "rating": {2: 0.5}}}
    toy.study = {"discount_rate": 0, "stages": [{"years": 1}, {"years": 1, "blocks": hot}]}
    toy.lines[1]["earliest_year"] = toy.lines[0]["earliest_year"] = 2
    draft = plan(toy.write(tmp_path))
    load_mwh = 150 * sum(hour["load"] for hour in toy.hours) + 7500
    assert built(draft) == {("line", "2-3", 2): 1}
    assert draft.summary["total_musd"] == pytest.approx(4 + 10 * load_mwh / 1e6)
    ratings = [r["rating_mw"] for r in rows(draft.files["flows.csv"]) if r["block"] == "hot"]
    assert ratings == ["100.0", "50.0", "100.0", "100.0"]


def test_curtailment_and_congestion_are_those_worked_out_by_hand(tmp_path):
    """Wind behind a line of 50 MW, against 40 $/MWh at the load."""
    toy = Toy(
        buses=[Bus(1), Bus(2, 200, kind=3)],
        gens=[Gen(1, 100, 0), Gen(2, 300, 40)],
        branches=[Branch(1, 2, rating=50)],
        hours=[{"availability:1": share} for share in (0.2, 0.5, 0.8, 1.0) * 15],
    )
    draft = plan(toy.write(tmp_path))
    curtailed = [float(row["curtailment_mw"]) for row in rows(draft.files["hours.csv"])]
    assert curtailed == [0, 0, 30, 50] * 15
    toy.hours = [hour for hour in toy.hours if hour["availability:1"] != 0.5] * 2
    (row,) = rows(plan(toy.write(tmp_path)).files["congestion.csv"])
    assert (row["branch"], row["hours"], row["usd_per_mw"]) == ("branch:1", "60", "2400.0")
    assert float(row["rent_musd"]) == pytest.approx(60 * 40 * 50 / 1e6)


def test_ac_holds_in_the_hours_that_are_shown_and_says_so(tmp_path):
    toy = quiet_year(triangle(security={"ac": True}))
    toy.buses[2].mvar, toy.hours[-1]["load"] = 45, 0.66  # 99 MW, and over 103 MVA
    draft = plan(toy.write(tmp_path))
    assert built(draft) == {("line", "2-3", 1): 1} and draft.summary["ac"]["margins"]
    assert "AC checked in only 2 of 60 hours" in " ".join(strain_lines(draft.summary))


def test_decomposed_refuses_profiles_by_name(tmp_path):
    with pytest.raises(InputError, match="decomposed does not support profiles"):
        plan(quiet_year(triangle()).write(tmp_path), method="decomposed")


@pytest.mark.slow
def test_rts_gmlc_costs_what_a_separate_implementation_finds(tmp_path):
    lines = "103-124 116-117 121-122 208-209 303-309 317-318 318-223"
    write_csv(tmp_path / "given.csv", [{"kind": "line", "id": name} for name in lines.split()])
    summary = plan(CONFIG / "gmlc.yaml", plan=str(tmp_path / "given.csv")).summary
    assert (summary["hours_checked"], round(summary["total_musd"], 2)) == (8784, 8087.72)


@pytest.mark.parametrize(("rating", "is_needed"), [(100, False), (45, True)])
def test_with_no_time_left_cvsrs_are_set_only_for_security(rating, is_needed, tmp_path):
    """Two like lines pass 100 MW, or 125 with the weak one's reactance up by half."""
    branches = [Branch(1, 2, 0.1, 50), Branch(1, 2, 0.1, 200)]
    toy = Toy([Bus(1, kind=3), Bus(2, 150)], [Gen(1, 200, 10), Gen(2, rating, 50)], branches)
    toy.cvsrs, toy.hours = [{"branch": 1, "cost_musd": 0, "max_share": 0.5}], [{"load": 1}]
    toy.study["security"] = {"outages": "none"}
    problem = read_problem(variant_of(toy.write(tmp_path)))
    wanted = {year: problem.hours(year).every for year in problem.years}
    for tune_s, cheap_mw in ((np.inf, 125), (-1, 125 if is_needed else 100)):
        ((_, run),) = run_share(problem, problem.allowed, (), wanted, tune_s=tune_s)
        assert run.dispatches.cost_per_h == pytest.approx([10 * cheap_mw + 50 * (150 - cheap_mw)])
