"""Warnings of candidates that do not fit the grid round them, which is most often a slip."""

import numpy as np
from scipy.sparse.csgraph import breadth_first_order

from linewright.network.arrays import Floats
from linewright.network.case import Network
from linewright.network.dc import TIE_X_PU, Grid
from linewright.network.topology import graph, islands
from linewright.study.errors import listed

FAR = 10  # times a neighbour's reactance
VECTOR_GROUP_DEG = 30  # windings shift by multiples of this
NOTICED_DEG = 5


def misfits(network: Network, grid: Grid) -> list[str]:
    circuits = range(len(network.branches.id), len(grid.name) - len(grid.interfaces))
    first = {grid.name[k]: k for k in reversed(circuits)}
    candidates = sorted(first.values())
    return _odd_reactances(network, grid, candidates) + _odd_shifts(network, grid, candidates)


def _twins(network: Network, grid: Grid, k: int) -> list[int]:
    return network.corridors.get(frozenset((int(grid.from_bus[k]), int(grid.to_bus[k]))), [])


def _odd_reactances(network: Network, grid: Grid, candidates: list[int]) -> list[str]:
    """Far from the branches beside it, or else from those at its ends and from the usual one."""
    sound, odd = grid.exists & (grid.x_pu > TIE_X_PU), []
    usual = [np.median(grid.x_pu[sound])] if sound.any() else []
    for k in candidates:
        near = [grid.x_pu[twin] for twin in _twins(network, grid, k) if sound[twin]]
        if not near:
            ends = grid.from_bus[k], grid.to_bus[k]
            at_ends = np.isin(grid.from_bus, ends) | np.isin(grid.to_bus, ends)
            near = [*grid.x_pu[sound & at_ends], *usual]
        if near and not min(near) / FAR < grid.x_pu[k] < max(near) * FAR:
            nearest = np.clip(grid.x_pu[k], min(near), max(near))
            odd.append(f"{grid.label(k)} has {grid.x_pu[k]:.3g} beside {nearest:.3g}")
    if not odd:
        return []
    return [
        f"a candidate's x_pu is far from its neighbours': {listed(odd, most=3)}; it must be on the "
        f"case's base of {network.base_mva:g} MVA, or give x_ohm"
    ]


def _odd_shifts(network: Network, grid: Grid, candidates: list[int]) -> list[str]:
    """Another phase shift than the grid has between its ends drives a flow round the loop."""
    shift, odd = np.degrees(grid.shift / network.base_mva), []
    if not candidates or np.abs(shift).max() < NOTICED_DEG:
        return []
    island = islands(grid, grid.exists)
    angle = _angles_at_no_load(grid, np.where(np.abs(shift) >= VECTOR_GROUP_DEG, shift, 0.0))
    for k in candidates:
        start, end = grid.from_bus[k], grid.to_bus[k]
        twins = _twins(network, grid, k)
        there = [shift[twin] * (1 if grid.from_bus[twin] == start else -1) for twin in twins]
        if not twins and island[start] == island[end]:
            there = [angle[start] - angle[end]]
        if there and min(abs(shift[k] - other) for other in there) >= NOTICED_DEG:
            odd.append(f"{grid.label(k)} has {shift[k]:g}° where the grid has {there[0]:g}°")
    if not odd:
        return []
    return [
        f"a candidate's phase shift differs from the grid's: {listed(odd, most=3)}; that drives a "
        "flow round the loop, so give shift_deg if it is a transformer of the same vector group"
    ]


def _angles_at_no_load(grid: Grid, shift_deg: Floats) -> Floats:
    """Along a spanning tree of each island."""
    drop, angle = {}, np.zeros(grid.bus_count)
    for k in np.flatnonzero(grid.exists):
        drop[grid.from_bus[k], grid.to_bus[k]] = shift_deg[k]
        drop[grid.to_bus[k], grid.from_bus[k]] = -shift_deg[k]
    links = graph(grid.bus_count, grid.from_bus[grid.exists], grid.to_bus[grid.exists])
    for root in np.unique(islands(grid, grid.exists), return_index=True)[1]:
        order, before = breadth_first_order(links, root, directed=False)
        for bus in order[1:]:
            angle[bus] = angle[before[bus]] - drop[before[bus], bus]
    return angle
