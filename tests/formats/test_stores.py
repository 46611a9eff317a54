"""`storage: case`: the stores that a case brings."""

import json

import pandapower as pp
import pypsa
import pytest
from pypowsybl import network as networks

from linewright.formats.case import read_case, read_file
from support.running import variant_of

pytestmark = pytest.mark.filterwarnings("ignore")


def sizes(network):
    stores = (own.store for own in network.stores)
    return [(store.mw, store.charge_mw, store.mwh, store.efficiency) for store in stores]


def from_pandapower(folder):
    net = pp.create_empty_network()
    pp.create_ext_grid(net, bus := pp.create_bus(net, 110))
    pp.create_storage(net, bus, 5, 90, min_e_mwh=10, max_p_mw=20, min_p_mw=-25)
    pp.to_json(net, folder / "grid.json")
    return "grid.json", [(25, 20, 80, 0.85)], 5


def from_pypsa(folder):
    net = pypsa.Network()
    net.add("Bus", "a")
    net.add("Generator", "gas", bus="a", p_nom=100)
    efficiencies = {"efficiency_store": 0.9, "efficiency_dispatch": 0.8}
    limits = {"p_max_pu": 0.4, "p_min_pu": -0.5}
    net.add("StorageUnit", "lake", bus="a", p_nom=20, max_hours=5, **limits, **efficiencies)
    net.export_to_netcdf(folder / "grid.nc")
    return "grid.nc", [(8, 10, 80, 0.72)], 0


def from_xiidm(folder):
    net = networks.create_ieee9()
    level, bus = net.get_loads(all_attributes=True).iloc[0][
        ["voltage_level_id", "bus_breaker_bus_id"]
    ]
    limits = {"min_p": -9, "max_p": 20, "target_p": 7, "target_q": 0}
    net.create_batteries(id="cell", voltage_level_id=level, bus_id=bus, **limits)
    net.save(str(folder / "grid.xiidm"))
    return "grid.xiidm", [(20, 9, 80, 0.85)], -7


@pytest.mark.parametrize("write", [from_pandapower, from_pypsa, from_xiidm])
def test_they_stay_as_they_were_unless_the_study_takes_them_up(write, tmp_path):
    case, figures, drawn_mw = write(tmp_path)
    study = {"case": case, "stages": [{"years": 1}], "blocks": {"all": {"hours": 1}}}
    (path := tmp_path / "study.yaml").write_text(json.dumps(study))
    held, free = read_case(variant_of(path)), read_case(variant_of(path, storage="case"))
    assert (held.buses.fixed_mw.sum(), free.buses.fixed_mw.sum()) == (drawn_mw, 0)
    pointers = [any("storage: case" in text for text in case.warnings) for case in (held, free)]
    assert pointers == [True, False] and len(free.warnings) == len(held.warnings)
    assert not any(tally.left_out for tally in free.records)
    assert sizes(free) == [pytest.approx(store) for store in figures]


@pytest.mark.parametrize(
    ("least", "most", "mw"), [(0, 40, [(0, 40)]), (-40, 0, [(40, 0)]), (0, 0, []), (5, 40, [])]
)
def test_a_limit_of_zero_is_a_limit(least, most, mw, tmp_path):
    """A store that can never be idle, or never run, stays at its set point."""
    net = pp.from_json(tmp_path / from_pandapower(tmp_path)[0])
    net.storage[["min_p_mw", "max_p_mw"]] = least, most
    pp.to_json(net, tmp_path / "grid.json")
    assert [size[:2] for size in sizes(read_file(tmp_path / "grid.json"))] == mw


CHARGER, DISCHARGER = "in,a,cell,50,0.9,0", "out,cell,a,40,0.8,0"


@pytest.mark.parametrize(
    ("links", "bus", "size"),
    [
        ([CHARGER, DISCHARGER], 0, (32, 50, 120, 0.72)),
        (["both,a,cell,50,1,-0.5"], 0, (25, 50, 150, 1)),
        ([DISCHARGER], 0, (32, 0, 120, 0.8)),
        ([CHARGER, "out,cell,b,40,0.8,0"], 2, (150, 150, 150, 1)),
    ],
)
def test_a_pypsa_store_and_its_links_are_one_store(links, bus, size, tmp_path):
    tables = {"buses": "name\na\nb\ncell", "stores": "name,bus,e_nom,e_min_pu\ncell,cell,200,0.25"}
    tables["links"] = "\n".join(["name,bus0,bus1,p_nom,efficiency,p_min_pu", *links])
    for name, text in tables.items():
        (tmp_path / f"{name}.csv").write_text(text)
    network = read_file(tmp_path)
    assert (network.stores[0].store.bus, sizes(network)) == (bus, [pytest.approx(size)])
    assert len(network.dclines) == (2 if bus else 0)


def test_a_pypsa_stores_series_are_read_at_the_peak(tmp_path):
    net = pypsa.Network(snapshots=range(2))
    net.add("Bus", "a")
    net.add("Load", "town", bus="a", p_set=[1, 2])
    net.add("StorageUnit", "lake", bus="a", p_nom=20, p_max_pu=[1, 0.5])
    net.add("Store", "tank", bus="a", e_nom=20, e_max_pu=[1, 0.5])
    net.export_to_netcdf(tmp_path / "grid.nc")
    net.export_to_csv_folder(tmp_path / "grid")
    for case in ("grid.nc", "grid"):
        assert sizes(read_file(tmp_path / case)) == [(10, 20, 20, 1), (10, 10, 10, 1)]
