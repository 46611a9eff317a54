"""Short-term ratings, interfaces and monitored branches, against brute force and by hand."""

import numpy as np
import pytest

from linewright.search.loops import batches
from linewright.study.errors import InputError
from linewright.verification.verify import verify
from support.brute_force import BruteForce
from support.grids import Branch, Bus, Gen, Toy, line, random_toy, triangle
from support.running import built, plan, rows, variant_of

KINDS = ("short_term_rating", "interfaces", "monitored")


def strict_toy(seed, kinds):
    toy, rng = random_toy(200 + seed, criteria=seed % 2), np.random.default_rng(seed)
    toy.study["blocks"] = {"peak": toy.study["blocks"]["peak"]}
    toy.study.pop("futures", None)
    toy.cvsrs = toy.cvsrs[: 1 + (len(toy.study["stages"]) == 1)]
    for branch in toy.branches:
        branch.rating *= 1.25
    members = [
        int(k) * int(rng.choice([-1, 1])) for k in rng.permutation(len(toy.branches))[:2] + 1
    ]
    limit = round(float(rng.uniform(0.15, 0.35)) * sum(bus.load for bus in toy.buses), 1)
    members.append(f"{rng.choice(['', '-'])}line:L{rng.integers(3)}")
    given = {
        "short_term_rating": float(rng.choice([1.25, 1.4])),
        "interfaces": {
            "cut": {"branches": members, "limit_mw": limit, "emergency_mw": 1.2 * limit}
        },
        "monitored": {"areas": [toy.buses[0].area], "exclude": [int(rng.integers(1, 5))]},
    }
    toy.study["security"] |= {kind: given[kind] for kind in kinds}
    return toy


CASES = [(seed, (kind,)) for kind in KINDS for seed in range(4)]
CASES += [(seed, KINDS) for seed in range(4, 12)]


@pytest.mark.parametrize(("seed", "kinds"), CASES)
def test_every_method_against_all_plans(seed, kinds, tmp_path, monkeypatch):
    toy = strict_toy(seed, kinds)
    study, expected = toy.write(tmp_path), BruteForce(toy).optimum()

    def check(summary):
        assert summary["status"] == ("optimal" if expected < np.inf else "infeasible")
        assert (summary["total_musd"] or np.inf) == pytest.approx(expected, abs=2e-5)

    check(plan(study).summary)
    if seed % 2:
        check(plan(study, method="integrated").summary)
        heuristic = plan(study, method="decomposed").summary
        assert (heuristic["total_musd"] or np.inf) >= expected - 2e-5
    else:
        monkeypatch.setattr(batches, "has_own_tree", lambda *_: False)
        check(plan(study).summary)


def test_a_short_term_rating_holds_the_cheap_unit_back(tmp_path):
    toy = Toy([Bus(1), Bus(2, 180)], [Gen(1, 200, 10), Gen(2, 200, 50)], [Branch(1, 2)] * 2)
    loose = plan(toy.write(tmp_path)).summary
    assert (loose["worst_loading_before_action"], loose["largest_redispatch_mw"]) == (1.8, 160)
    summary = plan(toy.write(tmp_path), security={"short_term_rating": 1.3}).summary
    assert summary["total_musd"] == pytest.approx((130 * 10 + 50 * 50) / 1000)
    assert (summary["worst_loading_before_action"], summary["worst_short_term_loading"]) == (1.3, 1)


def test_lost_power_is_picked_up_by_pmax_across_a_line_that_joins_two_islands(every_form, tmp_path):
    """Unit 1 gives g. Without it, unit 2 picks up g/4, and unit 3 sends 3g/4 over the new line."""
    gens = [Gen(1, 100, 10), Gen(1, 100, 50), Gen(2, 300, 90)]
    lines = [line(2, 1, 1, rating=20, short_term_rating_mw=45, committed_year=1)]
    security = {"outages": "none", "generators": True, "short_term_rating": 1.0}
    toy = Toy(
        [Bus(1, 100), Bus(2), Bus(3)], gens, [Branch(2, 3)], lines, study={"security": security}
    )
    summary = plan(toy.write(tmp_path)).summary
    assert summary["status"] == "optimal"
    assert summary["operating_musd"] == pytest.approx((60 * 10 + 40 * 50) / 1000)


