"""pandapower's files and PSS/E's."""

import json

import numpy as np
import pandapower as pp
import powerio
import pytest

from linewright.formats.case import library_file, read_file
from linewright.study.errors import InputError
from support.grids import Branch, Bus, Gen, Toy
from support.outside import assert_flows_match_pandapower, our_flows, pypower_flows
from support.running import ROOT, plan, rows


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
    (tmp_path / "net.json").write_text(json.dumps(document))
    assert "controller, extra" in read_file(tmp_path / "net.json").warnings[0]
    assert not (tmp_path / "planted.py.ran").exists()


def test_psse_names_and_flows(tmp_path):
    read = read_file(ROOT / "tests" / "data" / "five_bus_v35.raw")
    assert read.generators.id == ("101-1", "102-G2")
    assert read.branches.id[:5] == (
        "101-102-1",
        "101-102-B",
        "101-205-T1",
        "205-206-S1",
        "102-206-307-T3-w1",
    )
    assert read.branches.rate_a_mw.tolist() == [100, 90, 200, 150, 180, 170, 30]
    # The same grid, put into per unit by hand.
    buses = [
        Bus(101, kind=3),
        Bus(102, kind=2),
        Bus(205, 90),
        Bus(206, 50, 2),
        Bus(307, 8),
        Bus(308),
    ]
    branches = [Branch(101, 102), Branch(101, 102, 0.2), Branch(101, 205, tap=1.05, shift=3)]
    branches += [Branch(205, 206, 1e-4), Branch(102, 308, 0.07), Branch(206, 308, 0.05, tap=0.98)]
    Toy(buses, [Gen(101, 200)], [*branches, Branch(307, 308, 0.2)]).write(tmp_path)
    flows, _ = pypower_flows(tmp_path / "toy.m", tmp_path)
    np.testing.assert_allclose(our_flows(read, np.array([150.0, 0.0])), flows, atol=1e-6)


@pytest.mark.parametrize("version", ["psse", "psse35"])
def test_psse_33_and_35_carry_a_public_case(version, tmp_path):
    source = library_file("pglib:case300_ieee")
    (tmp_path / "case.raw").write_text(powerio.emit(powerio.parse(str(source)), version).text)
    flows, outputs = pypower_flows(source, tmp_path)
    ours = our_flows(read_file(tmp_path / "case.raw"), outputs)
    np.testing.assert_allclose(np.sort(ours), np.sort(flows), atol=1e-5)


@pytest.mark.parametrize("name", ["case.raw", "case.json", "case.xlsx", "case.txt"])
def test_a_file_that_is_no_case(name, tmp_path):
    (tmp_path / name).write_text("{'not': 'a case'")
    with pytest.raises(InputError, match=name):
        read_file(tmp_path / name)
