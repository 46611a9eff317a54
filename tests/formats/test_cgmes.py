"""CGMES held against its own rules, where PowSyBl's import departs from them."""

import re
import shutil

import pytest
from pypowsybl import network as networks

from linewright.formats.case import read_file
from support.running import ROOT

FAULTS = ROOT / "tests" / "data" / "faults"


def record(kind, key, **values):
    """One object. `Class__name` is an attribute, and a value that starts with `#` a reference."""
    lines = []
    for name, value in values.items():
        tag = "cim:" + name.replace("__", ".")
        is_reference = "#" in str(value)
        lines += [f'<{tag} rdf:resource="{value}"/>' if is_reference else f"<{tag}>{value}</{tag}>"]
    identity = "about" if key.startswith("#") else "ID"
    return f'<cim:{kind} rdf:{identity}="{key}">{"".join(lines)}</cim:{kind}>'


def edited(folder, name, eq="", ssh="", swap=None):
    """A fault's case with records added to its profiles, and patterns replaced in all of them."""
    shutil.copytree(FAULTS / name / "grid", folder / "grid")
    for profile, added in (("EQ", eq), ("SSH", ssh)):
        file = folder / "grid" / f"grid_{profile}.xml"
        text = file.read_text().replace("</rdf:RDF>", f"{added}</rdf:RDF>")
        for pattern, replacement in (swap or {}).items():
            text = re.sub(pattern, replacement, text, flags=re.DOTALL)
        file.write_text(text)
    return read_file(folder / "grid")


def said(network):
    return "\n".join(network.warnings)


@pytest.mark.parametrize("key", ["CABLE", "CONV2", "TOWN", "G1", "G1_GU", "TIE"])
def test_equipment_of_any_kind_is_out_of_service(key, tmp_path):
    off = record("Equipment", f"#_{key}", Equipment__inService="false")
    network = edited(tmp_path, "cgmes-hvdc-rating", ssh=off)
    assert {
        "link": bool(network.dclines),
        "load": network.buses.demand_mw.any(),
        "generator": network.generators.in_service[0],
        "line": network.branches.in_service[0],
    } == {
        "link": key not in ("CABLE", "CONV2"),
        "load": key != "TOWN",
        "generator": key not in ("G1", "G1_GU"),
        "line": key != "TIE",
    }


def test_a_breaker_out_of_service_is_open(tmp_path):
    net = networks.create_four_substations_node_breaker_network()
    for off, load_mw in (("", 680), ("S1VL1_LD1_BREAKER", 600)):
        shutil.unpack_archive(_written(net, tmp_path), tmp_path / "grid")
        ssh = next((tmp_path / "grid").glob("*SSH.xml"))
        added = record("Equipment", f"#_{off}", Equipment__inService="false") if off else ""
        ssh.write_text(ssh.read_text().replace("</rdf:RDF>", f"{added}</rdf:RDF>"))
        network = read_file(tmp_path / "grid")
        assert network.buses.demand_mw.sum() == load_mw
    assert network.bus("S3VL1_VL_8_CN") == network.bus("S3VL1_0")


def _written(net, folder):
    (folder / "grid.zip").write_bytes(net.save_to_binary_buffer("CGMES").getvalue())
    return folder / "grid.zip"


def test_machines_share_their_unit_by_rating_and_a_stopped_one_takes_no_share(tmp_path):
    sizes = "".join(
        record("SynchronousMachine", f"#_{key}", RotatingMachine__ratedS=mva)
        for key, mva in (("G2", 36), ("G3", 12))
    )
    both = edited(tmp_path / "both", "cgmes-shared-unit", eq=sizes)
    assert both.generators.max_mw.tolist() == [400, 30, 10]
    off = record("Equipment", "#_G3", Equipment__inService="false")
    assert edited(tmp_path, "cgmes-shared-unit", eq=sizes, ssh=off).generators.max_mw[1] == 36


def test_a_pumping_machine_is_no_plant(tmp_path):
    pumps = {r'(about="#_G1">.*?)-150(.*?OperatingMode\.)generator': r"\g<1>70\2motor"}
    network = edited(tmp_path, "cgmes-two-limit-sets", swap=pumps)
    assert (network.generators.max_mw[0], network.buses.fixed_mw.sum()) == (0, 70)


def test_an_equivalent_with_limits_keeps_them(tmp_path):
    limits = {"EquivalentInjection__minP": -80, "EquivalentInjection__maxP": 20}
    eq = record("EquivalentInjection", "#_NEIGHBOUR", **limits)
    network = edited(tmp_path, "cgmes-equivalent-injection", eq=eq)
    units, row = network.generators, network.generator("NEIGHBOUR")
    assert (units.min_mw[row], units.max_mw[row], network.buses.fixed_mw.sum()) == (-80, 20, 0)


