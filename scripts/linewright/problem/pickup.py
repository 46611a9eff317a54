"""Who makes up, before anyone acts, for the power that an outage takes away.

    output[u] = its intact output + weight[u] × level[the island of u]

A weight is a share of all movable generators' `Pmax`. Each island's balance sets its level.
"""

from dataclasses import dataclass

import numpy as np

from linewright.network.arrays import Flags, Floats, Ints, floats
from linewright.network.dc import Grid
from linewright.network.topology import islands
from linewright.problem.period import INTACT, Outage, Period
from linewright.problem.problem import Problem, State


@dataclass(frozen=True)
class Pickup:
    weight: Floats
    island: Ints  # of each unit
    islands: int
    reach_mw: Floats  # no unit picks up more, even if new circuits join its island to others
    most_level: float

    @classmethod
    def of(cls, grid: Grid, period: Period, outage: Outage, bus_island: Ints) -> "Pickup":
        high = period.after(outage).max_mw
        size = np.where(grid.units.of_kind("generator") & (grid.move_mw > 0), high.clip(0), 0.0)
        weight, island = size / max(size.sum(), 1e-9), bus_island[grid.units.bus]
        # No island is short of more than the lost units gave, the lost branches brought, and the
        # lost buses drew. Nor of more than all that flows. A change of load comes on top.
        power, demand = np.abs([period.min_mw, period.max_mw]).max(axis=0), np.abs(period.demand_mw)
        lost = 2 * power[list(outage.units)].sum() + demand[list(outage.buses)].sum()
        brought = period.rating_mw(grid.limits_mw, INTACT)[list(outage.branches)].sum()
        most_mw = min(lost + brought, 2 * power.sum() + demand.sum())
        most_mw += outage.most_load_change_mw(period.case_load_mw)
        together = np.bincount(island, weight)[island]
        level = np.divide(most_mw + 1, together, out=np.zeros(len(weight)), where=weight > 0)
        count = int(bus_island.max()) + 1
        return cls(weight, island, count, weight * level, float(level.max(initial=1.0)))

    def of_shortfall(self, short_mw: Floats) -> Floats:
        """What each unit adds if the islands are this much short."""
        together = np.bincount(self.island, self.weight)[self.island]
        return self.weight * short_mw[self.island] / np.maximum(together, 1e-300)


def picked_up(problem: Problem, built: Flags, state: State, output_mw: Floats) -> Floats:
    """The outputs just after an outage, from the intact ones."""
    grid, period, outage, output = (
        problem.grid,
        problem.period(state),
        state.outage,
        output_mw.copy(),
    )
    output[list(outage.units)] = 0.0
    if outage.takes_power:
        live = problem.in_service(built)
        live[list(outage.branches)] = False
        island = islands(grid, live)
        short = np.bincount(island, period.after(outage).demand_mw - grid.units.injects @ output)
        output += Pickup.of(grid, period, outage, island).of_shortfall(floats(short))
    return output
