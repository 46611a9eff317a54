"""Plain Snakemake, and the contract's files."""

import os
import shutil
import tarfile
import tomllib

import pytest
import yaml

from support.grids import triangle
from support.running import CONFIG, ROOT, command, rows, summary
from support.workspace import SNAKEMAKE, Workspace

pytestmark = pytest.mark.slow
NO_PROBLEM = """
import sys
from linewright.problem import from_study
from_study.build_problem = lambda *_: print("a problem was built") or sys.exit(7)
"""


def snakemake(*words, cwd, status=0):
    return command(*words, cwd=cwd, program=SNAKEMAKE, status=status)


def test_lint_is_clean_and_a_dry_run_shows_the_first_iteration(tmp_path):
    assert "Congratulations" in snakemake("--lint", cwd=tmp_path)
    output = snakemake("--dry-run", cwd=tmp_path)
    for rule in ("import_case", "build_problem", "rank_outages", "solve_master", "verify_plan"):
        assert f"rule {rule}:" in output
    assert "checkpoint review_iteration:" in output and "results/rts24/with_cvsr" in output
    assert not (tmp_path / "results").exists()


def test_parsing_builds_no_problem_and_the_graph_checks_each_content_once(tmp_path):
    Workspace(tmp_path, triangle())
    (tmp_path / "sitecustomize.py").write_text(NO_PROBLEM)
    guarded = {"cwd": tmp_path, "program": SNAKEMAKE, "env": os.environ | {"PYTHONPATH": "."}}
    assert "solve_master" in command("--configfile", "toy.yaml", "--list-rules", **guarded)
    assert "was built" in command("--configfile", "toy.yaml", "-n", status=7, **guarded)
    snakemake("--cores", 2, "--configfile", "toy.yaml", cwd=tmp_path)
    assert "Nothing to be done" in command("--configfile", "toy.yaml", "-n", **guarded)


def test_a_given_study_inherits_nothing_and_fails_while_a_variant_is_infeasible(tmp_path):
    Workspace(tmp_path, triangle(variants={"built": {}, "bare": {"candidates": {"lines": None}}}))
    study = tmp_path / "toy.yaml"
    study.write_text(study.read_text().replace("  peak:", "  off: {hours: 0}\n  2030:"))
    for _ in range(2):
        output = snakemake("--cores", 2, "--configfile", "toy.yaml", cwd=tmp_path, status=1)
        assert "overloads branch 3 (2-3) by 50.0 MW" in output
        assert "rule " not in output and "jobid" not in output
    folder = tmp_path / "results" / "toy"
    statuses = {row["variant"]: row["status"] for row in rows(folder / "comparison.csv")}
    assert statuses == {"built": "optimal", "bare": "infeasible"}
    assert "overloads branch 3 (2-3) by 50.0 MW" in (folder / "report.html").read_text()

    headers = {
        "plan": "kind,id,from_bus,to_bus,circuits,stage,year,cost_musd\n",
        "operation": "stage,block,outage,kind,id,value\n",
        "ranking": "stage,rank,outage,from_bus,to_bus,feasible,cost_per_h,overload_mw,loading",
    }
    for variant in statuses:
        for name, header in headers.items():
            assert (folder / variant / f"{name}.csv").read_text().startswith(header)
    written = summary(tmp_path, "built")
    assert (written["format"], written["outages_checked"], written["outages_skipped"]) == (1, 4, [])
    assert set(written["input_sha256"]) == {"toy.m", "lines.csv"} and written["versions"]["highspy"]
    assert "bare: NOT verified" in command("verify", "toy.yaml", cwd=tmp_path, status=1)


def test_snakemakes_own_archive_and_report(tmp_path):
    for name in ("rules", "scripts", "config", "profiles"):
        shutil.copytree(ROOT / name, tmp_path / name)
    shutil.copy(ROOT / "Snakefile", tmp_path)
    Workspace(tmp_path, triangle(security={"outages": "none"}))
    program, study = SNAKEMAKE[:3], ["--cores", 2, "--configfile", "toy.yaml"]
    for options in ([], ["--archive", "all.tar.gz"], ["--report", "jobs.html"]):
        command(*study, *options, cwd=tmp_path, program=program)
    with tarfile.open(tmp_path / "all.tar.gz") as archive:
        needed = {"Snakefile", "toy.yaml", "toy.m", "lines.csv", "scripts/linewright/api.py"}
        assert needed <= set(archive.getnames())
    assert "solve_master" in (tmp_path / "jobs.html").read_text()


def test_the_conda_environment_and_the_pins_follow_pyproject():
    needed = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"]
    environment = yaml.safe_load((CONFIG / "environment.yaml").read_text())
    assert environment["dependencies"][-1]["pip"] == needed
    pinned = (ROOT / "requirements.txt").read_text()
    assert all(f"\n{package.split('>')[0]}==" in pinned for package in needed)
