"""pandapower's files, held against `rundcpp`."""

import json
import re

import pandapower as pp
import pytest
from pandapower.control import Characteristic, SplineCharacteristic

from linewright.formats.case import read_file
from linewright.study.errors import InputError
from support.grids import Toy, line
from support.outside import assert_flows_match_pandapower
from support.running import plan, rows


def awkward_net():
    net = pp.create_empty_network(sn_mva=10)
    for index, kv in ((10, 110), (11, 110), (12, 110), (13, 110), (20, 20), (30, 10), (40, 20)):
        pp.create_bus(net, kv, index=index, geodata=(index, index % 3))
    pp.create_ext_grid(net, 10, min_p_mw=0, max_p_mw=200)
    pp.create_switch(net, 12, 13, "b")
    kind = "243-AL1/39-ST1A 110.0"
    pp.create_line(net, 10, 11, 20, kind, parallel=2, df=0.8, max_loading_percent=50, index=5)
    pp.create_line(net, 11, 12, 10, kind, max_loading_percent=100)
    pp.create_line(net, 10, 13, 30, kind)
    pp.create_switch(net, 11, pp.create_line(net, 11, 13, 5, kind), "l", closed=False)
    pp.create_transformer3w(net, 11, 20, 30, "63/25/38 MVA 110/20/10 kV", tap_pos=2)
    pp.create_transformer(net, 13, 40, "40 MVA 110/20 kV", tap_pos=-3)
    for bus, mw in ((20, 10), (30, 12), (13, 30), (40, 9)):
        pp.create_load(net, bus, mw, scaling=1.1)
    pp.create_sgen(net, 40, 6, scaling=0.5)
    pp.create_gen(net, 12, 15, min_p_mw=5, max_p_mw=40, index=3)
    pp.create_dcline(net, 10, 12, 4, 2, 0.1, 1, 1)
    pp.create_poly_cost(net, 0, "ext_grid", 20)
    pp.create_pwl_cost(net, 3, "gen", [[0, 20, 30], [20, 40, 45]])
    return net


@pytest.mark.parametrize(("name", "write"), [("net.json", pp.to_json), ("net.xlsx", pp.to_excel)])
def test_pandapower_files(name, write, tmp_path):
    write(awkward_net(), str(tmp_path / name))
    read = read_file(tmp_path / name)
    assert_flows_match_pandapower(read, awkward_net())
    ratings = dict(zip(read.branches.id, read.branches.rate_a_mw, strict=True))
    assert ratings["line_5_1"] == ratings["line_5_2"] == pytest.approx(0.645 * 110 * 3**0.5 * 0.4)
    assert (ratings["trafo3w_0_mv"], ratings["trafo_0"]) == (25, 40)
    assert not read.branches.in_service[read.any_branch("line_8")]
    assert read.bus("13") == read.bus("12") and len(read.coordinates) == 6

    study = Toy([], [], [], study={"case": name, "generation_cost": "piecewise"}).write(tmp_path)
    intact = [row for row in rows(plan(study).files["operation.csv"]) if not row["outage"]]
    outputs = {row["id"]: float(row["value"]) for row in intact}
    assert (outputs["gen_3"], outputs["sgen_0"]) == (5, 3)


def test_a_pandapower_file_cannot_have_code_run(tmp_path, monkeypatch):
    (tmp_path / "planted.py").write_text("open(__file__ + '.ran', 'w')\nclass Thing: pass\n")
    monkeypatch.syspath_prepend(tmp_path)
    document, thing = (
        json.loads(pp.to_json(awkward_net())),
        {"_module": "planted", "_class": "Thing"},
    )
    document["_object"]["extra"] = thing | {"_object": "{}"}
    table = {"columns": ["object"], "index": [0], "data": [[thing | {"_object": "{}"}]]}
    document["_object"]["controller"]["_object"] = json.dumps(table)
    table["index"] = [7]
    document["_object"]["characteristic"] = document["_object"]["controller"] | {
        "_object": json.dumps(table)
    }
    (tmp_path / "net.json").write_text(json.dumps(document))
    assert "not modelled: 1 controller" in read_file(tmp_path / "net.json").warnings[0]
    assert not (tmp_path / "planted.py.ran").exists()


def two_buses(load_mw, base_mva=100):
    """A line of 100 MW and 0.1 pu on 100 MVA, from the slack at bus 1 to the load at bus 2."""
    net = pp.create_empty_network(sn_mva=base_mva)
    pp.create_buses(net, 2, 230, index=[1, 2])
    pp.create_ext_grid(net, 1)
    pp.create_load(net, 2, load_mw, name="pv_module")
    pp.create_line_from_parameters(net, 1, 2, 10, 0, 5.29, 0, 100 / 230 / 3**0.5)
    return net


def planned(net, folder, *lines, **study):
    study = {"case": "net.json", "security": {"outages": "none"}} | study
    path = Toy([], [], [], list(lines or [line(1, 2, 10)]), study=study).write(folder)
    pp.to_json(net, str(folder / "net.json"))
    return plan(path)


def outputs(draft):
    return {row["id"]: float(row["value"]) for row in rows(draft.files["operation.csv"])}


