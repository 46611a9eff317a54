"""An exported stage gives the planned flows in the tool that it is for, and in the AC check."""

import shutil

import numpy as np
import pandapower as pp
import pypsa
import pytest
from matpowercaseframes import CaseFrames

from linewright.formats.case import read_case, read_file
from linewright.pipeline import report_jobs
from linewright.pipeline.keys import Source
from linewright.pipeline.steps import Step
from linewright.study.schema import Report
from support.grids import KINDS, Branch, Bus, Gen, Toy, random_toy, toy_with
from support.outside import pypower_flows, pypsa_flows, raw_flows
from support.running import ROOT, plan, rows, variant_of

pytestmark = pytest.mark.filterwarnings("ignore")
FAULTS = ROOT / "tests" / "data" / "faults"


def assert_exports_give_the_plan(study, folder, **overrides):
    """Returns the flows of the last stage."""
    draft = plan(study, into=folder, **overrides)
    network = read_case(variant_of(study, **overrides))
    report_jobs.write_grids(folder / "networks", draft)
    assert draft.verdict.solution
    for stage in draft.problem.stages:
        key, stem = (str(stage.number), "peak"), folder / "networks" / f"stage_{stage.number}"
        planned = [r for r in rows(folder / "flows.csv") if (r["stage"], r["block"]) == key]
        ours = [float(row["flow_mw"]) for row in planned]
        frames = CaseFrames(f"{stem}.m")
        live = np.flatnonzero(frames.branch.BR_STATUS > 0)
        assert frames.bus.BUS_I.min() > 0 and frames.branch.BR_X.iloc[live].all()
        theirs = pypower_flows(stem.with_suffix(".m"), folder)[0]
        np.testing.assert_allclose(theirs[live], ours, atol=2e-3)

        net = pp.from_json(f"{stem}.json")
        pp.rundcpp(net, numba=False)
        theirs = net.res_line.p_from_mw.to_dict() | net.res_trafo.p_hv_mw.to_dict()
        np.testing.assert_allclose([theirs[k] for k in live], ours, atol=2e-3)

        theirs, _ = pypsa_flows(pypsa.Network(f"{stem}.nc"))
        by_name = [
            [mw for branch_id, mw in theirs.items() if branch_id.split("#")[0] == row["branch"]]
            for row in planned
        ]
        assert len(theirs) == len(ours)
        np.testing.assert_allclose([mw[0] for mw in by_name], ours, atol=2e-3)
        written = read_file(stem.with_suffix(".raw"))
        if not network.psse_file:  # PowSyBl reads only a part of what such a file may hold
            theirs = raw_flows(stem.with_suffix(".raw"))
            ends = frames.branch[["F_BUS", "T_BUS"]].iloc[live].to_numpy()
            np.testing.assert_allclose(
                sorted(theirs), sorted(zip(*ends.T, ours, strict=True)), atol=2e-3
            )
        assert written.buses.number.tolist() == frames.bus.BUS_I.tolist()
        for ending in (".m", ".json", ".nc", ".raw"):
            again = read_file(stem.with_suffix(ending))
            assert again.branches.in_service.sum() == len(ours)
    return ours


FURTHER = (0, False), (2, False), (8, False), (5, True)


@pytest.mark.parametrize(
    ("seed", "criteria"),
    [(6, False), (3, True), *(pytest.param(*more, marks=pytest.mark.sweep) for more in FURTHER)],
)
def test_random_grids(seed, criteria, tmp_path):
    toy = random_toy(seed, criteria)
    toy.study.pop("futures", None)
    assert_exports_give_the_plan(toy.write(tmp_path), tmp_path)


def test_every_kind_of_project(tmp_path):
    toy = toy_with(11, list(KINDS))
    toy.study.pop("futures", None)
    for row in toy.candidates():
        row |= {"committed_year": 1, "earliest_year": 1, "exclusive_group": None}
    toy.study["stages"], toy.links[0]["loss_share"] = [{"years": 1}], 0.03
    assert_exports_give_the_plan(toy.write(tmp_path), tmp_path)
    settings = [row for row in rows(tmp_path / "operation.csv") if not row["outage"]]
    assert {row["kind"] for row in settings if float(row["value"])} >= {"phase_shifter", "dcline"}
    exported = CaseFrames(str(tmp_path / "networks" / "stage_1.m")).branch
    assert exported.RATE_A.iloc[toy.upgrades[0]["branch"] - 1] == toy.upgrades[0]["rating_mw"]


@pytest.mark.parametrize(
    "case", ["pglib:case89_pegase", "matpower:case_RTS_GMLC", "pandapower:example_multivoltage"]
)
def test_public_cases(case, tmp_path):
    study = {"case": case, "security": {"outages": "none"}, "unserved_price_per_mwh": 1000}
    assert_exports_give_the_plan(Toy([], [], [], study=study).write(tmp_path), tmp_path)


@pytest.mark.parametrize(("name", "first_mw"), [("export-dcline", 70), ("raw-tiny-leg", 60)])
def test_a_dc_line_and_a_leg_of_no_reactance(name, first_mw, tmp_path):
    flows = assert_exports_give_the_plan(FAULTS / name / "study.yaml", tmp_path)
    assert first_mw in np.round(flows, 2)


def test_bus_zero_and_a_dc_line_that_runs_backwards(tmp_path):
    toy = Toy([Bus(0, 90), Bus(1, kind=3)], [Gen(1, 200, 10)], [Branch(1, 0, rating=45)])
    toy.dclines, toy.study = [(0, 1, -80, 80, 1, 0.1)], {"security": {"dclines": False}}
    assert assert_exports_give_the_plan(toy.write(tmp_path), tmp_path) == [45]
    exported = read_file(tmp_path / "networks" / "stage_1.m").buses
    assert (exported.id, exported.name) == (("2", "1"), ("0", ""))


@pytest.mark.parametrize(
    ("name", "overloads"),
    [("raw-tiny-leg", "0"), ("ac-rated-tie", "1"), ("ac-tie-two-plants", "0")],
)
def test_the_ac_check_solves_across_ties_and_holds_them_to_their_ratings(name, overloads, tmp_path):
    study = FAULTS / name / "study.yaml"
    draft = plan(study, into=tmp_path)
    step = Step(Source.of(variant_of(study)), [], None)
    row = rows(report_jobs.ac_check(tmp_path, step, draft, Report()))[0]
    assert (row["converged"], row["overloaded_branches"]) == ("True", overloads)


def test_a_loop_into_a_new_bus_and_one_that_stays_empty(tmp_path):
    study = shutil.copytree(ROOT / "tests" / "data" / "rebuild", tmp_path / "in") / "study.yaml"
    (study.parent / "buses.csv").write_text("bus,kv\n7,230\nCampus,345\n")
    assert_exports_give_the_plan(study, tmp_path)
    written = read_file(tmp_path / "networks" / "stage_1.raw")
    assert written.buses.in_service[-2:].tolist() == [True, False]
    out = [name for k, name in enumerate(written.branches.id) if not written.branches.in_service[k]]
    assert out == ["5-6-1", "6-1-1"] and "6-1-N1" in written.branches.id
