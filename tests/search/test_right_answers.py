"""Small studies that each stand for a kind of wrong verdict. Their answers were worked by hand."""

import shutil

import pytest
import yaml

import linewright
from linewright.problem.from_study import read_problem
from support.grids import Gen, triangle
from support.running import FAULTS, built, command, plan, rows, summary, variant_of

WITH_AN_ANSWER = sorted(path.parent for path in FAULTS.glob("*/right.yaml"))
OVER_A_CACHE = [folder for folder in WITH_AN_ANSWER if (folder / "before.yaml").exists()]


def assert_right(found, folder):
    right = yaml.safe_load((folder / "right.yaml").read_text())
    right.pop("or_says", None)
    assert {key: found[key] for key in right} == pytest.approx(right, abs=1e-3)


@pytest.mark.parametrize(
    "folder", [f for f in WITH_AN_ANSWER if f not in OVER_A_CACHE], ids=lambda folder: folder.name
)
def test_the_answer(folder):
    assert_right(plan(folder / "study.yaml").summary, folder)


@pytest.mark.slow
@pytest.mark.parametrize("folder", OVER_A_CACHE, ids=lambda folder: folder.name)
def test_the_answer_after_another_study(folder, tmp_path):
    shutil.copytree(folder, tmp_path / "plan {v2}")
    for study in ("before", "study"):
        command("run", f"plan {{v2}}/{study}.yaml", "results/study/comparison.csv", cwd=tmp_path)
    assert_right(summary(tmp_path, name="study"), folder)


def test_an_outage_is_set_aside_only_until_its_cure_can_be_built():
    draft = plan(FAULTS / "set-aside-every-stage" / "study.yaml")
    assert {tuple(entry["stages"]) for entry in draft.summary["outages_set_aside"]} == {(1,)}
    assert [stage for _, _, stage in built(draft)] == [2]


def test_headroom_beside_a_unit_with_no_limit():
    study = FAULTS / "unlimited-unit-headroom" / "study.yaml"
    at_the_unit, *others = rows(plan(study, questions={"headroom": "all"}).files["headroom.csv"])
    assert [(row["load_mw"], row["is_lower_bound"]) for row in others] == [("450.0", "False")] * 2
    assert at_the_unit["is_lower_bound"] == "True"


def test_a_committed_line_is_not_charged_to_the_area_that_gains_from_another():
    shares = rows(plan(FAULTS / "allocation-committed-cost" / "study.yaml").files["allocation.csv"])
    paid = [(float(row["cost_musd"]), float(row["baseline_cost_musd"])) for row in shares]
    assert paid == [(0, 0), (0, 50), (0.5, 50)]


def test_a_load_on_one_dc_circuit_is_named():
    (warning,) = plan(FAULTS / "one-dc-circuit-no-warning" / "study.yaml").summary["warnings"]
    assert "100 MW at bus 4 hangs on one circuit" in warning


def test_too_many_periods_are_refused_before_any_is_made():
    with pytest.raises(linewright.InputError, match="500,000 periods, and the limit is 20,000"):
        variant_of(FAULTS / "too-many-periods" / "study.yaml")


def test_plants_that_would_shine_all_night_are_named(tmp_path):
    toy = triangle()
    toy.gens.append(Gen(3, 10))
    toy.plants = [{"id": "sun", "bus": 3, "mw": 30, "cost_per_mwh": 0, "cost_musd": 1}]
    study = toy.write(tmp_path)
    (tmp_path / "toy.m").write_text(toy.case_text() + "mpc.genfuel = {'ng'; 'coal'; 'wind'};\n")
    of_the_case, new = read_problem(variant_of(study)).warnings
    assert "wind and solar units 3 have no availability" in of_the_case and "plants sun" in new
    blocks = {"peak": {"hours": 1, "availability": {3: 0.5, "sun": 0}}}
    assert not read_problem(variant_of(study, blocks=blocks)).warnings


def test_a_calendar_year_is_told_how_years_count(tmp_path):
    toy = triangle()
    toy.forecast = [{"year": 2032, "change": "load", "bus": 3, "mw": 1}]
    with pytest.raises(linewright.InputError, match="years count from 1"):
        plan(toy.write(tmp_path))
