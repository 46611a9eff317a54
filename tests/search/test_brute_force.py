"""On seeded random grids, every method is held against the best of all plans."""

from functools import cache

import numpy as np
import pytest

from linewright.search.loops import batches
from support.brute_force import BruteForce
from support.grids import random_toy
from support.running import plan

PLAIN = range(0, 16, 2)
CRITERIA = [*range(1, 25, 2), 43, 45]
LONG = dict.fromkeys([7, 15], pytest.mark.slow) | dict.fromkeys([1, 3, 5], pytest.mark.sweep)
GRIDS = [(seed, False) for seed in PLAIN] + [(seed, True) for seed in CRITERIA]
MARKED = [pytest.param(*grid, marks=LONG.get(grid[0], ())) for grid in GRIDS]


@cache
def optimum(seed, criteria):
    return BruteForce(random_toy(seed, criteria)).optimum()


def assert_optimal(summary, expected):
    if expected == np.inf:
        assert (summary["status"], summary["total_musd"]) == ("infeasible", None)
        assert summary["findings"]
    else:
        assert summary["status"] == "optimal"
        assert summary["total_musd"] == pytest.approx(expected, abs=2e-5)
        assert summary["lower_bound_musd"] <= expected + 2e-5


@pytest.mark.parametrize(("seed", "criteria"), MARKED)
def test_every_method_against_all_plans(seed, criteria, tmp_path, monkeypatch):
    study, expected = random_toy(seed, criteria).write(tmp_path), optimum(seed, criteria)
    assert_optimal(plan(study).summary, expected)
    assert_optimal(plan(study, method="integrated").summary, expected)

    heuristic = plan(study, method="decomposed").summary
    if expected == np.inf:
        assert heuristic["status"] in ("infeasible", "unknown")
    else:
        assert (heuristic["status"], heuristic["gap"]) == ("secure", None)
        assert heuristic["total_musd"] >= expected - 2e-5

    monkeypatch.setattr(batches, "has_own_tree", lambda *_: False)
    assert_optimal(plan(study).summary, expected)


def test_the_grids_hold_what_they_are_meant_to():
    toys = [random_toy(*grid) for grid in GRIDS]
    branches = [branch for toy in toys for branch in toy.branches]
    assert any(b.shift for b in branches) and any(b.tap for b in branches)
    assert {np.sign(b.x) for b in branches} == {-1, 0, 1}
    assert any(not b.rating for b in branches) and any(not b.status for b in branches)
    assert any(toy.dclines for toy in toys) and any(toy.forecast for toy in toys)
    assert any(site["min_share"] for toy in toys for site in toy.cvsrs)
    text = " ".join(str([toy.study, toy.lines, toy.cvsrs]) for toy in toys)
    for key in (
        *("'new_lines': True", "'generators': True", "groups", "redispatch_limit_mw", "load_scale"),
        *("budget_musd", "earliest_year", "committed_year", "exclusive_group", "futures"),
        *("unserved_price_per_mwh", "availability", "piecewise"),
    ):
        assert key in text
