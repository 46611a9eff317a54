"""Plants, stores and a carbon price: against a separate implementation, and worked out by hand."""

import io

import numpy as np
import pytest
from scipy.optimize import linprog

from linewright.formats.case import read_file
from linewright.master.stored_energy import most_drawn_mwh
from linewright.network.storage import Store
from linewright.pipeline import report_jobs
from linewright.problem.from_study import read_problem
from linewright.questions.prices import nodal_prices
from linewright.questions.reasons import explain
from linewright.report.storage import store_years
from linewright.search.loops import hour_loop
from linewright.search.tuning import YearBlocks
from linewright.study.errors import InputError
from linewright.verification.verify import verify
from support.answers import other_plans_fault
from support.brute_force import BruteForce
from support.grids import Branch, Bus, Gen, Toy, line, write_csv
from support.running import ROOT, built, plan, rows, variant_of

CELL = {"id": "cell", "bus": 2, "mw": 50, "mwh": 100, "efficiency": 0.8}
SUN = {"id": "sun", "bus": 2, "mw": 30, "cost_per_mwh": 0, "cost_musd": 0.001, "max_units": 3}


def town(*loads, **study):
    """Two circuits of 100 MW feed 150 MW, so after an outage 50 MW must come from elsewhere."""
    circuits = [Branch(1, 2), Branch(1, 2)]
    toy = Toy([Bus(1, kind=3), Bus(2, 150)], [Gen(1, 400, 10)], circuits, [line(1, 2, 9)])
    toy.hours, toy.study = [{"load": load} for load in loads], {"storage_cycle_hours": 4} | study
    return toy


def arbitrage():
    """The cheap plant is full in the last hour, and a dear one then runs."""
    toy = town(0.4, 0.4, 0.4, 1, security={"outages": "none"})
    toy.gens, toy.stores = [Gen(1, 110, 10), Gen(1, 100, 50)], [CELL]
    return toy


@pytest.mark.parametrize(
    ("name", "musd", "projects"),
    [("plant", 0.141046, {"sun": 2}), ("storage", 0.168184, {"c0": 1, "cell": 1})],
)
@pytest.mark.parametrize("method", ["certified", "integrated"])
def test_the_optima_of_a_separate_implementation(name, musd, projects, method):
    draft = plan(ROOT / "tests" / "data" / name / "study.yaml", method=method)
    assert draft.summary["status"] == "optimal"
    assert draft.summary["total_musd"] == pytest.approx(musd, abs=1e-6)
    assert {key[1]: count for key, count in built(draft).items()} == projects


def test_a_store_shifts_energy_at_its_efficiency_and_sets_the_price(tmp_path):
    draft = plan(arbitrage().write(tmp_path))
    assert draft.summary["total_musd"] == pytest.approx(10 * (3 * 60 + 110 + 40 / 0.8) / 1e6)
    run = [(float(r["output_mw"]), float(r["level_mwh"])) for r in rows(draft.files["storage.csv"])]
    assert run[3][0] == pytest.approx(40) and run[2][1] - run[3][1] == pytest.approx(40)
    prices = dict(nodal_prices(draft.problem, draft.verdict.solution))
    assert [float(by_bus[1]) for by_bus in prices.values()] == pytest.approx([10, 10, 10, 12.5])


PEAK = (0.5, 1, 1, 0.5)


@pytest.mark.parametrize(
    ("loads", "hours", "is_enough"),
    [
        ((), 2, True),
        ((), 2.1, False),
        ((), None, False),
        (PEAK, 2.1, True),
        (PEAK, 4, False),
        (PEAK, None, False),
    ],
)
def test_a_store_is_counted_on_only_for_its_energy(loads, hours, is_enough, tmp_path):
    """Its 100 MWh give 50 MW for two hours. In a cycle it can give a part of that beforehand."""
    toy = town(*loads, security={"storage_action_hours": hours})
    toy.new_stores = [CELL | {"cost_musd": 1, "mwh": 100 if hours else 99}]
    draft = plan(toy.write(tmp_path))
    assert draft.summary["total_musd"] == pytest.approx(BruteForce(toy).optimum())
    assert (("line", "1-2", 1) not in built(draft)) == is_enough


def test_what_a_store_is_held_back_for_and_why_it_is_built(tmp_path):
    toy = town(0.5, 1, 0.5, 0.5, security={"storage_action_hours": 2})
    toy.new_stores = [CELL | {"cost_musd": 1}]
    draft = plan(toy.write(tmp_path))
    (year,) = store_years(draft.problem, draft.verdict.solution)
    assert (year.hours_counted_on, year.hours_held_back, year.level_mwh[1]) == (
        1,
        1,
        pytest.approx(100),
    )
    (reason,) = explain(draft.problem, draft.verdict.solution, 0, 1)
    assert "hour 2: the loss of branch" in reason.text() and "by 50.0 MW" in reason.text()


