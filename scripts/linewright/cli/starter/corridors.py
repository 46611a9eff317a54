"""New corridors between nearby buses of one voltage, where the case has coordinates."""

from collections.abc import Iterator

import numpy as np
from scipy.spatial import KDTree

from linewright.cli.starter import rows
from linewright.cli.starter.worth import Prices
from linewright.network.arrays import Floats
from linewright.network.case import Network

NEAREST, MOST_STUDIED = 12, 100


def corridors(network: Network, prices: Prices) -> Iterator[tuple[rows.Row, float]]:
    """Each with its worth. The lines of its voltage give its rating, and the scale of the map."""
    points, branches = np.full((len(network.buses.id), 2), np.nan), network.branches
    for bus, point in network.coordinates.items():
        points[bus] = point
    if len(network.coordinates) and np.nanmax(np.abs(points[:, 1])) <= 90:  # degrees
        points[:, 0] *= np.cos(np.radians(np.nanmean(points[:, 1])))
    span = _apart(points, branches.from_bus, branches.to_bus)
    known = np.flatnonzero(
        branches.in_service & (branches.x_pu > 0) & (branches.rate_a_mw > 0) & (span > 0)
    )
    lines = np.array([k for k in known.tolist() if rows.is_a_line(network, k)], dtype=np.int64)
    levels, island = network.buses.base_kv[branches.from_bus[lines]], prices.factors.island
    for alike in (lines[levels == kv] for kv in np.unique(levels)):
        scale = float(np.median([rows.miles_of(network, k) / span[k] for k in alike.tolist()]))
        rating, buses = (
            float(np.median(branches.rate_a_mw[alike])),
            np.union1d(branches.from_bus[alike], branches.to_bus[alike]),
        )
        near = KDTree(points[buses]).query(points[buses], min(NEAREST + 1, len(buses)))[1]
        pairs = np.sort([np.repeat(buses, near.shape[1]), buses[near.ravel()]], axis=0)
        starts, ends = np.unique(pairs, axis=1)
        miles = np.maximum(scale * _apart(points, starts, ends), 1.0)
        promise = prices.at_most(starts, ends, np.full(len(miles), rating)) / miles
        for n in np.argsort(-promise.round(9), kind="stable")[:MOST_STUDIED]:
            start, end = int(starts[n]), int(ends[n])
            is_new = start != end and frozenset((start, end)) not in network.corridors
            if is_new and island[start] == island[end]:
                row = rows.corridor_row(network, start, end, float(miles[n]), rating)
                yield row, round(prices.of_circuit(start, end, float(row["x_pu"]), rating), 6)


def _apart(points: Floats, starts: np.ndarray, ends: np.ndarray) -> Floats:
    return np.asarray(np.linalg.norm(points[starts] - points[ends], axis=1))
