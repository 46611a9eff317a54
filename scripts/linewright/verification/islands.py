"""Islands and radial branches, found in another way than the search finds them."""

from typing import Protocol

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from linewright.network.arrays import Flags, Ints


class Topology(Protocol):
    @property
    def bus_count(self) -> int: ...
    @property
    def from_bus(self) -> Ints: ...
    @property
    def to_bus(self) -> Ints: ...


def islands(grid: Topology, live: Flags) -> Ints:
    """Each bus's island, numbered from 0."""
    ends = grid.from_bus[live].astype(np.int32), grid.to_bus[live].astype(np.int32)
    links = sparse.csr_array((np.ones(live.sum()), ends), (grid.bus_count,) * 2)
    return connected_components(links, directed=False)[1].astype(np.int64)


def radial(grid: Topology, live: Flags) -> Flags:
    """The branches on no loop.

    Each branch outside a spanning forest marks both its ends with a bit of its own. A branch of the
    forest is on a loop if the marks of the buses beyond it do not cancel.
    """
    leaving: list[list[tuple[int, int]]] = [[] for _ in range(grid.bus_count)]
    ends = {k: (int(grid.from_bus[k]), int(grid.to_bus[k])) for k in np.flatnonzero(live).tolist()}
    for k, (start, end) in ends.items():
        leaving[start].append((k, end))
        leaving[end].append((k, start))
    reached, forest = set[int](), list[tuple[int, int, int]]()
    for root in (bus for bus in range(grid.bus_count) if bus not in reached):
        queue = [root]
        reached.add(root)
        for bus in queue:
            for k, other in leaving[bus]:
                if other not in reached:
                    reached.add(other)
                    queue.append(other)
                    forest.append((k, bus, other))
    marks, is_radial = [0] * grid.bus_count, np.zeros(len(live), dtype=bool)
    for bit, k in enumerate(ends.keys() - {k for k, _, _ in forest}):
        for bus in ends[k]:
            marks[bus] ^= 1 << bit
    for k, nearer, further in reversed(forest):
        is_radial[k] = not marks[further]
        marks[nearer] ^= marks[further]
    return is_radial
