"""One replayed state as a case of its own, for an AC power flow."""

from copy import deepcopy
from dataclasses import replace

import numpy as np

from linewright.network.arrays import Floats, flags, floats, ints
from linewright.network.case import Branches, Generators, Network
from linewright.network.solvable import solvable
from linewright.verification.outages import Outage
from linewright.verification.replay import Replay
from linewright.verification.stages import Stage


def state_as_a_case(replay: Replay, row: int, n: int) -> Network:
    """After its corrective action. An outage of −1 is none. Branches keep the grid's rows.

    DC lines, unserved load and new plants give no Mvar, so they are all part of the load here.
    """
    stage, at, network = replay.stage, replay.at[[row]], replay.stage.grid.network
    outage, (output, shares) = stage.outage(n), replay.after_action(row, n)
    of_the_case = stage.units.is_generator & flags(unit.row >= 0 for unit in stage.units.all)
    others = np.where(of_the_case, 0.0, output)[None]
    is_lit = network.buses.in_service.copy()
    is_lit[list(outage.dark_buses)] = False
    demand_mw = -replay.injections_mw(outage, ints([row]), others)[0] - network.buses.shunt_mw
    intact_mvar = network.buses.demand_mvar * replay.snapshots.levels(at)[0]
    mvar = intact_mvar.copy()
    for bus, follows, mw in outage.loads:
        if follows >= 0 and (load_mw := network.buses.demand_mw[follows]):
            mvar[bus] += intact_mvar[follows] * mw / load_mw
    buses = replace(network.buses, in_service=is_lit, demand_mw=demand_mw * is_lit)
    case = replace(
        network,
        buses=replace(buses, demand_mvar=mvar, fixed_mw=0 * mvar),
        branches=_branches(stage, outage, output, shares),
        generators=_generators(stage, outage, output, replay.snapshots.ranges(at)[1][0]),
        dclines=(),
    )
    return solvable(case)


def _branches(stage: Stage, outage: Outage, output: Floats, shares: Floats) -> Branches:
    grid, old, live = stage.grid, stage.grid.network.branches, stage.built.live.copy()
    live[list(outage.branches)] = False
    live &= ~np.isin([grid.from_bus, grid.to_bus], outage.dark_buses).any(axis=0)
    unrated = np.zeros(grid.count)
    return Branches(
        id=tuple(grid.name[: grid.count]),
        name=("",) * grid.count,
        from_bus=grid.from_bus,
        to_bus=grid.to_bus,
        in_service=live,
        x_pu=stage.reactances_pu(shares) / grid.tap,
        tap=grid.tap,
        shift_deg=stage.shifts_deg(output[None])[0],
        rate_a_mw=unrated,
        rate_b_mw=unrated,
        rate_c_mw=unrated,
        r_pu=np.append(old.r_pu, floats(line.value("r_pu") for line, _ in grid.circuits)),
        b_pu=np.append(old.b_pu, floats(line.value("b_pu") for line, _ in grid.circuits)),
    )


def _generators(stage: Stage, outage: Outage, output: Floats, high: Floats) -> Generators:
    units = deepcopy(stage.grid.network.generators)
    for u, unit in enumerate(stage.units.all):
        if unit.kind == "generator" and unit.row >= 0:
            units.in_service[unit.row] = u not in outage.units
            units.output_mw[unit.row], units.max_mw[unit.row] = output[u], high[u]
    return units