@pytest.mark.parametrize(
    ("swap", "range_mw"),
    [
        ({r'(ID="_CONV2">.*?minP>)-300': r"\g<1>-120"}, (-300, 120)),
        ({r"<cim:ACDCConverter.m..P>[^/]*/[^>]*>": "", "baseS>300": "baseS>250"}, (-250, 250)),
        ({r"<cim:ACDCConverter.(m..P|baseS)>[^/]*/[^>]*>": ""}, (-48, 48)),
    ],
)
def test_a_link_is_rated_by_its_converters_or_its_guess_is_named(swap, range_mw, tmp_path):
    network = edited(tmp_path, "cgmes-hvdc-rating", swap=swap)
    assert (network.dclines[0].min_mw, network.dclines[0].max_mw) == range_mw
    assert ("1.2 times its schedule" in said(network)) == (range_mw == (-48, 48))


def test_a_cost_is_honoured_and_the_rest_is_named(tmp_path):
    figures = {"variableCost": 31.5, "startupCost": 900, "longPF": 0, "maxEconomicP": 9}
    eq = record(
        "GeneratingUnit", "#_G1_GU", **{f"GeneratingUnit__{k}": v for k, v in figures.items()}
    )
    eq += record("PowerTransferCorridor", "_NORTH", IdentifiedObject__name="North")
    eq += record("SwitchSchedule", "_NIGHTS")
    eq += record("OperationalLimitSet", "_CAP", OperationalLimitSet__Terminal="#_G1_SM_T_1")
    eq += record(
        "ActivePowerLimit",
        "_CAP_MW",
        ActivePowerLimit__value=90,
        OperationalLimit__OperationalLimitSet="#_CAP",
        OperationalLimit__OperationalLimitType="#_PATL_OLT_grid",
    )
    network = edited(tmp_path, "cgmes-node-names", eq=eq)
    assert network.generators.cost[0].price_per_mwh == 31.5
    assert network.warnings == (
        "grid: attributes that are not modelled: GeneratingUnit.startupCost (GU_G1), "
        "SwitchSchedule (NIGHTS), operational limits that PowSyBl drops (G1)",
        "grid: unknown to Linewright, and not used: GeneratingUnit.maxEconomicP (GU_G1), "
        "the class PowerTransferCorridor (North)",
    )


def test_a_bus_keeps_its_old_names_beside_those_of_its_nodes():
    network = read_file(FAULTS / "cgmes-node-names" / "grid")
    assert {network.bus(name) for name in ("VL_EAST_0", "EAST", "EAST_TN_CN")} == {1}
    assert network.branch("WEST-EAST") == network.branch("TIE")


def test_an_external_grid_draws_its_p_though_its_limits_are_zero(tmp_path):
    limits = {"EquivalentInjection__minP": 0, "EquivalentInjection__maxP": 0}
    eq = record("EquivalentInjection", "#_NEIGHBOUR", **limits)
    swap = {"EquivalentInjection": "ExternalNetworkInjection"}
    network = edited(tmp_path, "cgmes-equivalent-injection", eq=eq, swap=swap)
    assert network.buses.fixed_mw.sum() == 60


def with_inverter(folder, unit, in_service="true"):
    """55 MW from an inverter of 60 MVA, on the terminal that the load TOWN had."""
    sizes = {"PowerElectronicsUnit__minP": -20, "PowerElectronicsUnit__maxP": 70}
    sizes |= {"BatteryUnit__ratedE": 240} if unit == "BatteryUnit" else {}
    own = "PowerElectronicsConnection__"
    about = {f"{own}ratedS": 60} | ({f"{own}PowerElectronicsUnit": "#_UNIT"} if unit else {})
    eq = record(unit, "_UNIT", Equipment__normallyInService=in_service, **sizes) if unit else ""
    eq += record("PowerElectronicsConnection", "_TOWN", IdentifiedObject__name="INV", **about)
    ssh = record("PowerElectronicsConnection", "#_TOWN", **{f"{own}p": -55, f"{own}q": 0})
    no_load = {r"<cim:EnergyConsumer .*?</cim:EnergyConsumer>": ""}
    return edited(folder, "cgmes-in-service", eq, ssh, no_load)


def test_a_battery_behind_an_inverter(tmp_path):
    network = with_inverter(tmp_path, "BatteryUnit")
    store = network.stores[0].store
    assert (network.buses.fixed_mw.sum(), store.mw, store.charge_mw, store.mwh) == (
        -55,
        60,
        20,
        240,
    )


@pytest.mark.parametrize("in_service", ["true", "false"])
def test_a_plant_behind_an_inverter(in_service, tmp_path):
    network = with_inverter(tmp_path, "PhotoVoltaicUnit", in_service)
    units, row = network.generators, network.generator("TOWN")
    assert (units.min_mw[row], units.max_mw[row], network.nameplate_mw[row]) == (0, 55, 60)
    assert units.in_service[row] == (in_service == "true") and not network.buses.fixed_mw.any()


def test_an_inverter_with_no_unit_is_a_fixed_injection(tmp_path):
    assert with_inverter(tmp_path, "").buses.fixed_mw.sum() == -55
