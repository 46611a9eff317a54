"""PSS/E's loads that are not scalable, or are of another area than their bus, by arithmetic."""

import json

import pytest

from linewright.problem.from_study import read_problem
from support.grids import write_csv
from support.raw import raw_text
from support.running import plan, variant_of

# At bus 2, in area 1: 20 MW of its own, 70 MW of area 7, and 30 MW that are not scalable.
LOADS = "2,'1',1,1,1,20\n2,'MU',1,7,1,70\n2,'SM',1,7,1,30,0,0,0,0,0,1,0"
PEAK = {"hours": 1}


def study(folder, **keys):
    (folder / "case.raw").write_text(raw_text(load=LOADS, acline="1,2,'1',0,0.1,0,999"))
    write_csv(folder / "area.csv", [{"year": 1, "change": "growth", "area": 7, "factor": 2}])
    write_csv(folder / "day.csv", [{"load": 0.5, "area_load:7": 1.1}])
    (folder / "own.con").write_text("CONTINGENCY a\nREMOVE LOAD SM FROM BUS 2\nEND\nEND")
    usual = {"case": "case.raw", "stages": [{"years": 1}], "security": {"outages": "none"}}
    usual |= {} if "profiles" in keys else {"blocks": {"peak": PEAK}}
    (folder / "study.yaml").write_text(json.dumps(usual | keys))
    return folder / "study.yaml"


@pytest.mark.parametrize(
    ("keys", "own_mw", "other_mw"),
    [
        ({"stages": [{"years": 1, "load_scale": 1.5}]}, 30, 105),
        ({"blocks": {"peak": PEAK | {"area_load": {1: 2}}}}, 40, 70),
        ({"blocks": {"peak": PEAK | {"area_load": {7: 2}, "bus_load": {2: 0.5}}}}, 10, 35),
        ({"profiles": "day.csv", "forecast": "area.csv"}, 10, 154),
    ],
)
def test_each_load_follows_its_own_area_in_the_model_and_the_proof(
    keys, own_mw, other_mw, tmp_path
):
    draft = plan(study(tmp_path, **keys))
    assert draft.summary["status"] == "optimal"
    period = draft.problem.stages[0].periods[0]
    assert period.demand_mw[1] == pytest.approx(own_mw + other_mw + 30)
    assert period.load_factor[2:] * [20, 70] == pytest.approx([own_mw, other_mw])


def test_a_load_that_is_not_scalable_can_be_shed(tmp_path):
    stages = [{"years": 1, "generation_scale": 0}]
    summary = plan(study(tmp_path, stages=stages, unserved_price_per_mwh=1000)).summary
    assert summary["total_musd"] == pytest.approx(0.12)


def test_a_contingency_takes_such_a_load_at_its_own_mw(tmp_path):
    keys = {"stages": [{"years": 1, "load_scale": 2}]}
    path = study(tmp_path, security={"outages": "none", "files": ["own.con"]}, **keys)
    stage = read_problem(variant_of(path)).stages[0]
    assert stage.periods[0].after(stage.events["group:a"]).demand_mw[1] == pytest.approx(180)
    assert plan(path).summary["status"] == "optimal"
