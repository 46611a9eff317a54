"""XIIDM's and UCTE's attributes, held against PowSyBl's flows and the formats' rules."""

import re
import shutil

import numpy as np
import pytest
from pypowsybl import loadflow
from pypowsybl import network as networks

from linewright.formats.case import read_file
from linewright.formats.ledger import Ledger
from linewright.formats.powsybl.files import load
from linewright.network.ac import ac_flow
from linewright.study.errors import InputError
from support.outside import assert_same_flows, powsybl_flows
from support.running import ROOT, plan

FAULTS = ROOT / "tests" / "data" / "faults"
END = "</iidm:network>"
SHIFTER = """
<iidm:twoWindingsTransformer id="PST" r="0" x="121" ratedU1="220" ratedU2="220"
  voltageLevelId1="VL_WEST" bus1="WEST" connectableBus1="WEST"
  voltageLevelId2="VL_EAST" bus2="EAST" connectableBus2="EAST">
 <iidm:phaseTapChanger lowTapPosition="0" tapPosition="1" regulationMode="CURRENT_LIMITER"
   regulating="false" loadTapChangingCapabilities="{on_load}">
  {steps}
 </iidm:phaseTapChanger>
</iidm:twoWindingsTransformer></iidm:substation>"""
UCTE = """##C 2007.05.01
##N
##ZFR
FNORTH11 North        0 3 400.00     0.0     0.0 -700.00     0.0    0.00 -600.00 9999.00 -9999.0
FSOUTH11 South        0 0        400.000     0.0 -50.000     0.0 -50.000 -50.000 9999.00 -9999.0
FSOUTH12 South        0 0        350.000     0.0     0.0     0.0
##L
FNORTH11 FSOUTH11 1 0 0.0000 20.000 0.000000    600
FSOUTH11 FSOUTH12 1 2 0.0000 0.0000 0.000000   3000
##T
FNORTH11 FSOUTH12 1 0 400.0 400.0 300.0 0.0000 40.000 0.000000 0.0000    500
##R
FNORTH11 FSOUTH12 1                    1.000 90.00 10   2       SYMM
##TT
FNORTH11 FSOUTH12 1   2 0.0000 45.000 1.000 90.00
##E
FR BE  100.0
##DD
anything
"""


def edited(folder, name, swap):
    shutil.copytree(FAULTS / name, folder, dirs_exist_ok=True)
    text = (folder / "grid.xiidm").read_text()
    for old, new in swap.items():
        assert old in text
        text = text.replace(old, new)
    (folder / "grid.xiidm").write_text(text)
    return folder / "grid.xiidm"


def extension(holder, content):
    return f'<iidm:extension id="{holder}" xmlns:x="urn:example">{content}</iidm:extension>'


def said(network):
    return "\n".join(network.warnings)


@pytest.mark.parametrize(
    ("alphas", "on_load", "investment_musd"),
    [((-9, 0, 9), "true", 0), ((-9, -1, 0), "true", 10), ((-9, 0, 9), "false", 10)],
)
def test_an_existing_phase_shifter_spares_a_line(alphas, on_load, investment_musd, tmp_path):
    """The tie takes 113 of 150 MW, and may take 100. Only a lead draws power off it."""
    steps = "".join(f'<iidm:step r="0" x="0" g="0" b="0" rho="1" alpha="{a}"/>' for a in alphas)
    shifter = SHIFTER.format(steps=steps, on_load=on_load)
    edited(tmp_path, "xiidm-low-limits", {"</iidm:substation>": shifter})
    summary = plan(tmp_path / "study.yaml").summary
    assert (summary["status"], summary["investment_musd"]) == ("optimal", investment_musd)


def test_ucte_limits_and_the_ends_of_a_phase_shifters_range(tmp_path):
    (tmp_path / "case.uct").write_text(UCTE.partition("##DD")[0])
    network, net = read_file(tmp_path / "case.uct"), networks.load(tmp_path / "case.uct")
    units = network.generators
    assert (units.min_mw.tolist(), units.max_mw.tolist()) == ([0, 50], [600, 50])
    for named in ("##TT", "##E", "limit of a coupler (FSOUTH11 FSOUTH12 1)", "outside its limits"):
        assert named in said(network)

    (shifter,) = network.phase_shifters
    today_deg = network.branches.shift_deg[shifter.branch]
    for tap, added_deg in ((10, shifter.max_deg), (-10, shifter.min_deg)):
        net.update_phase_tap_changers(id="FNORTH11 FSOUTH12 1", tap=tap)
        network.branches.shift_deg[shifter.branch] = today_deg + added_deg
        assert_same_flows(network, *powsybl_flows(net), atol=2e-3)


def test_an_unknown_ucte_block_is_named(tmp_path):
    (tmp_path / "case.uct").write_text(UCTE)
    assert "not used: the block ##DD" in said(read_file(tmp_path / "case.uct"))


