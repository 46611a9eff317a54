import numpy as np
import pytest

from linewright.operation.built_plan import BuiltPlan
from linewright.operation.check import Dispatch
from linewright.operation.tuning import Dispatching
from linewright.problem.from_study import read_problem
from linewright.problem.problem import State
from support.grids import Branch, Bus, Gen, Toy
from support.running import variant_of


def actions(toy, folder, output_mw):
    problem = read_problem(variant_of(toy.write(folder)))
    dispatch, outages = Dispatch(np.array(output_mw, dtype=float), {}), problem.stages[0].outages
    found = BuiltPlan(problem, problem.allowed).check(State(0, 0), dispatch, outages)
    return {state.outage.name: action for state, action in found.items()}


def test_the_action_is_the_smallest_that_clears_the_state(tmp_path):
    branches = [Branch(1, 2), Branch(1, 2, rating=200)]
    toy = Toy([Bus(1), Bus(2, 130)], [Gen(1, 200), Gen(2, 100)], branches)
    found = actions(toy, tmp_path, [130, 0])
    assert list(found) == ["branch:2"]
    assert found["branch:2"].output_mw == pytest.approx({0: 100, 1: 30})
    toy.gens[1].high = 10
    assert actions(toy, tmp_path, [130, 0])["branch:2"].overload_mw == pytest.approx({0: 20})


@pytest.mark.parametrize("nodes", [Dispatching.most_nodes, 0])
def test_a_cure_that_turns_the_flow_through_a_cvsr_is_found(nodes, tmp_path, monkeypatch):
    monkeypatch.setattr(Dispatching, "most_nodes", nodes)
    # Without branch 3, branch 4 takes 8 MW and 2-3 the other 52. Batch the loop,
    # 0.12 × flow + 0.1 × 52 = 0.1 × 8, so 36.7 MW must run from bus 2 to bus 1.
    buses, gens = [Bus(1, 40), Bus(2, 0), Bus(3, 60)], [Gen(1, 100), Gen(2, 100)]
    branches = [Branch(1, 2), Branch(2, 3), Branch(1, 3, 0.01), Branch(1, 3, rating=8)]
    toy = Toy(buses, gens, branches, cvsrs=[{"branch": 1, "cost_musd": 1}])
    action = actions(toy, tmp_path, [100, 0])["branch:3"]
    assert action.secure
    assert action.output_mw[0] == pytest.approx(40 + 8 - 110 / 3)
