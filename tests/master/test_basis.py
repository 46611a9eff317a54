"""A basis that one LP of the master ended with, as the start of another."""

from dataclasses import replace

import numpy as np
import pytest

from linewright.master.effort import Effort
from linewright.problem.from_study import read_problem
from linewright.search.tree.nodes import Node
from linewright.search.tree.relaxation import Relaxation
from linewright.search.tree.warm_start import WarmStart
from support.running import ROOT, variant_of


def pivots(lp):
    return lp.master.program.highs.getInfoValue("simplex_iteration_count")[1]


@pytest.fixture(scope="module")
def solved():
    """The 24-bus root with cuts from some outages, and a node far from it."""
    problem = read_problem(variant_of(ROOT / "config" / "config.yaml", "with_cvsr"))
    peak = problem.intact_states[-3]
    outages = problem.stages[peak.stage].outages
    known = WarmStart(critical={peak._replace(outage=outage): frozenset() for outage in outages})
    lp, root = Relaxation(problem, known, Effort()), Node.root(problem)
    point = lp.bound(root, np.inf, rounds=3, thorough=True)
    split = np.flatnonzero(point.x[: lp.count] > 1e-6)
    return lp, root, point.bound_musd, lp.basis(), root.with_fixed(split, 0)


@pytest.mark.parametrize("in_another_job", [False, True])
def test_it_leads_back_to_its_solution_with_no_pivot(solved, in_another_job):
    lp, root, bound_musd, basis, far = solved
    assert len(basis.cuts)
    if in_another_job:
        lp = Relaxation(lp.problem, lp.warm_start(), Effort())
    assert lp.bound(far, np.inf).bound_musd > bound_musd + 1
    lp.go_to(replace(root, basis=basis))
    assert lp.solve().bound_musd == pytest.approx(bound_musd, abs=1e-5)
    assert pivots(lp) == 0


def test_without_its_cuts_it_leads_to_the_optimum_that_is_left(solved):
    lp, root, bound_musd, basis, _ = solved
    warm, cold = (Relaxation(lp.problem, WarmStart(), Effort()) for _ in range(2))
    without_cuts = cold.bound(root, np.inf, rounds=0).bound_musd
    assert without_cuts < bound_musd - 0.01
    assert warm.bound(replace(root, basis=basis), np.inf, 0).bound_musd == pytest.approx(
        without_cuts
    )
