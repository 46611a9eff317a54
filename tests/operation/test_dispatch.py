import pytest

from linewright.operation.built_grid import BuiltGrid
from linewright.operation.dispatch import Dispatcher
from linewright.problem.from_study import read_problem
from support.grids import random_toy
from support.running import variant_of


@pytest.mark.parametrize("seed", range(40))
def test_a_plan_that_holds_without_its_cvsrs_holds_with_them(seed, tmp_path):
    toy = random_toy(seed)
    sites = [k for k, branch in enumerate(toy.branches, 1) if branch.x > 0 and branch.status]
    toy.cvsrs = [{"branch": k, "cost_musd": 1, "max_share": 0.6} for k in sites]
    toy.shifters = [{"branch": k, "cost_musd": 1, "max_deg": 20} for k in sites[:2]]
    problem = read_problem(variant_of(toy.write(tmp_path)))
    period, outages = problem.period(problem.intact_states[0]), problem.stages[0].outages

    def holds(built):
        dispatcher = Dispatcher(BuiltGrid.of(problem, built), period)
        return dispatcher.operate(period.min_mw, {}, outages, give_up=True).secure

    assert holds(problem.allowed[0]) >= holds(problem.allowed[0] & ~problem.sets_reactance)
