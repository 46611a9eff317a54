"""New buses, projects that belong together, and interruptible load."""

import shutil

import pytest

from linewright.formats.case import read_case
from linewright.problem.from_study import read_problem
from linewright.questions.reasons import explain
from linewright.study.errors import InputError
from linewright.verification.verify import verify
from support.grids import Branch, Bus, Gen, Toy, line, triangle, write_csv
from support.running import ROOT, built, plan, rows, variant_of

DATA = ROOT / "tests" / "data"
DATA_CENTRE = {"year": 1, "change": "flat_load", "bus": 4, "mw": 40}


def with_a_new_bus(**study):
    toy = triangle(**study)
    toy.buses.append(Bus(4))
    toy.new_buses, toy.forecast = [4], [DATA_CENTRE]
    toy.lines.append(line(1, 4, 1, max_circuits=2))
    return toy


def faults_of(toy, folder):
    with pytest.raises(InputError) as error:
        read_problem(variant_of(toy.write(folder)))
    return str(error.value)


@pytest.mark.parametrize(
    ("name", "musd", "lines"),
    [
        ("loop_in", 89.9336, {"in", "out", "spur"}),
        ("rebuild", 234.3570, {"c0", "c1", "in", "out", "rebuild"}),
    ],
)
@pytest.mark.parametrize("method", ["certified", "integrated"])
def test_the_optima_of_a_separate_implementation(name, musd, lines, method):
    draft = plan(DATA / name / "study.yaml", method=method)
    assert (draft.summary["status"], draft.summary["total_musd"]) == (
        "optimal",
        pytest.approx(musd, abs=1e-4),
    )
    assert {key[1] for key in built(draft) if key[0] == "line"} == lines
    assert [key[0] for key in built(draft)].count("substation") == 1


def test_a_replaced_branch_gives_its_flow_and_its_outage_to_what_replaces_it():
    draft = plan(DATA / "rebuild" / "study.yaml")
    for table, column in (("flows.csv", "branch"), ("outages.csv", "outage")):
        names = {row[column] for row in rows(draft.files[table])}
        assert {"line:in", "line:out", "line:rebuild"} <= names
        assert not {"branch:5", "branch:6"} & names
    assert "line:c0" not in names  # it replaces nothing, and `new_lines` is off


def test_a_project_that_others_require_says_so():
    draft = plan(DATA / "loop_in" / "study.yaml")
    reasons = sorted(explain(draft.problem, draft.verdict.solution, 0, 1), key=lambda r: r.row)
    texts = dict(zip((key[1] for key in built(draft)), (r.text() for r in reasons), strict=True))
    assert texts["5"].startswith("Required by line in, line out and line spur. Without them all")
    assert texts["5"].endswith("(no branch joins bus 5 to the main grid).")
    assert texts["in"].startswith("Required by line out.") and texts["spur"].startswith(
        "Without it"
    )


def test_the_verifier_holds_a_plan_to_what_its_projects_require(tmp_path):
    study = shutil.copytree(DATA / "loop_in", tmp_path / "in") / "study.yaml"
    plan(study, into=tmp_path / "out")
    assert not verify(variant_of(study), tmp_path / "out").faults
    table = tmp_path / "out" / "plan.csv"
    write_csv(table, [row for row in rows(table) if row["kind"] != "substation"])
    faults = verify(variant_of(study), tmp_path / "out").faults
    assert "line:spur requires substation:5 in stage 1" in faults


def test_a_committed_project_brings_what_it_requires(tmp_path):
    toy = with_a_new_bus(stages=[{"years": 1}, {"years": 1}], questions={"benefits": True})
    toy.forecast, toy.substations = [], [{"bus": 4, "cost_musd": 3}]
    toy.lines[-1]["committed_year"] = 2
    draft = plan(toy.write(tmp_path))
    assert {("substation", "4", 2), ("line", "1-4", 2)} <= built(draft).keys()
    toy.substations[0]["earliest_year"] = 3
    message = "line:1-4 must stand in year 2, and substation:4, which it requires, cannot be built"
    assert message in faults_of(toy, tmp_path)


def test_a_list_of_tables_is_one_table(tmp_path):
    toy = triangle(candidates={"lines": ["lines.csv", "more.csv"]})
    study = toy.write(tmp_path)
    write_csv(tmp_path / "more.csv", [line(1, 3, 0.5) | {"id": None}])
    assert built(plan(study)) == {("line", "3", 1): 1}
    write_csv(tmp_path / "more.csv", [line(1, 3, 0.5)])
    message = "more.csv, row 2, column id: the id 1-3 is repeated (first in lines.csv, row 2)"
    assert message in faults_of(toy, tmp_path)