def test_a_cvsr_acts_before_anyone_else_and_verification_needs_its_setting(tmp_path):
    branches = [Branch(1, 2, rating=60), Branch(1, 2, rating=150), Branch(1, 2, rating=150)]
    study = {"security": {"short_term_rating": 1.1, "emergency_rating": 2}}
    toy = Toy([Bus(1), Bus(2, 150)], [Gen(1, 200)], branches, study=study)
    toy.cvsrs, folder = [{"branch": 1, "cost_musd": 1, "max_share": 0.4}], tmp_path / "out"
    assert built(plan(toy.write(tmp_path), into=folder)) == {("cvsr", "1", 1): 1}
    assert {row["outage"] for row in rows(folder / "short_term.csv")} <= {"branch:2", "branch:3"}
    (folder / "short_term.csv").write_text(
        "stage,block,outage,kind,id,value\n1,peak,branch:2,cvsr,1,0\n"
    )
    faults = verify(variant_of(toy.write(tmp_path)), folder).faults
    assert "just after the loss of branch 2 (1-2): branch 1 (1-2) carries 75.000 MW" in faults[0]
    toy.cvsrs = []
    assert "by 9.0 MW before anyone acts" in plan(toy.write(tmp_path)).summary["diagnosis"]


@pytest.mark.parametrize("members", [[1, 2], ["1-2", "-3-1"], [-1, -2]])
def test_an_interface_counts_its_members_as_they_are_named(members, tmp_path):
    interfaces = {"west": {"branches": members, "limit_mw": 70, "emergency_mw": 90}}
    draft = plan(triangle(security={"outages": "none", "interfaces": interfaces}).write(tmp_path))
    assert draft.summary["total_musd"] == pytest.approx((70 * 10 + 80 * 50) / 1000)
    (row,) = rows(draft.files["interfaces.csv"])
    assert (row["interface"], abs(float(row["flow_mw"]))) == ("west", 70)


def test_an_interface_shows_in_the_diagnosis(tmp_path):
    interfaces = {"in": {"branches": [2, 3, "line:1-3", "line:2-3"], "limit_mw": 140}}
    summary = plan(triangle(security={"interfaces": interfaces}).write(tmp_path)).summary
    assert "the intact grid overloads interface in by 10.0 MW" in summary["diagnosis"]


def test_what_is_not_monitored_is_reported_and_outages_follow_their_filter(tmp_path):
    toy = triangle(security={"monitored": {"exclude": [2, 3]}})
    summary = plan(toy.write(tmp_path)).summary
    assert summary["investment_musd"] == 0
    assert [(entry["branch"], entry["loading"]) for entry in summary["unmonitored_overloads"]] == [
        ("branch:2", 1.5),
        ("branch:3", 1.5),
    ]
    toy.buses[1].area, toy.study["security"] = 2, {"outages": {"areas": [2], "exclude": [3]}}
    assert list(plan(toy.write(tmp_path)).problem.stages[0].events) == ["branch:1", "line:2-3"]
    toy.study["security"] = {"outages": {"min_kv": 345}}
    assert plan(toy.write(tmp_path)).summary["outages_checked"] == 0


@pytest.mark.parametrize(
    ("study", "expected"),
    [
        ({"security": {"monitored": {"areas": [7]}}}, "monitored.areas: toy.m has no area 7"),
        ({"security": {"interfaces": {"a": {"branches": [9], "limit_mw": 1}}}}, "no branch 9"),
        ({"security": {"interfaces": {"a": {"branches": [1, "2-1"], "limit_mw": 1}}}}, "twice"),
        ({"security": {"interfaces": {"a": {"branches": ["line:x"], "limit_mw": 1}}}}, "line:x"),
        ({"security": {"ac": True}, "method": "decomposed"}, "decomposed does not support"),
    ],
)
def test_bad_criteria_are_refused(study, expected, tmp_path):
    with pytest.raises(InputError, match=expected):
        plan(triangle(**study).write(tmp_path))
