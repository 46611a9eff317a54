"""What the model holds beyond any study key, against brute force: branches that are out in a
period, and a plan with a row for each build node.
"""

from dataclasses import replace

import numpy as np
import pytest

from linewright.problem.from_study import read_problem
from linewright.problem.plans import violations
from linewright.search.goal import Goal
from linewright.search.loops.task import Task
from support.brute_force import BruteForce
from support.grids import random_toy
from support.running import search, variant_of

FUTURES = {"slow": {"probability": 0.6, "load_scale": 0.7}, "fast": {"probability": 0.4}}


def toy_of(seed, **study):
    """It may shed load, so that every plan has a cost. Odd seeds have a short-term rating."""
    toy = random_toy(500 + seed)
    toy.cvsrs, toy.lines = toy.cvsrs[:1], toy.lines[: 3 - ("futures" in study)]
    toy.study |= {"unserved_price_per_mwh": 300, **study}
    toy.study["security"] |= {"short_term_rating": 1.4 if seed % 2 else None}
    return toy


def assert_optimal(problem, expected):
    loop = search(Task(problem, "certified", Goal(gap=1e-7)))
    assert (loop.status, loop.best_musd) == ("optimal", pytest.approx(expected, abs=2e-5))
    assert not violations(problem, loop.best.plan)
    return loop.best.plan


@pytest.mark.parametrize("seed", range(4))
def test_a_branch_is_out_in_one_period(seed, tmp_path, every_form):
    toy = toy_of(seed, stages=[{"years": 2}])
    problem, out = read_problem(variant_of(toy.write(tmp_path))), toy.cvsrs[0]["branch"] % 4
    (stage,), blocks = problem.stages, toy.study["blocks"]
    whole = BruteForce(replace(toy, study=toy.study | {"blocks": {"peak": blocks["peak"]}}))
    branches = [replace(b, status=b.status * (k != out)) for k, b in enumerate(toy.branches)]
    less = replace(toy, branches=branches, study=toy.study | {"blocks": {"low": blocks["low"]}})
    meshed = read_problem(variant_of(less.write(tmp_path / "less"))).stages[0].events
    low = replace(stage.periods[1], out=(out,), spared=frozenset(stage.events).difference(meshed))
    problem = replace(problem, stages=(replace(stage, periods=(stage.periods[0], low)),))
    oracle = BruteForce(less)
    assert_optimal(problem, min(musd + oracle.stage_cost(0, *plan) for plan, musd in whole.costs()))


def test_each_future_has_its_own_builds_once_it_is_known(tmp_path, every_form):
    adapts = 0
    for seed in range(3):
        stages = [
            {"years": 1, "load_scale": 0.7},
            {"years": 9, "load_scale": 1.2, "budget_musd": 9},
        ]
        toy = toy_of(
            seed, stages=stages, futures=FUTURES, blocks={"peak": {"load": 1, "hours": 300}}
        )
        problem = read_problem(variant_of(toy.write(tmp_path / str(seed))))
        first, second = problem.stages
        known = [replace(second, periods=(p,), probability=p.probability) for p in second.periods]
        rows = {name: getattr(problem, name)[[0, 1, 1]] for name in ("required", "allowed")}

        expected = {}  # by the first stage's builds
        for name, future in FUTURES.items():
            alone = toy.study | {"futures": {name: future | {"probability": 1}}}
            costs = BruteForce(replace(toy, study=alone)).costs()
            for start in {plan[0] for plan, _ in costs}:
                best = min(musd for plan, musd in costs if plan[0] == start)
                expected[start] = expected.get(start, 0) + future["probability"] * best
        plan = assert_optimal(
            replace(problem, stages=(first, *known), **rows), min(expected.values())
        )
        adapts += not np.array_equal(plan[1], plan[2])
    assert adapts
