"""Our DC flows beside those that a case has stored, at the case's own dispatch."""

from dataclasses import dataclass

import numpy as np

from linewright.network.arrays import Floats, Ints
from linewright.network.case import Network
from linewright.network.dc import Grid
from linewright.network.factors import Factors

# A bus balances if it is within both: stored voltages and flows have few digits.
BALANCED_MW, BALANCED_SHARE = 1.0, 0.02


@dataclass(frozen=True)
class Comparison:
    ours_mw: Floats
    stored_mw: Floats  # the mean of a branch's two ends, and NaN if unknown
    surplus_mw: Floats  # at each bus: what is put in, less what the stored flows take away
    unbalanced: Ints  # those buses, from the worst down


def compare(network: Network, grid: Grid) -> Comparison | None:
    """Each branch's stored loss is drawn half at each end, so that losses make no difference.

    What an island is then still short of, or over, is spread over its loads.
    """
    solved, buses, branches = network.solved, network.buses, network.branches
    if solved is None or not np.isfinite(solved.from_mw[branches.in_service]).any():
        return None
    count, units, live = len(buses.id), network.generators, branches.in_service

    def at_ends(at_start: Floats, at_end: Floats) -> Floats:
        starts = np.bincount(branches.from_bus[live], at_start[live], count)
        return starts + np.bincount(branches.to_bus[live], at_end[live], count).astype(float)

    injection = -np.where(buses.in_service, buses.demand_mw + buses.shunt_mw + buses.fixed_mw, 0)
    np.add.at(injection, units.bus, np.nan_to_num(solved.output_mw) * units.in_service)
    for bus, mw in (end for line in network.dclines for end in line.injections_mw()):
        injection[bus] += mw
    surplus = np.nan_to_num(injection - at_ends(solved.from_mw, solved.to_mw))
    through = at_ends(np.abs(solved.from_mw), np.abs(solved.to_mw)) / 2
    is_off = np.abs(surplus) > np.maximum(BALANCED_MW, BALANCED_SHARE * through)
    half_loss = np.nan_to_num(solved.from_mw + solved.to_mw) / 2
    factors, injection = Factors(grid, grid.exists), injection - at_ends(half_loss, half_loss)
    weight = np.abs(buses.demand_mw) + 1e-9
    excess = factors.island_totals(injection) / factors.island_totals(weight)
    flows = factors.flows(injection - weight * excess[factors.island])[: len(live)]
    stored = np.where(live, (solved.from_mw - solved.to_mw) / 2, np.nan)
    worst_first = np.argsort(-np.abs(surplus), kind="stable")
    return Comparison(flows, stored, surplus, worst_first[is_off[worst_first]])
