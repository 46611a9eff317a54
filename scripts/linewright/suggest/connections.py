"""Ways to reach a bus that the grid does not: spurs, and loops of nearby lines into it."""

import math
from collections.abc import Sequence
from itertools import islice
from typing import NamedTuple

import numpy as np
from scipy.sparse.csgraph import dijkstra

from linewright.network.arrays import Floats, Ints, floats, ints, sums_by
from linewright.network.case import Network
from linewright.network.topology import graph, islands, radial
from linewright.problem.kinds.line import cannot_be_replaced
from linewright.problem.problem import Problem
from linewright.study.limits import CIRCUITS
from linewright.suggest import rows
from linewright.suggest.corridors import Map
from linewright.suggest.offer import Offer

SPURS, LOOPS = 3, 2  # for each bus
ASSUMED_MILES = 5.0  # to the nearest bus or line, where no coordinates say
LEAST_MILES, LEAST_SHARE = 0.5, 0.05  # of a new line, and of an old one on either side of a loop


class Surroundings(NamedTuple):
    """How far a bus is from each other bus, and from each line and at what share of its length."""

    to_bus: Floats
    to_line: Floats
    along: Floats
    source: str  # of these lengths, in words


def unreached_buses(problem: Problem, offer: Offer) -> dict[int, float]:
    """The new buses with a load or a plant, and a bus of each island that cannot meet its load.

    Each comes with the most MW that it may exchange with the grid.
    """
    grid, found = problem.grid, dict[int, float]()
    island, is_generator = islands(grid, grid.exists), grid.units.of_kind("generator")
    main = np.bincount(island).argmax()
    periods = (p for s in problem.stages for p in (*s.periods, *(h.widest for h in s.hourly)))
    for period in periods:
        low = sums_by(grid.units.bus, period.min_mw * is_generator, grid.bus_count)
        high = sums_by(grid.units.bus, period.max_mw * is_generator, grid.bus_count)
        size = np.maximum(np.abs(period.demand_mw), high)
        for label in set(island[size > 0].tolist()) - {main}:
            inside = island == label
            load, bus = period.demand_mw[inside].sum(), int((size * inside).argmax())
            has_a_link = (grid.units.of_kind("dcline") @ abs(grid.units.injects).T)[inside].any()
            is_short = not (has_a_link or low[inside].sum() <= load <= high[inside].sum())
            if is_short or bus in offer.network.new_buses:
                found[bus] = max(found.get(bus, 0.0), float(size[inside].sum()))
    return found


