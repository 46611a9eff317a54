from collections import Counter

from linewright.operation.built_grid import BuiltGrid
from linewright.operation.dispatch import Dispatcher
from linewright.problem.from_study import read_problem
from support.grids import random_toy
from support.running import variant_of


def verdicts(seed, folder):
    """Whether the plan that builds everything holds without its CVSRs, and with them."""
    toy = random_toy(seed)
    sites = [k for k, branch in enumerate(toy.branches, 1) if branch.x > 0 and branch.status]
    toy.cvsrs = [{"branch": k, "cost_musd": 1, "max_share": 0.6} for k in sites]
    toy.shifters = [{"branch": k, "cost_musd": 1, "max_deg": 20} for k in sites[:2]]
    problem = read_problem(variant_of(toy.write(folder)))
    period, outages = problem.period(problem.intact_states[0]), problem.stages[0].outages

    def holds(built):
        dispatcher = Dispatcher(BuiltGrid.of(problem, built), period)
        return dispatcher.operate(period.min_mw, {}, outages, give_up=True).secure

    return holds(problem.allowed[0] & ~problem.sets_reactance), holds(problem.allowed[0])


def test_a_plan_that_holds_without_its_cvsrs_holds_with_them(tmp_path):
    found = Counter(verdicts(seed, tmp_path / str(seed)) for seed in range(40))
    assert not found[True, False]
    assert found[True, True] >= 10 and found[False, False], found