def test_a_reason_may_be_the_energy_of_a_cycle_and_no_hour_alone(tmp_path):
    """The existing store carries any one hour, and not three on end."""
    toy = town(1, 1, 1, 0.1, security={"storage_action_hours": None})
    toy.stores = [CELL]
    draft = plan(toy.write(tmp_path))
    (reason,) = explain(draft.problem, draft.verdict.solution, 0, 1)
    assert built(draft) == {("line", "1-2", 1): 1} and reason.violation
    toy.lines = []
    summary = plan(toy.write(tmp_path)).summary
    assert summary["status"] == "infeasible" and "Give the stores more mwh" in summary["diagnosis"]


@pytest.mark.parametrize("most_blocks", [hour_loop.BLOCKS, YearBlocks.least_fitted])
def test_a_long_year_is_proven_through_means_of_hours(most_blocks, tmp_path, monkeypatch):
    """Where the means cannot become single hours, the plans that they flatter are each costed."""
    monkeypatch.setattr(hour_loop, "BLOCKS", most_blocks)
    rng = np.random.default_rng(1)
    toy = town(*(0.6 + 0.35 * np.sin(np.arange(64) * np.pi / 4) * rng.random(64)).round(2).tolist())
    toy.study |= {"storage_cycle_hours": 8, "solver": {"gap": 1e-6}}
    toy.study["questions"] = {"alternatives": 2, "replan": True}
    toy.gens = [Gen(1, 95, 10), Gen(1, 200, 60)]
    toy.new_stores = [CELL | {"mw": 20, "mwh": 40, "cost_musd": 0.004, "max_units": 3}]
    summary = (draft := plan(toy.write(tmp_path))).summary
    assert summary["status"] == "optimal"
    assert summary["total_musd"] == pytest.approx(BruteForce(toy).optimum(), abs=2e-6)
    assert rows(draft.files["replan.csv"]) and other_plans_fault(toy, draft, True) is None


@pytest.mark.parametrize("seed", range(6))
def test_the_most_that_some_hours_can_draw_is_that_of_an_lp(seed):
    rng = np.random.default_rng(seed)
    store, is_in = Store("", 0, 10, 10, rng.choice([5, 25, 200]), 0.7), rng.random((17, 3)) < 0.5
    expected = np.zeros(3)
    cycles = [
        (column, cycle) for column in range(3) for cycle in np.split(is_in[:, column], [7, 14])
    ]
    for n, cycle in cycles:
        each = np.eye(len(cycle))
        drawn = np.roll(each, 1, axis=0) - each  # from the levels
        limits = np.repeat([store.mw, store.efficiency * store.mw], len(cycle))
        best = linprog(-(cycle @ drawn), np.vstack([drawn, -drawn]), limits, bounds=(0, store.mwh))
        expected[n] -= best.fun
    assert most_drawn_mwh(store, is_in, 7) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("array", "unit", "fault"),
    [("output_mw", "storage_level:cell", "does not explain"), ("change_mw", "", "MWh of energy")],
)
def test_the_verifier_replays_levels_and_actions(array, unit, fault, tmp_path):
    toy = town(0.5, 1, 0.5, 0.5, security={"storage_action_hours": 2})
    toy.stores = [CELL | {"mw": 80}]
    plan(study := toy.write(tmp_path), into=(folder := tmp_path / "out"))
    assert not verify(variant_of(study), folder).faults
    arrays, name = (
        dict(np.load(io.BytesIO((folder / "hours.npz").read_bytes()))),
        f"stage_1_future_1_{array}",
    )
    if unit:
        arrays[name][arrays["stage_1_future_1_units"].tolist().index(unit), 0] -= 30
    else:
        arrays[name] *= 1.2
    np.savez(folder / "hours.npz", **arrays)
    assert any(fault in text for text in verify(variant_of(study), folder).faults)


def test_the_verifier_reads_storage_csv(tmp_path):
    plan(study := arbitrage().write(tmp_path), into=(folder := tmp_path / "out"))
    write_csv(
        folder / "storage.csv", [row | {"level_mwh": 1} for row in rows(folder / "storage.csv")]
    )
    assert "row 2: is not how that store was run" in verify(variant_of(study), folder).faults[0]


def test_a_plant_is_one_generator_that_loses_one_unit_at_a_time(tmp_path):
    toy = town(security={"generators": True, "fixed_generators": ["sun"], "outages": "none"})
    toy.gens, toy.plants, toy.lines = [Gen(1, 100, 10), Gen(1, 100, 10)], [SUN], []
    draft = plan(toy.write(tmp_path))
    assert built(draft) == {("plant", "sun", 1): 3} and draft.summary["outages_checked"] == 3
    run = {
        r["outage"]: float(r["value"])
        for r in rows(draft.files["operation.csv"])
        if r["id"] == "sun"
    }
    assert run == {"": pytest.approx(90), "generator:sun": pytest.approx(60)}


