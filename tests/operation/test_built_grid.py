"""Outage factors and sensitivities, against pandapower's power flow of each changed grid."""

import numpy as np
import pandapower as pp
import pytest

from linewright.network.topology import islands, radial
from linewright.operation.built_grid import BuiltGrid
from linewright.problem.contingency import Outage
from linewright.problem.from_study import read_problem
from linewright.verification.power_flow import PowerFlow
from support.grids import random_toy
from support.running import variant_of


def pandapower_flows(toy, problem, live, x_pu, injection):
    """Built from the toy's own figures, with every branch as a transformer."""
    grid, net = problem.grid, pp.create_empty_network(sn_mva=100, add_stdtypes=False)
    pp.create_buses(net, grid.bus_count, 230)
    pp.create_sgens(net, range(grid.bus_count), injection)
    for bus in np.unique(islands(grid, live), return_index=True)[1]:
        pp.create_ext_grid(net, bus)
    shifts = [branch.shift for branch in toy.branches] + [0] * (len(live) - len(toy.branches))
    percent = 100 * np.where(x_pu == 0, 1e-7, x_pu)
    ends = grid.from_bus, grid.to_bus
    pp.create_transformers_from_parameters(
        net, *ends, 100, 230, 230, 0, percent, 0, 0, shift_degree=shifts, in_service=live
    )
    pp.rundcpp(net, trafo_model="pi", numba=False)
    return np.nan_to_num(net.res_trafo.p_hv_mw.to_numpy())


@pytest.mark.parametrize("seed", range(8))
def test_solver_and_verifier_agree_with_pandapower(seed, tmp_path):
    toy = random_toy(seed)
    toy.dclines = []
    problem = read_problem(variant_of(toy.write(tmp_path)))
    grid, period, rng = problem.grid, problem.stages[0].periods[0], np.random.default_rng(seed)
    sites = np.flatnonzero(problem.sets_reactance).tolist()
    shares = {j: rng.uniform(0.1, 0.2) for j in sites}
    built = BuiltGrid.of(problem, problem.allowed[0], shares)
    output = period.max_mw * period.demand_mw.sum() / period.max_mw.sum()
    injection, x_pu = grid.units.injects @ output - period.demand_mw, grid.x_pu.copy()
    changed = {problem.projects[j].branch: 1 + share for j, share in shares.items()}
    x_pu[list(changed)] *= list(changed.values())
    verifier = PowerFlow(grid, built.live, grid.x_pu)
    meshed = np.flatnonzero(built.live & ~radial(grid, built.live)).tolist()
    for lost in [[], *([k] for k in meshed), meshed[::4][:2]]:
        live = built.live & ~np.isin(range(len(x_pu)), lost)
        if islands(grid, live).max():
            continue
        expected = pandapower_flows(toy, problem, live, x_pu, injection)
        view = built.after(Outage("lost", tuple(lost)))
        controls = view.built.controls(output)
        np.testing.assert_allclose(view.flows(controls, period.demand_mw), expected, atol=2e-3)
        reset = {k: x_pu[k] for k in changed}
        flows, imbalance_mw = verifier.solve(injection[None], grid.shift, lost, reset)
        np.testing.assert_allclose(flows[0], expected, atol=2e-3)
        assert imbalance_mw[0] < 1e-6

        nudge, watched = rng.normal(size=len(controls)), np.flatnonzero(live).tolist()
        moved = view.flows(controls + nudge, period.demand_mw) - view.flows(
            controls, period.demand_mw
        )
        np.testing.assert_allclose(view.sensitivities(watched) @ nudge, moved[watched], atol=1e-5)


@pytest.mark.parametrize("seed", range(8))
def test_radial_branches_are_those_whose_loss_makes_an_island(seed, tmp_path):
    grid = read_problem(variant_of(random_toy(seed).write(tmp_path))).grid
    live = np.random.default_rng(seed).random(len(grid.name)) < 0.7
    splits = [
        islands(grid, live & (np.arange(len(live)) != k)).max() > islands(grid, live).max()
        for k in range(len(live))
    ]
    assert radial(grid, live).tolist() == splits
