"""Each kind of project, alone and with the others, against the best of all plans."""

import numpy as np
import pytest

from linewright.problem import scaling
from linewright.questions.reasons import explain
from linewright.report.explanation_tables import reasons_table
from linewright.report.headline import status
from linewright.search.loops import batches
from linewright.search.tuning import YearBlocks
from linewright.study.errors import InputError
from linewright.verification.verify import verify
from support.brute_force import BruteForce
from support.grids import KINDS, Branch, Bus, Gen, Toy, line, toy_with, triangle
from support.running import built, plan, rows, variant_of

GRIDS = [(seed, [kind]) for kind in KINDS for seed in (2, 3, 18)]
GRIDS += [(seed, list(KINDS)) for seed in (3, 11)]


def assert_optimal(draft, expected):
    assert draft.summary["status"] == "optimal"
    assert draft.summary["total_musd"] == pytest.approx(expected, abs=2e-5)
    assert draft.summary["lower_bound_musd"] <= expected + 2e-5


@pytest.mark.parametrize(("seed", "kinds"), GRIDS, ids=str)
def test_every_form_of_the_master_against_all_plans(seed, kinds, tmp_path, monkeypatch):
    toy = toy_with(seed, kinds)
    study, expected = toy.write(tmp_path), BruteForce(toy).optimum()
    assert_optimal(draft := plan(study), expected)
    assert {kind for kind, *_ in built(draft)} - {"line"}, "the grid does not test the kind"
    assert_optimal(plan(study, method="integrated"), expected)
    monkeypatch.setattr(batches, "has_own_tree", lambda *_: False)
    assert_optimal(plan(study), expected)


@pytest.mark.parametrize("seed", [1, 4, 14])
def test_a_candidate_priced_out_of_reach_changes_nothing(seed, tmp_path):
    toy = toy_with(seed, list(KINDS))
    absent = dict.fromkeys(["cvsr", "upgrades", "phase_shifters", "dclines"])
    expected = plan(toy.write(tmp_path), candidates=absent).summary["total_musd"]
    for row in toy.candidates()[len(toy.lines) :]:
        row["cost_musd"] = 1e5
    assert_optimal(plan(toy.write(tmp_path)), expected)


def test_all_kinds_in_a_short_year(tmp_path, monkeypatch):
    toy, rng = toy_with(2, list(KINDS)), np.random.default_rng(0)
    ranges = {"load": (0.5, 1.0), f"rating:{toy.upgrades[0]['branch']}": (0.8, 1.2)}
    toy.hours = [
        {key: round(rng.uniform(*ends), 3) for key, ends in ranges.items()} for _ in "12345"
    ]
    for row in toy.candidates():
        row["cost_musd"] /= 400
    monkeypatch.setattr(scaling, "FEW_HOURS", 0)
    monkeypatch.setattr(YearBlocks, "first_groups", 1)
    assert_optimal(draft := plan(toy.write(tmp_path)), BruteForce(toy).optimum())
    assert {kind for kind, *_ in built(draft)} - {"line"}


@pytest.mark.parametrize("method", ["certified", "decomposed"])
def test_a_project_pays_for_the_years_that_the_study_uses(method, tmp_path):
    stages = [{"years": 2, "load_scale": 0.5}, {"years": 2}]
    toy = triangle(stages=stages, discount_rate=0.25, life_years=3, upkeep_share=0.1)
    toy.lines = [line(1, 3, 10)]
    # A(2) = 1.8 and A(3) = 2.44, and year 3 is worth 0.64 of year 1.
    summary = plan(toy.write(tmp_path), method=method).summary
    assert summary["investment_musd"] == pytest.approx(0.64 * 10 * (1.8 / 2.44 + 0.1 * 1.8))
    toy.lines[0] |= {"life_years": 2, "upkeep_share": 0}
    assert plan(toy.write(tmp_path), method=method).summary["investment_musd"] == pytest.approx(6.4)


def test_a_budget_counts_the_whole_price(tmp_path):
    toy = triangle(stages=[{"years": 1, "budget_musd": 3.9}], life_years=40)
    assert plan(toy.write(tmp_path)).summary["status"] == "infeasible"


def behind_a_weak_line(**study):
    """Of 150 MW of free power at bus 1, the line passes 100. Bus 2 has 20 MW of its own."""
    study = {"security": {"outages": "none"}} | study
    toy = Toy([Bus(1, kind=3), Bus(2, 150)], [Gen(2, 20, 50)], [Branch(1, 2, 0.02)], study=study)
    wind = {"generator": "wind", "bus": 1, "mw": 150, "cost_per_mwh": 0}
    toy.forecast = [{"year": 1, "change": "plant", **wind}]
    toy.study["blocks"] = {"peak": {"load": 1.0, "hours": 1000, "availability": {"wind": 1.0}}}
    toy.upgrades = [{"branch": 1, "rating_mw": 200, "cost_musd": 2}]
    return toy


