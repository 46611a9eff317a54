"""Ways in which an expansion model can be wrong and look right. Costs are worked by hand."""

import numpy as np
import pytest

from linewright.study.errors import LinewrightError
from support.brute_force import BruteForce
from support.grids import Branch, Bus, Gen, Toy, line, random_toy, triangle
from support.running import built, plan, rows

INTACT = {"security": {"outages": "none"}}


@pytest.mark.parametrize("seed", [0, 2, 6])
def test_a_candidate_priced_out_of_reach_changes_nothing(seed, tmp_path, every_form):
    toy = random_toy(seed)
    before = plan(toy.write(tmp_path)).summary
    for n, branch in enumerate(toy.branches[:4]):
        toy.lines.append(line(branch.start, branch.end, 1e5, x=1e-4, rating=1) | {"id": f"far{n}"})
    after = plan(toy.write(tmp_path)).summary
    assert before["status"] == after["status"] == "optimal"
    assert after["total_musd"] == pytest.approx(before["total_musd"], abs=1e-5)


@pytest.mark.parametrize("method", ["certified", "integrated", "decomposed"])
def test_angles_may_pass_a_half_turn(method, tmp_path, every_form):
    # 90 MW over ten branches of 0.5 pu opens 4.5 radians across the unbuilt candidate.
    buses = [Bus(n, 90 * (n == 11)) for n in range(1, 12)]
    chain = [Branch(n, n + 1, 0.5) for n in range(1, 11)]
    toy = Toy(buses, [Gen(1, 100, 10), Gen(11, 100, 90)], chain, [line(1, 11, 3)])
    draft = plan(toy.write(tmp_path), method=method)
    assert draft.summary["total_musd"] == pytest.approx(90 * 10 * 1000 / 1e6)


def test_a_radial_branch_is_skipped_unless_it_is_named(tmp_path, every_form):
    toy = triangle()
    toy.buses.append(Bus(4, 20))
    toy.branches.append(Branch(3, 4))
    toy.lines.append(line(2, 4, 30))
    skipped = plan(toy.write(tmp_path))
    assert skipped.summary["outages_skipped"] == ["branch:4"]
    assert ("line", "2-4", 1) not in built(skipped)
    named = plan(toy.write(tmp_path), security={"outages": ["3-4"]})
    assert (named.summary["outages_checked"], named.summary["outages_skipped"]) == (1, [])
    assert ("line", "2-4", 1) in built(named)


def test_lines_that_help_only_together(tmp_path, every_form):
    lines = [line(1, 3, 1, x=0.05), line(3, 2, 1, x=0.05), line(1, 2, 5)]
    toy = Toy([Bus(1), Bus(2, 150), Bus(3)], [Gen(1, 200)], [Branch(1, 2)], lines, study=INTACT)
    assert set(built(plan(toy.write(tmp_path)))) == {("line", "1-3", 1), ("line", "3-2", 1)}


def test_building_everything_may_be_insecure_when_a_plan_exists(tmp_path, every_form):
    lines = [line(1, 2, 1, x=0.001, rating=20) | {"id": "weak"}, line(1, 2, 7)]
    toy = Toy([Bus(1), Bus(2, 150)], [Gen(1, 200)], [Branch(1, 2)], lines, study=INTACT)
    assert BruteForce(toy).cost([(1, 1)]) == np.inf
    assert built(plan(toy.write(tmp_path))) == {("line", "1-2", 1): 1}


def parallel_pair(first_rating, **site):
    branches = [Branch(1, 2, rating=first_rating), Branch(1, 2, rating=200)]
    sites = [{"branch": 1, "cost_musd": 0.1, **site}]
    return Toy([Bus(1), Bus(2, 220)], [Gen(1, 300)], branches, [line(1, 2, 9)], sites, study=INTACT)


