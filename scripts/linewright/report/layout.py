"""Where each bus is drawn: at its coordinates, or else so that distances follow the grid."""

from collections.abc import Sequence

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import shortest_path

from linewright.network.arrays import Floats
from linewright.network.dc import Grid
from linewright.network.topology import components, graph

PIVOTS = 60
ALL_PAIRS_UP_TO = 3500
SWEEPS = 50
ROWS_AT_ONCE = 64  # so that they stay in the processor's cache


def positions(grid: Grid, known: dict[int, tuple[float, float]]) -> Floats:
    """A row of x and y for each bus. Buses without coordinates sit among their neighbours."""
    links = graph(grid.bus_count, grid.from_bus, grid.to_bus)
    links = sparse.csr_array(links + links.T > 0, dtype=float)
    if len(set(known.values())) < 2:
        return _by_distance(links, SWEEPS * (1 if grid.bus_count > 500 else 10))
    points = np.tile(np.mean(list(known.values()), axis=0), (grid.bus_count, 1))
    degree = links.sum(axis=1)[:, None]
    for _ in range(SWEEPS):
        points = np.where(degree > 0, links @ points / np.maximum(degree, 1), points)
        points[list(known)] = list(known.values())
    return points


def sketch(count: int, links: Sequence[tuple[int, ...]]) -> Floats:
    """A few buses, spread over the unit square with their longer axis across."""
    ends = np.array(links, dtype=np.int64).reshape(-1, 2).T
    firsts = np.unique(components(count, ends[0], ends[1]), return_index=True)[1]
    ends = np.hstack([ends, [firsts[:-1], firsts[1:]]])  # so that separate parts stay close
    joined = graph(count, ends[0], ends[1])
    points = _by_distance(sparse.csr_array(joined + joined.T > 0, dtype=float), SWEEPS)
    points -= points.mean(axis=0)
    points = points @ np.linalg.svd(points)[2].T
    span = np.maximum(np.ptp(points, axis=0), 1.0)
    return 0.5 + (points - (points.max(axis=0) + points.min(axis=0)) / 2) / span


def _by_distance(links: sparse.csr_array, sweeps: int) -> Floats:
    """Pivot MDS for the outline, then stress majorisation on the number of hops between buses."""
    count = links.shape[0]
    pivots = np.unique(np.linspace(0, count - 1, PIVOTS).astype(int))
    squared = _hops(links, pivots).T ** 2
    centred = squared - squared.mean(axis=0) - squared.mean(axis=1)[:, None] + squared.mean()
    left, spread, _ = np.linalg.svd(centred, full_matrices=False)
    points = np.random.default_rng(0).normal(scale=0.05, size=(count, 2))
    outline = (left * np.sqrt(spread))[:, :2]
    points[:, : outline.shape[1]] += outline * np.sqrt(squared.mean() / 2) / (outline.std() + 1e-9)
    if not 2 <= count <= ALL_PAIRS_UP_TO:
        return points
    hops, points = _hops(links, None).astype(np.float32), points.astype(np.float32)
    np.fill_diagonal(hops, np.inf)
    weight, pull = hops**-2, hops**-1
    total = weight.sum(axis=1)[:, None]
    for _ in range(sweeps):
        # |p − q|² = p² + q² − 2 p q, as one product. Rounding must not take it below 0.
        squares, one = (points**2).sum(axis=1, keepdims=True), np.ones((count, 1), np.float32)
        near = np.hstack([points, squares + 1e-3, one]), np.hstack([-2 * points, one, squares]).T
        moved, weighed = weight @ points, np.hstack([points, one])
        for start in range(0, count, ROWS_AT_ONCE):
            rows = slice(start, start + ROWS_AT_ONCE)
            push = np.abs(near[0][rows] @ near[1])
            push = np.divide(pull[rows], np.sqrt(push, out=push) + 1e-6, out=push) @ weighed
            moved[rows] += push[:, 2:] * points[rows] - push[:, :2]
        points = 0.1 * points + 0.9 * moved / total
    return points.astype(float)


def _hops(links: sparse.csr_array, starts: np.ndarray | None) -> Floats:
    hops = shortest_path(links, unweighted=True, indices=starts)
    return np.where(np.isfinite(hops), hops, hops[np.isfinite(hops)].max() + 1)
