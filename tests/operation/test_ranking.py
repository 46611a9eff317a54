from dataclasses import replace

import numpy as np
import pytest

from linewright.operation.ranking import OutageOpf
from linewright.problem.contingency import INTACT
from linewright.problem.from_study import read_problem
from linewright.study import deadline
from linewright.study.errors import LinewrightError
from support.brute_force import BruteForce
from support.grids import Branch, Bus, random_toy, triangle
from support.running import CONFIG, plan, rows, variant_of


def ranking(toy, folder, **overrides):
    return rows(plan(toy.write(folder), ranked=True, **overrides).files["ranking.csv"])


@pytest.mark.parametrize("seed", range(6))
def test_costs_equal_a_fresh_angle_opf_without_the_branch(seed, tmp_path):
    toy = random_toy(seed)
    toy.branches[-1].status = 1
    toy.study |= {"stages": [{"years": 1}], "security": {"emergency_rating": 1.2}}
    found = ranking(toy, tmp_path)
    assert len(found) == len(toy.branches) - 1
    for row in found:
        kept = [b for k, b in enumerate(toy.branches, 1) if row["outage"] != f"branch:{k}"]
        after = replace(
            toy, branches=[replace(b, rating=1.2 * b.rating) for b in kept], lines=[], cvsrs=[]
        )
        after.study = toy.study | {"security": {"outages": "none"}}
        expected = BruteForce(after).period_cost(0, (), {}, {"load": 1.0})
        assert (row["feasible"] == "True") == (expected < np.inf)
        if expected < np.inf:
            assert float(row["cost_per_h"]) == pytest.approx(expected, abs=1e-3)
    order = [(-float(row["overload_mw"]), -float(row["cost_per_h"])) for row in found]
    assert order == sorted(order)


def test_by_loading(tmp_path):
    found = ranking(triangle(security={"ranking": "loading"}), tmp_path)
    assert [(row["outage"], float(row["loading"])) for row in found] == [
        ("branch:2", 1.0),
        ("branch:1", 0.5),
        ("branch:3", 0.5),
    ]


def test_a_grid_that_cannot_balance_is_ranked_all_the_same(tmp_path):
    toy = triangle()
    toy.gens[0].high = toy.gens[1].high = 60
    found = ranking(toy, tmp_path)
    assert [float(row["imbalance_mw"]) for row in found] == [30] * 3
    assert [float(row["overload_mw"]) for row in found] == [20, 20, 0]


def test_worst_takes_each_stages_own(tmp_path):
    toy = triangle(stages=[{"years": 1}, {"years": 1}], security={"outages": {"worst": 1}})
    toy.study["security"]["new_lines"] = False
    toy.gens[0].high = 400
    toy.buses.append(Bus(4, 0))
    toy.branches += [Branch(1, 4), Branch(1, 4)]
    toy.lines.append({**toy.lines[0], "id": "1-4", "to_bus": 4})
    toy.forecast = [{"year": 2, "change": "load", "bus": 4, "mw": 180}]
    draft = plan(toy.write(tmp_path))
    assert [[o.name for o in stage.outages] for stage in draft.problem.stages] == [
        ["branch:2"],
        ["branch:4"],
    ]


@pytest.mark.parametrize(("failures", "note"), [(1, ""), (2, "unranked: the solver failed")])
def test_a_failed_lp_is_tried_again_and_then_costs_one_rank(failures, note, tmp_path, monkeypatch):
    solve, left = OutageOpf.solve, iter(range(failures))

    def flaky(opf, outage, *rest):
        if outage.name == "branch:1" and next(left, None) is not None:
            raise LinewrightError("kUnknown")
        return solve(opf, outage, *rest)

    monkeypatch.setattr(OutageOpf, "solve", flaky)
    notes = [(row["outage"], row["note"]) for row in ranking(triangle(), tmp_path)]
    ranked = [("branch:2", ""), ("branch:3", "")]
    assert notes == ([("branch:1", note), *ranked] if note else [*ranked, ("branch:1", "")])


def test_only_a_ranking_that_no_search_needs_runs_out_of_time(tmp_path, monkeypatch):
    monkeypatch.setattr(deadline, "LEAST_S", 0.0)
    monkeypatch.setitem(deadline.SHARES, "ranking", 0.0)
    toy = triangle(solver={"time_limit_s": 600})
    assert [row["note"] for row in ranking(toy, tmp_path)] == [
        "unranked: the ranking's time was up"
    ] * 3
    assert not any(
        row["note"] for row in ranking(toy, tmp_path, security={"outages": {"worst": 1}})
    )


def test_the_polish_opf_has_its_known_cost():
    problem = read_problem(variant_of(CONFIG / "polish.yaml"))
    opf = OutageOpf(problem.grid, problem.stages[0].periods[0])
    assert opf.solve(INTACT, problem.grid.normal_mw).cost_per_h == pytest.approx(
        1_796_340.10, abs=0.01
    )
