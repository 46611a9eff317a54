"""Alternatives and re-plans, against a separate implementation and against brute force."""

from dataclasses import replace

import numpy as np
import pytest

from linewright.pipeline import proof_jobs
from linewright.search.loops import methods
from linewright.study.errors import LinewrightError
from support import running
from support.answers import other_plans_fault
from support.brute_force import BruteForce
from support.grids import hourly_toy, random_toy, toy_with, triangle, write_csv
from support.running import ROOT, plan, rows

STUDY = ROOT / "tests" / "data" / "questions" / "study.yaml"
ASKED = {"alternatives": 4, "replan": True}


def test_the_reference_values(every_form):
    files = plan(STUDY).files
    totals = [float(row["total_musd"]) for row in rows(files["alternatives.csv"])]
    assert totals == pytest.approx([207.7078, 213.4690, 214.2006, 215.6147], abs=1e-4)
    plans = [
        (row["alternative"], row["id"], row["circuits"])
        for row in rows(files["alternative_plans.csv"])
    ]
    assert plans[3:] == [
        ("1", "c0", "1"),
        ("1", "c3", "1"),
        ("2", "c0", "1"),
        ("2", "c2", "1"),
        ("3", "c0", "2"),
    ]
    replans = rows(files["replan.csv"])
    assert [(row["id"], row["status"], row["replaced_by"]) for row in replans] == [
        ("c0", "infeasible", ""),
        ("c1", "optimal", "line:c3"),
        ("c2", "optimal", "line:c3"),
    ]
    assert float(replans[1]["extra_musd"]) == pytest.approx(213.4690 - 207.7078, abs=2e-4)


@pytest.mark.parametrize(
    "toy",
    [
        random_toy(9, criteria=True),
        pytest.param(random_toy(43, criteria=True), marks=pytest.mark.slow),
        toy_with(1, ["upgrade", "phase_shifter", "dcline"]),
        pytest.param(toy_with(3, ["compensator"]), marks=pytest.mark.slow),
        pytest.param(hourly_toy(7), marks=pytest.mark.slow),
    ],
)
def test_against_all_plans(toy, tmp_path):
    """Load may be shed, so that there are alternatives."""
    toy.study |= {"questions": ASKED, "unserved_price_per_mwh": 400}
    draft = plan(toy.write(tmp_path))
    assert rows(draft.files["alternatives.csv"])[1:] and other_plans_fault(toy, draft) is None


def test_at_its_break_even_the_plan_costs_what_the_re_plan_does(tmp_path):
    """The project is built twice, in two stages, and pays only for the years that it is used."""
    stages = [{"years": 3}, {"years": 4, "load_scale": 1.7, "generation_scale": 2}]
    toy = triangle(stages=stages, life_years=20, upkeep_share=0.02, cost_scale={"line:2-3": 0.5})
    toy.lines = [row | {"max_circuits": 3} for row in toy.lines]
    toy.gens[1].price = 10
    draft = plan(toy.write(tmp_path), questions=ASKED)
    (row,) = rows(draft.files["replan.csv"])
    assert [(cell["id"], cell["stage"]) for cell in rows(draft.files["plan.csv"])] == [
        ("2-3", "1"),
        ("2-3", "2"),
    ]
    toy.study["cost_scale"] = {"line:2-3": float(row["break_even_musd"]) / 4}
    circuits = [(0, int(built.sum())) for built in draft.verdict.solution.plan]
    assert BruteForce(toy).cost(tuple(circuits)) == pytest.approx(float(row["total_musd"]))


def test_the_list_ends_where_no_plan_is_left_and_committed_projects_get_no_re_plan(tmp_path):
    toy = triangle(questions=ASKED)
    files = plan(toy.write(tmp_path)).files
    assert [row["total_musd"] for row in rows(files["alternatives.csv"])] == ["5.5", "6.5"]
    toy.lines[0]["committed_year"] = 1
    files = plan(toy.write(tmp_path)).files
    assert len(rows(files["alternatives.csv"])) == 1 and not rows(files["replan.csv"])


