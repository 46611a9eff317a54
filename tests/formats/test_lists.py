"""PSS/E's .sub, .con and .mon files, and MATPOWER's change tables."""

import shutil
from pathlib import Path

import numpy as np
import pytest

from linewright.problem.from_study import read_problem
from linewright.report.headline import status
from linewright.study.errors import InputError
from support.grids import Branch, Bus, Gen, Toy, line
from support.running import FAULTS, built, plan, variant_of

SUB = """COM two areas
SUBSYSTEM 'West side'
  JOIN
    AREA 1
    KVRANGE 100.0 500.0   / every bus is at 230 kV
  END
END
system east
  buses 3 9
  skip bus 5
end
END
"""
CON = """CONTINGENCY 'second circuit'
  OPEN LINE FROM BUS 2 TO BUS 1 CKT 2
END
CONTINGENCY tower
  TRIP BRANCH FROM BUS 1 TO BUS 3
  DISCONNECT BRANCH FROM BUS 2 TO BUS 3 CIRCUIT '1 '
  REMOVE MACHINE 2 FROM BUS 1
END
contingency dead
  open line from bus 1 to bus 4 ckt 1
end
SKIP
  2 TO 3 CKT 1
END
SINGLE TIE FROM SUBSYSTEM 'west side'
SINGLE UNIT IN SUBSYSTEM east
END
"""
MON = """MONITOR BRANCHES IN SUBSYSTEM 'West side'
MONITOR BRANCHES
  3 4 1
END
MONITOR INTERFACE 'to the east' RATING 120.5 150 MW
  MONITOR TIES FROM SUBSYSTEM 'West side' TO AREA 2
END
INTERFACE back RATING 90 MW
  2 1 2
  MONITOR BRANCH FROM BUS 1 TO BUS 2 CKT 1
END
END
"""


def grid(**security):
    """Buses 1 and 2 are the west. Bus 4 hangs on 3 with a load, and 5 hangs on 4 with a unit."""
    buses = [Bus(1, kind=3), Bus(2, 40), Bus(3, 60, area=2), Bus(4, 30, area=2), Bus(5, area=2)]
    branches = [Branch(1, 2), Branch(1, 2), Branch(1, 3), Branch(3, 2), Branch(3, 4), Branch(4, 5)]
    gens = [Gen(1, 200, 10), Gen(1, 50, 20), Gen(3, 200, 30), Gen(5, 20, 5, low=10)]
    return Toy(buses, gens, [*branches, Branch(1, 4, status=0)], study={"security": security})


def study_with(folder, toy, **files):
    for name, text in files.items():
        Path(folder, f"own.{name}").write_text(text)
    toy.study["security"]["files"] = [f"own.{name}" for name in files]
    return toy.write(folder)


def test_the_three_files_give_outages_groups_monitored_branches_and_interfaces(tmp_path):
    problem = read_problem(variant_of(study_with(tmp_path, grid(), mon=MON, con=CON, sub=SUB)))
    events = {
        name: (outage.branches, outage.units) for name, outage in problem.stages[0].events.items()
    }
    assert events == {
        "branch:2": ((1,), ()),
        "branch:3": ((2,), ()),
        "group:tower": ((2, 3), (1,)),
        "generator:3": ((), (2,)),
    }
    assert "1 open only what is out of service, and are left out: dead" in " ".join(
        problem.warnings
    )
    assert np.flatnonzero(np.isfinite(problem.grid.normal_mw[:7])).tolist() == [0, 1, 4]
    assert list(problem.grid.interfaces.values()) == [{2: 1, 3: -1, 6: 1}, {1: -1, 0: 1}]
    assert problem.grid.emergency_mw[7:].tolist() == [150, 90]


