"""Each of PyPSA's attributes is honoured as its optimiser would, or named."""

import math
import shutil

import netCDF4
import numpy as np
import pandas as pd
import pypsa
import pytest
import xarray

from linewright.formats.case import read_file
from linewright.formats.pypsa.attributes import SCHEMAS
from linewright.formats.pypsa.writer import pypsa_file
from linewright.study.errors import InputError
from support.grids import Toy
from support.running import ROOT, plan

pytestmark = pytest.mark.filterwarnings("ignore")
FAULTS = ROOT / "tests" / "data" / "faults"
TWO_BUSES = {
    "buses": "name,v_nom\nwest,220\neast,220",
    "lines": "name,bus0,bus1,x,s_nom\ntie,west,east,40,100",
    "loads": "name,bus,p_set\ntown,east,150",
    "generators": "name,bus,p_nom,marginal_cost\ncoal,west,400,20\ngas,east,100,30",
}
HOURS = "snapshot\nnight\nnoon\nevening"


def read(folder, **tables):
    """Two buses, with these tables added or replaced. `__` stands for a dash in a file's name."""
    for name, text in (TWO_BUSES | tables).items():
        content = text if isinstance(text, bytes) else f"{text}\n".encode()
        (folder / f"{name.replace('__', '-')}.csv").write_bytes(content)
    return read_file(folder)


def said(network):
    return "\n".join(network.warnings)


@pytest.mark.parametrize("table", SCHEMAS)
def test_every_attribute_of_pypsas_is_known_with_its_default(table):
    theirs, ours = pypsa.Network().components[table].defaults, SCHEMAS[table]
    assert [name for name in theirs.index if not ours.knows(name)] == []
    for name in theirs.index.intersection(list(ours.not_modelled)):
        assert float(theirs.default[name]) == pytest.approx(ours.not_modelled[name], nan_ok=True)
    results = theirs.index[theirs.status == "Output"]
    assert not set(results) & set(ours.not_modelled)


@pytest.mark.parametrize("name", ["net.nc", "net"])
def test_what_is_not_modelled_or_not_known_is_named_in_one_warning_each(name, tmp_path):
    net = pypsa.Network()
    net.set_snapshots(["night", "noon"])
    net.add("Bus", ["a", "b", "heat"], v_nom=220, country=["BE", "", ""], location="here")
    net.add("Line", "tie", bus0="a", bus1="b", x=40, s_nom=100, g=1e-6)
    net.add("Load", "town", bus="b", p_set=50, carrier="homes")
    net.add("Generator", ["coal", "gas"], bus="a", p_nom=90, e_sum_min=[-math.inf, 5])
    net.generators_t.ramp_limit_up["coal"] = [math.nan, 0.2]
    net.generators_t["reserve"] = pd.DataFrame({"gas": 1.0}, net.snapshots)
    net.add("Link", "chp", bus0="a", bus1="b", bus2="", bus3="heat", p_nom=5, delay=1)
    net.add("Carrier", "lignite", co2_emissions=0.4, color="brown")
    (net.export_to_netcdf if "." in name else net.export_to_csv_folder)(tmp_path / name)
    ignored, unknown, _ = (w.split(": ", 2)[-1] for w in read_file(tmp_path / name).warnings)
    assert set(ignored.split(", ")) == {
        "links.bus3 with its efficiency3 (chp)",
        "links.delay (chp)",
        "generators.e_sum_min (gas)",
        "generators.ramp_limit_up (coal)",
        "lines.g (tie)",
        "carriers.co2_emissions (lignite)",
    }
    assert unknown == "buses.country (a), the series generators-reserve"


def test_a_series_that_has_gone_missing_is_named(tmp_path):
    network = read(tmp_path, loads="name,bus\ntown,east", loads__p_set="")
    assert "(town): it has no p_set" in said(network)
    assert "loads-p_set.csv is empty" in said(network)


def test_an_unknown_table_is_named(tmp_path):
    assert "not used: the table reserves" in said(read(tmp_path, reserves="a;b\n1,2,3"))


