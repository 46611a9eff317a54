"""The replay of a year: against plain power flows, and against files that have been changed."""

import shutil

import numpy as np
import pytest

from linewright.formats.case import read_case
from linewright.study.errors import InputError
from linewright.verification.grid import Grid
from linewright.verification.lists import Lists
from linewright.verification.many_states import ManyStates
from linewright.verification.outages import Outage
from linewright.verification.record import Phase
from linewright.verification.verify import verify
from linewright.verification.written import Rules
from support.grids import Gen, random_toy, triangle, write_csv
from support.running import plan, rows, variant_of

START = "stage_1_future_1_"


@pytest.fixture(scope="module")
def planned(tmp_path_factory):
    """From 100 MW of load up, an outage needs the dear unit at the load's own bus."""
    toy, folder = triangle(), tmp_path_factory.mktemp("year")
    toy.lines, toy.study = [], {"security": {"generators": True}}
    toy.gens.append(Gen(3, 60, 90))
    toy.hours = [{"load": 0.4 + n / 120, "rating:2": 1} for n in range(60)]
    plan(toy.write(folder), into=folder / "out")
    return toy, folder


@pytest.fixture
def copy(planned, tmp_path):
    shutil.copytree(planned[1], tmp_path, dirs_exist_ok=True)
    return tmp_path


def faults(folder, **changes):
    with np.load(folder / "out" / "hours.npz") as file:
        arrays = dict(file)
    for name, change in changes.items():
        arrays[START + name] = change(arrays[START + name].copy())
    np.savez(folder / "out" / "hours.npz", **arrays)
    return "\n".join(verify(variant_of(folder / "toy.yaml"), folder / "out").faults)


def moved(hour, *mw):
    def change(output):
        output[: len(mw), hour] += mw
        return output

    return change


def test_every_state_of_every_hour_is_counted(planned):
    proof = verify(variant_of(planned[1] / "toy.yaml"), planned[1] / "out")
    assert (proof.faults, proof.state_count) == ([], 60 * (1 + 3 + 3))
    (year,) = proof.years
    assert year.peaks[Phase.BEFORE_ACTION].loading == pytest.approx(1.5 * (0.4 + 59 / 120))


@pytest.mark.parametrize(
    ("changes", "fault"),
    [
        ({"output_mw": moved(17, 1.0)}, "hour 18, intact: generation and load differ by 1.000"),
        ({"output_mw": moved(17, 5.0, -5.0)}, "hour 18, intact: generator 3 is at -5 MW"),
        (
            {"clears": lambda array: array[:, 2:]},
            "hour 34, after the loss of branch 2 (1-3): branch",
        ),
        ({"change_mw": lambda array: array / 2}, "over its 100"),
        ({"change_mw": lambda array: array * 9}, "generator 3 is at"),
        ({"change_mw": np.abs}, "generation and load differ"),
    ],
)
def test_a_changed_hour_is_found(copy, changes, fault):
    assert fault in faults(copy, **changes)


def test_a_secure_hour_at_another_cost_is_found(copy):
    def dearer(output):
        output[[0, -1], 17] += -20, 20
        return output

    found = faults(copy, output_mw=dearer)
    assert "gives operating_musd as" in found and "hours.csv does not give hour 18" in found


def test_a_changed_profile_is_found(planned, copy):
    hours = [dict(hour) for hour in planned[0].hours]
    hours[20]["rating:2"] = 0.8
    write_csv(copy / "year.csv", hours)
    assert "hour 21, after the loss of branch 1 (1-2): branch 2 (1-3) carries 85" in faults(copy)


@pytest.mark.parametrize(
    "changes",
    [
        {"output_mw": lambda array: array[:, 1:]},
        {"output_mw": lambda array: array * np.nan},
        {"action_hour": lambda array: array + 60},
        {"clears": lambda array: array - 1000},
        {"units": lambda array: np.array(["generator:9"] * len(array))},
    ],
)
def test_a_file_that_does_not_fit_is_refused(copy, changes):
    with pytest.raises(InputError, match=r"hours\.npz: does not fit the study"):
        faults(copy, **changes)


def test_no_overload_is_passed_over(tmp_path):
    """Against a power flow of its own for each row and outage."""
    rng, count = np.random.default_rng(0), 0
    for seed in range(10):
        variant = variant_of(random_toy(seed).write(tmp_path))
        network = read_case(variant)
        grid = Grid(network, variant.settings.security, [], Lists(network, variant), Rules())
        outages = [Outage(str(k), (k,)) for k in np.flatnonzero(grid.exists).tolist()]
        states = ManyStates(grid, grid.exists, grid.x_pu, outages)
        injections = rng.normal(0, 40, (5, grid.bus_count))
        most = rng.uniform(30, 90, (5, len(grid.name)))
        intact = states.flows(injections, grid.shift_deg)[0]
        found = states.worst(intact, most, np.ones((5, len(outages)), bool))
        loading = np.zeros((5, len(outages), len(grid.name)))
        for n in np.flatnonzero(states.is_plain):
            loading[:, n] = (
                abs(states.flows(injections, grid.shift_deg, outages[n].branches)[0]) / most
            )
        worst = loading.max(axis=(0, 1))
        assert loading[found].max(axis=0, initial=1.0) == pytest.approx(worst.clip(min=1))
        assert found.sum() <= (worst > 1).sum()
        count += (worst > 1).sum()
    assert count > 30


@pytest.mark.parametrize("column", ["load_mw", "curtailment_mw", "unserved_mw", "loading"])
def test_an_edited_figure_of_an_hour_is_found(copy, column):
    hours = rows(copy / "out" / "hours.csv")
    hours[6][column] = float(hours[6][column]) + 0.5
    write_csv(copy / "out" / "hours.csv", hours)
    assert faults(copy).startswith(f"hours.csv does not give hour 7 of stage 1 its {column}")
