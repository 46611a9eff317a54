"""The rough first plan, against brute force and by hand."""

import numpy as np
import pytest

from linewright.master.effort import Effort
from linewright.operation.built_grid import BuiltGrid
from linewright.problem.from_study import read_problem
from linewright.problem.plans import plan_rows, violations
from linewright.search.goal import Goal
from linewright.search.heuristics.dive import Diver
from linewright.search.heuristics.relief import Relief
from linewright.search.heuristics.rough_plan import RoughPlan, suits
from linewright.search.loops import iteration
from linewright.search.loops.rounds import Allowance, Job
from linewright.search.loops.task import Task
from linewright.study.deadline import OutOfTime
from support.brute_force import BruteForce
from support.grids import Branch, Bus, Gen, Toy, line, random_toy
from support.running import variant_of


def problem_of(toy, folder):
    return read_problem(variant_of(toy.write(folder)))


def corridor(*lines, **security):
    """The cheap unit may send 130 MW of the 250, and each MW more saves 0.04 M$."""
    gens = [Gen(1, 300, 10), Gen(2, 300, 50)]
    toy = Toy([Bus(1), Bus(2, 250)], gens, [Branch(1, 2), Branch(1, 2)], list(lines))
    toy.study["security"] = security or {"short_term_rating": 1.3}
    return toy


def bought(toy, folder):
    problem = problem_of(toy, folder)
    found = RoughPlan(problem, Effort()).find()
    assert found.total_musd == pytest.approx(BruteForce(toy).optimum())
    return {row["id"]: row["circuits"] for row in plan_rows(problem, found.plan)}


def test_each_plan_is_secure_keeps_the_rules_and_costs_what_brute_force_says(tmp_path):
    found = 0
    for seed in range(16):
        toy = random_toy(300 + seed, criteria=seed % 2)
        toy.cvsrs, toy.study["security"]["short_term_rating"] = [], 1.4
        problem = problem_of(toy, tmp_path / str(seed))
        if rough := RoughPlan(problem, Effort()).find():
            assert not rough.checked_in(problem).insecure and not violations(problem, rough.plan)
            circuits = np.zeros((len(problem.stages), len(toy.lines)), dtype=int)
            for row in plan_rows(problem, rough.plan):
                at = [candidate["id"] for candidate in toy.lines].index(row["id"])
                circuits[row["stage"] - 1 :, at] += row["circuits"]
            cost = BruteForce(toy).cost(tuple(map(tuple, circuits.tolist())))
            assert rough.total_musd == pytest.approx(cost, abs=2e-5)
            found += 1
    assert found >= 6


def test_a_circuit_is_bought_only_if_it_pays_as_a_whole(tmp_path):
    assert bought(corridor(line(1, 2, 4, max_circuits=3)), tmp_path) == {"1-2": 1}
    # By the MW this one pays too, but most of it would stand idle.
    assert bought(corridor(line(1, 2, 6, x=0.02, rating=500)), tmp_path) == {}


def test_an_upgrade_is_bought_where_it_is_cheaper(tmp_path):
    toy = corridor(line(1, 2, 4))
    toy.upgrades = [{"branch": k, "rating_mw": 200, "cost_musd": 1} for k in (1, 2)]
    assert sorted(bought(toy, tmp_path)) == ["1", "2"]


def test_it_gives_no_plan_if_the_budget_bars_the_cure(tmp_path):
    toy = corridor(line(1, 2, 4, max_circuits=2))
    toy.gens[1].high = 100
    assert bought(toy, tmp_path) == {"1-2": 1}
    toy.study["stages"] = [{"years": 1, "budget_musd": 3}]
    assert RoughPlan(problem_of(toy, tmp_path), Effort()).find() is None


def test_a_gain_is_what_building_the_circuit_does(tmp_path):
    ring = [Branch(1, 2), Branch(2, 3), Branch(1, 3), Branch(3, 4, x=0.2), Branch(1, 4)]
    toy = Toy([Bus(1), Bus(2), Bus(3, 150), Bus(4)], [Gen(1, 300, 10)], ring, [line(1, 3, 1)])
    problem, output = problem_of(toy, tmp_path), np.array([150.0])
    period, outage = problem.stages[0].periods[0], problem.stages[0].outages[0]
    before, after = (BuiltGrid.of(problem, np.array([built])) for built in (False, True))
    flows = [grid.after(outage).flows(output, period.demand_mw)[2] for grid in (before, after)]
    (gain,) = Relief(problem, before, period, np.array([True])).gains_mw(outage, 2, output)
    rating = before.rating_mw(period, outage)[2]
    assert gain == pytest.approx(rating * (flows[0] / flows[1] - 1)) and gain > 0


@pytest.mark.parametrize(
    ("security", "is_first"),
    [({"short_term_rating": 1.3}, True), ({"fixed_generators": "all"}, True), ({}, False)],
)
def test_it_comes_before_any_dive_where_no_unit_may_act(security, is_first, tmp_path, monkeypatch):
    def out_of_time(*_):
        raise OutOfTime

    monkeypatch.setattr(Diver, "dive", out_of_time)
    problem = problem_of(corridor(line(1, 2, 4), outages="all", **security), tmp_path)
    task = Task(problem, "certified", Goal())
    proposal = iteration.advance(task, iteration.start(task), Job("master"), Allowance()).result
    assert suits(problem) == proposal.secure == is_first and proposal.bound_musd > 0
