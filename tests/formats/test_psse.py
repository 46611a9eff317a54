"""PSS/E's files, held against PSS/E's own solutions, PowSyBl, PYPOWER and figures by hand."""

import numpy as np
import powerio
import pypowsybl
import pytest

from linewright.formats.case import library_file, read_file
from linewright.study.errors import InputError
from support.grids import Branch, Bus, Gen, Toy
from support.outside import our_flows, powsybl_flows, pypower_flows, stored_against_ours
from support.raw import FIVE_BUS, SHIPPED, raw_text
from support.running import ROOT


def read(folder, text):
    (folder / "case.raw").write_text(text)
    return read_file(folder / "case.raw")


def test_names_and_flows(tmp_path):
    network = read_file(FIVE_BUS)
    assert network.generators.id == ("101-1", "102-G2")
    assert network.branches.id[:5] == (
        "101-102-1",
        "101-102-B",
        "101-205-T1",
        "205-206-S1",
        "102-206-307-T3-w1",
    )
    assert network.branches.rate_a_mw.tolist() == [100, 90, 200, 150, 180, 170, 30]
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
    np.testing.assert_allclose(our_flows(network, np.array([150.0, 0.0])), flows, atol=1e-6)


@pytest.mark.parametrize("version", ["psse", "psse34", "psse35", "psse-rawx"])
def test_each_revision_carries_a_public_case(version, tmp_path):
    source = library_file("pglib:case300_ieee")
    path = tmp_path / f"case.{'rawx' if 'rawx' in version else 'raw'}"
    path.write_text(powerio.emit(powerio.parse(str(source)), version).text)
    flows, outputs = pypower_flows(source, tmp_path)
    np.testing.assert_allclose(
        np.sort(our_flows(read_file(path), outputs)), np.sort(flows), atol=1e-5
    )


def test_revision_29_balances_at_its_stored_voltages():
    found = stored_against_ours(read_file(SHIPPED / "t_psse_case2.raw"))
    assert np.abs(found.surplus_mw).max() < 0.05


def test_psses_own_sample_balances_at_its_stored_voltages():
    """It has correction tables, three-winding transformers, and every kind of DC line."""
    network = read_file(SHIPPED / "t_psse_case3.raw")
    found = stored_against_ours(network)
    surplus = dict(zip(network.buses.id, np.abs(found.surplus_mw), strict=True))
    # At 152 the load follows the voltage, and at 101 a transformer's core takes 17 MW.
    assert (round(surplus.pop("152")), round(surplus.pop("101"))) == (117, 17)
    assert max(surplus.values()) < 4  # beside DC lines of 1,500 MW
    assert [line.id for line in network.dclines[:4]] == ["1", "2", "VDCLINE1", "VDCLINE2"]


def random_transformer(random, ends, circuit):
    """In random units, with both ratios off nominal, and a shift."""
    cw, cz = random.integers(1, 4, 2)
    kv = [{1: 230, 2: 115, 3: 20}[bus] for bus in ends]
    pairs = [
        (1e5 if cz == 3 else 0.003, random.uniform(0.1, 0.15), 80) for _ in range(2 * len(ends) - 3)
    ]
    lines = [f"{ends[0]},{ends[1]},{(*ends, 0)[2]},'{circuit}',{cw},{cz},1,0,0,2,'',1,1,1"]
    lines.append(
        ",".join(str(figure) for pair in pairs for figure in pair) + ",1,0" * (len(ends) > 2)
    )
    for n, base_kv in enumerate(kv):
        ratio = random.uniform(0.92, 1.08) * (base_kv if cw == 2 else 1)
        rest = f",{random.uniform(-3, 3)},90,90,90,0,0,1.1,0.9,1.1,0.9,33,0,0,0,0"
        lines.append(f"{ratio},{base_kv * 1.03}" + rest * (n == 0 or len(ends) > 2))
    return "\n".join(lines)


@pytest.mark.parametrize("seed", range(6))
def test_transformers_in_any_units_give_powsybls_flows(seed, tmp_path):
    random = np.random.default_rng(seed)
    ends = [(1, 2), (2, 1), (2, 3), (1, 2, 3)]
    text = (
        raw_text(
            bus="1,'A',230,3,1,1,1,1,0\n2,'B',115,1,1,1,1,1,0\n3,'C',20,1,1,1,1,1,0",
            load="2,'1',1,1,1,80,0,0,0,0,0,1\n3,'1',1,1,1,30,0,0,0,0,0,1",
            generator="1,'1',110,0,99,-99,1.0,0,100,0,1,0,0,1,1,100,300,0",
            acline="",
            transformer="\n".join(
                random_transformer(random, buses, n) for n, buses in enumerate(ends, 1)
            ),
        )
        .replace("\n\n0", "\n0")
        .replace("Q", "0\n" * 10 + "Q")
    )
    ours = our_flows(read(tmp_path, text), np.array([110.0]))
    theirs, _ = powsybl_flows(pypowsybl.network.load(tmp_path / "case.raw"))
    np.testing.assert_allclose(sorted(ours), sorted(theirs.values()), atol=1e-4)


