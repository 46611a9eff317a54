"""Verification passes what pandapower passes, and fails each way of being wrong."""

import json

import numpy as np
import pandapower as pp
import pytest
from matpowercaseframes import CaseFrames

from linewright.study.errors import InputError
from linewright.verification.verify import verify
from support.running import CONFIG, ROOT, plan, rows, variant_of

STUDY = CONFIG / "rts24_one_stage.yaml"


@pytest.fixture(scope="module")
def proven(tmp_path_factory):
    folder = tmp_path_factory.mktemp("proven")
    plan(STUDY, "with_cvsr", into=folder)
    return {path.name: path.read_text() for path in folder.iterdir() if path.suffix != ".npz"}


def faults(files, folder):
    for name, text in files.items():
        (folder / name).write_text(text)
    try:
        return verify(variant_of(STUDY, "with_cvsr"), folder).faults
    except InputError as error:
        return error.faults


def test_pandapower_finds_the_same_flows_in_every_state(proven):
    case = CaseFrames(str(ROOT / "cases/rts24/rts24.m"))
    candidates = {row["id"]: row for row in rows(ROOT / "cases/rts24/lines.csv")}
    new = [candidates[row["id"]] for row in rows(proven["plan.csv"]) if row["kind"] == "line"]

    def column(existing, key):
        return np.concatenate([existing, [float(row[key]) for row in new]])

    branch, net = case.branch, pp.create_empty_network(sn_mva=100)
    x_pu = column(branch.BR_X * branch.TAP.replace(0, 1), "x_pu")
    ends = column(branch.F_BUS, "from_bus").astype(int), column(branch.T_BUS, "to_bus").astype(int)
    rating = column(branch.RATE_A, "rating_mw")
    pp.create_buses(net, 24, 10, index=range(1, 25))
    pp.create_ext_grid(net, 13)
    pp.create_loads(net, range(1, 25), case.bus.PD.to_numpy())
    pp.create_sgens(net, case.gen.GEN_BUS.astype(int).to_numpy(), 0.0)
    pp.create_lines_from_parameters(net, *ends, 1, 0, x_pu, 0, 1)
    operation, reported = rows(proven["operation.csv"]), rows(proven["flows.csv"])
    for block, load in (("peak", 1.0), ("normal", 0.8), ("low", 0.6)):
        net.load["scaling"], flows = load, []
        for lost in [None, *(k for k in range(34) if k != 10)]:
            net.line["in_service"], net.line["x_ohm_per_km"] = net.line.index != lost, x_pu
            names = ("", "" if lost is None else f"branch:{lost + 1}")
            for row in (r for r in operation if r["block"] == block and r["outage"] in names):
                at, value = int(row["id"]) - 1, float(row["value"])
                if row["kind"] == "cvsr":
                    net.line.loc[at, "x_ohm_per_km"] = x_pu[at] * (1 + value)
                else:
                    assert not (row["outage"] and at in (22, 23)), "a fixed unit moved"
                    net.sgen.loc[at, "p_mw"] = value
            pp.rundcpp(net, numba=False)
            flows.append(net.res_line.p_from_mw.fillna(0).to_numpy())
            assert abs(net.res_ext_grid.p_mw[0]) < 1e-3
            assert np.all(np.abs(flows[-1]) <= rating * (1 if lost is None else 1.1) + 1e-3)
        ours = [row for row in reported if row["block"] == block]
        np.testing.assert_allclose([float(row["flow_mw"]) for row in ours], flows[0], atol=1e-3)
        worst = [abs(float(row["worst_flow_mw"])) for row in ours]
        np.testing.assert_allclose(worst, np.abs(flows[1:]).max(axis=0), atol=1e-3)


def without(text, word):
    return "".join(row for row in text.splitlines(keepends=True) if word not in row)


def with_value(text, start, value):
    kept = text.splitlines(keepends=True)
    at = next(n for n, row in enumerate(kept) if row.startswith(start))
    return "".join([*kept[:at], f"{start}{value}\n", *kept[at + 1 :]])


def with_key(text, **changes):
    return json.dumps(json.loads(text) | changes)


@pytest.mark.parametrize(
    ("name", "spoil", "expected"),
    [
        ("plan.csv", lambda text: without(text, "16-17"), "over its"),
        ("plan.csv", lambda text: without(text, "cvsr,23"), "none is built"),
        ("plan.csv", lambda text: text + "line,16-17,16,17,1,1,1,24.3\n", "beyond the most"),
        ("plan.csv", lambda text: text.replace("24.3", "2.43"), "by the candidate table"),
        ("operation.csv", lambda text: without(text, "branch:"), "after the loss of"),
        ("operation.csv", lambda text: without(text, "low,,generator,23,"), "differ by"),
        ("operation.csv", lambda text: without(text, "low,,cvsr,23,"), "has no setting"),
        (
            "operation.csv",
            lambda text: with_value(text, "1,low,,cvsr,23,", 0.21),
            "outside its range",
        ),
        ("operation.csv", lambda text: with_value(text, "1,low,,generator,1,", 15.9), "outside 16"),
        (
            "operation.csv",
            lambda text: with_value(text, "1,low,,generator,1,", "nan"),
            "not a number",
        ),
        (
            "operation.csv",
            lambda text: text + "1,peak,branch:1,generator,23,399\n",
            "may move by 0",
        ),
        ("operation.csv", lambda text: text + "1,peak,branch:99,generator,1,16\n", "no such stage"),
        ("summary.json", lambda text: with_key(text, total_musd=1536.0), "files add up to"),
        ("summary.json", lambda text: with_key(text, lower_bound_musd=1500), "says optimal"),
        ("summary.json", lambda text: with_key(text, lower_bound_musd=1600), "above the plan"),
        ("summary.json", lambda text: with_key(text, outages_checked=34), "outages_checked"),
        ("summary.json", lambda text: text[:40], "cannot be read"),
    ],
)
def test_a_spoilt_result_fails(name, spoil, expected, proven, tmp_path):
    assert faults(proven, tmp_path) == []
    assert expected in "\n".join(faults(proven | {name: spoil(proven[name])}, tmp_path))
