"""Each criterion beyond the paper, on a grid small enough to work by hand."""

import pytest

from linewright.study.errors import InputError
from support.grids import Branch, Bus, Gen, Toy, line, triangle, write_csv
from support.running import built, plan, rows


def corridor(load=150, **study):
    """Two circuits of 100 MW from cheap power to a load that has 100 MW of dear power."""
    gens = [Gen(1, 400, 10), Gen(2, 100, 50)]
    return Toy(
        [Bus(1), Bus(2, load, area=2)],
        gens,
        [Branch(1, 2), Branch(1, 2)],
        [line(1, 2, 5)],
        study=study,
    )


def total(toy, folder, **overrides):
    return plan(toy.write(folder), **overrides).summary["total_musd"]


def test_redispatch_limits(tmp_path):
    # After an outage 50 MW must come from the dear unit. What it cannot ramp, it must already run.
    assert total(corridor(), tmp_path) == pytest.approx(1.5)
    assert total(corridor(security={"redispatch_limit_mw": 20}), tmp_path) == pytest.approx(
        1.2 + 1.5
    )
    one_unit = corridor(security={"redispatch_limit_mw": {2: 45}})
    assert total(one_unit, tmp_path) == pytest.approx(1.45 + 0.25)
    assert total(corridor(security={"fixed_generators": [2]}), tmp_path) == pytest.approx(1 + 2.5)


def test_circuits_on_one_tower_fail_together(tmp_path):
    draft = plan(corridor(security={"groups": {"tower": [1, 2]}}).write(tmp_path))
    assert built(draft) == {("line", "1-2", 1): 1}
    assert "group:tower" in {row["outage"] for row in rows(draft.files["operation.csv"])}


def test_the_loss_of_a_generator_is_covered_through_the_grid(tmp_path):
    toy = corridor(250, security={"outages": "none", "generators": True})
    toy.gens.append(Gen(1, 400, 11))
    draft = plan(toy.write(tmp_path))
    assert built(draft) == {("line", "1-2", 1): 1}
    after = [r for r in rows(draft.files["operation.csv"]) if r["outage"] == "generator:1"]
    assert {row["id"]: float(row["value"]) for row in after}["1"] == 0
    assert sum(float(row["value"]) for row in after) == pytest.approx(250)


def test_a_radial_branch_counts_once_it_is_doubled(tmp_path, every_form):
    lines = [line(1, 2, 1, x=0.2, rating=60, max_circuits=3)]
    toy = Toy([Bus(1), Bus(2, 90)], [Gen(1, 300)], [Branch(1, 2, rating=140)], lines)
    toy.study = {"security": {"new_lines": True}}
    alone = plan(toy.write(tmp_path))
    assert (built(alone), alone.summary["outages_skipped"]) == ({}, ["branch:1"])
    # 150 MW needs one new circuit intact, two to lose one of them, and three to lose the old one.
    toy.buses[1].load = 150
    doubled = plan(toy.write(tmp_path))
    assert built(doubled) == {("line", "1-2", 1): 3}
    assert (doubled.summary["outages_checked"], doubled.summary["outages_skipped"]) == (2, [])


@pytest.mark.parametrize("method", ["certified", "integrated", "decomposed"])
def test_timing_and_exclusion(method, tmp_path):
    toy = triangle(stages=[{"years": 1}, {"years": 1}], discount_rate=0, method=method)
    toy.lines = [line(1, 3, 5), line(2, 3, 4, earliest_year=2), line(1, 2, 2, committed_year=2)]
    assert set(built(plan(toy.write(tmp_path)))) == {("line", "1-3", 1), ("line", "1-2", 2)}
    toy.lines = [line(1, 3, 5), line(2, 3, 4, exclusive_group="a")]
    toy.lines.append(line(1, 2, 2, committed_year=1, exclusive_group="A"))
    assert set(built(plan(toy.write(tmp_path)))) == {("line", "1-3", 1), ("line", "1-2", 1)}


