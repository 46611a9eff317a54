"""The headline tells the whole truth: caveats, the AC result, and what each sum is."""

import json
import shutil

import openpyxl
import pytest
from matpowercaseframes import CaseFrames

from linewright.formats.case import read_case
from linewright.pipeline.problem_jobs import score_shard
from linewright.pipeline.report_jobs import ranking_text, write_grids
from linewright.pipeline.run import Run
from linewright.questions.reasons import explain
from linewright.report import headline
from linewright.report.comparison import Published
from linewright.report.terminal import variant_text
from linewright.study.load import load_study
from support.commands import said_by
from support.grids import Branch, Bus, Gen, Toy, line, triangle
from support.running import FAULTS, command, plan, rows, summary, variant_of


def told(draft):
    return variant_text(Published("base", draft.summary, rows(draft.files["plan.csv"])))


def kinds(draft):
    return {caveat["kind"]: caveat["count"] for caveat in draft.summary["caveats"]}


def copy_of(name, folder):
    return shutil.copytree(FAULTS / name, folder / name)


def ranking_of(study):
    run = Run(load_study(study), cores=1).checked()
    (source,), network = run.sources.values(), read_case(variant_of(study))
    scores = [score_shard(run.steps[key], network, 0, 1) for key in source.rankings]
    return rows(ranking_text(source, network, scores))


def test_a_clean_result_has_no_caveat(tmp_path):
    draft = plan(triangle().write(tmp_path))
    assert draft.summary["caveats"] == [] and headline.status(draft.summary) == "optimal"
    assert headline.title(draft.summary) == "Secure in a DC power flow, and optimal"


def test_tonnes_and_interrupted_load_are_told(tmp_path):
    toy = Toy([Bus(1, kind=3), Bus(2, 120)], [Gen(1, 400, 10)], [Branch(1, 2)], co2={1: 0.5})
    toy.forecast = [{"year": 1, "change": "interruptible", "bus": 2, "mw": 30, "cost_per_mwh": 90}]
    text = told(plan(toy.write(tmp_path)))
    assert "CO2 is 50,000 t in stage 1" in text and "20,000.0 MWh at bus 2" in text


def test_each_kind_of_caveat(tmp_path):
    assert kinds(plan(FAULTS / "large-load-set-aside" / "study.yaml")) == {"set_aside": 2}
    assert kinds(plan(FAULTS / "ac-reference-q" / "study.yaml")) == {"ac": 1}
    assert kinds(plan(FAULTS / "con-load-change" / "study.yaml")) == {"load_cut_off": 1}
    assert list(kinds(plan(FAULTS / "unserved-survives" / "study.yaml"))) == ["unserved"]
    unmonitored = triangle(security={"monitored": {"exclude": [2, 3]}}).write(tmp_path)
    assert kinds(plan(unmonitored)) == {"unmonitored_overload": 2}


def test_an_outage_that_the_grid_failed_before_is_not_blamed_on_the_forecast(tmp_path):
    toy = Toy(
        buses=[Bus(1, kind=3), Bus(2, 120), Bus(3, 90)],
        gens=[Gen(1, 600)],
        branches=[*[Branch(1, 2)] * 2, *[Branch(1, 3)] * 2],
        study={"security": {"unfixable": "set_aside"}},
    )
    text = told(plan(toy.write(tmp_path)))
    assert "2 outages cannot be secured. The grid already failed them before the forecast." in text
    text = told(plan(toy.write(tmp_path), stages=[{"years": 1, "load_scale": 1.25}]))
    assert "failed 2 of them before the forecast, and the load growth (× 1.25) is why" in text
    assert "Corridor 1-2 needs 50.0 MW more, 1-3 needs 12.5 MW more." in text
    later = {"years": 1, "blocks": {"peak": {"load": 1.25, "hours": 1}}, "budget_musd": 0}
    text = told(plan(toy.write(tmp_path), stages=[{"years": 1}, later]))
    assert "within the budget. The grid already failed 2 of them" in text
    assert "the change of blocks or profiles (stage 2) is why" in text


def test_a_price_is_not_the_charge_for_a_part_of_a_life(tmp_path):
    toy = triangle(
        life_years=10, discount_rate=0, stages=[{"years": 1, "load_scale": 0.5}, {"years": 2}]
    )
    text = told(plan(toy.write(tmp_path)))
    assert "1 line at a price of 4.00 M$, undiscounted, in year 2." in text
    assert "The total is charged 0.80 M$ for that" in text and "Total cost over 3 years" in text