def test_outages_that_are_written_too_are_added(tmp_path):
    con = "CONTINGENCY a\nREMOVE UNIT 1 FROM BUS 3\nEND\n"
    problem = read_problem(variant_of(study_with(tmp_path, grid(outages="all"), con=con)))
    assert list(problem.stages[0].events) == [*(f"branch:{k}" for k in (1, 2, 3, 4)), "generator:3"]


TABLE = """function chgtab = own
define_constants;
chgtab = [ % label prob table row column change value
    7 0 CT_TBRCH 1 BR_STATUS CT_REP 0;  7 0 3 2 11 1 0;
    8 0.01 CT_TGEN 2 GEN_STATUS CT_REP 0
];
"""


def test_a_change_table_equals_the_same_study_by_its_keys(tmp_path):
    by_file = plan(study_with(tmp_path, grid(), m=TABLE))
    assert list(by_file.problem.stages[0].events) == ["group:7", "generator:2"]
    keys = grid(outages="none", groups={"7": [1, 2], "8": ["generator:2"]})
    assert plan(keys.write(tmp_path)).summary["total_musd"] == by_file.summary["total_musd"]


@pytest.mark.parametrize("more", [{}, {"short_term_rating": 1.2, "ac": True}])
@pytest.mark.parametrize(
    ("event", "cut_off"),
    [
        ("OPEN LINE FROM BUS 4 TO BUS 5", {}),
        ("OPEN LINE FROM BUS 3 TO BUS 4", {"branch:5": 30}),
        ("DISCONNECT BUS 4", {"group:split": 30}),
    ],
)
def test_a_part_that_cannot_live_alone_goes_dark(event, cut_off, more, every_form, tmp_path):
    summary = plan(
        study_with(tmp_path, grid(**more), con=f"CONTINGENCY split\n{event}\nEND")
    ).summary
    assert summary["load_cut_off_mw"] == cut_off
    assert status(summary) == "optimal" + ", with 1 outage cutting off load" * bool(cut_off)
    assert summary["total_musd"] == pytest.approx((20 * 5 + 110 * 10) / 1000)


def test_a_part_that_a_candidate_reaches_must_be_kept_alive(tmp_path):
    toy = grid()
    toy.lines = [line(2, 4, 3)]
    draft = plan(study_with(tmp_path, toy, con="CONTINGENCY a\nOPEN LINE FROM BUS 3 TO BUS 4\nEND"))
    assert (status(draft.summary), built(draft)) == ("optimal", {("line", "2-4", 1): 1})


@pytest.mark.parametrize(
    ("kind", "text", "expected"),
    [
        (
            "con",
            "CONTINGENCY a\nSET BUS 1 GENERATION TO 5 MW\nEND",
            "line 2: `SET BUS.*cannot be honoured",
        ),
        ("con", "CONTINGENCY a\nOPEN LINE FROM BUS 1 TO BUS 2 CKT 3\nEND", "line 2.*only 1, 2"),
        ("con", "CONTINGENCY a\nOPEN LINE FROM BUS 1 TO BUS 77\nEND", "line 2.*no bus 77"),
        ("con", "CONTINGENCY a\nREMOVE UNIT 1 FROM BUS 1 DISPATCH\nEND", "line 1.*END is missing"),
        ("con", "CONTINGENCY a\nCLOSE LINE FROM BUS 1 TO BUS 4\nEND", "line 2.*switches a branch"),
        ("con", "CONTINGENCY a\nREMOVE LOAD 2 FROM BUS 2\nEND", "line 2.*no load 2; it has 1"),
        ("con", "\nCONTINGENCY a\nOPEN LINE FROM BUS 1 TO BUS 3", "line 2.*END is missing"),
        ("con", "SINGLE BRANCH IN SUBSYSTEM north", "line 1.*no subsystem 'NORTH'"),
        ("con", "CONTINGENCY '=A1'\nDISCONNECT BUS 2\nEND", "line 1"),
        ("mon", "MONITOR INTERFACE a RATING -5 MW\n1 3\nEND", "line 1.*a rating above 0"),
        ("sub", "SUBSYSTEM a\nOWNER 3\nEND", "line 2.*gives its buses no owner"),
        ("m", "chgtab = [\n1 0 CT_TBRCH 1 RATE_A CT_REL 0.5;\n];", "line 2.*cannot be honoured"),
        ("m", "chgtab = [\n1 0 CT_TBRCH 99 BR_STATUS CT_REP 0;\n];", "line 2.*no branch 99"),
        ("m", "chgtab = [\n1 0 CT_TBRCH 1 BR_STATUS CT_REP 0;", "no whole change table"),
        ("txt", "", "none of .sub"),
    ],
)
def test_a_record_that_cannot_be_honoured_is_refused_by_line(kind, text, expected, tmp_path):
    with pytest.raises(InputError, match=f"own.{kind}.*{expected}"):
        read_problem(variant_of(study_with(tmp_path, grid(), **{kind: text})))


