"""Garver's published optima, and the 24-bus totals of a separate implementation."""

import pytest

from support.running import CONFIG, plan

GARVER, ONE, TWO = (
    CONFIG / f"{name}.yaml" for name in ("garver", "rts24_one_stage", "rts24_two_stage")
)


def assert_reaches(draft, total):
    assert draft.summary["status"] == "optimal"
    assert draft.summary["total_musd"] == pytest.approx(total, rel=1e-5)
    assert draft.summary["lower_bound_musd"] <= total + 1e-4


@pytest.mark.parametrize(("variant", "total"), [("free_dispatch", 110), ("fixed_dispatch", 200)])
@pytest.mark.parametrize("method", ["certified", "integrated"])
def test_garver_intact(variant, total, method, every_form):
    assert_reaches(plan(GARVER, variant, method=method), total)


@pytest.mark.parametrize(("variant", "total"), [("free_dispatch", 180), ("fixed_dispatch", 298)])
def test_garver_survives_the_loss_of_new_lines(variant, total):
    assert_reaches(plan(GARVER, variant, security={"outages": "all", "new_lines": True}), total)


@pytest.mark.parametrize(
    ("study", "variant", "total"),
    [
        (ONE, "lines_only", 1546.0538),
        (ONE, "with_cvsr", 1536.0782),
        (ONE, "lines_only_intact", 1531.8990),
        (ONE, "with_cvsr_intact", 1524.4471),
        (TWO, "lines_only", 2919.5069),
        pytest.param(TWO, "with_cvsr", 2910.5979, marks=pytest.mark.slow),
        (TWO, "lines_only_intact", 2876.1832),
        (TWO, "with_cvsr_intact", 2876.1832),
    ],
)
def test_24_bus(study, variant, total):
    assert_reaches(plan(study, variant), total)


@pytest.mark.parametrize(
    ("variant", "total"), [("lines_only", 1546.0538), ("with_cvsr_intact", 1524.4471)]
)
def test_24_bus_integrated(variant, total):
    assert_reaches(plan(ONE, variant, method="integrated"), total)


def test_24_bus_with_a_budget():
    draft = plan(ONE, "lines_only", stages=[{"years": 5, "budget_musd": 50}])
    assert_reaches(draft, 1546.3067)
    assert draft.summary["investment_musd"] <= 50


def test_24_bus_with_piecewise_costs():
    assert_reaches(plan(ONE, "lines_only", generation_cost="piecewise"), 1597.8161)


@pytest.mark.parametrize(
    ("study", "variant", "optimum"),
    [
        (ONE, "lines_only", 1546.0538),
        (ONE, "with_cvsr", 1536.0782),
        (TWO, "lines_only", 2919.5069),
        pytest.param(TWO, "with_cvsr", 2910.5979, marks=pytest.mark.slow),
    ],
)
def test_decomposed_is_secure_and_claims_no_bound(study, variant, optimum):
    summary = plan(study, variant, method="decomposed").summary
    assert (summary["status"], summary["lower_bound_musd"], summary["gap"]) == (
        "secure",
        None,
        None,
    )
    assert optimum - 1e-3 <= summary["total_musd"] < 1.03 * optimum


@pytest.mark.slow
def test_polish_lines_only_lies_within_the_reference_bounds():
    summary = plan(CONFIG / "polish.yaml", "lines_only").summary
    assert summary["status"] == "optimal"
    assert 44_924.9 <= summary["total_musd"] <= 44_929.06 * 1.0001
    assert summary["lower_bound_musd"] <= 44_929.06
    assert (summary["outages_checked"], len(summary["outages_skipped"])) == (2252, 644)
