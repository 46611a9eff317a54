"""A PSS/E case is exported as its own file with the plan's changes, and has the planned flows."""

import json
from dataclasses import replace

import numpy as np
import powerio
import pytest

from linewright.formats.case import library_file, read_file
from linewright.formats.psse.writer import psse_files
from linewright.pipeline import report_jobs
from support.grids import write_csv
from support.outside import our_flows, raw_flows
from support.raw import FIVE_BUS, SHIPPED, raw_text
from support.running import plan, rows

NOW = {"cost_musd": 1, "committed_year": 1}


def exported(folder, case, tables=None, **keys):
    """The export of a plan that builds all that `tables` offer, once its flows are confirmed."""
    for table, offered in (tables or {}).items():
        write_csv(folder / f"{table}.csv", [row | NOW for row in offered])
    study = {"case": str(case), "stages": [{"years": 1}], "blocks": {"peak": {"hours": 1}}}
    study |= {"security": {"outages": "none"}, "candidates": {t: f"{t}.csv" for t in tables or ()}}
    (path := folder / "study.yaml").write_text(json.dumps(study | keys))
    draft = plan(path, into=folder)
    report_jobs.write_grids(folder / "networks", draft)
    file = folder / "networks" / f"stage_1{case.suffix or '.raw'}"
    again = read_file(file)
    flows = our_flows(again, again.generators.output_mw, [line.sent_mw for line in again.dclines])
    planned = [float(row["flow_mw"]) for row in rows(folder / "flows.csv")]
    np.testing.assert_allclose(
        np.sort(flows[again.branches.in_service]), sorted(planned), atol=2e-3
    )
    return file, again


@pytest.mark.parametrize("case", [FIVE_BUS, *sorted(SHIPPED.glob("t_psse_case[23].raw"))])
def test_with_no_change_it_is_the_same_file(case):
    buses = (network := read_file(case)).buses
    planned = replace(network, buses=replace(buses, demand_mw=buses.demand_mw + buses.fixed_mw))
    files = psse_files(planned, "", np.ones(len(network.load_parts.bus)), ())
    assert files[".raw"].splitlines() == case.read_bytes().splitlines()


def test_only_the_plans_fields_change(tmp_path):
    text = raw_text(
        "0,100,33,0,1,50",
        bus="1,'Süd',230,3\n2,'South',230,1",
        load="2,'1',1,1,1,60,30 / the town\n2,'SM',1,1,1,20,0,0,0,0,0,1,0\n2,'F',0,1,1,45",
        generator="1,'G',80,0,99,-99,1.02,2,450,0,0.22,0,0,1,1,100,300,0",
    )
    (case := tmp_path / "case.raw").write_bytes(text.replace("\n", "\r\n").encode("cp1252"))
    upgrades = {"upgrades": [{"branch": "1-2-1", "rating_mw": 150}]}
    file, _ = exported(tmp_path, case, upgrades, stages=[{"years": 1, "load_scale": 2}])
    changes = ("60,30", "120,60"), ("'G',80", "'G',140"), ("0.1,0,100", "0.1,0,150,150,150")
    expected = case.read_bytes()
    for old, new in changes:
        expected = expected.replace(old.encode(), new.encode())
    assert file.read_bytes() == expected


def test_what_the_plan_builds_is_added(tmp_path):
    write_csv(tmp_path / "buses.csv", [{"bus": "Data Park", "kv": 230, "area": 1}])
    write_csv(tmp_path / "load.csv", [{"year": 1, "change": "load", "bus": "Data Park", "mw": 9}])
    line = {"x_pu": 0.1, "rating_mw": 200, "replaces": ""}
    lines = [
        line | {"from_bus": 102, "to_bus": "Data Park"},
        line | {"from_bus": 101, "to_bus": 205},
    ]
    lines.append(line | {"from_bus": 101, "to_bus": 102, "replaces": "101-102-B"})
    plants = [{"id": "sun", "bus": 206, "mw": 5, "cost_per_mwh": -1}]
    tables = {"lines": lines, "plants": plants}
    file, again = exported(tmp_path, FIVE_BUS, tables, buses="buses.csv", forecast="load.csv")
    assert (
        again.generators.id == ("101-1", "102-G2", "206-N1") and again.generators.in_service.all()
    )
    assert {"102-309-N1", "101-205-N1", "101-102-N1", "102-206-307-T3-w1"} < set(again.branches.id)
    assert "/ Data Park" in file.read_text()


