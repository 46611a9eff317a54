"""Islands and radial branches, found in another way than the search finds them."""

from collections.abc import Sequence

import networkx as nx
import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from linewright.network.arrays import Flags, Ints
from linewright.verification.grid import Grid


def islands(grid: Grid, live: Flags, lost: Sequence[int] = ()) -> Ints:
    """Each bus's island, numbered from 0."""
    left = np.setdiff1d(np.flatnonzero(live), lost)
    return components(grid.bus_count, grid.from_bus[left], grid.to_bus[left])


def components(count: int, starts: Ints, ends: Ints) -> Ints:
    places = starts.astype(np.int32), ends.astype(np.int32)
    links = sparse.csr_array((np.ones(len(starts)), places), (count, count))
    return connected_components(links, directed=False)[1].astype(np.int64)


def radial(grid: Grid, live: Flags) -> Flags:
    """The branches on no loop."""
    graph = nx.MultiGraph()
    for k in np.flatnonzero(live).tolist():
        graph.add_edge(grid.from_bus.item(k), grid.to_bus.item(k), key=k)
    bridges = [k for start, end in nx.bridges(graph) for k in graph[start][end]]
    return np.isin(np.arange(len(live)), bridges)
