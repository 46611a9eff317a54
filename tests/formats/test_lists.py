"""PSS/E's .sub, .con and .mon files, and MATPOWER's change tables."""

from pathlib import Path

import numpy as np
import pytest

from linewright.problem.from_study import read_problem
from linewright.report.terminal import status
from linewright.study.errors import InputError
from support.grids import Branch, Bus, Gen, Toy, line
from support.running import built, plan, variant_of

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
    events = {name: (own.branches, own.units) for name, own in problem.stages[0].events.items()}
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
            "CONTINGENCY a\nSET BUS 2 LOAD TO 5 MW\nEND",
            "line 2: `SET BUS.*cannot be honoured",
        ),
        ("con", "CONTINGENCY a\nOPEN LINE FROM BUS 1 TO BUS 2 CKT 3\nEND", "line 2.*only 1, 2"),
        ("con", "CONTINGENCY a\nOPEN LINE FROM BUS 1 TO BUS 77\nEND", "line 2.*no bus 77"),
        ("con", "CONTINGENCY a\nREMOVE UNIT 1 FROM BUS 1 DISPATCH\nEND", "line 2.*'DISPATCH'"),
        ("con", "\nCONTINGENCY a\nOPEN LINE FROM BUS 1 TO BUS 3", "line 2.*END is missing"),
        ("con", "SINGLE BRANCH IN SUBSYSTEM north", "line 1.*no subsystem 'NORTH'"),
        ("con", "CONTINGENCY '=A1'\nDISCONNECT BUS 2\nEND", "line 1"),
        ("mon", "MONITOR VOLTAGE RANGE SUBSYSTEM a 0.95 1.05", "line 1.*voltage cannot be"),
        ("mon", "MONITOR INTERFACE a\n1 3\nEND", "line 1.*no RATING"),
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
