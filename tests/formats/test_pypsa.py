"""PyPSA's networks, held against its linear power flow and its optimiser."""

import numpy as np
import pandas as pd
import pypsa
import pytest
from matpowercaseframes import CaseFrames

import linewright
from linewright.formats.case import library_file, read_file
from linewright.formats.pypsa.branches import standard_types
from linewright.formats.pypsa.tables import Tables
from linewright.study.errors import InputError
from support.grids import Toy, line
from support.outside import assert_same_flows, pypsa_flows, stored_against_ours
from support.running import plan, rows

pytestmark = pytest.mark.filterwarnings("ignore")
BOTH_FORMS = pytest.mark.parametrize("name", ["net.nc", "net"])
BUNDLE = "Al/St 240/40 4-bundle 380.0"


def saved(net, path):
    (net.export_to_netcdf if path.suffix else net.export_to_csv_folder)(path)
    return path


def awkward_net():
    net = pypsa.Network()
    net.set_snapshots(pd.date_range("2030-01-01", periods=3, freq="h"))
    net.add("Bus", ["Köln", "007", "NA"], v_nom=380, x=[7, 8, 9], y=[51, 52, 50])
    net.add("Bus", ["low-1", "low-2"], v_nom=110, x=9, y=[50.5, 50.6])
    net.add("Bus", ["dc a", "dc b", "dc c"], v_nom=320, carrier="DC")
    net.add("LineType", "ours", f_nom=50, r_per_length=0.1, x_per_length=0.4, c_per_length=9)
    net.add("Line", "a", bus0="Köln", bus1="007", type=BUNDLE, length=90, num_parallel=2, s_nom=900)
    net.add("Line", "b", bus0="007", bus1="NA", x=20, s_nom=900)
    net.add("Line", "c", bus0="NA", bus1="Köln", x=30, s_nom=200, s_max_pu=0.7)
    net.add("Line", "off", bus0="NA", bus1="Köln", x=1, s_nom=500, active=False)
    net.add("Line", "d", bus0="low-1", bus1="low-2", type="ours", length=20, s_nom=300)
    for name, start, end, ohms in (("x", "a", "b", 2), ("y", "b", "c", 3), ("z", "a", "c", 9)):
        net.add("Line", name, bus0=f"dc {start}", bus1=f"dc {end}", r=ohms, s_nom=100)
    net.add("Transformer", "t", bus0="NA", bus1="low-1", type="160 MVA 380/110 kV", tap_position=3)
    taps = {"tap_ratio": 1.04, "tap_side": 1, "phase_shift": 2}
    net.add("Transformer", "u", bus0="007", bus1="low-2", x=0.12, s_nom=250, **taps)
    net.add("Link", "in", bus0="Köln", bus1="dc a", p_nom=60, p_set=50, efficiency=0.98)
    net.add("Link", "out", bus0="dc c", bus1="NA", p_nom=60, p_set=49, marginal_cost=1)
    net.add("Generator", "coal", bus="Köln", p_nom=900, marginal_cost=20, control="Slack")
    net.add("Generator", "gas", bus="NA", p_nom=400, marginal_cost=60, p_min_pu=0.1)
    net.add(
        "Generator", "wind", bus="007", p_nom=100, p_max_pu=pd.Series([1, 0.3, 0], net.snapshots)
    )
    net.add("Load", "town", bus="low-2", p_set=pd.Series([90, 160, 120], net.snapshots))
    net.add("Load", "works", bus="NA", p_set=300)
    net.add("ShuntImpedance", "heat", bus="low-1", g=2 / 110**2)
    return net


@BOTH_FORMS
def test_flows_equal_the_linear_power_flow_at_the_peak(name, tmp_path):
    net = awkward_net()
    net.add("StorageUnit", "lake", bus="NA", p_nom=120)
    network = read_file(saved(net, tmp_path / name))
    assert_same_flows(network, *pypsa_flows(net, net.snapshots[1]))
    assert network.buses.id[:3] == ("Köln", "007", "NA") and len(network.coordinates) == 8
    assert "not modelled: 1 storage_units record of 120.0 MW (lake)" in network.warnings[0]
    assert any("2030-01-01 01:00" in warning for warning in network.warnings)
    found = stored_against_ours(read_file(saved(net, tmp_path / name)))
    assert np.nanmax(np.abs(found.ours_mw - found.stored_mw)) < 1e-6