@pytest.mark.parametrize(
    ("control", "table", "x_pu"),
    [
        (0, "1,0.9,1.0,1.1,2.0", 0.175),  # by its ratio of 1.05
        (3, "1,-20,3.0,0,1.0,20,2.0", 0.15),  # by its angle of 10
        (0, "1,0.8,1.0,0.9,1.2,0,0", 0.12),  # beyond the table's end
    ],
)
def test_correction_tables(control, table, x_pu, tmp_path):
    transformer = f"1,2,0,'T'\n0,0.1\n1.05,0,10,90,0,0,{control},0,1.1,0.9,1.1,0.9,33,1\n1.0"
    network = read(tmp_path, raw_text(transformer=transformer, impcor=table))
    assert network.branches.x_pu[1] == pytest.approx(x_pu)


def test_a_complex_correction_table_runs_over_several_lines(tmp_path):
    text = FIVE_BUS.read_text().replace("0.9, 33, 0,", "0.9, 33, 4,", 1)
    table = "0\n0\n4, 0.6,9,0, 0.7,9,0, 0.8,9,0, 0.9,9,0, 0.95,9,0, 1.0,1,0\n1.1,2,1, 0,0,0\n0\nQ"
    branches = read(tmp_path, text.replace("Q", table)).branches
    assert complex(branches.r_pu[2], branches.x_pu[2]) == pytest.approx(0.1j * (1.5 + 0.5j))


@pytest.mark.parametrize(
    ("order", "sent", "arrives"),
    [("1,10,1000,500", 1000, 960), ("1,10,-1000,500", 1040, 1000), ("2,10,2000,500", 1040, 1000)],
)
def test_a_two_terminal_line_loses_its_current_squared(order, sent, arrives, tmp_path):
    (line,) = read(tmp_path, raw_text(twotermdc=f"'Pole A',{order}\n1,2\n2,2")).dclines
    assert (line.id, line.max_mw) == ("Pole A", pytest.approx(sent))
    assert dict(line.injections_mw()) == pytest.approx({0: -sent, 1: arrives})


@pytest.mark.parametrize(("fed", "arrives_at"), [(100, 0), (-100, 1)])
def test_a_vsc_link_keeps_its_order_and_pays_its_losses(fed, arrives_at, tmp_path):
    link = f"'V',1,9\n1,2,1,{fed},1,500,1.5,0,200\n2,1,1,300,1,300,1.5,0,250"
    (line,) = read(tmp_path, raw_text(vscdc=link)).dclines
    assert (line.to_bus, line.min_mw, line.max_mw) == (arrives_at, -200, 200)
    assert (line.fixed_loss_mw, line.loss_share) == pytest.approx((0.8, 0.01 + 0.02))
    assert dict(line.injections_mw())[0] == pytest.approx(fed)


def test_blanks_defaults_names_and_comments(tmp_path):
    network = read(
        tmp_path,
        raw_text(
            "0 100 / PSS(R)E-33.4",
            bus="1 'A/B, C' 230 3 / 0\n@! not a record\n2,\"South\",115,,7",
            load="'South       115.00',,,,,80,,5",
            acline="-1 2 'x' 0 1D-1 0 100 / BEGIN LOAD DATA",
        ),
    )
    assert (network.buses.name, network.buses.area.tolist()) == (("A/B, C", "South"), [1, 7])
    assert network.buses.demand_mw.tolist() == [0, 85]
    assert (network.branches.id, network.branches.x_pu[0], network.warnings) == (
        ("1-2-x",),
        0.1,
        (),
    )