def test_a_variant_without_a_kind_never_builds_what_requires_it(tmp_path):
    toy = triangle(variants={"bare": {"candidates": {"cvsr": None}}, "both": {}})
    toy.cvsrs, toy.lines[1]["requires"] = [{"branch": 1, "cost_musd": 0.1}], "cvsr:1"
    bare, both = (plan(toy.write(tmp_path), name) for name in ("bare", "both"))
    assert built(bare) == {("line", "1-3", 1): 1} and ("cvsr", "1", 1) in built(both)
    assert "line:2-3 is never built, as this variant has no cvsr:1" in bare.summary["warnings"]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (
            {"requires": "line:1-33"},
            "row 2, column requires: there is no candidate 'line:1-33'; did",
        ),
        ({"requires": "2-3"}, "did you mean 'line:2-3'?"),
        ({"requires": "line:1-3"}, "row 2, column requires: line:1-3 names itself"),
        ({"requires": "line:2-3", "exclusive_group": "g"}, "built with several of the group g"),
        ({"replaces": 9}, "lines.csv, row 2, column replaces: there is no branch 9"),
        ({"replaces": 4}, "row 2, column replaces: branch 4 has x = 0"),
        ({"replaces": 2}, "cvsr.csv, row 2, column branch: line:1-3 replaces branch 2, so a CVSR"),
    ],
)
def test_faulty_cells(change, message, tmp_path):
    toy = triangle()
    toy.branches.append(Branch(1, 2, 0))
    toy.cvsrs, toy.lines[1]["exclusive_group"] = [{"branch": 2, "cost_musd": 1}], "g"
    toy.lines[0] |= change
    assert message in faults_of(toy, tmp_path)


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ({"bus": "3.0"}, "buses.csv, row 3, column bus: toy.m already has a bus 3"),
        ({"bus": 4}, "row 3, column bus: bus 4 is repeated (first in row 2)"),
        ({"bus": "=cmd"}, "a spreadsheet would run"),
        ({"bus": 5, "kv": 0}, "row 3, column kv: 0 is below"),
        ({"bus": 5, "x": 1}, "row 3, column y: is empty; give both x and y"),
        ({"bus": 5, "near": 7}, "row 3, column near: there is no bus 7"),
    ],
)
def test_faulty_buses(row, message, tmp_path):
    study = with_a_new_bus().write(tmp_path)
    write_csv(tmp_path / "buses.csv", [{"bus": 4, "kv": 230}, {"kv": 230} | row])
    with pytest.raises(InputError) as error:
        read_case(variant_of(study))
    assert message in str(error.value)


def test_a_bus_with_a_name_gets_a_free_number(tmp_path):
    study = with_a_new_bus().write(tmp_path)
    write_csv(tmp_path / "buses.csv", [{"bus": bus, "kv": 230} for bus in ("Campus", 4)])
    buses = read_case(variant_of(study)).buses
    assert (buses.id[3:], buses.number[3:].tolist()) == (("Campus", "4"), [5, 4])


def test_a_new_load_on_one_circuit_gets_a_warning_unless_its_loss_is_checked(tmp_path):
    alone = plan(with_a_new_bus(security={"new_lines": False}).write(tmp_path))
    (warning,) = alone.summary["loads_on_one_circuit"]
    assert "40 MW at bus 4 hangs on one circuit" in warning and warning in alone.summary["warnings"]
    checked = plan(with_a_new_bus().write(tmp_path))
    assert not checked.summary["loads_on_one_circuit"] and built(checked)["line", "1-4", 1] == 2


def test_a_group_that_has_a_replaced_branch_loses_its_rebuild(tmp_path):
    toy = triangle(security={"groups": {"tower": [1, 2]}})
    toy.lines[0]["replaces"] = 2
    problem = read_problem(variant_of(toy.write(tmp_path)))
    lost = problem.stages[0].events["group:tower"].branches
    assert [problem.grid.name[k] for k in lost] == ["branch:1", "branch:2", "line:1-3"]


def flexible(mw, load=150, **study):
    """Two circuits of 100 MW feed it."""
    toy = Toy(
        [Bus(1, kind=3), Bus(2, load)], [Gen(1, 400, 10)], [Branch(1, 2)] * 2, [line(1, 2, 9)]
    )
    toy.forecast = [{"year": 1, "change": "interruptible", "bus": 2, "mw": mw, "cost_per_mwh": 100}]
    toy.study = {"security": {"fixed_generators": "none"}} | study
    return toy


def test_interruptible_load_is_dropped_for_free_after_an_outage(tmp_path):
    draft = plan(flexible(50).write(tmp_path))
    assert not built(draft) and draft.summary["total_musd"] == pytest.approx(1.5)
    dropped = [row for row in rows(draft.files["operation.csv"]) if row["kind"] == "interruptible"]
    assert {(row["id"], float(row["value"]), bool(row["outage"])) for row in dropped} == {
        ("2", 50, True)
    }
    assert "up to 50.0 MW of interruptible load may be dropped at bus 2" in draft.summary["movable"]
    assert built(plan(flexible(49).write(tmp_path)))


def test_before_anyone_acts_only_load_that_was_paid_for_is_dropped(tmp_path):
    summary = plan(flexible(50, security={"short_term_rating": 1.2}).write(tmp_path)).summary
    assert summary["interrupted_mwh_by_bus"] == {"2": pytest.approx(30 * 1000)}
    assert summary["total_musd"] == pytest.approx(1.2 + 3.0) and not summary["caveats"]


def test_more_interruptible_than_there_is_load(tmp_path):
    message = "forecast.csv, row 2, column mw: 151 MW are interruptible at bus 2, whose load is at"
    assert message in faults_of(flexible(151), tmp_path)


def test_to_forbid_what_a_required_project_requires_is_refused_at_the_forbid(tmp_path):
    toy = triangle(require=["line:1-3"], forbid=["line:2-3"])
    toy.lines[0]["requires"] = "line:2-3"
    message = "forbid[1]: line:2-3 is forbidden, and the required line:1-3 requires it"
    assert faults_of(toy, tmp_path).endswith(message)