def test_a_variant_without_the_plants_may_keep_their_names(tmp_path):
    toy = town(variants={"wires": {"candidates": {"plants": None}}, "all": {}})
    toy.plants, toy.hours = [SUN], [{"availability:sun": 0.6}, {"availability:sun": 0.9}]
    toy.study["security"] = {"fixed_generators": ["sun"]}
    wires, both = (plan(toy.write(tmp_path), name) for name in ("wires", "all"))
    assert (built(wires), built(both)) == ({("line", "1-2", 1): 1}, {("plant", "sun", 1): 3})


def test_a_carbon_price_changes_the_order_of_merit(tmp_path):
    stages = [{"years": 2}, {"years": 1, "carbon_price_per_t": 50}]
    toy = town(stages=stages, security={"outages": "none"}, discount_rate=0)
    toy.co2 = {1: 1.0}
    gas = {"year": 1, "change": "plant", "generator": "gas", "bus": 2, "mw": 100}
    toy.forecast = [gas | {"cost_per_mwh": 30, "co2_t_per_mwh": 0.4}]
    first, second = plan(toy.write(tmp_path)).summary["stages"]
    assert (first["co2_t"], second["co2_t"]) == (150_000, 50_000 + 40_000)
    assert second["operating_musd"] == pytest.approx((50 * 60 + 100 * 50) / 1000)


@pytest.mark.parametrize("co2", [{}, {1: 0.9}])
def test_a_carbon_price_that_no_generator_of_the_case_pays_gets_a_warning(co2, tmp_path):
    toy = town(stages=[{"years": 1, "carbon_price_per_t": 50}])
    toy.co2, toy.plants = co2, [SUN | {"co2_t_per_mwh": 0.4}]
    warnings = " ".join(read_problem(variant_of(toy.write(tmp_path))).warnings)
    assert ("none of them pays the carbon price" in warnings) == (not co2)


def test_exports_carry_the_plants_and_the_stores_that_are_built(tmp_path):
    toy = arbitrage()
    toy.plants, toy.study["require"] = [SUN | {"mw": 5, "cost_musd": 1}], ["plant:sun"]
    draft = plan(study := toy.write(tmp_path), into=tmp_path / "out")
    report_jobs.write_grids(tmp_path / "out" / "networks", draft)
    assert verify(variant_of(study), tmp_path / "out").exported_states
    for ending in ("m", "raw"):
        units = read_file(tmp_path / "out" / "networks" / f"stage_1.{ending}").generators
        figures = np.array([units.min_mw, units.max_mw, units.output_mw])[:, 2:]
        assert pytest.approx(np.array([[0, 5, 5], [-50, 50, 35]])) == figures.T


@pytest.mark.parametrize(
    ("row", "study", "message"),
    [
        (
            {"efficiency": 0},
            {},
            "storage.csv, row 2, column efficiency: 0 is not above 0 and at most 1",
        ),
        ({"efficiency": 85}, {}, "column efficiency: 85 is not above 0 and at most 1"),
        ({"id": 1}, {}, "storage.csv, row 2, column id: 1 is a generator of toy.m"),
        ({"id": "sun"}, {}, "column id: the id sun is repeated (first in"),
        ({"bus": 9}, {}, "storage.csv, row 2, column bus: there is no bus 9"),
        ({}, {"storage_cycle_hours": 169}, "storage_cycle_hours: "),
        ({}, {"storage": "case"}, "storage: toy.m has no storage"),
        ({}, {"method": "decomposed"}, "decomposed does not support candidates.plants"),
    ],
)
def test_bad_input(row, study, message, tmp_path):
    toy = town(**study)
    toy.plants, toy.new_stores = [SUN], [CELL | {"cost_musd": 1} | row]
    with pytest.raises(InputError) as error:
        read_problem(variant_of(toy.write(tmp_path)))
    assert str(error.value).count(message) == 1


def test_a_repeated_id_is_one_fault(tmp_path):
    toy = town()
    toy.plants = [SUN, SUN]
    with pytest.raises(InputError) as error:
        read_problem(variant_of(toy.write(tmp_path)))
    assert len(error.value.faults) == 1


def test_warnings_for_a_short_cycle_and_for_hours_that_do_not_follow(tmp_path):
    toy = town()
    toy.stores, toy.hours = (
        [CELL],
        [{"time": f"2030-0{n}-01 12:00", "load": 0.5} for n in range(1, 9)],
    )
    warnings = " ".join(read_problem(variant_of(toy.write(tmp_path))).warnings)
    assert "a cycle of 4 hours is too short for cell to fill and empty" in warnings
    assert "hours are not consecutive" in warnings
    toy.study["storage_cycle_hours"] = 8
    toy.hours = [{"time": f"2030-01-01 0{n}:00", "load": 0.5} for n in range(8)]
    warnings = " ".join(read_problem(variant_of(toy.write(tmp_path))).warnings)
    assert "cycle" not in warnings and "consecutive" not in warnings