@pytest.mark.parametrize(
    ("written", "name"),
    [
        ("'ST ANN''S   ',", "ST ANN'S"),
        ("'ST ANN'S    ',", "ST ANN'S"),
        ("'JAMES'' PARK' ", "JAMES' PARK"),
        ("'JAMES' PARK ',", "JAMES' PARK"),
        ("'L'ISLE D'OR',", "L'ISLE D'OR"),
        ('"ST ANN\'S",', "ST ANN'S"),
        ("'',", ""),
    ],
)
def test_an_apostrophe_in_a_name_shifts_no_field(written, name, tmp_path):
    buses = read(tmp_path, raw_text(bus=f"1,'A',230,3\n2,{written}115,1,7 / it's here")).buses
    assert (buses.name[1], buses.base_kv[1], buses.area[1]) == (name, 115, 7)


def revision_36(elements="", bypass="0,1,5.0", rating_set="OIL"):
    rates = "300,310,320" + ",0" * 9
    sections = [
        'SWDRATNAM, 1, "RATE1 ", 0, "MVA", "SET 1"',
        "1,'A',230,3\n2,'B',230,1\n3,'C',230,1",
        "3,'1',1,1,1,80,0,0,0,0,0,1,1,0,0,0,0,'HOMES','TOWN'",
        "",
        "'DROOP',1,1,0,-9,9,0.99,1.01,0.9,1.1",
        "1,'1',80,0,99,-99,1.0,0,0,100,0,1,0,0,1,1,100,300,0,0,1,1",
        "'OIL','OLD BREAKERS',100,110,120",
        f"1,2,'1',0,0.1,0,'',{rates},0,0,0,0,1,{bypass}",
        f"2,3,'@1',0.0001,'{rating_set}',1,1,1,2,'BREAKER'",
        *[""] * 14,
        "'HOMES','Houses'",
    ]
    text = "0,100,36\n\n\n" + "".join(f"{records}\n0\n" for records in sections)
    end = "0 / BEGIN SUBSTATION DATA\n0 / END OF SUBSTATION DATA\nQ"
    return f"{text}'NORTH',1,0,500\n{elements}{end}"


@pytest.mark.parametrize("elements", ["", "0 / BEGIN INTERFACE ELEMENT DATA\n'NORTH','B',1,2\n"])
def test_revision_36_rates_a_switch_by_its_set_and_names_its_interfaces(elements, tmp_path):
    network = read(tmp_path, revision_36(elements))
    assert network.branches.rate_c_mw.tolist() == [320, 120] and network.branches.x_pu[0] == 0.1
    (warning,) = network.warnings
    assert "not modelled" in warning and "interface record" in warning


def test_revision_36_may_bypass_a_line(tmp_path):
    assert read(tmp_path, revision_36(bypass="1,1,5.0")).branches.x_pu[0] == 0
    with pytest.raises(InputError, match=r"MET is 5, .* a field that is missing"):
        read(tmp_path, revision_36(bypass="1,5.0"))
    with pytest.raises(InputError, match="RSETNAM is 'GAS', which is no rating set"):
        read(tmp_path, revision_36(rating_set="GAS"))


def test_a_file_that_leaves_a_section_out_is_read_by_its_comments(tmp_path):
    text = (ROOT / "tests/data/faults/raw-gen-ids/grid.raw").read_text()
    network = read(tmp_path, text.replace("0 / END OF LOAD DATA, BEGIN FIXED SHUNT DATA\n", ""))
    assert network.generators.id == ("1-2", "1-1") and "by their comments" in network.warnings[0]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (raw_text(bus="1,'A',230,3\n2,'B,115"), "line 5: the quote in 'B has no partner"),
        (raw_text("0,100,37"), "line 1: is of revision 37; in PSS/E, save"),
        (raw_text("0,100"), "line 1: gives no revision; write it"),
        (raw_text("1,100,33"), "line 1: IC is not 0"),
        (raw_text(load="3,'1',1,1,1,80"), "line 7: IBUS is '3', which is no bus"),
        (raw_text(load="2,'1',1,1,1,8O"), "line 7: PL is '8O', not a number"),
        (raw_text(acline="1,2,'1'"), "line 13: XPU is missing"),
        (raw_text(bus="1,'A',230,3\n1,'B',230,1\n2"), "line 5: bus 1 is there twice"),
        (raw_text().replace("80\n0\n\n0", "80\n0"), "line 9: has 18 fields, too many"),
        (raw_text().split("1,2,'1'")[0], "ends among its acline records; is it cut short"),
        (
            raw_text().split("0\n\n0\n\n0\n\n0\n\n0\n\n0\nQ")[0] + "0\n1,2,0\n0,0.1",
            "inside a record",
        ),
    ],
)
def test_a_refusal_gives_the_line_and_a_remedy(text, expected, tmp_path):
    with pytest.raises(InputError, match=expected):
        read(tmp_path, text)
