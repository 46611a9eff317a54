"""Studies at the edges, and with every pair of features, against brute force."""

from dataclasses import replace
from itertools import islice

import pytest
from scipy import sparse

from linewright.master.inequalities import Inequality
from linewright.network.storage import Store
from linewright.network.tolerances import ROUNDING_SHARE
from linewright.problem.contingency import Outage, once_built
from support.edges import PAIRS, EdgeStudy
from support.sweep import mismatch

SWEPT, IN_A_TEST = 11_250, 50
# Each of these faults, put back: what it replaces and with what, and the features that it needs.
FAULTS = {
    "a cut gives away only a share": (
        "linewright.master.cuts.given_away_mw",
        lambda largest_term_mw: ROUNDING_SHARE * largest_term_mw,
        {"stranded_bus", "exact_limit", "rated_at_the_flow"},
    ),
    "a tie has a reactance in the flows and none in the big-Ms": (
        "linewright.network.factors._sharing",
        lambda grid, ties: sparse.eye_array(len(ties)),
        {"tie", "thousands_of_mw"},
    ),
    "a year ends before more outages are set aside": (
        "linewright.search.loops.hour_loop.HourLoop._may_set_more_aside",
        lambda loop, task: False,
        {"year", "set_aside"},
    ),
    "a re-plan keeps the tree that was closed against the old plan": (
        "linewright.search.loops.outage_loop.OutageLoop.for_fewer_plans",
        lambda loop, task: replace(loop.start(task), open_nodes=loop.open_nodes),
        {"other_plans"},
    ),
    "a replaced branch still binds the angles at its ends": (
        "linewright.master.inequalities._by_whether_it_stands",
        lambda terms, kept, replaced, replacers: [Inequality(terms, kept)],
        {"rebuild"},
    ),
    "a circuit in the place of a branch is never lost": (
        "linewright.problem.outages.OutageList._of_a_circuit",
        lambda outages, j: Outage("line:none", needs=once_built(j)),
        {"rebuild"},
    ),
    "the hours of a cycle are not tied in the master": (
        "linewright.master.linear_master.linking_rows",
        lambda problem: (),
        {"storage", "few_hours"},
    ),
    "a store's action needs no energy": (
        "linewright.network.storage.Store.rows_after_an_action",
        lambda store, hours, rows=Store.rows_after_an_action: rows(store, 1e-6),
        {"storage"},
    ),
}


def mismatches(seeds, folder):
    return filter(None, (mismatch(seed, folder / str(seed)) for seed in seeds))


@pytest.mark.parametrize("first", range(4))
def test_a_few(first, tmp_path):
    assert not list(mismatches(range(7 * first, len(PAIRS), 37), tmp_path))


def test_benefits_add_up_beside_a_unit_with_no_lower_limit(tmp_path):
    assert {"benefits", "unlimited"} <= EdgeStudy(9794).features
    assert mismatch(9794, tmp_path) is None


@pytest.mark.sweep
@pytest.mark.parametrize("first", range(0, SWEPT, IN_A_TEST))
def test_thousands(first, tmp_path):
    assert not list(mismatches(range(first, first + IN_A_TEST), tmp_path))


@pytest.fixture(scope="module")
def drawn():
    return {seed: EdgeStudy(seed).features for seed in range(SWEPT)}


@pytest.mark.parametrize("fault", FAULTS)
def test_the_sweep_finds_a_fault_that_is_put_back(fault, drawn, tmp_path, monkeypatch):
    name, faulty, features = FAULTS[fault]
    seeds = [seed for seed in drawn if features <= drawn[seed]]
    seeds.sort(key=lambda seed: len(drawn[seed]))  # the simplest are the quickest
    with monkeypatch.context() as patches:
        patches.setattr(name, faulty)
        seed = next(seed for seed in islice(seeds, 60) if mismatch(seed, tmp_path / str(seed)))
    assert mismatch(seed, tmp_path / "mended") is None


def test_the_sweep_has_every_pair_of_features_many_times():
    assert 10 * len(PAIRS) <= SWEPT
    assert all(set(pair) <= EdgeStudy(seed).features for seed, pair in enumerate(PAIRS))
