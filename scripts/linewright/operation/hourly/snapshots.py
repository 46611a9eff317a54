"""A run of hours on one built grid, as arrays with a row for each."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from linewright.network.arrays import Flags, Floats, Ints
from linewright.network.tolerances import BROKEN_MW
from linewright.operation.built_grid import BuiltGrid, PostContingencyGrid
from linewright.problem.hours import Hours
from linewright.problem.period import Outage


def parked(built: BuiltGrid) -> BuiltGrid:
    """The grid with every CVSR at rest, so that one set of shift factors serves all hours."""
    held = {j: replace(cvsr, shares=(cvsr.rest_share,) * 2) for j, cvsr in built.cvsrs.items()}
    return BuiltGrid(
        built.grid, built.live, held, {j: project.min_share for j, project in held.items()}
    )


class Snapshots:
    def __init__(self, built: BuiltGrid, hours: Hours, at: Ints) -> None:
        self.built, self.hours, self.at = built, hours, at
        self.demand_mw = hours.demand_mw(at)
        self.low_mw, self.high_mw = hours.limits_mw(at)
        self.low_mw[:, list(built.grid.idle)] = self.high_mw[:, list(built.grid.idle)] = 0.0
        # by rating class
        self.rating_mw = [hours.ratings_mw(limits, at) for limits in built.grid.limits_mw]

    def __len__(self) -> int:
        return len(self.at)

    def after(self, outage: Outage, rows: Ints | slice = slice(None)) -> list[Floats]:
        """The demand, and the units' lower and upper limits."""
        demand, low, high = (
            self.demand_mw[rows],
            self.low_mw[rows].copy(),
            self.high_mw[rows].copy(),
        )
        low[:, list(outage.units)] = high[:, list(outage.units)] = 0.0
        case_load = self.hours.loads.of_the_case_mw(self.at[rows]) if outage.loads else demand
        return [outage.demand_after(demand, case_load), low, high]

    def movable(self) -> Flags:
        grid = self.built.grid
        return grid.units.of_kind("generator") & (grid.move_mw > 0)

    def runs_both_ways(self, output_mw: Floats) -> Flags:
        """The rows in which a lossy DC line does so, as no real one can."""
        pairs = self.built.grid.units.backward
        forward, back = (np.abs(output_mw[:, list(units)]) for units in (pairs, pairs.values()))
        return np.asarray((np.minimum(forward, back) > BROKEN_MW).any(axis=1))


def shortfalls_mw(view: PostContingencyGrid, output_mw: Floats, demand_mw: Floats) -> Floats:
    """The MW by which each island (a column) is short of generation, in each hour."""
    factors = view.built.factors
    return demand_mw @ membership(factors.island) - output_mw @ factors.island_injects.T


def membership(island: Ints, count: int | None = None) -> sparse.csr_array:
    """A 1 in each row, in its island's column."""
    shape = len(island), count or int(island.max()) + 1
    return sparse.csr_array((np.ones(len(island)), (np.arange(len(island)), island)), shape)
