"""`unfixable: set_aside`, against brute force and on grids where the answer is plain."""

import json
from itertools import combinations

import numpy as np
import pytest

from linewright.operation.unsurvived import unsurvived
from linewright.problem.from_study import read_problem
from linewright.search.dispatched_plan import DispatchedPlan
from linewright.search.goal import Goal
from linewright.search.loops import set_aside
from linewright.search.tuning import SettingAside
from linewright.verification.verify import verify
from support.answers import set_aside_in
from support.brute_force import BruteForce
from support.grids import Branch, Bus, Gen, Toy, line, random_toy, triangle
from support.running import built, plan, variant_of

ASIDE = {"unfixable": "set_aside"}


def names(summary):
    return sorted(entry["outage"] for entry in summary["outages_set_aside"])


def tight_toy(seed):
    toy = random_toy(seed, criteria=seed % 2)
    toy.study["security"] |= ASIDE
    toy.study |= {
        "stages": toy.study["stages"][:1],
        "blocks": {"peak": toy.study["blocks"]["peak"]},
    }
    toy.study.pop("futures", None)
    toy.cvsrs = toy.cvsrs[:1]
    for branch in toy.branches:
        branch.rating *= 0.7
    return toy


@pytest.mark.parametrize("seed", range(12))
def test_no_plan_does_with_fewer_and_the_rest_is_optimal(seed, tmp_path):
    toy = tight_toy(seed)
    draft = plan(toy.write(tmp_path))
    summary, aside = draft.summary, set_aside_in(draft.summary)
    every = sorted(draft.problem.outages | set(aside))
    if summary["status"] == "infeasible":
        assert BruteForce(toy, every).optimum() == np.inf
        assert {entry["outage"] for entry in summary["findings"]} <= {""} and not aside
        return
    assert (summary["status"], summary["set_aside_is_least"]) == ("optimal", True)
    assert summary["total_musd"] == pytest.approx(BruteForce(toy, aside).optimum(), abs=2e-5)
    if aside:
        unfixable = [o for o in aside if BruteForce(toy, set(every) - {o}).optimum() == np.inf]
        others, spare = set(every) - set(unfixable), len(aside) - len(unfixable) - 1
        for fewer in combinations(others, spare) if spare >= 0 else ():
            assert BruteForce(toy, [*unfixable, *fewer]).optimum() == np.inf


def two_load_pockets(**study):
    """One load hangs on branches 1 and 2, one on 3, 4 and 5, and neither can spare any."""
    branches = [Branch(1, 2)] * 2 + [Branch(1, 3, rating=60)] * 3
    buses = [Bus(1), Bus(2, 150), Bus(3, 150)]
    return Toy(buses, [Gen(1, 400, 10)], branches, study={"security": ASIDE} | study)


@pytest.mark.parametrize("method", ["certified", "integrated", "decomposed"])
def test_what_no_candidate_reaches_is_listed_and_the_rest_is_planned(method, tmp_path):
    toy = two_load_pockets(method=method)
    toy.lines = [line(1, 3, 4)]
    draft = plan(toy.write(tmp_path))
    assert built(draft) == {("line", "1-3", 1): 1} and draft.summary["outages_checked"] == 4
    assert [
        (entry["outage"], entry["overloads_mw"]) for entry in draft.summary["outages_set_aside"]
    ] == [
        ("branch:1", {"branch:2": 50}),
        ("branch:2", {"branch:1": 50}),
    ]


@pytest.mark.parametrize("rule", ["budget", "group"])
def test_where_only_one_cure_is_allowed_it_is_the_one_that_cures_more(rule, tmp_path):
    toy = two_load_pockets(stages=[{"years": 1, "budget_musd": 5 if rule == "budget" else None}])
    group = {"exclusive_group": "route"} if rule == "group" else {}
    toy.lines = [line(1, 2, 2, **group), line(1, 3, 4, **group)]
    summary = plan(toy.write(tmp_path)).summary
    assert names(summary) == ["branch:1", "branch:2"] and summary["set_aside_is_least"]


def test_an_outage_is_not_set_aside_for_a_line_that_need_not_be_built(tmp_path):
    toy = two_load_pockets()
    toy.lines = [line(1, 2, 1, rating=55) | {"id": "weak"}, line(1, 2, 9, x=0.2), line(1, 3, 4)]
    draft = plan(toy.write(tmp_path))
    assert not names(draft.summary) and ("line", "weak", 1) not in built(draft)


def test_fixed_units_can_serve_only_one_of_two_needs(tmp_path):
    """After branch 1 or 2 the far unit must run high, and after 3, 4 or 5 it must run low."""
    branches = [Branch(1, 2, rating=50)] * 2 + [Branch(2, 3, rating=20)] * 3
    gens, security = [Gen(1, 200, 10), Gen(3, 200, 20)], ASIDE | {"fixed_generators": "all"}
    toy = Toy([Bus(1), Bus(2, 100), Bus(3)], gens, branches, study={"security": security})
    summary = plan(toy.write(tmp_path)).summary
    assert names(summary) == ["branch:1", "branch:2"] and summary["set_aside_is_least"]