@pytest.mark.parametrize(
    ("table", "row", "switched_off"),
    [
        ("phase_shifters", {"branch": "101-102-1", "max_deg": 9}, ["101-102-1"]),
        ("phase_shifters", {"branch": "101-205-T1", "max_deg": 9}, []),
        ("upgrades", {"branch": "102-206-307-T3-w2", "rating_mw": 300}, []),
        ("lines", {"from_bus": 101, "to_bus": 308, "x_pu": 0.1, "rating_mw": 99}, ["T3"] * 3),
    ],
)
def test_a_record_that_cannot_hold_its_change_gives_way(table, row, switched_off, tmp_path):
    """A rating of 70 MW on the transformer T1 makes a phase shifter turn."""
    text = FIVE_BUS.read_text()
    if table == "phase_shifters":
        text = text.replace("3.0, 200.0, 220.0", "-3.0, 70.0, 70.0")
    (case := tmp_path / "case.raw").write_text(text.replace("100.0, 120.0, 10.0", "100.0, 50, 50"))
    branches = exported(tmp_path, case, {table: [row]})[1].branches
    off = np.array(branches.id)[~branches.in_service]
    assert all(part in name for part, name in zip(switched_off, off, strict=True))


@pytest.mark.parametrize(
    "link", [{"twotermdc": "'A',1,0.1,70,500\n1,2\n2,2"}, {"vscdc": "'V',1,0\n1,1,1,300\n2,2,1,70"}]
)
def test_a_dc_line_gets_its_planned_schedule(link, tmp_path):
    text = raw_text(load="2,'1',1,1,1,50", acline="1,2,'1',0,0.1,0,1e-4", **link)
    (case := tmp_path / "case.raw").write_text(text)
    (line,) = exported(tmp_path, case)[1].dclines
    assert line.sent_mw == pytest.approx(50, abs=0.1)


def test_a_file_that_ends_early_gets_the_sections_that_it_needs(tmp_path):
    (case := tmp_path / "case.raw").write_text(raw_text().partition("0,0.1,0,100")[0] + "0,0.1\nQ")
    lines = [{"from_bus": 1, "to_bus": 2, "x_pu": 0.1, "rating_mw": 99, "tap": 1.1}]
    assert exported(tmp_path, case, {"lines": lines})[1].branches.tap.tolist() == [1, 1.1]


@pytest.mark.parametrize("version", ["psse", "psse35", "psse-rawx"])
def test_powsybl_reads_the_export_of_each_revision(version, tmp_path):
    case = tmp_path / f"case.{'rawx' if 'rawx' in version else 'raw'}"
    case.write_text(powerio.emit(powerio.parse(str(library_file("pglib:case5_pjm"))), version).text)
    lines = [{"from_bus": 1, "to_bus": 3, "x_pu": 0.1, "rating_mw": 99, "tap": t} for t in (1, 1.1)]
    plants = [{"id": "sun", "bus": 2, "mw": 5, "cost_per_mwh": -1}]
    file, _ = exported(tmp_path, case, {"lines": lines, "plants": plants})
    planned = sorted(float(row["flow_mw"]) for row in rows(tmp_path / "flows.csv"))
    assert sorted(mw for *_, mw in raw_flows(file)) == pytest.approx(planned, abs=2e-3)


def test_buses_get_legal_names_and_numbers_beside_their_own(tmp_path):
    ids = ["relation/13260100-380", "relation/13260101-380", "Würgassen's Süd-Öst", "東京"]
    (case := tmp_path / "grid").mkdir()
    write_csv(case / "buses.csv", [{"name": i, "v_nom": 380, "area": 10_000} for i in ids])
    write_csv(case / "generators.csv", [{"name": "coal", "bus": ids[0], "p_nom": 99}])
    write_csv(case / "loads.csv", [{"name": "town", "bus": ids[3], "p_set": 50}])
    lines = [{"name": f"l{n}", "bus0": ids[n], "bus1": ids[n + 1], "x": 9} for n in range(3)]
    write_csv(case / "lines.csv", lines)
    file, again = exported(tmp_path, case)
    assert again.buses.name == ("relation 132", "relation 1~2", "Wurgassen s", "~4")
    assert again.buses.area.tolist() == [1] * 4 and len(raw_flows(file)) == 3
    assert all(f"/ {i} in area 10000\n" in file.read_text() for i in ids)