def test_a_forecast_moves_load_and_plant_by_year(tmp_path):
    toy = corridor(50, stages=[{"years": 1}] * 3, discount_rate=0, security={"outages": "none"})
    toy.study["blocks"] = {"half": {"load": 0.5, "hours": 1000}}
    toy.forecast = [
        {"year": 2, "change": "growth", "area": 2, "factor": 2},
        {"year": 2, "change": "flat_load", "bus": 2, "mw": 30},
        {"year": 3, "change": "load", "bus": 1, "mw": 20},
        {"year": 3, "change": "plant", "generator": "wind", "bus": 2, "mw": 60, "cost_per_mwh": 1},
        {"year": 3, "change": "retirement", "generator": 1},
    ]
    stages = plan(toy.write(tmp_path)).summary["stages"]
    expected = [25 * 10, 80 * 10, 60 * 1 + 30 * 50]
    assert [stage["operating_musd"] * 1000 for stage in stages] == pytest.approx(expected)


def test_a_change_inside_a_stage_gets_a_warning(tmp_path):
    toy = corridor(50, stages=[{"years": 5}])
    toy.forecast = [{"year": 3, "change": "flat_load", "bus": 2, "mw": 30}]
    assert "inside stage 1" in plan(toy.write(tmp_path)).summary["warnings"][0]


def test_blocks_with_their_own_load_and_availability(tmp_path):
    blocks = {
        "windy": {"hours": 1000, "bus_load": {2: 0.4}},
        "still": {"hours": 1000, "availability": {1: 0.25}},
    }
    assert total(corridor(blocks=blocks), tmp_path) == pytest.approx(0.6 + 1.0 + 2.5)


def test_unserved_load_is_priced_and_shown(tmp_path):
    toy = corridor(230, unserved_price_per_mwh=100)
    toy.lines[0]["cost_musd"] = 50
    draft = plan(toy.write(tmp_path))
    # One circuit and the dear unit give 200 MW after an outage, so 30 MW is never served.
    assert draft.summary["unserved_mwh"] == pytest.approx(30 * 1000)
    assert draft.summary["total_musd"] == pytest.approx(2.0 + 3.0)
    shed = [row for row in rows(draft.files["operation.csv"]) if row["kind"] == "unserved"]
    assert [(row["outage"], row["id"], float(row["value"])) for row in shed] == [("", "2", 30)]


def test_one_plan_is_secure_in_every_future(tmp_path):
    futures = {"flat": {"probability": 0.9}, "boom": {"probability": 0.1, "load_scale": 1.6}}
    draft = plan(corridor(futures=futures).write(tmp_path))
    assert built(draft) == {("line", "1-2", 1): 1}
    assert draft.summary["total_musd"] == pytest.approx(5 + 0.9 * 1.5 + 0.1 * 2.4)
    assert {row["future"] for row in rows(draft.files["operation.csv"])} == {"flat", "boom"}


def test_a_dc_line_joins_islands_with_its_losses(tmp_path):
    toy = Toy(
        [Bus(1), Bus(2, 88)],
        [Gen(1, 200, 10), Gen(2, 200, 50)],
        [],
        dclines=[(1, 2, 0, 80, 2, 0.1)],
        study={"security": {"dclines": False}},
    )
    draft = plan(toy.write(tmp_path))
    assert draft.summary["total_musd"] == pytest.approx(0.8 + 18 * 0.05)
    assert [
        float(r["value"]) for r in rows(draft.files["operation.csv"]) if r["kind"] == "dcline"
    ] == [80]


def test_a_given_plan_is_costed_and_not_called_optimal(tmp_path):
    study = triangle(plan="mine.csv").write(tmp_path)
    write_csv(tmp_path / "mine.csv", [{"kind": "line", "id": "1-3"}, {"kind": "line", "id": "2-3"}])
    summary = plan(study).summary
    assert (summary["status"], summary["gap"]) == ("secure", None)
    assert summary["total_musd"] == pytest.approx(9 + 1.5)
    (tmp_path / "mine.csv").write_text("kind,id\n")
    assert "The plan that the study fixes is not secure" in plan(study).summary["diagnosis"]
    write_csv(tmp_path / "mine.csv", [{"kind": "line", "id": "1-33"}])
    with pytest.raises(InputError, match=r"mine.csv, row 2, column id: .*did you mean '1-3'"):
        plan(study)
