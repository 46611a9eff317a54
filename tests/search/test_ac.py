"""`ac: true`, held against PYPOWER, which neither the search nor verification uses."""

from collections import Counter
from dataclasses import replace

import numpy as np
import pytest
from pypower.api import ppoption, runpf

from linewright.formats.case import read_case, read_named
from linewright.formats.pandapower.files import hushed
from linewright.network import ac
from linewright.network.ac import ac_flow
from linewright.network.solvable import solvable
from linewright.operation.ac_states import AcCheck
from linewright.report.headline import status
from linewright.search.dispatched_plan import DispatchedPlan
from linewright.search.tuning import AcMargins
from linewright.verification import ac_sample
from linewright.verification.verify import verify
from support.grids import Branch, Bus, Gen, Toy, line, triangle
from support.running import CONFIG, built, plan, rows, variant_of


def two_buses(mvar=60, local=True, **security):
    """Bus 2 has no voltage control, so its Mvar cross the lines with the MW."""
    gens = [Gen(1, 400, 10), *[Gen(2, 200, 50)] * local]
    buses, study = [Bus(1, kind=3), Bus(2, 190, mvar=mvar)], {"security": {"ac": True} | security}
    return Toy(buses, gens, [Branch(1, 2, 0.02)] * 2, study=study)


def pypower_mva(sent_mw, mvar, circuits):
    bus = [
        [1, 3, 0, 0, 0, 0, 1, 1, 0, 230, 1, 2, 0],
        [2, 1, sent_mw, mvar, 0, 0, 1, 1, 0, 230, 1, 2, 0],
    ]
    case = {"version": "2", "baseMVA": 100.0, "bus": np.array(bus, dtype=float)}
    case["gen"] = np.array([[1, 0, 0, 999, -999, 1, 100, 1, 999, *[0] * 12]], dtype=float)
    case["branch"] = np.array([[1, 2, 0, 0.02, 0, 0, 0, 0, 0, 0, 1, -360, 360]] * circuits)
    return np.hypot(*runpf(case, ppoption(VERBOSE=0, OUT_ALL=0))[0]["branch"][0, 13:15])


@pytest.mark.parametrize("method", ["certified", "integrated"])
def test_margins_bring_every_state_within_its_rating(method, tmp_path):
    toy = two_buses(mvar=80)
    draft = plan(toy.write(tmp_path), method=method)
    assert status(draft.summary) == "optimal" and draft.summary["ac"]["states"] == 3
    local = {
        row["outage"]: float(row["value"])
        for row in rows(draft.files["operation.csv"])
        if row["id"] == "2"
    }
    for outage, circuits in (("", 2), ("branch:1", 1)):
        assert 98 < pypower_mva(190 - local[outage], 80, circuits) <= 101
    margins = rows(draft.files["margins.csv"])
    assert [(row["branch"], row["rating"]) for row in margins] == [
        (f"branch:{k}", rating) for k in (1, 2) for rating in ("normal", "emergency")
    ]
    assert (
        draft.summary["total_musd"]
        > plan(toy.write(tmp_path), security={"ac": False}).summary["total_musd"]
    )


def test_a_state_that_is_run_as_before_keeps_its_power_flow(tmp_path, monkeypatch):
    """Margins change the peak's dispatch, and leave the night's alone."""
    blocks = {"peak": {"hours": 10}, "night": {"load": 0.2, "hours": 10}}
    study, runs, solve = two_buses(mvar=80).write(tmp_path), Counter(), AcCheck.of

    def counting(check, states):
        states = list(states)
        runs.update(state.period for state in states)
        return solve(check, states)

    monkeypatch.setattr(AcCheck, "of", counting)
    kept = plan(study, blocks=blocks).ac_flows
    assert runs[1] == 3 < runs[0]
    monkeypatch.setattr(DispatchedPlan, "runs_as", lambda *_: False)
    assert plan(study, blocks=blocks).ac_flows == kept


@pytest.mark.parametrize(("mvar", "suspects"), [(0, set()), (85, {"branch:1", "branch:2"})])
def test_outages_that_reactive_power_makes_dangerous_are_run_first(
    mvar, suspects, tmp_path, monkeypatch
):
    """One circuit of 100 MVA carries 60 MW with ease in DC, and not with 85 Mvar beside them."""
    toy, runs, solve = two_buses(mvar), [], AcCheck.of
    toy.buses[1] = Bus(2, 60, mvar=mvar)
    in_one_pass = plan(toy.write(tmp_path))

    def recording(check, states):
        runs.append({state.outage.name for state in states})
        return solve(check, states)

    monkeypatch.setattr(AcCheck, "of", recording)
    monkeypatch.setattr(AcMargins, "work_for_a_job", 5)
    draft = plan(toy.write(tmp_path))
    assert next(run for run in runs if run) == {""} | suspects
    assert draft.files["margins.csv"] == in_one_pass.files["margins.csv"]
    assert draft.summary["ac"]["states"] == 3


def test_a_margin_can_call_for_a_line(tmp_path):
    toy = two_buses(mvar=80, local=False, outages="none")
    assert status(plan(toy.write(tmp_path)).summary) == "optimal, with 2 branches overloaded in AC"
    assert {row["cause"] for row in rows(plan(toy.write(tmp_path)).files["ac_overloads.csv"])} == {
        "unavoidable"
    }
    toy.lines = [line(1, 2, 7, x=0.02)]
    draft = plan(toy.write(tmp_path))
    assert (status(draft.summary), built(draft)) == ("optimal", {("line", "1-2", 1): 1})


