"""No row, cut or fixing rule may cut off a secure plan, on grids with wide-ranging numbers."""

import itertools
from functools import cache

import numpy as np
import pytest

from linewright.master import solver
from linewright.master.cuts import Cut, either, rounded, tightened
from linewright.master.effort import Effort
from linewright.master.milp import Master
from linewright.problem.from_study import read_problem
from linewright.search.goal import Goal
from linewright.search.tree import relaxation
from linewright.search.tree.branching import Tree
from linewright.search.tree.incumbent import Incumbent
from linewright.search.tree.nodes import Node
from linewright.search.tree.relaxation import Relaxation
from linewright.search.tree.warm_start import WarmStart
from support.brute_force import BruteForce
from support.grids import wide_toy
from support.running import plan, variant_of

SEEDS = range(24)


def allowing_for_rounding(musd):
    return musd + 1e-6 * abs(musd) + 1e-6


@cache
def costs(seed):
    """The cost of every secure plan, by the circuits of each row in each stage."""
    return {counts: musd for counts, musd in BruteForce(wide_toy(seed)).costs() if musd < np.inf}


def as_flags(problem, toy, counts):
    rows = [("line", row["id"]) for row in toy.lines]
    rows += [("cvsr", str(row["branch"])) for row in toy.cvsrs]
    return np.array(
        [
            [p.circuit < by_row[rows.index((p.kind, p.id))] for p in problem.projects]
            for by_row in counts
        ]
    )


def secure_plans(seed, folder):
    toy = wide_toy(seed)
    problem = read_problem(variant_of(toy.write(folder)))
    return problem, [(as_flags(problem, toy, counts), musd) for counts, musd in costs(seed).items()]


@pytest.mark.parametrize("seed", SEEDS)
def test_the_optimum_on_every_path(seed, tmp_path, every_form):
    expected = min(costs(seed).values(), default=np.inf)
    summary = plan(wide_toy(seed).write(tmp_path)).summary
    assert summary["status"] == ("optimal" if expected < np.inf else "infeasible")
    if expected < np.inf:
        assert summary["total_musd"] == pytest.approx(expected, rel=2e-6, abs=2e-6)
        assert summary["lower_bound_musd"] <= allowing_for_rounding(expected)


def with_every_state_critical(problem):
    """A lp, once a whole tree has filled its pool."""
    critical = {state: frozenset() for state in problem.states if not state.is_intact}
    lp = Relaxation(problem, WarmStart(critical=critical), Effort())
    judge, pseudocosts = Incumbent(lp, Goal(gap=1e-7), None), np.zeros((2, 2, lp.count))
    Tree(lp, judge, pseudocosts, [Node.root(problem)]).explore(lambda: True)
    return lp


@pytest.mark.parametrize("seed", SEEDS)
def test_cuts_and_reduced_costs_spare_every_secure_plan(seed, tmp_path):
    problem, plans = secure_plans(seed, tmp_path)
    lp = with_every_state_critical(problem)
    root = lp.bound(Node.root(problem), np.inf, rounds=20, thorough=True)
    for flags, musd in plans:
        z = flags.ravel()
        moved = (z != (root.reduced < 0)) & (problem.required < problem.allowed).ravel()
        assert root.bound_musd + np.abs(root.reduced[moved]).sum() <= allowing_for_rounding(musd)
        assert lp.bound(Node(-np.inf, z, z), np.inf).bound_musd <= allowing_for_rounding(musd)


@pytest.mark.parametrize("seed", SEEDS[::3])
def test_the_milps_laws_give_each_plan_its_own_cost(seed, tmp_path):
    problem, plans = secure_plans(seed, tmp_path)
    master = Master(problem, problem.states)
    for flags, musd in plans[:: 1 + len(plans) // 4]:
        for at, variable in master.built.items():
            variable.bounds = int(flags[at]), int(flags[at])
        outcome = solver.solve(master.model, "highs", 1e-8, np.inf)
        assert outcome.cost == pytest.approx(musd, rel=2e-6, abs=2e-6)


def test_most_grids_have_secure_plans_to_spare():
    assert sum(len(costs(seed)) > 1 for seed in SEEDS) > len(SEEDS) / 2


def test_the_grids_call_for_every_kind_of_cut(tmp_path, monkeypatch):
    seen = set()

    def noting(name, make):
        def noted(*arguments):
            if found := make(*arguments):
                seen.add(name)
            return found

        return noted

    for name in ("rounded", "rounded_cut_sets"):
        monkeypatch.setattr(relaxation, name, noting(name, getattr(relaxation, name)))
    for seed in SEEDS:
        lp = with_every_state_critical(read_problem(variant_of(wide_toy(seed).write(tmp_path))))
        seen |= {
            "outputs" if cut.columns.max(initial=0) >= lp.count else "plan" for cut in lp.pool.cuts
        }
        if len(seen) == 4:
            break
    assert seen == {"rounded", "rounded_cut_sets", "plan", "outputs"}
    assert sum(bool(costs(seed)) for seed in SEEDS[::3]) > 4


BINARIES = np.array(list(itertools.product((0.0, 1.0), repeat=6)))


def random_row(rng):
    values = rng.choice([-1, 1, 1], 6) * 10 ** rng.uniform(-2, rng.choice([-1, 3]), 6)
    return values, float(rng.uniform(0, 1) * values.clip(0).sum())


def test_tightening_and_rounding_keep_every_whole_point():
    rng, made = np.random.default_rng(0), 0
    for _ in range(400):
        values, least = random_row(rng)
        cut = tightened(values, least, np.zeros(6), np.ones(6), np.ones(6, dtype=bool))
        z = rng.random(6) * (rng.random(6) < 0.6)
        stronger = rounded(cut, z)
        for point in BINARIES[BINARIES @ values >= least]:
            assert cut.shortfall(point) <= 1e-9
            assert stronger is None or stronger.shortfall(point) <= 1e-9
        made += bool(stronger and stronger.shortfall(z) > 0)
    assert made > 100


def test_the_cut_for_either_direction_keeps_what_any_of_them_keeps():
    rng = np.random.default_rng(1)
    for _ in range(200):
        failed, rows = BINARIES[rng.integers(64)], [random_row(rng) for _ in range(3)]
        cuts = [Cut(np.arange(6), values, values @ failed + least + 1e-3) for values, least in rows]
        joined = either(cuts, failed)
        assert joined.shortfall(failed) > 0.99
        for point in BINARIES:
            assert joined.shortfall(point) <= 1e-9 or min(cut.shortfall(point) for cut in cuts) > 0


def test_a_shortfall_of_rounding_error_gives_no_cut():
    nothing, whole = np.zeros(2), np.ones(2, dtype=bool)
    assert tightened(nothing, 1e-12, nothing, np.ones(2), whole) is None
    assert tightened(np.ones(2), 1.0, nothing, np.ones(2), whole) is not None
