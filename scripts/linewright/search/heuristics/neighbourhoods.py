"""A small tree around a plan: some of its projects are freed, and a few others let in."""

from dataclasses import replace

import numpy as np
from scipy.sparse.csgraph import dijkstra

from linewright.network.arrays import Flags, Floats
from linewright.network.tolerances import WHOLE
from linewright.network.topology import graph
from linewright.search.heuristics.dive import just_below
from linewright.search.tree.branching import Tree
from linewright.search.tree.nodes import Node
from linewright.search.tree.relaxation import Relaxation
from linewright.search.tuning import Diving


class Cheapest:
    """Takes a small tree's plans. It proves nothing, so it closes a node at its first plan."""

    def __init__(self, lp: Relaxation, cutoff_musd: float) -> None:
        self.lp, self.cutoff_musd = lp, cutoff_musd
        self.node: Node | None = None

    def settle(self, node: Node, plan: Flags) -> list[Node]:
        found = self.lp.directed(replace(node, low=plan, high=plan), self.cutoff_musd)
        if found.bound_musd < self.cutoff_musd:
            self.node, self.cutoff_musd = found, just_below(found.bound_musd)
        return []


class Neighbourhoods:
    def __init__(self, lp: Relaxation, pseudocosts: Floats, random: np.random.Generator) -> None:
        self.lp, self.problem = lp, lp.problem
        self.pseudocosts, self.random = pseudocosts, random
        self._freed = 6.0  # it grows while the trees are finished, and shrinks while they are not
        grid = self.problem.grid
        self._links = graph(grid.bus_count, grid.from_bus, grid.to_bus)
        self._ends = np.array(
            [(project.from_bus, project.to_bus) for project in self.problem.projects]
        ).T

    def best_near(self, start: Node, cutoff: float, barred: Flags) -> Node | None:
        """The cheapest plan below the cutoff that it finds without the `barred` binaries."""
        lp, problem, random = self.lp, self.problem, self.random
        plan, allowed = (limit[lp.columns.plan] for limit in (start.low & ~barred, ~barred))
        allowed &= problem.allowed
        built = np.flatnonzero((plan & ~problem.required).any(axis=0))
        hops = self._hops_from(random.choice(built) if len(built) else 0)
        order = hops[built] if random.random() < 0.5 else random.random(len(built))
        freed = built[np.argsort(order, kind="stable")[: round(self._freed)]]
        low = plan.copy()
        low[:, freed] = problem.required[:, freed]
        node, handler = Node(-np.inf, low.ravel(), allowed.ravel()), Cheapest(lp, cutoff)
        point, finished = lp.bound(node, cutoff, rounds=3), True
        if point and point.bound_musd < cutoff:
            listed = (point.x[lp.columns.plan] > WHOLE).any(axis=0) | plan.any(axis=0)
            loss = point.reduced[lp.columns.plan].sum(axis=0) / (1e-9 + problem.project_cost_musd)
            loss += 0.1 * hops + 0.5 * random.random(len(loss))
            listed[np.argsort(np.where(listed, np.inf, loss), kind="stable")[: Diving.let_in]] = (
                True
            )
            node = replace(node, high=(allowed & listed).ravel())
            tree = Tree(lp, handler, self.pseudocosts, [node])
            tree.trials, tree.plunge = 0, np.inf
            tree.explore(lambda: tree.explored < Diving.small_tree_nodes and lp.effort.is_left())
            finished = not tree.nodes
        self._freed = min(max(self._freed * (1.1 if finished else 0.9), 2), max(len(built), 2))
        return handler.node

    def _hops_from(self, j: int) -> Floats:
        """The distance from one project to each, in branches."""
        grid, ends = self.problem.grid, self._ends
        hops = dijkstra(self._links, False, ends[:, j], unweighted=True, min_only=True)
        return np.minimum(hops[ends].mean(axis=0), grid.bus_count)