@pytest.mark.parametrize("method", ["certified", "integrated"])
def test_a_cvsr_does_exactly_what_its_reactance_allows(method, tmp_path, every_form):
    # At its top share the first branch takes 220 / 2.2 = 100 MW.
    enough = plan(parallel_pair(100.001).write(tmp_path), method=method)
    assert built(enough) == {("cvsr", "1", 1): 1}
    assert built(plan(parallel_pair(99.98).write(tmp_path), method=method)) == {
        ("line", "1-2", 1): 1
    }


def test_a_cvsr_cannot_pull_flow_onto_its_branch(tmp_path, every_form):
    toy = parallel_pair(400)
    toy.branches[1].rating = 108
    assert built(plan(toy.write(tmp_path))) == {("line", "1-2", 1): 1}


def test_a_cvsr_is_set_anew_in_each_state(tmp_path, every_form):
    branches = [Branch(1, 2, rating=100), Branch(1, 2, rating=200), Branch(1, 2, 0.05, 144)]
    sites = [{"branch": 1, "cost_musd": 1}]
    toy = Toy([Bus(1), Bus(2, 215)], [Gen(1, 300)], branches, [line(1, 2, 9)], sites)
    operation = rows(plan(toy.write(tmp_path)).files["operation.csv"])
    shares = {row["outage"]: float(row["value"]) for row in operation if row["kind"] == "cvsr"}
    # Losing branch 2 loads branch 3 to 143.3 MW at a share of 0. Losing branch 3 needs 0.15.
    assert shares.get("branch:2", shares[""]) < 0.015
    assert shares.get("branch:3", shares[""]) > 0.15 - 1e-6


def test_a_closed_tie_has_a_flow_and_can_be_lost(tmp_path):
    branches = [Branch(1, 2, x=0, rating=60), Branch(1, 2, x=0, rating=60), Branch(1, 2)]
    toy = Toy([Bus(1), Bus(2, 100)], [Gen(1, 200, 10), Gen(2, 200, 50)], branches)
    toy.study = {"security": {"fixed_generators": "all"}}
    draft = plan(toy.write(tmp_path))
    assert draft.summary["total_musd"] == pytest.approx((60 * 10 + 40 * 50) * 1000 / 1e6)


def test_unrated_branches_and_a_series_capacitor(tmp_path, every_form):
    branches = [
        Branch(1, 4, 0.3, 0),
        Branch(4, 2, -0.2, 0),
        Branch(1, 2, rating=70),
        Branch(2, 3, rating=0),
    ]
    buses, sites = (
        [Bus(1), Bus(2, 150), Bus(3, 30), Bus(4), Bus(5, 10)],
        [{"branch": 1, "cost_musd": 1}],
    )
    lines = [line(1, 3, 2, rating=0), line(3, 5, 1), line(1, 5, 4)]
    toy = Toy(buses, [Gen(1, 300, 10), Gen(3, 90, 90)], branches, lines, sites, study=INTACT)
    assert plan(toy.write(tmp_path)).summary["total_musd"] == pytest.approx(
        BruteForce(toy).optimum()
    )


def test_stages_are_discounted_from_their_first_year(tmp_path):
    stages = [{"years": 2, "load_scale": 0.6}, {"years": 3}]
    toy = triangle(stages=stages, discount_rate=0.1, **INTACT)
    toy.gens[1].high, toy.branches[1].rating = 0, 90
    draft = plan(toy.write(tmp_path))
    running = 0.9 * (1 + 1 / 1.1) + 1.5 * (1.1**-2 + 1.1**-3 + 1.1**-4)
    assert built(draft) == {("line", "2-3", 2): 1}
    assert draft.summary["investment_musd"] == pytest.approx(4 / 1.1**2)
    assert draft.summary["operating_musd"] == pytest.approx(running)