def test_low_limits_start_where_high_ones_end():
    branches = read_file(FAULTS / "xiidm-low-limits" / "grid.xiidm").branches
    ratings_mw = np.ravel([branches.rate_a_mw, branches.rate_b_mw, branches.rate_c_mw])
    assert ratings_mw == pytest.approx(np.array([262.43, 330, 330]) * 3**0.5 * 0.22)


def test_an_operators_range_has_a_direction():
    (link,) = read_file(FAULTS / "xiidm-hvdc-range" / "grid.xiidm").dclines
    assert (link.from_bus, link.min_mw, link.max_mw) == (0, -20, 50)


def test_a_line_between_two_nominal_voltages_carries_what_powsybl_finds():
    network = read_file(FAULTS / "powsybl-two-kv" / "grid.xiidm")
    network.buses.is_reference[0] = True
    ours = ac_flow(network, reactive_limits=False).power_mva[0]
    net, _ = load(FAULTS / "powsybl-two-kv" / "grid.xiidm", Ledger(""))
    loadflow.run_ac(net)
    theirs = net.get_lines().loc["L12"]
    assert theirs.q2 == pytest.approx(15, abs=0.5)
    assert ours == pytest.approx(complex(theirs.p1, theirs.q1), abs=0.05)


def test_the_selected_limit_set_holds_unless_the_study_names_another(tmp_path):
    winter = (
        '<iidm:operationalLimitsGroup1 id="winter 2031"><iidm:activePowerLimits '
        'detectionKind="HIGH" permanentLimit="80"/></iidm:operationalLimitsGroup1></iidm:line>'
    )
    case = edited(tmp_path, "xiidm-hvdc-range", {"</iidm:line>": winter})
    network = read_file(case)
    assert network.branches.rate_a_mw == pytest.approx([100], abs=0.01)
    assert "DEFAULT rates 1 branch (TIE), as the file selects" in said(network)
    in_winter = read_file(case, "Winter")
    assert in_winter.branches.rate_a_mw == [80]
    assert "DEFAULT rates 1 branch (TIE), at an end that has no set Winter" in said(in_winter)


def test_an_angle_limit_a_fictitious_load_and_a_generators_targets(tmp_path):
    limit = (
        '<iidm:voltageAngleLimit id="A" lowLimit="-4" highLimit="4">'
        '<iidm:from id="TIE" side="ONE"/><iidm:to id="TOWN"/></iidm:voltageAngleLimit>'
    )
    targets = extension("G1", '<x:activePowerControl participate="true" maxTargetP="250"/>')
    swap = {END: limit + targets + END, 'name="EAST"': 'name="EAST" fictitiousP0="7"'}
    network = read_file(edited(tmp_path, "xiidm-low-limits", swap))
    assert network.angle_limit_deg == {0: 4}
    assert (network.buses.fixed_mw.tolist(), network.generators.max_mw[0]) == ([0, 7], 250)


def test_what_xiidm_gives_beyond_the_model_is_named(tmp_path):
    droop = extension("CABLE", '<x:hvdcAngleDroopActivePowerControl p0="0" enabled="true"/>')
    others = extension("G1", '<x:fuelContract most="5"/><x:position/>')
    swap = {END: droop + others + END, 'loadType="UNDEFINED"': 'loadType="UNDEFINED" shed="3"'}
    assert read_file(edited(tmp_path, "xiidm-hvdc-range", swap)).warnings == (
        "grid.xiidm: attributes that are not modelled: hvdcAngleDroopActivePowerControl (CABLE)",
        "grid.xiidm: unknown to Linewright, and not used: load.shed (TOWN), "
        "the extension fuelContract (G1)",
    )


def test_a_version_from_the_future_is_refused_with_a_remedy(tmp_path):
    with pytest.raises(InputError, match=r"is XIIDM 1\.99, .*--upgrade pypowsybl"):
        read_file(edited(tmp_path, "xiidm-low-limits", {"iidm/1_18": "iidm/1_99"}))


@pytest.mark.parametrize(("selected", "mw"), [("A,B", 100), ("B,A", 100), ("B,C", 200), ("C", 300)])
def test_every_selected_set_of_limits_holds(selected, mw, tmp_path):
    text = (FAULTS / "xiidm-low-limits" / "grid.xiidm").read_text()
    groups = "".join(
        f'<iidm:operationalLimitsGroup1 id="{name}"><iidm:activePowerLimits detectionKind="HIGH" '
        f'permanentLimit="{100 * n}"/></iidm:operationalLimitsGroup1>'
        for n, name in enumerate("ABC", 1)
    )
    chosen = f' selectedOperationalLimitsGroupIds1="{selected}">{groups}</iidm:line>'
    text = re.sub(r"(?s) selectedOperationalLimitsGroupId.*?</iidm:line>", chosen, text, count=1)
    (tmp_path / "grid.xiidm").write_text(text)
    assert read_file(tmp_path / "grid.xiidm").branches.rate_a_mw[0] == mw