def test_out_of_work_it_claims_no_least_and_takes_back_what_the_plan_survives(
    tmp_path, monkeypatch
):
    monkeypatch.setattr(SettingAside, "most_work", 0.0)
    toy = two_load_pockets()
    toy.lines = [line(1, 3, 1, rating=45, x=0.09)]
    toy.buses[2].load = 110
    summary = plan(toy.write(tmp_path), into=tmp_path / "out").summary
    assert names(summary) == ["branch:1", "branch:2"] and not summary["set_aside_is_least"]
    toy.lines[0]["x_pu"] = 0.07  # built, it overloads after 3, 4 and 5
    assert names(plan(toy.write(tmp_path)).summary) == ["branch:1", "branch:2"]


def test_a_search_with_no_time_leaves_the_plan_that_set_them_aside_but_thinned(tmp_path):
    toy = two_load_pockets(solver={"time_limit_s": 1e-9})
    toy.lines = [line(1, 3, 4), line(2, 3, 1, x=9)]
    summary = plan(toy.write(tmp_path)).summary
    assert (summary["status"], summary["investment_musd"]) == ("secure", 4)
    assert summary["caveats"][0]["kind"] == "not_optimised" and len(names(summary)) == 2


def test_an_intact_grid_that_cannot_be_run_stays_infeasible(tmp_path):
    toy = two_load_pockets()
    toy.buses[1].load = 210
    summary = plan(toy.write(tmp_path)).summary
    assert (summary["status"], summary["outages_set_aside"]) == ("infeasible", [])
    assert [(entry["outage"], entry["mw"]) for entry in summary["findings"]] == [("", 10)]


def test_verification_accepts_only_what_the_study_lets_be_set_aside(tmp_path):
    toy, folder = triangle(security=ASIDE), tmp_path / "out"
    toy.lines = []
    plan(study := toy.write(tmp_path), into=folder)
    assert not verify(variant_of(study), folder).faults
    strict = verify(variant_of(study, security={"unfixable": "stop"}), folder)
    assert "the study does not allow that" in strict.faults[0]

    summary = json.loads((folder / "summary.json").read_text())
    summary["outages_set_aside"].pop()
    (folder / "summary.json").write_text(json.dumps(summary))
    assert any("over its 100" in fault for fault in verify(variant_of(study), folder).faults)


def test_a_grid_that_would_resonate_with_everything_built_is_planned(tmp_path):
    """Doubling both lines would leave two paths with no reactance from bus 1 to bus 4."""
    paths = [branch for via in (2, 3) for branch in (Branch(1, via, 0.08), Branch(via, 4, -0.04))]
    toy = Toy([Bus(1, kind=3), Bus(2), Bus(3), Bus(4, 80)], [Gen(1, 200, 10)], paths)
    toy.lines = [line(1, via, 5, x=0.08) for via in (2, 3)]
    summary = plan(toy.write(tmp_path), security={"unfixable": "set_aside"}).summary
    assert (summary["status"], summary["investment_musd"]) == ("optimal", 0)


def test_in_a_hurry_it_gives_up_every_outage_of_a_conflict_and_the_rest_hold(tmp_path):
    branches = [Branch(1, 2, rating=50)] * 2 + [Branch(2, 3, rating=20)] * 3
    gens, security = [Gen(1, 200, 10), Gen(3, 200, 20)], {"fixed_generators": "all"}
    toy = Toy([Bus(1), Bus(2, 100), Bus(3)], gens, branches, study={"security": security})
    problem = read_problem(variant_of(toy.write(tmp_path)))
    lost, dispatches = unsurvived(problem, problem.allowed, seconds=0)
    rest = problem.without(lost)
    assert 2 <= len(lost) < 5
    assert not DispatchedPlan.of(rest, problem.allowed, dispatches).checked_in(rest).insecure


@pytest.mark.parametrize(("load", "has_the_cvsr"), [(90, False), (105, True)])
def test_its_plan_has_cvsrs_only_if_they_save_an_outage(load, has_the_cvsr, tmp_path):
    """After branch 3, branch 1 takes half of the load, or 5 parts in 11 with its CVSR."""
    branches = [Branch(1, 2, rating=50), Branch(1, 2), Branch(1, 2)]
    toy = Toy([Bus(1), Bus(2, load)], [Gen(1, 200, 10)], branches)
    toy.cvsrs, toy.study = [{"branch": 1, "cost_musd": 1}], {"security": {"outages": [3]}}
    found = set_aside.set_aside(read_problem(variant_of(toy.write(tmp_path))), Goal())
    assert (found.outages, found.plan.plan.any()) == ((), has_the_cvsr)