def test_a_bus_with_no_line_yet_keeps_its_load(tmp_path):
    net = two_buses(80)
    pp.create_load(net, pp.create_bus(net, 230, "Harbour", 3), 10)
    cut_off = planned(net, tmp_path).summary
    assert cut_off["status"] == "infeasible" and "island of bus 3 [Harbour]" in cut_off["diagnosis"]
    assert planned(net, tmp_path, line(2, 3, 10)).summary["total_musd"] == 10


def test_a_unit_that_stands_at_its_maximum_may_come_down(tmp_path):
    net = two_buses(100)
    net.ext_grid["min_p_mw"] = 0
    pp.create_gen(net, 2, 200, max_p_mw=200, controllable=True)
    assert planned(net, tmp_path).summary["total_musd"] == 0


def test_storage_is_a_fixed_injection_that_does_not_grow(tmp_path):
    net = two_buses(20)
    pp.create_storage(net, 2, 40, 100)
    draft = planned(net, tmp_path, stages=[{"years": 1, "load_scale": 2}])
    assert outputs(draft) == {"ext_grid_0": 80}
    assert "40.0 MW (storage_0): held at p_mw" in draft.summary["warnings"][0]


@pytest.mark.parametrize("curve", ["polynomial", "piecewise"])
def test_a_controllable_load_is_curtailed_at_its_price(curve, tmp_path):
    net = two_buses(80)
    pp.create_load(net, 2, 60, min_p_mw=0, max_p_mw=60, controllable=True)
    pp.create_poly_cost(net, 0, "ext_grid", 10)
    if curve == "polynomial":
        pp.create_poly_cost(net, 1, "load", -50)
    else:
        pp.create_pwl_cost(net, 1, "load", [[0, 30, -50], [30, 60, -20]])
    draft = planned(net, tmp_path, generation_cost="piecewise")
    assert outputs(draft) == {"ext_grid_0": 100, "load_1": -20}
    assert draft.summary["total_musd"] == pytest.approx(0)


@pytest.mark.parametrize("kind", [Characteristic, SplineCharacteristic])
@pytest.mark.parametrize(("name", "write"), [("net.json", pp.to_json), ("net.xlsx", pp.to_excel)])
def test_a_stored_tap_characteristic_gives_the_impedance(kind, name, write, tmp_path):
    net = two_buses(10)
    pp.create_load(net, pp.create_bus(net, 110, index=3), 90)
    for bus in (1, 2):
        figures = {"tap_side": "hv", "tap_neutral": 0, "tap_step_percent": 1, "tap_pos": 1}
        pp.create_transformer_from_parameters(net, bus, 3, 100, 230, 110, 0.3, 12, 0, 0, **figures)
    net.trafo = net.trafo.drop(columns="tap_dependency_table")
    net.trafo["tap_dependent_impedance"] = [True, False]
    net.trafo["vk_percent_characteristic"] = kind(net, [-2, 0, 2], [11, 12, 30]).index
    write(net, str(tmp_path / name))
    read = read_file(tmp_path / name)
    assert read.branches.x_pu[1] > 1.4 * read.branches.x_pu[2]
    assert_flows_match_pandapower(read, net)


def test_a_candidate_on_the_wrong_base_is_pointed_out_and_ohms_mend_it(tmp_path):
    net = two_buses(130, base_mva=1)
    summary = planned(net, tmp_path).summary
    assert summary["status"] == "infeasible"
    assert any("0.1 beside 0.001" in w and "base of 1 MVA" in w for w in summary["warnings"])
    summary = planned(net, tmp_path, line(1, 2, 10, x=None, x_ohm=52.9)).summary
    assert summary["total_musd"] == 10 and not any("x_pu" in w for w in summary["warnings"])


def test_a_candidate_across_a_vector_group_is_pointed_out(tmp_path):
    net = two_buses(0)
    pp.create_load(net, pp.create_bus(net, 20, index=3), 50)
    pp.create_transformer_from_parameters(net, 2, 3, 40, 230, 20, 0.3, 16, 0, 0, shift_degree=150)
    for start in (1, 2):
        summary = planned(net, tmp_path, line(start, 3, 1, 0.4)).summary
        assert any("has 0° where the grid has 150°" in w for w in summary["warnings"])
    summary = planned(net, tmp_path, line(2, 3, 1, 0.4, shift_deg=150)).summary
    assert summary["total_musd"] == 1 and not any("shift" in w for w in summary["warnings"])


def test_lost_equipment_is_named_first_and_settings_never(tmp_path):
    net = two_buses(80)
    pp.create_gen(net, 2, 5)
    pp.set_user_pf_options(net, tolerance_mva=1e-3)
    pp.rundcpp(net, numba=False)
    pp.create_tcsc(net, 1, 2, 1, -10, 25, 140)
    warnings = planned(net, tmp_path).summary["warnings"]
    assert warnings[0] == "net.json: not modelled: 1 tcsc record of 25.0 MW"
    assert not re.search("option|res_|std_types", " ".join(warnings))


def test_a_table_that_could_not_be_passed_on_stops_the_reading(tmp_path):
    net = two_buses(80)
    net.load["name"] = '{"_module": "os"}'
    pp.to_json(net, str(tmp_path / "net.json"))
    with pytest.raises(InputError, match="holds 1 load record, and 0 could be accounted for"):
        read_file(tmp_path / "net.json")
