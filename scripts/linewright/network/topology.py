"""Islands, loops and radial branches."""

from collections import defaultdict

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from linewright.network.arrays import Flags, Floats, Ints
from linewright.network.dc import Grid


def islands(grid: Grid, live: Flags) -> Ints:
    """Each bus's island, numbered from 0."""
    return components(grid.bus_count, grid.from_bus[live], grid.to_bus[live])


def components(count: int, starts: Ints, ends: Ints) -> Ints:
    return connected_components(graph(count, starts, ends), directed=False)[1].astype(np.int64)


def graph(count: int, starts: Ints, ends: Ints, length: Floats | None = None) -> sparse.csr_array:
    """For SciPy's searches, which before 1.15 take only indices of 32 bits."""
    links = starts.astype(np.int32), ends.astype(np.int32)
    weight = np.ones(len(starts)) if length is None else length
    return sparse.csr_array((weight, links), shape=(count, count))


def loops(starts: Ints, ends: Ints) -> sparse.csr_array:
    """A column for each independent loop of these links: 1 along a link, and −1 against it."""
    leaving = defaultdict[int, list[tuple[int, int, float]]](list)
    for link, (start, end) in enumerate(zip(starts.tolist(), ends.tolist(), strict=True)):
        leaving[start].append((link, end, 1.0))
        leaving[end].append((link, start, -1.0))
    # A spanning forest, with each bus's path from its root. Every other link closes one loop.
    path_to: dict[int, dict[int, float]] = {}
    for root in leaving:
        queue = [] if root in path_to else [root]
        path_to.setdefault(root, {})
        for bus in queue:
            for link, other, sign in leaving[bus]:
                if other not in path_to:
                    path_to[other] = path_to[bus] | {link: sign}
                    queue.append(other)
    in_forest = {link for path in path_to.values() for link in path}
    closing = [link for link in range(len(starts)) if link not in in_forest]
    matrix = sparse.dok_array((len(starts), max(len(closing), 1)))
    for column, link in enumerate(closing):
        matrix[link, column] = 1.0
        for bus, way in ((starts[link], 1.0), (ends[link], -1.0)):
            for step, sign in path_to[int(bus)].items():
                matrix[step, column] += way * sign
    return matrix.tocsr()


def radial(grid: Grid, live: Flags) -> Flags:
    """The branches whose loss splits an island: Tarjan's bridges, with no recursion."""
    links: list[list[tuple[int, int]]] = [[] for _ in range(grid.bus_count)]
    for branch in np.flatnonzero(live).tolist():
        start, end = int(grid.from_bus[branch]), int(grid.to_bus[branch])
        links[start].append((end, branch))
        links[end].append((start, branch))
    found = np.zeros(len(live), dtype=bool)
    depth, highest = [-1] * grid.bus_count, [0] * grid.bus_count
    for root in range(grid.bus_count):
        if depth[root] >= 0:
            continue
        depth[root] = 0
        path = [(root, -1, iter(links[root]))]
        while path:
            bus, came_by, onward = path[-1]
            for other, branch in onward:
                if depth[other] < 0:
                    depth[other] = highest[other] = depth[bus] + 1
                    path.append((other, branch, iter(links[other])))
                    break
                if branch != came_by:
                    highest[bus] = min(highest[bus], depth[other])
            else:
                path.pop()
                if path:
                    found[came_by] = highest[bus] == depth[bus]
                    highest[path[-1][0]] = min(highest[path[-1][0]], highest[bus])
    return found
