"""The search by exchanges, against brute force and by hand."""

import numpy as np
import pytest

from linewright.master.effort import Effort
from linewright.operation.built_plan import BuiltPlan
from linewright.problem.from_study import read_problem
from linewright.problem.plans import plan_rows, violations
from linewright.problem.problem import State
from linewright.search.goal import Goal
from linewright.search.heuristics.dive import Diver
from linewright.search.heuristics.exchange import Exchange, suits
from linewright.search.heuristics.linearised import Linearised, loop_reactances
from linewright.search.heuristics.planned_period import PlannedPeriod, PlannedStage
from linewright.search.loops import iteration, methods
from linewright.search.loops.batches import Job, TimeLimits
from linewright.search.loops.task import Task
from linewright.search.tree.warm_start import Limits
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


def exchanged(problem, start=None):
    exchange = Exchange(problem, Effort(), np.random.default_rng(0), Limits())
    exchange.find_a_first_plan(start)
    if exchange.best:
        exchange.descend(exchange.best)
    return exchange.best


def bought(toy, folder):
    problem = problem_of(toy, folder)
    found = exchanged(problem)
    assert found.total_musd == pytest.approx(BruteForce(toy).optimum())
    return {row["id"]: row["circuits"] for row in plan_rows(problem, found.plan)}


def test_each_plan_is_secure_keeps_the_rules_and_costs_what_brute_force_says(tmp_path):
    found = 0
    for seed in range(16):
        toy = random_toy(300 + seed, criteria=seed % 2)
        toy.cvsrs, toy.study["security"]["short_term_rating"] = [], 1.4
        problem = problem_of(toy, tmp_path / str(seed))
        if best := exchanged(problem):
            assert not best.checked_in(problem).insecure and not violations(problem, best.plan)
            circuits = np.zeros((len(problem.stages), len(toy.lines)), dtype=int)
            for row in plan_rows(problem, best.plan):
                at = [candidate["id"] for candidate in toy.lines].index(row["id"])
                circuits[row["stage"] - 1 :, at] += row["circuits"]
            cost = BruteForce(toy).cost(tuple(map(tuple, circuits.tolist())))
            assert best.total_musd == pytest.approx(cost, abs=2e-5)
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


def with_a_unit(kind, cost_musd):
    """Each saves between 0.5 and 5 M$. The phase shifter fills a circuit that is half as stiff."""
    toy, price = corridor(), {"cost_musd": cost_musd}
    if kind == "phase_shifter":
        toy.branches += [Branch(1, 2, 0.4), Branch(1, 2, 0.4)]
        toy.branches[0].rating = toy.branches[1].rating = 80
        toy.shifters = [price | {"branch": 3, "max_deg": 15}]
    elif kind == "dcline":
        toy.links = [price | {"from_bus": 1, "to_bus": 2, "rating_mw": 50, "loss_share": 0}]
    else:
        toy.plants = [price | {"id": "gas", "bus": 2, "mw": 50, "cost_per_mwh": 20}]
    return toy


@pytest.mark.parametrize("kind", ["phase_shifter", "dcline", "plant"])
@pytest.mark.parametrize("starts_with_it", [False, True])
@pytest.mark.parametrize("cost_musd", [0.1, 9])
def test_a_unit_is_built_if_it_pays_and_dropped_if_not(kind, starts_with_it, cost_musd, tmp_path):
    problem = problem_of(toy := with_a_unit(kind, cost_musd), tmp_path)
    found = exchanged(problem, problem.allowed if starts_with_it else None)
    assert found.plan.any() == (cost_musd < 1)
    assert found.total_musd == pytest.approx(BruteForce(toy).optimum())


def test_a_load_on_an_island_gets_circuits_enough_to_lose_one(tmp_path):
    lines = line(1, 3, 1, id="near", max_circuits=3), line(2, 3, 4, id="far")
    toy = corridor(*lines, short_term_rating=1.3, new_lines=True)
    toy.buses.append(Bus(3, 60))
    assert bought(toy, tmp_path) == {"near": 2}


def test_a_rebuild_is_tried_although_no_guide_knows_it(tmp_path):
    rebuilds = (line(1, 2, 0.2, rating=200, id=f"new {k}", replaces=k) for k in (1, 2))
    toy = corridor(*rebuilds)
    toy.branches[0].rating = 50
    problem = problem_of(toy, tmp_path)
    assert exchanged(problem).total_musd == pytest.approx(BruteForce(toy).optimum())
    assert exchanged(problem).plan.all()


def test_it_gives_no_plan_if_the_budget_bars_the_cure(tmp_path):
    toy = corridor(line(1, 2, 4, max_circuits=2))
    toy.gens[1].high = 100
    assert bought(toy, tmp_path) == {"1-2": 1}
    toy.study["stages"] = [{"years": 1, "budget_musd": 3}]
    assert exchanged(problem_of(toy, tmp_path)) is None


def test_a_plan_that_overbuilds_is_taken_apart(tmp_path):
    toy = corridor(line(1, 2, 4, max_circuits=3), line(1, 2, 40, id="dear"))
    problem = problem_of(toy, tmp_path)
    assert exchanged(problem, problem.allowed).total_musd == pytest.approx(
        BruteForce(toy).optimum()
    )


def test_a_steep_descent_goes_on_in_overtime(tmp_path, monkeypatch):
    monkeypatch.setattr("linewright.search.tuning.Exchanges.first_moves", 1)
    toy = corridor(line(1, 2, 4), *(line(1, 2, 40, id=f"dear {n}") for n in range(4)))
    problem, optimum = problem_of(toy, tmp_path), BruteForce(toy).optimum()

    def descended(overtime):
        exchange = Exchange(problem, Effort(), np.random.default_rng(0), Limits())
        exchange.find_a_first_plan(problem.allowed)
        exchange.bound_musd, effort = optimum, exchange.effort
        effort.budget = budget = effort.done + 0.02  # one step
        exchange.descend(exchange.best, overtime=overtime)
        assert effort.budget == budget
        return exchange.best.total_musd

    assert descended(0.0) > optimum + 1
    assert descended(10.0) == pytest.approx(optimum)


@pytest.mark.parametrize("is_built", [False, True])
def test_the_guess_is_exact_for_a_circuit_beside_the_limit(is_built, tmp_path):
    toy = corridor(line(1, 2, 4, x=0.4, rating=500))
    problem, limits = problem_of(toy, tmp_path), Limits()

    def solved(built):
        stage = PlannedStage(BuiltPlan(problem, np.array([[built]])), State(0, 0), limits)
        period = PlannedPeriod(problem, problem.intact_states[0], stage, limits, Effort())
        period.settle([stage.every])
        return period

    here, there = solved(is_built), solved(not is_built)
    before, after = here.program.objective, there.program.objective
    guess = Linearised(here, loop_reactances(problem, here.stage))
    assert guess.objective_musd(np.array([not is_built])) == pytest.approx(after)
    assert abs(after - before) > 1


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
    proposal = iteration.advance(task, methods.start(task), Job("master"), TimeLimits()).result
    assert suits(problem) == proposal.secure == is_first and proposal.bound_musd > 0