def test_the_dispatch_costs_what_pypsas_optimiser_finds(tmp_path):
    net = awkward_net()
    net.links.p_set, net.shunt_impedances.g = np.nan, 0.0  # its optimiser leaves shunts out
    net.transformers.phase_shift = 0.0
    study = Toy([], [], [], study={"case": "net.nc", "security": {"outages": "none"}})
    net.remove("Line", "off")  # and holds the angle across an inactive line at 0
    net.optimize(net.snapshots[1:2], log_to_console=False)
    assert net.lines_t.p0["c"].abs().max() == pytest.approx(140)
    saved(net, tmp_path / "net.nc")
    draft = plan(study.write(tmp_path))
    assert draft.summary["operating_musd"] * 1000 == pytest.approx(net.objective)


@pytest.mark.parametrize("case", ["case118_ieee", "case89_pegase"])
def test_a_public_case(case, tmp_path):
    frames, net = CaseFrames(str(library_file(f"pglib:{case}"))), pypsa.Network()
    tables = {
        name: getattr(frames, name).to_numpy(dtype=float) for name in ("bus", "gen", "branch")
    }
    tables["gen"] = np.pad(tables["gen"], ((0, 0), (0, 11)))
    net.import_from_pypower_ppc({"version": "2", "baseMVA": 100.0, **tables})
    assert_same_flows(read_file(saved(net, tmp_path / "net.nc")), *pypsa_flows(net))


@pytest.mark.parametrize("kind", ["line", "transformer"])
def test_our_copy_of_the_standard_types_is_pypsas(kind, tmp_path):
    ours, theirs = standard_types(Tables(tmp_path), kind), getattr(pypsa.Network(), f"{kind}_types")
    assert len(theirs) > 10
    for name, row in theirs.iterrows():
        assert ours[name].values == pytest.approx(row[list(ours[name].values)].to_dict())


def test_buses_go_by_name_in_inputs_and_results(tmp_path):
    saved(awkward_net(), tmp_path / "net")
    toy = Toy([], [], [], [line("Ko\u0308ln", "007", 2, 0.01, id="new", committed_year=1)])
    toy.study = {"case": "net", "security": {"outages": ["low-1-low-2"]}}
    toy.study["blocks"] = {"peak": {"hours": 1, "bus_load": {"low-2": 0.5}}}
    toy.forecast = [{"year": 1, "change": "load", "bus": "NA", "mw": 5}]
    draft = plan(toy.write(tmp_path), into=tmp_path / "out" / "base", ranked=True)
    assert draft.problem.stages[0].periods[0].demand_mw.sum() == pytest.approx(80 + 305 + 2)
    assert rows(draft.files["ranking.csv"])[0]["outage"] == "branch:d"
    (tmp_path / "out" / "comparison.csv").write_text("variant\nbase\n")
    built = linewright.read_results(tmp_path / "out").table("plan").iloc[0]
    assert (built.from_bus, built.to_bus) == ("Köln", "007")


def test_a_line_with_no_capacity_is_never_unlimited(tmp_path):
    net = awkward_net()
    net.lines.loc[["b", "c"], "s_nom"], net.lines.loc["c", "s_nom_extendable"] = 0.0, True
    branches = read_file(saved(net, tmp_path / "net.nc")).branches
    assert 0 < branches.rate_a_mw[1] < 0.01 and branches.in_service[1:3].tolist() == [True, False]


@BOTH_FORMS
def test_an_unknown_type_is_refused_by_line(name, tmp_path):
    net = awkward_net()
    net.lines.loc["a", "type"] = BUNDLE[:-2]
    with pytest.raises(InputError, match=f"lines 'a': the type .* did you mean '{BUNDLE}'"):
        read_file(saved(net, tmp_path / name))