def test_a_saving_says_how_much_of_it_is_load_that_is_no_longer_shed(tmp_path):
    draft = plan(triangle(unserved_price_per_mwh=1000).write(tmp_path))
    (reason,) = explain(draft.problem, draft.verdict.solution, 0, 1)
    assert "saves 49.50 M$ (50.00 of avoided load shedding, and 0.50 more of" in reason.text()


def test_a_radial_branch_that_the_plan_doubles_is_still_unchecked(tmp_path):
    toy = Toy([Bus(1, kind=3), Bus(2, 150)], [Gen(1, 200)], [Branch(1, 2)], [line(1, 2, 1)])
    text = told(plan(toy.write(tmp_path), security={"new_lines": False}))
    assert "a second path to branch 1 (1-2) in year 1. Its loss is still unchecked" in text
    assert "security.new_lines" in text


def test_a_run_with_outages_set_aside_says_why_everywhere_and_fails_if_strict(tmp_path):
    folder = copy_of("large-load-set-aside", tmp_path)
    output = command("run", "study.yaml", "--strict", cwd=folder, status=3)
    (caveat,) = summary(folder, name="study")["caveats"]
    said = caveat["text"].partition(": ")[2]
    for part in (
        "2 outages cannot be secured",
        "new load (160 MW at bus 3) is why",
        "1-3 needs 30.0 MW",
    ):
        assert part in said
    results = folder / "results" / "study"
    page = (results / "report.html").read_text()
    assert said in output and said in page and "Secure and optimal" not in page
    assert '<span class="status">2 outages cannot be secured</span>' in page
    assert rows(results / "comparison.csv")[0]["caveats"] == caveat["text"]
    assert openpyxl.load_workbook(results / "results.xlsx")["caveats"]["D2"].value == caveat["text"]
    command("run", "study.yaml", "--strict", cwd=folder, status=3)
    command("run", "study.yaml", cwd=folder)

    assert "verified, with 2 outages set aside" in said_by("verify", "study.yaml", cwd=folder)
    (results / "base" / "summary.json").write_text(
        json.dumps(summary(folder, name="study") | {"caveats": []})
    )
    assert "does not give the caveats" in said_by("verify", "study.yaml", cwd=folder, status=1)


def test_an_overload_in_the_advisory_ac_check_is_no_caveat_but_ends_the_run(tmp_path):
    toy = Toy([Bus(1, kind=3), Bus(2, 95, mvar=60)], [Gen(1, 200)], [Branch(1, 2, 0.001)])
    toy.study["security"] = {"emergency_rating": 1.2, "short_term_rating": 1.5}
    output = command("run", toy.write(tmp_path).name, "--strict", cwd=tmp_path)
    first_screen = (tmp_path / "results/toy/report.html").read_text().partition("</section>")[0]
    for text in (output.partition("The results are in")[0].splitlines()[-2], first_screen):
        assert "secure in a DC power flow" in text and "ac: true" in text
        assert "branch 1 (1-2) at 112% with no outage" in text and "1 of its 1 state" in text
    assert "partly" in first_screen.partition("<body>")[2]


def test_the_ranking_does_not_call_shedding_survival(capfd):
    ranking = ranking_of(FAULTS / "unserved-survives" / "study.yaml")
    assert "the existing grid survives none without shedding load" in capfd.readouterr().err
    assert [row["needs_shedding"] for row in ranking] == ["True"] * 3


def test_load_that_is_shed_for_its_low_price_need_not_be(tmp_path, capfd):
    toy = triangle(unserved_price_per_mwh=5, stages=[{"years": 1, "load_scale": 0.5}])
    ranking_of(toy.write(tmp_path))
    assert "the existing grid survives them all\n" in capfd.readouterr().err


def test_an_export_carries_the_studys_ratings(tmp_path):
    study = FAULTS / "export-ratings" / "study.yaml"
    write_grids(tmp_path / "networks", plan(study))
    branches = CaseFrames(str(tmp_path / "networks" / "stage_1.m")).branch
    assert branches[["RATE_A", "RATE_B", "RATE_C"]].to_numpy().tolist() == [
        pytest.approx([100, 120, 150])
    ] * len(branches)