def test_what_fewer_mw_cannot_cure_stands_beside_the_status_and_cannot_be_hidden(tmp_path):
    toy, folder = two_buses(mvar=110), tmp_path / "out"
    summary = plan(study := toy.write(tmp_path), into=folder).summary
    assert status(summary) == "optimal, with 2 branches overloaded in AC"
    assert [(row["outage"], row["cause"]) for row in rows(folder / "ac_overloads.csv")] == [
        ("branch:1", "reactive"),
        ("branch:2", "reactive"),
    ]
    assert verify(variant_of(study), folder).states_in_ac == (3, 3)
    table = folder / "ac_overloads.csv"
    table.write_text(table.read_text().splitlines()[0])
    assert (
        "in AC, and ac_overloads.csv does not list" in verify(variant_of(study), folder).faults[0]
    )


def test_the_second_solver_confirms_a_grid_whose_losses_are_shared(tmp_path):
    toy = triangle(security={"ac": True})
    plan(study := toy.write(tmp_path), into=tmp_path / "out")
    assert verify(variant_of(study), tmp_path / "out").states_in_ac == (5, 5)


def test_a_state_that_does_not_converge_is_counted(tmp_path):
    toy = two_buses(mvar=0, emergency_rating=3)
    toy.branches = [Branch(1, 2, 0.3, 300)] * 2
    assert (
        status(plan(toy.write(tmp_path)).summary) == "optimal, with 2 states not converging in AC"
    )


@pytest.mark.slow
def test_the_24_bus_system_with_cvsrs_and_a_short_term_rating():
    security = {"emergency_rating": 1.1, "fixed_generators": [23, 24], "short_term_rating": 1.3}
    in_ac = {"ac": True, "monitored": {"min_kv": 230}}
    draft = plan(CONFIG / "rts24_one_stage.yaml", "with_cvsr", security=security | in_ac)
    assert draft.summary["status"] == "optimal" and draft.summary["total_musd"] > 1536.08
    assert draft.summary["ac"]["max_intact_loading"] <= 1.01 and draft.summary["ac"]["margins"]


@pytest.mark.parametrize("limited", [False, True])
def test_the_ac_flow_equals_pandapowers_with_and_without_reactive_limits(limited):
    import pandapower as pp

    from linewright.formats.pandapower.writer import pandapower_net

    case = read_named("matpower:case118")
    ours, units = ac_flow(case, limited), case.generators
    # With the losses shared out beforehand, the slack bus has nothing left to take.
    net = pandapower_net(case)
    net.gen["min_q_mvar"], net.gen["max_q_mvar"] = units.min_mvar, units.max_mvar
    at_set_point = np.isclose(abs(ours.voltage_pu[units.bus]), units.voltage_pu)
    weight = (np.maximum(units.output_mw, 0) + 1e-3) * at_set_point
    short = case.buses.demand_mw.sum() + ours.losses_mw - units.output_mw.sum()
    net.gen["p_mw"] += short * weight / weight.sum()
    pp.runpp(net, enforce_q_lims=limited, trafo_model="pi", numba=False, lightsim2grid=False)
    assert abs(ours.voltage_pu) == pytest.approx(net.res_bus.vm_pu.to_numpy(), abs=1e-6)
    assert at_set_point.all() != limited


def test_both_solvers_hold_the_same_buses_where_many_units_have_no_reactive_range():
    case = read_case(variant_of(CONFIG / "polish.yaml"))
    assert (case.generators.min_mvar == case.generators.max_mvar).sum() > 100
    with hushed():
        second = ac_sample._mva(case)
    lines = case.branches.tap == 1
    assert second[lines] == pytest.approx(abs(ac_flow(case, True).power_mva)[lines], abs=0.5)


def test_contingencies_by_the_chord_method_equal_those_by_newton_raphson(monkeypatch):
    case, runs, solve = read_named("matpower:case1354pegase"), [], ac.newton_raphson
    intact, random = ac_flow(solvable(case), True), np.random.default_rng(0)
    monkeypatch.setattr(ac, "newton_raphson", lambda *given: runs.append(1) or solve(*given))
    loaded, by_chord_alone, other_limits = np.argsort(-abs(intact.power_mva))[:150], 0, 0
    for lost in random.choice(loaded, (20, 2)):
        live = case.branches.in_service.copy()
        live[lost] = False
        after = solvable(replace(case, branches=replace(case.branches, in_service=live)))
        second = ac_flow(after, True, replace(intact, islands={}))
        runs.clear()
        ours = ac_flow(after, True, intact)
        assert (ours is None) == (second is None)
        if ours:
            assert abs(ours.power_mva) == pytest.approx(abs(second.power_mva), abs=1e-3)
            by_chord_alone += not runs
            other_limits += not runs and _holding(ours) != _holding(intact)
    assert by_chord_alone >= 5 and other_limits >= 2


def _holding(flow):
    return [island.solutions[-1].equations.holds.tolist() for island in flow.islands.values()]