def test_a_benefit_comes_by_kind(tmp_path):
    draft = plan(behind_a_weak_line(unserved_price_per_mwh=200).write(tmp_path))
    problem, solution = draft.problem, draft.verdict.solution
    reason = reasons_table(problem, solution, explain(problem, solution, 0, 1)).iloc[0]
    expected = {"production_musd": 1, "unserved_musd": 6, "benefit_cost_ratio": 3.5}
    expected |= {"curtailment_mwh": 50e3, "unserved_mwh": 30e3}
    assert {key: float(reason[key]) for key in expected} == pytest.approx(expected)


def test_an_upgrade_lifts_an_ac_margin(tmp_path):
    """190 MW fit two lines of 100 in DC. With 80 Mvar they do not, until the lines are upgraded."""
    study = {"security": {"ac": True, "outages": "none"}}
    buses = [Bus(1, kind=3), Bus(2, 190, mvar=80)]
    toy = Toy(buses, [Gen(1, 400, 10)], [Branch(1, 2, 0.02)] * 2, study=study)
    toy.upgrades = [{"branch": k, "rating_mw": 130, "cost_musd": 1} for k in (1, 2)]
    draft = plan(toy.write(tmp_path))
    assert status(draft.summary) == "optimal"
    assert built(draft) == {("upgrade", "1", 1): 1, ("upgrade", "2", 1): 1}


@pytest.mark.parametrize("kind", KINDS)
def test_verification_misses_a_project_that_is_struck_from_the_plan(kind, tmp_path):
    study, folder = toy_with(2, [kind]).write(tmp_path), tmp_path / "out"
    plan(study, into=folder)
    title, *kept = (folder / "plan.csv").read_text().splitlines()
    only_lines = [
        text
        for text, row in zip(kept, rows(folder / "plan.csv"), strict=True)
        if row["kind"] == "line"
    ]
    (folder / "plan.csv").write_text("\n".join([title, *only_lines]))
    try:
        faults = verify(variant_of(study), folder).faults
    except InputError as error:
        faults = error.faults
    assert [fault for fault in faults if "M$" not in fault and "musd" not in fault]


def test_the_diagnosis_gives_every_kind_its_best_chance(tmp_path):
    toy = behind_a_weak_line()
    toy.upgrades[0]["rating_mw"] = 110
    toy.links = [{"from_bus": 1, "to_bus": 2, "rating_mw": 15, "cost_musd": 1}]
    summary = plan(toy.write(tmp_path)).summary
    assert (summary["status"], summary["findings"][0]["mw"]) == ("infeasible", 5)


def test_bad_rows_are_named(tmp_path):
    toy = triangle()
    toy.branches.append(Branch(1, 2, -0.3))
    toy.upgrades = [{"branch": 9, "rating_mw": 5}, {"branch": 1, "rating_mw": 50, "life_years": 0}]
    toy.shifters = [{"branch": 4, "max_deg": 5}, {"branch": 1, "max_deg": 200}]
    toy.links = [{"from_bus": 1, "to_bus": 1, "rating_mw": 5}]
    toy.cvsrs = [{"branch": 1, "min_share": -0.8}]
    for row in toy.candidates():
        row["cost_musd"] = 1
    with pytest.raises(InputError) as error:
        plan(toy.write(tmp_path))
    expected = [
        "cvsr.csv, row 2, column min_share: -0.8",
        "upgrades.csv, row 2, column branch: there is no branch 9",
        "upgrades.csv, row 3, column life_years: 0",
        "phase_shifters.csv, row 2, column branch: branch 4 has x = -0.3",
        "phase_shifters.csv, row 3, column max_deg: 200 is above",
        "dclines.csv, row 2, column to_bus: the line runs from bus 1 to itself",
    ]
    assert [fault for fault in expected if fault not in str(error.value)] == []


def test_the_papers_heuristic_takes_compensators_and_refuses_the_rest_by_name(tmp_path):
    toy = toy_with(2, ["compensator"])
    total = plan(toy.write(tmp_path), method="decomposed").summary["total_musd"]
    assert total >= BruteForce(toy).optimum() - 2e-5
    for kind in KINDS[:3]:
        with pytest.raises(InputError, match=f"{kind}s"):
            plan(toy_with(2, [kind]).write(tmp_path), method="decomposed")
