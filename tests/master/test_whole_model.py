"""The model that a researcher takes: `linewright.model` and `linewright export`."""

import re
import shutil
import subprocess

import highspy
import pyomo.environ as pyo
import pytest
import yaml

import linewright
from linewright.master import milp_size
from support.brute_force import BruteForce
from support.grids import Branch, Bus, Gen, Toy, line
from support.running import CONFIG, ROOT, command, plan


def solved(model):
    pyo.SolverFactory("highs").solve(model)
    return pyo.value(model.cost_musd)


def toy():
    """Two ids differ only in characters that no solver reads. A minimum output costs a constant."""
    lines = [
        line(1, 2, 3, 0.1, 100) | {"id": "Süd 1", "max_circuits": 2},
        line(1, 2, 9, 0.1, 100) | {"id": "Séd-1", "committed_year": 3},
    ]
    study = {"stages": [{"years": 2}, {"years": 2, "load_scale": 2.2}]}
    study["blocks"] = {"peak": {"load": 1.0, "hours": 1000}}
    buses, gens = [Bus(1, kind=3), Bus(2, 150)], [Gen(1, 1000, 20, low=10)]
    return Toy(buses, gens, [Branch(1, 2, 0.1, 100), Branch(1, 2, 0.1, 100)], lines, study=study)


@pytest.mark.parametrize(("variant", "published"), [(None, 110), ("fixed_dispatch", 200)])
def test_garvers_published_optima(variant, published):
    assert solved(linewright.model(CONFIG / "garver.yaml", variant)) == pytest.approx(published)


def test_variables_are_indexed_by_name(tmp_path):
    model = linewright.model(toy().write(tmp_path))
    assert solved(model) == pytest.approx(BruteForce(toy()).optimum())
    standing = {key for key, variable in model.build.items() if variable.value > 0.5}
    first, second = ("line", "Süd 1", 1), ("line", "Süd 1", 2)
    assert standing == {(*first, 1), (*first, 2), (*second, 2), ("line", "Séd-1", 1, 2)}
    after = model.state[1, "", "peak", "branch:1", "emergency"]
    assert after.flow["branch:2"].value == pytest.approx(75)
    assert after.injection["line:Süd 1#1"].value == pytest.approx(75)
    assert model.state[2, "", "peak", "", "normal"].output["generator:1"].value == pytest.approx(
        330
    )


@pytest.mark.parametrize("suffix", ["lp", "mps"])
def test_other_programs_read_the_export_and_find_the_optimum(suffix, tmp_path):
    file, expected = tmp_path / "out" / f"toy.{suffix}", BruteForce(toy()).optimum()
    command("export", toy().write(tmp_path), file, cwd=tmp_path)
    assert "state(1,peak,branch_1,emergency).flow(branch_2)" in file.read_text(encoding="ascii")
    highs = highspy.Highs()
    highs.readModel(str(file))
    highs.run()
    assert highs.getObjectiveValue() == pytest.approx(expected)
    if shutil.which("glpsol"):
        flag = {"lp": "--lp", "mps": "--freemps"}[suffix]
        subprocess.run(["glpsol", flag, file, "--output", tmp_path / "glpk.txt"], check=True)
        found = re.search(r"cost_musd = (\S+)", (tmp_path / "glpk.txt").read_text())
        assert float(found[1]) == pytest.approx(expected)


def test_the_manuals_example_gives_a_plan_that_is_proven(tmp_path, monkeypatch):
    """Its limit forbids Garver's published plan of 110."""
    shutil.copytree(ROOT / "cases" / "garver", tmp_path / "cases" / "garver")
    monkeypatch.chdir(tmp_path)
    code = re.search(r"```python\n(.*?)```", (ROOT / "docs/research.md").read_text(), re.DOTALL)
    exec(code[1], names := {})
    summary = names["results"].summary("base")
    assert summary["status"] == "secure"
    assert summary["total_musd"] == pytest.approx(pyo.value(names["model"].cost_musd))
    assert summary["total_musd"] > 110
    assert names["results"].table("plan").circuits.max() <= 2


def test_a_dict_is_read_as_its_file_is(tmp_path, monkeypatch):
    study = yaml.safe_load(toy().write(tmp_path).read_text())
    monkeypatch.chdir(tmp_path)
    study["case"] = tmp_path / study["case"]
    assert solved(linewright.model(study)) == pytest.approx(BruteForce(toy()).optimum())
    with pytest.raises(linewright.InputError, match=r"dict, stages\[1\].yeras: unknown key"):
        linewright.model(study | {"stages": [{"years": 1, "yeras": 1}]})
    with pytest.raises(linewright.InputError, match=r"dict, plan: must be text.* not set"):
        linewright.run(study | {"plan": {1}})


def test_what_no_milp_holds_is_refused(tmp_path, monkeypatch):
    study = toy().write(tmp_path)
    with pytest.raises(linewright.InputError, match="no variant 'bsae'; did you mean 'base'"):
        linewright.model(study, "bsae")
    with pytest.raises(linewright.InputError, match=r"gmlc.yaml.* states and would take about"):
        linewright.model(CONFIG / "gmlc.yaml")
    assert "must end in .lp or .mps" in command("export", study, "toy.txt", cwd=tmp_path, status=2)
    monkeypatch.setattr(milp_size, "memory_bytes", lambda: 1000)
    with pytest.raises(linewright.InputError, match="method: integrated: the single MILP has 10"):
        plan(study, method="integrated")
