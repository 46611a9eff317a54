"""DC power flows by other people's tools, and ours to hold against them."""

import re
import warnings

import numpy as np
import pandapower as pp
from matpowercaseframes import CaseFrames
from pypower.api import ppoption, rundcpf

from linewright.flow.factors import Factors
from linewright.problem.fleet import read_fleet
from linewright.problem.grid_with_candidates import grid_with_candidates
from linewright.study.load import Variant
from linewright.study.schema import Settings


def our_flows(network, output_mw, sent_mw=None):
    """For outputs by generator row. With no `sent_mw`, DC lines are left out."""
    study = {"case": "", "stages": [{"years": 1}], "blocks": {"all": {"hours": 1}}}
    units = read_fleet(network, Variant("base", Settings(**study), None)).units
    grid, buses, generators = (
        grid_with_candidates(network, units, 1.0),
        network.buses,
        network.generators,
    )
    injection = -(buses.demand_mw + buses.shunt_mw) * buses.in_service
    np.add.at(injection, generators.bus, np.nan_to_num(output_mw) * generators.in_service)
    for line, sent in zip(network.dclines, sent_mw or (), strict=False):
        injection[line.from_bus] -= sent
        injection[line.to_bus] += sent * (1 - line.loss_share) - line.fixed_loss_mw
    return Factors(grid, grid.exists).flows(injection)


def _with_arithmetic_done(path, scratch):
    """The outside parser reads plain numbers only."""
    text = path.read_text("latin-1")
    text = re.sub(r"(\d+)/sqrt\((\d+)\)", lambda m: repr(int(m[1]) / int(m[2]) ** 0.5), text)
    text = re.sub(r"(?<=\s)(-?\d+)/(\d+)(?=[\s;])", lambda m: repr(int(m[1]) / int(m[2])), text)
    (scratch / "plain.m").write_text(text)
    return scratch / "plain.m"


def pypower_flows(path, scratch):
    """Each branch's flow and each generator's output, from a parser and a solver not ours."""
    frames = CaseFrames(str(_with_arithmetic_done(path, scratch)))
    case = {name: getattr(frames, name).to_numpy(dtype=float) for name in ("bus", "gen", "branch")}
    case["gen"] = np.pad(case["gen"], ((0, 0), (0, max(0, 21 - case["gen"].shape[1]))))
    case["branch"] = np.pad(case["branch"], ((0, 0), (0, max(0, 13 - case["branch"].shape[1]))))
    case["branch"][case["branch"][:, 3] == 0, 3] = 1e-8  # PYPOWER divides by x
    with warnings.catch_warnings(action="ignore"):
        solved, success = rundcpf(
            {"version": "2", "baseMVA": float(frames.baseMVA), **case},
            ppoption(VERBOSE=0, OUT_ALL=0),
        )
    assert success
    return solved["branch"][:, 13], solved["gen"][:, 1]


def assert_flows_match_pandapower(network, net):
    """`network` is our reading of `net`."""
    pp.rundcpp(net, numba=False)
    outputs = []
    for name in network.generators.id:
        table, index = name.rsplit("_", 1)
        outputs.append(net[f"res_{table}"].p_mw[int(index)])
    ours = our_flows(network, np.array(outputs), [line.sent_mw for line in network.dclines])
    totals = {}
    for name, flow in zip(network.branches.id, ours, strict=True):
        table, index, *rest = name.split("_")
        key = table, int(index), rest[0] if table == "trafo3w" else None
        totals[key] = totals.get(key, 0.0) + flow
    compared = 0
    for (table, index, side), flow in totals.items():
        column = {"line": "from", "impedance": "from", "trafo": "hv", "trafo3w": side}.get(table)
        if column:
            theirs = np.nan_to_num(net[f"res_{table}"][f"p_{column}_mw"][index])
            assert abs(flow - theirs * (-1 if side in ("mv", "lv") else 1)) < 1e-4, (table, index)
            compared += 1
    assert compared >= len(net.line) + len(net.trafo)