class Connector:
    def __init__(self, problems: Sequence[Problem], offer: Offer, grid_map: Map) -> None:
        """`problems` are those of the study's variants."""
        self.offer, self.network, self.map = offer, offer.network, grid_map
        self.projects = [project for problem in problems for project in problem.projects]
        grid, count = problems[0].grid, len(offer.network.branches.id)
        island = islands(grid, grid.exists)
        self.is_in_the_grid = island == np.bincount(island).argmax()
        self.is_in_the_grid[list(self.network.new_buses)] = False
        windings = [k for k in range(count) if rows.is_a_winding(self.network, k)]
        self.is_in_the_grid[grid.to_bus[windings]] = False  # no line can end at a star point
        # Lines that may be looped: meshed, and with no candidate on them or in their place.
        self.is_free = (grid.exists & ~radial(grid, grid.exists))[:count]
        self.is_free &= self.is_in_the_grid[grid.from_bus[:count]]
        taken = {k for project in self.projects for k in (project.branch, project.replaces)}
        taken |= {k for p in problems for members in p.grid.interfaces.values() for k in members}
        self.is_free[[k for k in taken if k is not None and 0 <= k < count]] = False

    def connect(self, bus: int, mw: float) -> str:
        """Offer the bus's candidates. Returns what their lengths rest on."""
        network, kv = self.network, self.network.buses.base_kv
        levels = np.unique(kv[self.is_in_the_grid])
        level = levels[np.abs(levels - kv[bus]).argmin()]
        peers = np.flatnonzero(self.is_in_the_grid & (kv == level))
        around, rating = self._surroundings(bus, peers), self._usual_rating_mw(level, mw)
        for other in peers[np.argsort(around.to_bus[peers], kind="stable")[:SPURS]].tolist():
            miles = max(float(around.to_bus[other]), LEAST_MILES)
            if math.isfinite(miles):
                row = rows.corridor_row(network, bus, other, miles, rating, around.source)
                circuits = min(math.ceil(mw / rating) + 1, CIRCUITS)
                self.offer.add(row | {"max_circuits": circuits})
        near = (k for k in np.argsort(around.to_line, kind="stable").tolist() if self._fits(k, bus))
        for k in list(islice(near, LOOPS)):
            if math.isfinite(around.to_line[k]):
                self._loop(k, bus, around)
        has_own = any(bus in (p.from_bus, p.to_bus) for p in self.projects)
        if bus in network.new_buses and not has_own:
            self.offer.substations.append(rows.substation_row(network, bus))
        return around.source

    def _fits(self, k: int, bus: int) -> bool:
        network, kv = self.network, self.network.buses.base_kv
        is_alike = rows.is_a_line(network, k) and kv[network.branches.from_bus[k]] == kv[bus]
        return bool(self.is_free[k] and is_alike and not cannot_be_replaced(network, k))

    def _loop(self, k: int, bus: int, around: Surroundings) -> None:
        """Two halves that need each other. Each has its part of the line, and a new piece."""
        network, branches, ids = self.network, self.network.branches, self.network.buses.id
        kv, x_per_mile, rate = rows.rates_at(network, bus)
        miles = max(around.to_line[k], LEAST_MILES)
        share = float(np.clip(around.along[k], LEAST_SHARE, 1 - LEAST_SHARE))
        wanted = (f"loop {branches.id[k]} {way} {ids[bus]}" for way in ("into", "out of"))
        names = list(map(self.offer.free_id, wanted))
        halves = (branches.from_bus[k], bus, share), (bus, branches.to_bus[k], 1 - share)
        for name, other, (start, end, part) in zip(names, names[::-1], halves, strict=True):
            self.offer.lines[name] = {
                "id": name,
                "from_bus": ids[start],
                "to_bus": ids[end],
                "x_pu": f"{part * branches.x_pu[k] + miles * x_per_mile:.4g}",
                **rows.ratings_of(network, k),
                "cost_musd": round(miles * rate, 2),
                "max_circuits": 1,
                "r_pu": f"{part * max(branches.r_pu[k], 0):.4g}",
                "b_pu": f"{part * max(branches.b_pu[k], 0):.4g}",
                "length_mi": round(miles, 1),
                "requires": f"line:{other}",
                "replaces": branches.id[k],
                "note": f"assumed: {part:.0%} of branch {branches.id[k]} and a new piece at {rate} "
                f"M$ a mile at {kv:g} kV, length {around.source}",
            }
        self.is_free[k] = False

    def _usual_rating_mw(self, kv: float, mw: float) -> float:
        """The median of the lines at this voltage. Without any, enough for the bus."""
        network, branches = self.network, self.network.branches
        at_level = (network.buses.base_kv[branches.from_bus] == kv) & (branches.rate_a_mw > 0)
        lines = [k for k in np.flatnonzero(at_level).tolist() if rows.is_a_line(network, k)]
        return float(np.median(branches.rate_a_mw[lines])) if lines else max(mw, rows.ASSUMED_MVA)

    def _surroundings(self, bus: int, peers: Ints) -> Surroundings:
        points, branches = self.map.points, self.network.branches
        scale = self.map.miles_per_unit(self.network.buses.base_kv[peers[0]])
        if not (scale and np.isfinite(points[bus]).all() and np.isfinite(points[peers]).any()):
            return self._by_assumption(bus, peers)
        start, run = points[branches.from_bus], points[branches.to_bus] - points[branches.from_bus]
        along = ((points[bus] - start) * run).sum(axis=1) / np.maximum((run**2).sum(axis=1), 1e-18)
        nearest = start + along.clip(0, 1)[:, None] * run
        to_bus, to_line = (
            np.nan_to_num(scale * np.linalg.norm(places - points[bus], axis=1), nan=np.inf)
            for places in (points, nearest)
        )
        return Surroundings(to_bus, to_line, along, "from coordinates")

    def _by_assumption(self, bus: int, peers: Ints) -> Surroundings:
        """The bus lies beside the one that it is `near`, or else the strongest of its area."""
        network = self.network
        branches = self.network.branches
        new = self.network.new_buses.get(bus)
        if (anchor := new.near if new else None) is None:
            ends = np.append(branches.from_bus, branches.to_bus)
            weight = np.tile((1 + branches.rate_a_mw) * branches.in_service, 2)
            strength = sums_by(ends, weight, len(self.is_in_the_grid))
            is_local = network.buses.area[peers] == network.buses.area[bus]
            anchor = int(peers[np.lexsort((-strength[peers], ~is_local))[0]])
        to_bus = ASSUMED_MILES + _miles_along_the_grid(network, anchor)
        is_nearer_start = to_bus[branches.from_bus] <= to_bus[branches.to_bus]
        to_line = np.minimum(to_bus[branches.from_bus], to_bus[branches.to_bus])
        source = f"as if the bus lay {ASSUMED_MILES:g} miles from bus {network.buses.id[anchor]}"
        return Surroundings(to_bus, to_line, np.where(is_nearer_start, 0.0, 1.0), source)


def _miles_along_the_grid(network: Network, bus: int) -> Floats:
    """From this bus to every other. A transformer has next to no length."""
    miles = floats(
        min(rows.miles_of(network, k) if rows.is_a_line(network, k) else 0.01 for k in branches)
        for branches in network.corridors.values()
    )
    starts, ends = (ints(end(pair) for pair in network.corridors) for end in (min, max))
    links = graph(len(network.buses.id), starts, ends, miles)
    return np.asarray(dijkstra(links, directed=False, indices=bus))
