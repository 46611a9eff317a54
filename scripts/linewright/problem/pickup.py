"""Who makes up, before anyone acts, for the power that an outage takes away.

    output[u] = its intact output + weight[u] × level[the island of u]

A weight is a share of all movable generators' `Pmax`. Each island's balance sets its level.
"""

from dataclasses import dataclass

import numpy as np

from linewright.network.arrays import Flags, Floats, Ints, sums_by
from linewright.network.dc import Grid
from linewright.problem.snapshots import Snapshots


@dataclass(frozen=True)
class Pickup:
    weight: Floats  # of each unit, in each snapshot
    island: Ints  # of each unit
    islands: int

    @classmethod
    def by_size(cls, grid: Grid, size_mw: Floats, bus_island: Ints) -> "Pickup":
        """The movable generators, each weighing this much."""
        is_movable = grid.units.of_kind("generator") & (grid.move_mw > 0)
        weight = np.where(is_movable, size_mw.clip(0), 0.0)
        return cls(weight, bus_island[grid.units.bus], int(bus_island.max()) + 1)

    @classmethod
    def of(cls, grid: Grid, after: Snapshots, bus_island: Ints) -> "Pickup":
        """The pick-up by `Pmax`, in snapshots that an outage has taken its units from."""
        sizes = cls.by_size(grid, after.sizes_mw(grid)[1], bus_island)
        total = np.maximum(sizes.weight.sum(axis=-1, keepdims=True), 1e-9)
        return cls(sizes.weight / total, sizes.island, sizes.islands)

    def levels(self, short_mw: Floats) -> Floats:
        """For each unit, the level that makes up its island's shortfall. 0 if no unit there can."""
        together = sums_by(self.island, self.weight, self.islands)
        level = np.divide(short_mw, together, out=np.zeros(together.shape), where=together > 0)
        return level[..., self.island]

    def highest_levels(self, short_mw: float, may_be_missing: Flags) -> Floats:
        """For each unit, its island's level at most, whichever of the candidates are built."""
        together = sums_by(self.island, self.weight * ~may_be_missing, self.islands)
        least = np.full(self.islands, np.inf)
        np.minimum.at(least, self.island[self.weight > 0], self.weight[self.weight > 0])
        return (short_mw / np.where(together > 0, together, least))[self.island]

    def of_shortfall(self, short_mw: Floats) -> Floats:
        """What each unit adds if the islands are this much short."""
        return self.weight * self.levels(short_mw)