def test_a_public_case_has_every_row_of_its_own_table(tmp_path):
    toy = grid(files=["matpower:contab_ACTIVSg200"])
    problem = read_problem(variant_of(toy.write(tmp_path), case="matpower:case_ACTIVSg200"))
    assert len(problem.stages[0].events) == 245 and not problem.skipped


@pytest.mark.parametrize(
    ("name", "investment_musd", "warning"),
    [
        ("con-3wlowvoltage", 10, None),
        ("con-apostrophe", 10, None),
        ("con-busnames", 10, None),
        ("con-multisection", 10, None),
        ("con-load-change", 0, None),
        ("mon-three-winding", 10, None),
        ("mon-voltage-lines", 10, "1 record that a DC study has no use for: watch.mon, line 2"),
        ("sub-selects-nothing", 0, "area.sub, line 1 (`SUBSYSTEM 'HOME'`), list.con, line 4"),
    ],
)
def test_a_utilitys_files_run_as_they_are(name, investment_musd, warning):
    summary = plan(FAULTS / name / "study.yaml").summary
    assert (summary["status"], summary["investment_musd"]) == ("optimal", investment_musd)
    others = [text for text in summary["warnings"] if "no generation costs" not in text]
    assert [warning in text for text in others] == ([True] if warning else [])


UNEDITED = """COM*****
DEFAULT DISPATCH
  SUBSYSTEM east
END
CONTINGENCY O'HARA
  OPEN LINE FROM BUS 1 TO BUS 2 CKT 02
  REMOVE SWSHUNT FROM BUS 2
  INCREASE BUS 2 REACTIVE LOAD BY 5 MVAR
END
CONTINGENCY 'ST. MARY'S' / it's a plant
  REMOVE UNIT 01 FROM BUS 3 DISPATCH
    BUS 1 100
  END
  DECREASE BUS 5 GENERATION BY 100 PERCENT
END
CONTINGENCY 'BANK'
  REMOVE SHUNT 1 FROM BUS 2
END
PARALLEL BRANCH IN AREA 1
END
"""


def test_what_changes_no_mw_is_skipped_with_one_warning(tmp_path):
    mon = "MONITOR INTERFACE a\n1 3\nEND\nMONITOR VOLTAGE DEVIATION ALL BUSES 0.05"
    problem = read_problem(variant_of(study_with(tmp_path, grid(), con=UNEDITED, mon=mon)))
    events = {name: (it.branches, it.units) for name, it in problem.stages[0].events.items()}
    assert events == {
        "branch:2": ((1,), ()),
        "group:ST. MARY'S": ((), (2, 3)),
        "group:1 and 2": ((0, 1), ()),
    }
    (warning,) = problem.warnings
    assert warning.startswith("skipped 7 records") and np.isfinite(problem.grid.normal_mw).all()


@pytest.mark.parametrize("kind", ["con", "mon", "sub"])
def test_an_empty_file_is_named(kind, tmp_path):
    problem = read_problem(variant_of(study_with(tmp_path, grid(), **{kind: "COM none\nEND"})))
    assert problem.warnings == (f"nothing is selected by own.{kind}, line 1 to its end",)


