"""The grid's map, and new corridors between nearby buses of one voltage, if it has coordinates."""

from collections.abc import Iterator

import numpy as np
from scipy.spatial import KDTree

from linewright.network.arrays import Floats, Ints, ints
from linewright.network.case import Network
from linewright.suggest import rows
from linewright.suggest.worth import Prices

NEAREST, MOST_STUDIED = 12, 100

BY_THE_MAP = "from coordinates"


class Map:
    """`points` has a row for each bus, of NaN if it has no coordinates."""

    def __init__(self, network: Network, coordinates: dict[int, tuple[float, float]]) -> None:
        self.network, branches = network, network.branches
        self.points = np.full((len(network.buses.id), 2), np.nan)
        for bus, point in coordinates.items():
            self.points[bus] = point
        is_of_the_case = network.coordinates and network.coordinates.items() <= coordinates.items()
        if is_of_the_case and network.x_per_degree == 1:
            latitudes = self.points[:, 1]
            if np.nanmax(np.abs(latitudes)) <= 90:  # degrees, which no reader has scaled
                self.points[:, 0] *= np.cos(np.radians(np.nanmean(latitudes)))
        self.span = self.apart(branches.from_bus, branches.to_bus)
        known = np.flatnonzero(branches.in_service & (branches.x_pu > 0) & (self.span > 0))
        self.lines = ints(k for k in known.tolist() if rows.is_a_line(network, k))
        self.kv = network.buses.base_kv[branches.from_bus[self.lines]]  # of each of those

    def apart(self, starts: Ints, ends: Ints) -> Floats:
        return np.asarray(np.linalg.norm(self.points[starts] - self.points[ends], axis=1))

    def miles_per_unit(self, kv: float) -> float:
        """The map's scale, by the lines of this voltage, or else by all. 0 if there are none."""
        lines = self.lines[self.kv == kv] if kv in self.kv else self.lines
        scales = [rows.miles_of(self.network, k) / self.span[k] for k in lines.tolist()]
        return float(np.median(scales)) if scales else 0.0

    def lengths_mi(self) -> dict[int, float]:
        """The length of each line whose ends lie apart."""
        scale = {kv: self.miles_per_unit(kv) for kv in set(self.kv)}
        return {int(k): scale[kv] * self.span[k] for k, kv in zip(self.lines, self.kv, strict=True)}


def corridors(grid_map: Map, prices: Prices) -> Iterator[tuple[rows.Row, float]]:
    """Each with its worth. The lines of its voltage give its rating."""
    network, points, branches = grid_map.network, grid_map.points, grid_map.network.branches
    is_rated, island = branches.rate_a_mw[grid_map.lines] > 0, prices.factors.island
    for kv in np.unique(grid_map.kv[is_rated]):
        alike = grid_map.lines[is_rated & (grid_map.kv == kv)]
        rating = float(np.median(branches.rate_a_mw[alike]))
        buses = np.union1d(branches.from_bus[alike], branches.to_bus[alike])
        near = KDTree(points[buses]).query(points[buses], min(NEAREST + 1, len(buses)))[1]
        pairs = np.sort([np.repeat(buses, near.shape[1]), buses[near.ravel()]], axis=0)
        starts, ends = np.unique(pairs, axis=1)
        miles = np.maximum(grid_map.miles_per_unit(kv) * grid_map.apart(starts, ends), 1.0)
        promise = prices.at_most(starts, ends, np.full(len(miles), rating)) / miles
        for n in np.argsort(-promise.round(9), kind="stable")[:MOST_STUDIED]:
            start, end = int(starts[n]), int(ends[n])
            is_new = start != end and frozenset((start, end)) not in network.corridors
            if is_new and island[start] == island[end]:
                row = rows.corridor_row(network, start, end, miles.item(n), rating, BY_THE_MAP)
                yield row, round(prices.of_circuit(start, end, float(row["x_pu"]), rating), 6)
