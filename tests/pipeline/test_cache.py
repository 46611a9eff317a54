"""What runs again after each kind of change, and what does not."""

import os
import shutil
import sys
import zipfile

import pytest

from support.grids import triangle, write_csv
from support.running import ROOT, command, rows
from support.workspace import PLANS, Workspace

pytestmark = pytest.mark.slow

PREPARATION = {"import"}
RANKING = "results/toy/base/ranking.csv"


def test_an_unchanged_study_runs_nothing_and_a_report_setting_solves_nothing(tmp_path):
    here = Workspace(tmp_path, triangle())
    assert (
        PREPARATION | {"rank-1-of-1", "master-1", "review", "verify", "ac", "report"} <= here.run()
    )
    dates = here.dates()
    here.change()  # the same content, with a later date
    assert here.run("--cores", 1) == set() and here.dates() == dates
    assert "base: optimal" in here.output

    (here.results / "toy" / "base" / "plan.csv").unlink()
    assert "master-1" not in here.run() and rows(here.results / "toy" / "base" / "plan.csv")

    here.change(report={"title": "The northern corridor"})
    assert here.run() == {"report"}
    assert "The northern corridor" in (here.results / "toy" / "report.html").read_text()


def test_one_more_question_solves_nothing_again_and_one_less_leaves_no_file(tmp_path):
    here, folder = Workspace(tmp_path, triangle()), tmp_path / "results" / "toy" / "base"
    here.run()
    here.change(questions={"alternatives": 1})
    assert not here.run() & {"network", "problem", "conclude"}
    assert here.jobs.count("master-1") == here.jobs.count("answer") == 1
    assert "line:2-3  line:1-3" in here.output

    here.change(questions={"alternatives": 3, "replan": True, "benefits": True})
    here.run()
    assert here.jobs.count("master-1") == 2 and len(rows(folder / "alternatives.csv")) == 2
    command("archive", "toy.yaml", "kept.zip", cwd=tmp_path)
    assert "archived/base/replan.csv" in zipfile.ZipFile(tmp_path / "kept.zip").namelist()
    command("prune", "toy.yaml", cwd=tmp_path)
    assert here.run() == set()

    write_csv(tmp_path / "areas.csv", [{"bus": bus, "area": "North"} for bus in (1, 2, 3)])
    here.change(questions={"benefits": True, "areas": "areas.csv"})
    assert "benefits" in here.run() and not {"conclude", "master-1"} & set(here.jobs)
    assert [row["area"] for row in rows(folder / "allocation.csv")] == ["North"]
    assert not [*folder.glob("alternative*"), *folder.glob("replan*")]


def test_asking_for_one_more_alternative_and_nothing_else_finds_it(tmp_path):
    toy = triangle(questions={"alternatives": 1})
    toy.lines.append(toy.lines[0] | {"id": "dear", "cost_musd": 9})
    here, table = Workspace(tmp_path, toy), "results/toy/base/alternatives.csv"
    here.run(table)
    here.change(questions={"alternatives": 2})
    here.run(table)
    assert here.jobs.count("answer") == 1 and len(rows(tmp_path / table)) == 3


def test_costs_reuse_the_preparation_and_going_back_costs_no_solve(tmp_path):
    here = Workspace(tmp_path, triangle())
    here.run(PLANS, RANKING)
    table = tmp_path / "lines.csv"
    before = table.stat()
    table.write_bytes(table.read_bytes().replace(b",4", b",7"))
    os.utime(table, ns=(before.st_atime_ns, before.st_mtime_ns))
    assert table.stat().st_size == before.st_size
    done = here.run(PLANS, RANKING)
    assert "master-1" in done and not done & {*PREPARATION, "rank-1-of-1"}
    assert here.total() == pytest.approx(5 + 1.5)

    here.change()
    shutil.rmtree(tmp_path / ".snakemake")
    assert here.run(PLANS) == {"publish", "compare"}
    assert here.total() == pytest.approx(4 + 1.5)

    here.change(discount_rate=0.2)
    done = here.run(PLANS, RANKING)
    assert "master-1" in done and not done & {*PREPARATION, "rank-1-of-1"}


def test_variants_come_and_go_without_touching_the_others(tmp_path):
    here = Workspace(tmp_path, triangle(variants={"secure": {}}))
    here.run(PLANS)
    dates = here.dates("toy/secure/*")
    here.change(variants={"secure": {}, "intact": {"security": {"outages": "none"}}})
    assert "import" not in here.run(PLANS) and here.dates("toy/secure/*") == dates
    assert [row["variant"] for row in rows(tmp_path / PLANS)] == ["secure", "intact"]
    here.change(variants={"secure": {}})
    assert here.run(PLANS) == {"compare"}
    assert not (here.results / "toy" / "intact").exists()


def test_a_stage_appended_to_a_decomposed_study_keeps_the_earlier_one(tmp_path):
    here = Workspace(tmp_path, triangle(method="decomposed", decomposed={"critical": 0}))
    assert "repair-1" in here.run(PLANS)
    first = here.dates(".cache/searches/**/*")
    here.change(stages=[{"years": 1}, {"years": 1, "load_scale": 1.1}])
    here.run(PLANS)
    assert first.items() < here.dates(".cache/searches/**/*").items()
    assert here.jobs.count("task") == 1

    here.change(stages=[{"years": 1}], security={"outages": "none"})
    here.run(PLANS)
    assert len(rows(here.results / "toy/base/iterations.csv")) == 1
    assert rows(here.results / "toy/base/plan.csv") == []


def test_an_edit_to_the_library_reruns_what_depends_on_it(tmp_path):
    copy = tmp_path / "checkout"
    for name in ("rules", "scripts", "config"):
        shutil.copytree(ROOT / name, copy / name)
    shutil.copy(ROOT / "Snakefile", copy)
    here = Workspace(tmp_path / "work", triangle(security={"outages": "none"}))
    how = {"env": os.environ | {"PYTHONPATH": str(copy / "scripts")}}
    how["program"] = [sys.executable, "-m", "linewright"]
    here.run(PLANS, **how)
    for shown in ("linewright/pipeline/display.py", "write_report.py", "../rules/report.smk"):
        with (copy / "scripts" / shown).open("a") as file:
            file.write("# edited\n")
    done = here.run(PLANS, **how)
    assert "publish" in done and not done & {*PREPARATION, "task", "master-1", "review"}
    with (copy / "scripts/linewright/master/milp.py").open("a") as file:
        file.write("# edited\n")
    done = here.run(PLANS, **how)
    assert {"master-1", "verify", "publish"} <= done and not done & PREPARATION
    with (copy / "scripts/linewright/network/costs.py").open("a") as file:
        file.write("# edited\n")
    assert here.run(PLANS, **how) >= PREPARATION


def test_shards_and_cores_never_change_the_result(tmp_path):
    found = []
    for shards, cores in ((1, 1), (3, 2)):
        here = Workspace(tmp_path / str(shards), triangle(solver={"shards": shards}))
        assert f"check-{shards}-of-{shards}" in here.run(PLANS, RANKING, "--cores", cores)
        files = (here.results / "toy" / "base").iterdir()
        found.append({p.name: p.read_bytes() for p in files if p.name != "iterations.csv"})
    assert found[0] == found[1]
