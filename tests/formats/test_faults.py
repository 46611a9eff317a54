"""Small studies that stand for kinds of misreading, each with its right answer."""

import shutil

import pytest

from linewright.formats.case import library_file, read_file
from linewright.formats.matpower import matlab
from linewright.study.errors import InputError
from support.commands import said_by
from support.grids import Branch, Bus, Gen, Toy, triangle
from support.running import ROOT, plan, rows

FAULTS = ROOT / "tests" / "data" / "faults"


@pytest.mark.parametrize(
    ("name", "investment_musd", "warning"),
    [
        ("raw-bare-terminators", 10, None),
        ("raw-dc-section-comment", 0, None),
        ("raw-impedance-table", 10, None),
        ("raw-dc-losses", None, None),
        ("raw-vsc", 0, None),
        ("raw-default-pb", 0, "no minimum is given"),
        ("raw-gen-at-load-bus", 10, "not modelled: 1 generator record of 100.0 MW (2-1)"),
        ("raw-gen-ids", 0, None),
        ("raw-repeated-circuit", 0, "(1-2-1_2): its id was taken"),
        ("raw-negative-bus", 0, None),
        ("raw-v30", 10, None),
        ("dcline-reverse", None, None),
        ("mp-dispatchable-load", 0, "1 dispatchable load of 40.0 MW will not follow load_scale"),
    ],
)
def test_the_verdict(name, investment_musd, warning):
    summary = plan(FAULTS / name / "study.yaml").summary
    assert summary["status"] == ("infeasible" if investment_musd is None else "optimal")
    assert summary["investment_musd"] == investment_musd
    others = [text for text in summary["warnings"] if "no generation costs" not in text]
    assert warning in others[0] if warning else not others


def test_machines_keep_their_ids_and_an_unset_minimum_is_zero():
    assert read_file(FAULTS / "raw-gen-ids2" / "grid.raw").generators.id == ("1-G", "1-1")
    assert read_file(FAULTS / "raw-default-pb" / "grid.raw").generators.min_mw.tolist() == [0, 0]


def test_init_takes_the_cases_own_candidates(tmp_path):
    shutil.copy(FAULTS / "init-ignores-ne-branch" / "grid.m", tmp_path)
    assert "ne_branch gives 1 line" in said_by("init", "d", "--case", "grid.m", cwd=tmp_path)
    assert plan(tmp_path / "d" / "study.yaml", "with_cvsr").summary["total_musd"] == 7


def test_a_grid_with_nothing_in_it_is_not_planned_in_silence(tmp_path):
    toy = Toy([Bus(1), Bus(2)], [Gen(1, 10, status=0)], [Branch(1, 2, status=0)])
    assert plan(toy.write(tmp_path)).summary["warnings"][:3] == [
        f"toy.m: has no {what} in service" for what in ("load", "generator", "branch")
    ]


def test_a_parser_that_loses_a_row_is_caught(tmp_path, monkeypatch):
    triangle().write(tmp_path)
    parse = matlab.row_of_numbers
    monkeypatch.setattr(
        matlab, "row_of_numbers", lambda t, v: [] if "2\t3\t0" in t else parse(t, v)
    )
    with pytest.raises(InputError, match="holds 3 branch records, and 2 could be accounted for"):
        read_file(tmp_path / "toy.m")


def test_check_names_the_branch_that_does_not_fit_the_solved_state(tmp_path):
    study = Toy([], [], [], study={"case": "matpower:case14"}).write(tmp_path)
    output = said_by("check", study, cwd=tmp_path)
    assert "bus: 14 modelled" in output and "base of 100 MVA" in output
    assert "by 0." in output and "does not balance" not in output

    text = library_file("matpower:case14").read_text()
    (tmp_path / "toy.m").write_text(text.replace("0.04699\t0.19797", "0.04699\t0.59797"))
    study.write_text(study.read_text().replace("matpower:case14", "toy.m"))
    output = said_by("check", study, cwd=tmp_path)
    assert "does not balance at bus" in output and "3 [Bus 3 HV]" in output
    assert "branch 3 (2-3) [Bus 2 HV to Bus 3 HV]" in output


def test_names_show_in_the_diagnosis_and_may_stand_for_ids(tmp_path):
    toy = triangle()
    toy.lines = []
    study = toy.write(tmp_path)
    names = "mpc.bus_name = {'Dam'; 'Mill'; 'Town'};\nmpc.branch_name = {''; 'Old line'; ''};\n"
    (tmp_path / "toy.m").write_text(toy.case_text() + names)
    assert "branch 2 (1-3) [Old line: Dam to Town]" in plan(study).summary["diagnosis"]
    assert rows(plan(study, ranked=True, security={"outages": ["Old line"]}).files["ranking.csv"])


@pytest.mark.parametrize(
    "ending", ["raw", "rawx", "json", "xlsx", "txt", "nc", "zip", "uct", "xiidm"]
)
def test_a_file_that_is_no_case(ending, tmp_path):
    (tmp_path / f"case.{ending}").write_text("{'not': 'a case'")
    with pytest.raises(InputError, match=f"case.{ending}"):
        read_file(tmp_path / f"case.{ending}")
