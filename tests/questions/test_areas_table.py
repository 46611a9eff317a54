"""The table of areas as people type it, and faults that must not bring false ones along."""

import pytest

from linewright.formats.case import read_case
from linewright.problem.from_study import read_problem
from linewright.questions.areas import read_areas
from linewright.study.errors import InputError
from support.grids import triangle, write_csv
from support.running import variant_of


@pytest.mark.parametrize("units", ["-,", "(no.),(name)", "#,-"])
def test_a_row_of_units_is_skipped_and_an_area_has_one_spelling(units, tmp_path):
    (tmp_path / "areas.csv").write_text(f"bus,area\n{units}\n1,Far North\n2,far  north\n3,South")
    questions, warnings = {"benefits": True, "areas": "areas.csv"}, []
    variant = variant_of(triangle().write(tmp_path), questions=questions)
    assert read_areas(read_case(variant), variant, warnings).names == ["Far North", "South"]
    assert warnings == ["areas.csv, row 2: is skipped, as it holds units"]


def test_a_fault_in_one_table_does_not_hide_the_plants_from_another(tmp_path):
    study, cost = triangle().write(tmp_path), {"cost_musd": 1}
    write_csv(tmp_path / "own.csv", [{"id": "old", "bus": 1, "mw": "n/a", "mwh": 9}])
    write_csv(tmp_path / "sun.csv", [{"id": "sun", "bus": 1, "mw": 9, "cost_per_mwh": 0} | cost])
    line = {"from_bus": 1, "to_bus": 2, "x_pu": 0.1, "rating_mw": 9, "requires": "plant:sun"}
    write_csv(tmp_path / "new.csv", [line | cost])
    candidates = {"lines": "new.csv", "plants": "sun.csv"}
    with pytest.raises(InputError) as refusal:
        read_problem(variant_of(study, storage="own.csv", candidates=candidates))
    assert len(refusal.value.faults) == 1


def test_the_units_of_stores_and_plants_are_skipped(tmp_path):
    (tmp_path / "own.csv").write_text("id,bus,mw,mwh,efficiency\n-,-,MW,MWh,%\nold,1,9,18,0.9")
    plants = "id,bus,mw,cost_per_mwh,co2_t_per_mwh,cost_musd\n,,MW,$/MWh,t/MWh,M$\ngas,1,9,5,0.4,1"
    (tmp_path / "gas.csv").write_text(plants)
    keys = {"storage": "own.csv", "candidates": {"plants": "gas.csv"}}
    problem = read_problem(variant_of(triangle().write(tmp_path), **keys))
    assert sum("holds units" in warning for warning in problem.warnings) == 2