@pytest.mark.parametrize(("load", "count"), [(0.1, 1), (5, 0)])
def test_a_plan_that_builds_nothing_or_no_plan_has_no_alternative(load, count, tmp_path):
    toy = triangle(questions=ASKED, stages=[{"years": 1, "load_scale": load}])
    files = plan(toy.write(tmp_path)).files
    assert len(rows(files["alternatives.csv"])) == count and not rows(files["replan.csv"])


def test_a_given_plan_is_set_against_proven_ones(tmp_path):
    study = triangle(questions=ASKED, plan="ours.csv").write(tmp_path)
    write_csv(tmp_path / "ours.csv", [{"kind": "line", "id": "1-3"}])
    (row,) = rows(plan(study).files["replan.csv"])
    assert (row["status"], row["extra_musd"], row["replaced_by"]) == ("optimal", "-1.0", "line:2-3")


def test_other_plans_are_held_to_the_outages_of_the_first(tmp_path):
    """No outage is set aside to make a re-plan exist, and one that was stays so."""
    toy = triangle(questions=ASKED, security={"unfixable": "set_aside", "outages": [2, 3, 4]})
    toy.buses.append(type(toy.buses[0])(4, 10))
    toy.branches.append(type(toy.branches[0])(1, 4))
    toy.lines = toy.lines[:1]
    draft = plan(toy.write(tmp_path))
    assert [entry["outage"] for entry in draft.summary["outages_set_aside"]] == ["branch:4"]
    assert [row["status"] for row in rows(draft.files["replan.csv"])] == ["infeasible"]


def test_a_re_plan_that_sheds_load_says_so(tmp_path):
    toy = triangle(questions=ASKED, unserved_price_per_mwh=1000)
    toy.lines = toy.lines[:1]
    (row,) = rows(plan(toy.write(tmp_path)).files["replan.csv"])
    assert row["caveats"] == "50,000.0 MWh of load unserved"


def test_each_search_starts_from_the_cuts_and_the_bound_and_each_plan_is_verified(
    tmp_path, monkeypatch
):
    starts, start = [], methods.start
    monkeypatch.setattr(methods, "start", lambda task: starts.append(start(task)) or starts[-1])
    first = plan(STUDY).summary
    assert len(starts) == 7 and not starts[0].warm_start.cuts
    for loop in starts[1:]:
        assert loop.warm_start.cuts and loop.bound_musd >= first["lower_bound_musd"]
        assert loop.best is None and len(loop.open_nodes) == 1

    draft_of = proof_jobs.conclude_variant

    def with_a_line_missing(step, *parts):
        draft = draft_of(step, *parts)
        if step.question:
            draft.files["plan.csv"] = draft.files["plan.csv"].splitlines()[0]
        return draft

    monkeypatch.setattr(proof_jobs, "conclude_variant", with_a_line_missing)
    with pytest.raises(LinewrightError, match="alternative 1 of base failed verification"):
        plan(triangle(questions=ASKED).write(tmp_path))


@pytest.mark.parametrize("question", [{"alternatives": 2}, {"replan": True}])
def test_a_cheaper_plan_that_a_question_finds_becomes_the_variants(question, tmp_path, monkeypatch):
    toy = triangle(questions=question, solver={"gap": 1e-7})
    toy.lines.append(toy.lines[0] | {"id": "dear", "cost_musd": 9})
    study, search = toy.write(tmp_path), running.search

    def settles_for_the_dear_line(task):
        """Only the variant's own search does, and it claims the bound of the whole problem."""
        if task.is_follow_up:
            return search(task)
        only = np.array([[project.id == "dear" for project in task.problem.projects]])
        poor = search(replace(task, problem=replace(task.problem, required=only, allowed=only)))
        return replace(search(task), best=poor.best, status="secure")

    monkeypatch.setattr(running, "search", settles_for_the_dear_line)
    draft = plan(study)
    assert (draft.summary["status"], draft.summary["investment_musd"]) == ("optimal", 4)
    assert "took its place" in draft.summary["note"]
    (name,) = question
    answers = rows(draft.files[f"{name}.csv"])[name == "alternatives" :]
    assert [float(row["extra_musd"]) for row in answers] == [1, 5][
        : question.get("alternatives", 1)
    ]
