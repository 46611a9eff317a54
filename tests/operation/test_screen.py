"""The screen by strong factors finds just the overloads that a power flow of each outage does."""

import numpy as np
import pytest

from linewright.operation import screen
from linewright.operation.built_grid import BuiltGrid
from linewright.operation.tuning import Screening
from linewright.problem.contingency import OF_RATING_CLASS
from linewright.problem.from_study import read_problem
from support.running import CONFIG, variant_of

INTERFACE = {"north": {"branches": [23, 27], "limit_mw": 500}}


@pytest.mark.parametrize("snapshots", [1, 5])
@pytest.mark.parametrize("sparse_from", [0, np.inf])
def test_against_a_power_flow_of_each_outage(snapshots, sparse_from, monkeypatch):
    """Later flows are far above the first, by which the factors were chosen."""
    monkeypatch.setattr(Screening, "sparse_from", sparse_from)
    security = {
        "short_term_rating": 1.3,
        "interfaces": INTERFACE,
        "groups": {"same": [27], "tap": [11]},
    }
    problem = read_problem(variant_of(CONFIG / "rts24_one_stage.yaml", security=security))
    built, rng = BuiltGrid.of(problem, problem.required[0]), np.random.default_rng(snapshots)
    outages, period = problem.stages[0].outages, problem.stages[0].periods[0]
    ratings = [
        np.tile(built.rating_mw(period, outage), (snapshots, 1)) for outage in OF_RATING_CLASS
    ]
    seen = 0
    for size in (20, 60, 100, 100, 200):
        injections = size * rng.normal(size=24) * rng.uniform(0.9, 1, (snapshots, 24))
        injections -= injections.mean(axis=1, keepdims=True)
        flows, one = built.factors.flows(injections), screen.Screen(built, outages)
        found = one.overloads(flows, ratings, 1e-6, np.ones(len(outages), dtype=bool))
        expected = {}
        for n, outage in enumerate(outages):
            live = built.live.copy()
            live[list(outage.branches)] = False
            after = BuiltGrid(built.grid, live, {}, {}).factors
            assert one.is_plain[n] == (after.island.max() == 0)
            over = np.abs(after.flows(injections)) - ratings[outage.rating_class]
            for row, k in np.argwhere(over > 1e-6).tolist() if one.is_plain[n] else ():
                expected[row, n, k] = over[row, k]
        assert len(found.row) == len(expected)
        assert dict(
            zip(zip(*found[:3], strict=True), found.excess_mw, strict=True)
        ) == pytest.approx(expected)
        seen += len(expected)
    assert seen > 100 and (built.strong_factors is None) == bool(sparse_from)
