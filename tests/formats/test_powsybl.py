"""CGMES, UCTE and XIIDM, held against PowSyBl's DC power flow of the same file."""

import re
import zipfile

import numpy as np
import pytest
from pypowsybl import loadflow
from pypowsybl import network as networks

from linewright.formats.case import read_file
from linewright.study.errors import InputError
from support.commands import said_by
from support.grids import Toy, line
from support.outside import assert_same_flows, powsybl_flows, stored_against_ours
from support.running import plan, rows

UCTE = """##C 2007.05.01
##N
##ZFR
FNORTH11 North        0 3 400.00     0.0     0.0 -700.00     0.0    0.00 -900.00 9999.00 -9999.0
FSOUTH11 South        0 0        400.000     0.0     0.0     0.0
FSOUTH12 South        0 0        100.000     0.0     0.0     0.0
FSOUTH21 South town   0 0        150.000     0.0     0.0     0.0
##ZXX
XBORDR11              0 0         50.000     0.0     0.0     0.0
##L
FNORTH11 FSOUTH11 1 0 0.0000 20.000 0.000000    600 Coast line
FNORTH11 FSOUTH12 1 0 0.0000 30.000 0.000000    900
FNORTH11 FSOUTH12 2 8 0.0000 30.000 0.000000    900
FSOUTH11 FSOUTH12 1 2 0.0000 0.0000 0.000000   3000
FSOUTH11 XBORDR11 1 0 0.0000 10.000 0.000000    500
##T
FSOUTH11 FSOUTH21 1 0 400.0 225.0 300.0 0.0000 40.000 0.000000 0.0000    500
FNORTH11 FSOUTH21 1 0 410.0 225.0 300.0 0.0000 50.000 0.000000 0.0000    500
"""


def shipped(name):
    """Without what ties it to ENTSO-E's boundary set, which PowSyBl does not write out."""
    text = getattr(networks, f"create_{name}")().save_to_string("XIIDM")
    text = re.sub(r"(?s)<iidm:extension .*</iidm:extension>|<iidm:property [^>]*>", "", text)
    return networks.load_from_string("case.xiidm", text)


def saved(name, kind, folder):
    path = folder / {"XIIDM": "case.xiidm", "CGMES": "case.zip"}[kind]
    net = shipped(name)
    if kind == "CGMES":
        path.write_bytes(net.save_to_binary_buffer(kind).getvalue())
    else:
        net.save(path, kind)
    return path


@pytest.mark.parametrize("kind", ["XIIDM", "CGMES"])
@pytest.mark.parametrize(
    "name",
    [
        "ieee14",
        "ieee118",
        "ieee300",
        "micro_grid_be_network",
        "micro_grid_nl_network",
        "metrix_tutorial_six_buses_network",
        "eurostag_tutorial_example1_with_tie_lines_and_areas",
        "four_substations_node_breaker_network",
    ],
)
def test_the_networks_that_powsybl_ships(name, kind, tmp_path):
    path = saved(name, kind, tmp_path)
    network, net = read_file(path), networks.load(path)
    assert not any("made nothing of it" in warning for warning in network.warnings)
    assert network.buses.demand_mw.sum() == pytest.approx(
        net.get_loads().query("connected").p0.sum()
    )
    # PowSyBl leaves out shunts' conductance, and gives a DC line no loss in a DC power flow.
    network.buses.shunt_mw[:] = 0
    assert_same_flows(network, *powsybl_flows(net), atol=1.0 if network.dclines else 2e-3)


def test_ucte_with_its_limits_and_names(tmp_path):
    (tmp_path / "case.uct").write_text(UCTE)
    network = read_file(tmp_path / "case.uct")
    assert_same_flows(network, *powsybl_flows(networks.load(tmp_path / "case.uct")), atol=2e-3)
    assert network.bus("FSOUTH12") == network.bus("FSOUTH11") != network.bus("South town")
    coast = network.branch("Coast line")
    assert network.branches.rate_a_mw[coast] == pytest.approx(3**0.5 * 380 * 0.6)
    assert (network.buses.demand_mw.sum(), network.buses.fixed_mw.sum()) == (650, 50)
    assert (network.generators.min_mw.tolist(), network.generators.max_mw.tolist()) == ([0], [900])


def test_cgmes_limits_and_names_and_its_solved_state(tmp_path):
    net = shipped("micro_grid_be_network")
    loadflow.run_ac(net)
    (tmp_path / "be.zip").write_bytes(net.save_to_binary_buffer("CGMES").getvalue())
    network = read_file(tmp_path / "be.zip")
    branches, k = network.branches, network.branch("BE-Line_2")
    ratings = branches.rate_a_mw[k], branches.rate_b_mw[k], branches.rate_c_mw[k]
    assert ratings == pytest.approx(np.array([1443, 1574, 1705]) * 3**0.5 * 0.225)
    assert "BE-Busbar_4" in network.buses.id
    assert not len(stored_against_ours(network).unbalanced)


def test_a_meshed_dc_grid_is_left_out_with_its_mw(tmp_path):
    network = read_file(saved("dc_detailed_vsc_symmetrical_monopole_network", "XIIDM", tmp_path))
    assert "not modelled: 2 converter of a DC grid records of 400.0 MW" in network.warnings[0]


def unpacked(folder, edit=lambda name, text: text):
    (folder / "case").mkdir()
    with zipfile.ZipFile(saved("ieee14", "CGMES", folder)) as archive:
        for name in archive.namelist():
            if text := edit(name, archive.read(name).decode()):
                (folder / "case" / name).write_text(text)
    return folder / "case"


def test_what_powsybl_drops_is_named_with_its_mw(tmp_path):
    def without_a_terminal(_, text):
        return re.sub(r'(?s)<cim:Terminal rdf:\w+="#?_B3-L[^"]*">.*?</cim:Terminal>', "", text)

    network = read_file(unpacked(tmp_path, without_a_terminal))
    assert "not modelled: 1 EnergyConsumer record of 94.2 MW (B3-L)" in network.warnings[0]


def test_cgmes_without_its_loads_is_refused(tmp_path):
    with pytest.raises(InputError, match="has no SSH profile"):
        read_file(unpacked(tmp_path, lambda name, text: None if "SSH" in name else text))


def test_a_study_of_a_folder_goes_by_names_and_follows_its_files(tmp_path):
    case = unpacked(tmp_path)
    start, end = read_file(case).buses.id[:2]
    toy = Toy(
        [], [], [], [line(start, end, 3, id="twin", committed_year=1)], study={"case": "case"}
    )
    draft = plan(study := toy.write(tmp_path), into=tmp_path / "results" / "toy" / "base")
    assert [(r["from_bus"], r["to_bus"]) for r in rows(draft.files["plan.csv"])] == [(start, end)]
    said_by("archive", study, "toy.zip", cwd=tmp_path)
    assert "inputs/case/file_EQ.xml" in zipfile.ZipFile(tmp_path / "toy.zip").namelist()
    (case / "file_SV.xml").unlink()
    assert "of other inputs" in said_by("archive", study, "toy.zip", cwd=tmp_path, status=2)