def test_set_points_cost_what_pypsas_optimiser_finds(tmp_path):
    generators = (
        "name,bus,p_nom,marginal_cost,p_set\n"
        "coal,west,400,20,\ngas,east,100,30,\nchp,east,50,70,15\nidle,west,50,1,0"
    )
    links = "name,bus0,bus1,p_nom,p_set\ncable,west,east,80,10"
    (tmp_path / "net").mkdir()
    read(tmp_path / "net", generators=generators, links=links, network="pypsa_version\n1.0.0")
    net = pypsa.Network(tmp_path / "net")
    net.optimize(log_to_console=False)
    study = Toy([], [], [], study={"case": "net", "security": {"outages": "none"}})
    operating_musd = plan(study.write(tmp_path)).summary["operating_musd"]
    assert operating_musd * 1000 == pytest.approx(net.objective) == 110 * 20 + 25 * 30 + 15 * 70


def test_a_whole_dispatch_is_not_held_and_our_export_reads_back_quietly(tmp_path):
    generators = "name,bus,p_nom,p_set\ncoal,west,400,100\ngas,east,100,50"
    lines = "name,bus0,bus1,x,s_nom,v_ang_max\ntie,west,east,40,100,9"
    network = read(tmp_path, generators=generators, lines=lines)
    assert "(coal, gas): its p_set is taken for a power flow's set point" in said(network)
    (tmp_path / "export.nc").write_bytes(pypsa_file(network))
    again = read_file(tmp_path / "export.nc")
    assert (again.generators.min_mw.tolist(), again.generators.max_mw.tolist()) == (
        [0, 0],
        [400, 100],
    )
    assert (again.warnings, again.angle_limit_deg) == ((), {0: 9})


def test_before_version_1_a_static_set_point_was_only_for_power_flows(tmp_path):
    links = "name,bus0,bus1,p_nom,p_set\ncable,west,east,80,0"
    network = read(tmp_path, links=links, network="name,pypsa_version\nold,0.25.1")
    assert network.dclines[0].max_mw == 80


def test_a_phase_shifters_range_is_absolute_and_its_angle_limit_includes_the_shift(tmp_path):
    transformers = (
        "name,bus0,bus1,x,s_nom,phase_shift,phase_shift_min,phase_shift_max,v_ang_max\n"
        "pst,west,east,0.2,100,5,-10,20,\n"
        "outside,west,east,0.2,100,0,2,6,\n"
        "fixed,west,east,0.2,100,-4,0,0,10"
    )
    network = read(tmp_path, transformers=transformers)
    shift = network.branches.shift_deg
    ranges = [
        (s.min_deg + shift[s.branch], s.max_deg + shift[s.branch]) for s in network.phase_shifters
    ]
    assert (ranges, network.angle_limit_deg) == ([(-10, 20), (2, 6)], {3: 6})
    assert "(fixed): v_ang_max less the largest phase shift" in said(network)


def test_a_curve_in_netcdf_prices_each_segment_by_its_upper_breakpoint(tmp_path):
    """The layout is that of PyPSA 1.4, with a short curve padded by NaN."""
    (tmp_path / "plain.nc").write_bytes(pypsa_file(read(tmp_path)))
    data, name = xarray.load_dataset(tmp_path / "plain.nc"), "generators_pw_marginal_cost"
    prices_and_shares = [[[0, 0], [0, 0]], [[10, 0.25], [50, 1]], [[40, 1], [np.nan, np.nan]]]
    axes = {
        "breakpoint": [0, 1, 2],
        f"{name}_i": ["coal", "gas"],
        f"{name}_attr_i": ["marginal_cost", "p_pu"],
    }
    data[name] = xarray.DataArray(prices_and_shares, axes)
    data.to_netcdf(tmp_path / "curved.nc")
    coal, gas = read_file(tmp_path / "curved.nc").generators.cost
    assert (coal.mw, coal.per_h) == ((0, 100, 400), (0, 1000, 13000))
    assert (gas.mw, gas.per_h) == ((0, 100), (0, 5000))


def test_a_curve_that_is_not_modelled_is_named(tmp_path):
    curve = "name;cable;cable\nattribute;p_pu;efficiency\nbreakpoint;;\n0;0;0\n1;0,5;0,8\n2;1;0,9"
    links = "name,bus0,bus1,p_nom\ncable,west,east,80"
    network = read(
        tmp_path,
        links=links,
        links__efficiency__pw=curve,
        generators__efficiency__pw=curve.replace("cable", "gas"),
    )
    assert network.dclines[0].loss_share == pytest.approx(0.1)
    assert "(cable): its piecewise efficiency is taken as the mean at full load" in said(network)
    assert "piecewise generators.efficiency (gas)" in said(network)


