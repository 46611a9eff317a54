"""Small studies on which a proof once went wrong, with the answers that working by hand gives."""

import numpy as np
import pytest

from linewright.network.factors import Factors
from linewright.problem.from_study import read_problem
from support.brute_force import BruteForce
from support.grids import Branch, Bus, Gen, Toy, line, triangle
from support.running import FAULTS, plan, rows, variant_of


@pytest.mark.parametrize(
    ("name", "total_musd", "set_aside"),
    [
        ("cutset-rounding", 25.5, 0),
        ("cutset-set-aside", 25.5, 0),
        ("tie-big-m", 32, 0),
        ("year-set-aside", 10.184948, 2),
        ("ac-new-lines", 1.7, 0),
        ("year-capacitor", 10.1224, 0),
        ("future-only-plant", 3.3, 0),
    ],
)
@pytest.mark.parametrize("method", ["certified", "integrated"])
def test_the_optimum(name, total_musd, set_aside, method):
    summary = plan(FAULTS / name / "study.yaml", method=method).summary
    assert (summary["status"], len(summary["outages_set_aside"])) == ("optimal", set_aside)
    assert summary["total_musd"] == pytest.approx(total_musd, abs=1e-5)


@pytest.mark.parametrize(("future", "total_musd"), [("calm", 3.6), ("windy", 3.0)])
def test_a_future_alone_knows_the_plants_of_the_others(future, total_musd):
    summary = plan(FAULTS / "future-only-plant" / "study.yaml", future=future).summary
    assert summary["total_musd"] == pytest.approx(total_musd)


def test_a_given_plan_proves_nothing_about_the_fewest_outages():
    ours, best = (
        plan(FAULTS / "given-plan-is-least" / "study.yaml", it) for it in ("ours", "best")
    )
    assert len(ours.summary["outages_set_aside"]) == 2 and not ours.summary["set_aside_is_least"]
    assert not best.summary["outages_set_aside"]


def test_the_reference_bus_has_reactive_limits():
    (overload,) = plan(FAULTS / "ac-reference-q" / "study.yaml").summary["ac"]["overloads"]
    assert (overload["branch"], round(overload["loading"], 2)) == ("branch:2", 1.34)


def test_a_grid_that_runs_out_of_reactive_power_says_so(tmp_path):
    toy = Toy([Bus(1, kind=3), Bus(2, 50, mvar=30)], [Gen(1, 100, mvar=5)], [Branch(1, 2)])
    summary = plan(toy.write(tmp_path), security={"ac": True}).summary
    assert summary["ac"]["states_short_of_mvar"] == 1


def test_a_margin_after_the_loss_of_a_new_circuit_waits_for_that_circuit(every_form, tmp_path):
    """Two circuits at their margin carry less than the intact grid does: no reason to build."""
    toy = Toy(
        buses=[Bus(1, kind=3), Bus(2, 170, mvar=70), Bus(3)],
        gens=[Gen(1, 400, 10), Gen(3, 200, 60, mvar=0.001)],
        branches=[Branch(1, 2, 0.05), Branch(1, 2, 0.05), *[Branch(2, 3, 0.05, 300)] * 2],
        lines=[line(1, 2, 2, 0.05, max_circuits=2), line(1, 3, 0.01, 0.5, 5)],
        study={"security": {"ac": True, "new_lines": True}},
    )
    draft = plan(toy.write(tmp_path))
    margins = {
        (r["branch"], r["rating"]): float(r["limit_mw"]) for r in rows(draft.files["margins.csv"])
    }
    assert margins[("branch:1", "emergency")] < 85 and draft.summary["status"] == "optimal"
    assert draft.summary["total_musd"] == pytest.approx(BruteForce(toy, (), margins).optimum())


def test_ties_have_no_angle_across_them_and_share_a_loop_as_equal_reactances(tmp_path):
    ties = [Branch(1, 2, 0), Branch(3, 2, 0), Branch(1, 3, 0)]
    toy = Toy([Bus(1, kind=3), Bus(2), Bus(3, 3000)], [Gen(1, 3000)], [*ties, Branch(1, 3, 1e-5)])
    grid = read_problem(variant_of(toy.write(tmp_path))).grid
    flows = Factors(grid, grid.exists).flows(np.array([3000.0, 0, -3000]))
    assert flows == pytest.approx([1000, -1000, 2000, 0], abs=1e-6)


def test_a_scaled_pmax_that_meets_pmin_exactly_is_not_refused(tmp_path):
    toy = triangle(stages=[{"years": 1, "generation_scale": 0.29}])
    toy.gens = [Gen(1, 100, 10, low=29), Gen(2, 1000, 50)]
    assert plan(toy.write(tmp_path)).summary["total_musd"] == pytest.approx(
        4 + (29 * 10 + 121 * 50) / 1000
    )


def test_the_loss_of_the_cases_dc_line_is_named_or_checked():
    study = FAULTS / "dcline-outage" / "study.yaml"
    unchecked, checked = plan(study, security={"dclines": False}).summary, plan(study).summary
    assert "1 DC line is not checked" in " ".join(unchecked["warnings"])
    assert (unchecked["investment_musd"], checked["investment_musd"]) == (0, 10)
    assert "not checked" not in " ".join(checked["warnings"])