@pytest.mark.parametrize(
    ("records", "loads_mw"),
    [
        ("REMOVE LOAD FROM BUS 2", [0, 60, 30]),
        ("SET BUS 2 LOAD TO 10 MW", [10, 60, 30]),
        ("DECREASE BUS 3 LOAD BY 25%\nINCREASE BUS 3 LOAD BY 5 MW", [40, 50, 30]),
        (
            "MOVE 50 PERCENT LOAD FROM BUS 2 TO BUS 3\nMOVE 8 MW LOAD FROM BUS 3 TO BUS 4",
            [20, 72, 38],
        ),
        ("MOVE LOAD 1 FROM BUS 4 TO BUS 2", [70, 60, 0]),
        ("MOVE 90 PERCENT LOAD FROM BUS 2 TO BUS 3\nREMOVE LOAD 1 FROM BUS 2", [0, 96, 30]),
        ("MOVE 99 MW LOAD FROM BUS 2 TO BUS 3\nDECREASE BUS 4 LOAD BY 99 MW", [0, 100, 0]),
        ("REMOVE LOAD 1 FROM BUS 2\nREMOVE LOAD 1 FROM BUS 2", [0, 60, 30]),
    ],
)
def test_a_change_of_load_follows_the_load(records, loads_mw, tmp_path):
    toy = grid()
    toy.study["stages"] = [{"years": 1, "load_scale": 1.5}]
    stage = read_problem(
        variant_of(study_with(tmp_path, toy, con=f"CONTINGENCY a\n{records}\nEND"))
    ).stages[0]
    after = stage.periods[0].after(stage.events["group:a"])
    assert after.demand_mw[1:4] == pytest.approx(1.5 * np.array(loads_mw))


def test_a_three_winding_transformer_lies_where_its_low_voltage_bus_does(tmp_path):
    folder = shutil.copytree(FAULTS / "mon-three-winding", tmp_path / "copy")
    (folder / "area.sub").write_text("SUBSYSTEM YARD\nBUS 3\nEND")
    counts = []
    for more in ("", "3WLOWVOLTAGE"):
        (folder / "list.con").write_text(f"SINGLE BRANCH IN SUBSYSTEM YARD {more}")
        variant = variant_of(
            folder / "study.yaml", security={"files": ["area.sub", "list.con"], "new_lines": False}
        )
        counts.append(len(read_problem(variant).stages[0].events))
    assert counts == [0, 1]


@pytest.mark.parametrize("record", ["SINGLE BRANCH", "PARALLEL BRANCH"])
def test_a_multi_section_line_lies_where_its_ends_do(record, tmp_path):
    folder = shutil.copytree(FAULTS / "con-multisection", tmp_path / "copy")
    (folder / "ends.sub").write_text("SUBSYSTEM ENDS BUS 1 BUS 2 BUS 77 END")
    (folder / "list.con").write_text(f"{record} IN SUBSYSTEM ENDS KVRANGE 100 500")
    problem = read_problem(
        variant_of(
            folder / "study.yaml", security={"files": ["ends.sub", "list.con"], "new_lines": False}
        )
    )
    lost = [outage.branches for outage in problem.stages[0].outages]
    assert lost == ([(0,), (1,), (2,)] if record == "SINGLE BRANCH" else [(0, 1)])
    assert "nothing is selected by ends.sub, line 1" in " ".join(problem.warnings)


def test_a_part_of_a_load_cannot_go_where_load_may_be_unserved(tmp_path):
    study = study_with(tmp_path, grid(), con="CONTINGENCY a\nDECREASE BUS 2 LOAD BY 10 MW\nEND")
    with pytest.raises(InputError, match="line 1: lowers a part of the load of bus 2"):
        read_problem(variant_of(study, unserved_price_per_mwh=500))