def test_a_block_with_no_availability_keeps_the_peak_snapshots(tmp_path):
    shutil.copytree(FAULTS / "pypsa-availability-twice" / "grid", tmp_path / "grid")
    blocks = {"calm": {"hours": 1}, "windy": {"hours": 1, "availability": {"wind": 0.5}}}
    study = {"case": "grid", "blocks": blocks, "security": {"outages": "none"}}
    periods = plan(Toy([], [], [], study=study).write(tmp_path)).problem.stages[0].periods
    assert [period.max_mw[1] for period in periods] == pytest.approx([60, 100])


@pytest.mark.parametrize(
    "loads",
    [
        "Name;Bus;P set\nKöln;east;1.250,5".encode("cp1252"),
        "name\tbus\tp_set\r\nKöln\teast\t1250.5\r\n".encode("utf-16"),
        'Loads of 2031,,\n\nname,bus,p_set\n,,MW\nKöln,east,"1,250.5"',
        "name,bus,p_set,active\na,east,1000,WAHR\nb,east,250.5,TRUE\nTotal,,1250.5,",
        ",name,bus,p_set\n0,Köln,east,1250.5",
    ],
)
def test_a_table_is_read_as_any_other_is(loads, tmp_path):
    assert read(tmp_path, loads=loads).buses.demand_mw.tolist() == [0, 1250.5]


def test_a_line_that_is_the_sum_of_the_others_is_no_row_of_totals(tmp_path):
    rows = "a,west,east,1,10,100\nb,west,east,1,10,100\nc,west,east,2,20,200"
    assert len(read(tmp_path, lines=f"name,bus0,bus1,r,x,s_nom\n{rows}").branches.id) == 3


def test_the_rows_of_a_sorted_series_go_back_to_their_snapshots(tmp_path):
    network = read(
        tmp_path,
        snapshots=HOURS,
        loads__p_set="Load in MW\n;town\nevening;160,5\nnoon;120\nnight;80",
        generators__p_max_pu=",gas,closed\nnight,0.1,1\nnoon,0.2,1\nevening,0.3,1",
    )
    assert (network.buses.demand_mw[1], network.generators.max_mw[1]) == (160.5, 30)
    assert "match none of the generators, and that are not used: closed" in said(network)


@pytest.mark.parametrize(
    ("tables", "cause"),
    [
        ({"loads": "name,bus,p_set\ntown,east,#N/A"}, "loads.csv, row 2, column p_set: '#N/A' is"),
        ({"loads": "name,bus,p_set\ntown,east,150,5"}, "loads.csv, row 2: has more cells"),
        ({"loads": "name,bus,p_set,p_set\ntown,east,1,2"}, "the column p_set is there twice"),
        ({"loads__p_set": ",town\n0,1\n1,lots\n2,3"}, "p_set.csv, row 3, column town: 'lots'"),
        ({"loads__p_set": ",town\n0,1\n1,#N/A\n2,3"}, "row 3, column town: '#N/A'"),
        ({"loads__p_set": ",town\n0,1,5\n1,2,5\n2,3,5"}, "p_set.csv, row 2: has more cells"),
        ({"loads__p_set": ",town\n0,1\n1,2\n2,4\n3,9"}, "has 4 rows, and the network has 3"),
        (
            {"generators__marginal_cost__pw": "name,gas,gas\nattribute,p_pu,marginal_cost\n0,0,"},
            "the curve of 'gas' needs two breakpoints",
        ),
    ],
)
def test_a_faulty_table_is_refused_by_its_place(tables, cause, tmp_path):
    with pytest.raises(InputError, match=cause):
        read(tmp_path, snapshots=HOURS, **tables)


def test_a_small_netcdf_file_that_unpacks_to_gigabytes_is_refused(tmp_path):
    with netCDF4.Dataset(tmp_path / "net.nc", "w") as file:
        file.createDimension("snapshots", 100_000)
        file.createDimension("loads_t_p_set_i", 100_000)
        file.createVariable("loads_t_p_set", "f8", ("snapshots", "loads_t_p_set_i"), zlib=True)
    with pytest.raises(InputError, match=r"unpacks to 76,293 MB, .* the limit of 1,000 MB"):
        read_file(tmp_path / "net.nc")