@pytest.mark.parametrize("method", ["certified", "integrated"])
def test_a_candidate_beside_a_closed_tie(method, tmp_path):
    # The angle across it is next to nothing, and so would be its big-M.
    buses, gens = [Bus(1, 47.4), Bus(2, 31), Bus(3, 4.8)], [Gen(3, 108.1, 10), Gen(2, 52.3, 25)]
    lines = [line(1, 2, 1.5, 0.14, 72.4), line(1, 3, 1.6, 0.29)]
    toy = Toy(buses, gens, [Branch(2, 3, 0.169, 31), Branch(1, 2, 0, 46)], lines)
    toy.study = {"security": {"new_lines": False}}
    summary = plan(toy.write(tmp_path), method=method).summary
    assert summary["total_musd"] == pytest.approx(BruteForce(toy).optimum())


@pytest.mark.parametrize("method", ["certified", "integrated"])
def test_a_unit_of_vast_capacity_gives_no_vast_big_m(method, tmp_path):
    buses = [Bus(1), Bus(2, 40), Bus(3, 30), Bus(4, 20)]
    lines = [line(1, 2, 1, rating=0), line(2, 3, 0.5, rating=0), line(1, 4, 0), line(3, 4, 0.2)]
    toy = Toy(buses, [Gen(1, 1e9, 10), Gen(3, 60, 90)], [], lines)
    summary = plan(toy.write(tmp_path), method=method).summary
    assert summary["status"] == "optimal"
    assert summary["total_musd"] == pytest.approx(BruteForce(toy).optimum())
    toy.gens[1] = Gen(3, 1e9, 90, low=-1e9)
    with pytest.raises(LinewrightError, match="no proof could be trusted"):
        plan(toy.write(tmp_path), method=method)


def test_a_single_bus(tmp_path):
    toy = Toy([Bus(1, 50)], [Gen(1, 80, 10), Gen(1, 60, 30)], [])
    summary = plan(toy.write(tmp_path), security={"generators": True}).summary
    assert (summary["total_musd"], summary["outages_checked"]) == (pytest.approx(0.5), 2)


def test_an_outage_both_named_and_excluded_gets_a_warning(tmp_path):
    summary = plan(triangle(security={"outages": [2], "exclude": [2]}).write(tmp_path)).summary
    assert summary["warnings"] == ["in both outages and exclude, so not checked: branch 2 (1-3)"]


@pytest.mark.parametrize(("load", "total"), [(150, 5 + 6 + 1.5), (170, None)])
def test_an_island_is_joined_though_no_unit_can_move(load, total, tmp_path, every_form):
    lines = [line(3, 2, 5 + n, rating=60) | {"id": f"L{n}"} for n in range(30)]
    buses, gens = [Bus(1), Bus(2, load), Bus(3)], [Gen(1, 50, 10, 50), Gen(3, 100, 10, 100)]
    summary = plan(Toy(buses, gens, [Branch(1, 2)], lines, study=INTACT).write(tmp_path)).summary
    assert summary["status"] == ("optimal" if total else "infeasible")
    assert summary["total_musd"] == pytest.approx(total)


def test_the_loss_of_the_only_unit_cannot_be_survived(tmp_path, every_form):
    toy = Toy([Bus(1), Bus(2, 50)], [Gen(1, 100, 10)], [Branch(1, 2)] * 2, [line(1, 2, 5)])
    toy.study = {"security": {"generators": True}}
    assert plan(toy.write(tmp_path)).summary["status"] == "infeasible"


@pytest.mark.parametrize("method", ["certified", "integrated", "decomposed"])
def test_a_lossy_dc_line_cannot_burn_a_surplus(method, tmp_path, every_form):
    # Running both ways at once would lose the 5 MW that only the line to bus 3 can carry off.
    buses, gens = [Bus(1), Bus(2, 50), Bus(3, 5)], [Gen(1, 55, 10, 55), Gen(3, 9, 10)]
    toy = Toy(buses, gens, [Branch(1, 2)], [line(2, 3, 4)], study=INTACT)
    toy.dclines = [(1, 2, -40, 40, 0, 0.1)]
    summary = plan(toy.write(tmp_path), method=method).summary
    assert summary["total_musd"] == pytest.approx(4 + 55 * 10 * 1000 / 1e6)
