"""Branch and bound, over the binaries of the plan and then the directions of CVSRs and DC lines."""

import heapq
from collections.abc import Callable, Iterable
from dataclasses import replace
from itertools import count
from typing import Protocol

import numpy as np

from linewright.master.investment import investment_prices
from linewright.master.linear_master import Point, fractional
from linewright.network.arrays import Flags, Floats
from linewright.search.tree.nodes import Node, OpenNodes
from linewright.search.tree.relaxation import Relaxation, tails_off
from linewright.search.tuning import Branching


class PlanHandler(Protocol):
    """Takes the whole plans that a tree comes upon. See `Incumbent.settle`."""

    @property
    def cutoff_musd(self) -> float: ...

    def settle(self, node: Node, plan: Flags) -> list[Node] | float: ...


class Tree:
    def __init__(
        self,
        lp: Relaxation,
        handler: PlanHandler,
        pseudocosts: Floats,
        nodes: Iterable[Node],
        closed_musd: float = np.inf,
    ) -> None:
        self.lp, self.handler, self.pseudocosts = lp, handler, pseudocosts
        self.closed_musd = closed_musd  # the lowest bound of all that has been left behind
        self.explored, self.trials, self.plunge = 0, Branching.most_trials, Branching.plunge_share
        self.diving = 1.0  # no dive starts while dives have had more than this share of nodes
        self._dived = 0  # nodes that were taken though they were not the lowest
        self._order, self._heap = count(), list[tuple[float, int, Node]]()
        self._current: Node | None = None  # it stays open until its children are
        self._root = Node.root(lp.problem)
        price = np.abs(investment_prices(lp.problem)[0]).ravel()
        self._price_musd = price + 1e-3 * price.max(initial=1.0)  # a free project counts too
        self._push(nodes)

    @property
    def nodes(self) -> list[Node]:
        return [*filter(None, [self._current]), *(node for _, _, node in sorted(self._heap))]

    @property
    def bound_musd(self) -> float:
        current = self._current.bound_musd if self._current else np.inf
        return min(self.closed_musd, current, self._heap[0][0] if self._heap else np.inf)

    def open_nodes(self) -> OpenNodes:
        return OpenNodes.of(self.nodes, self.closed_musd)

    def raise_to(self, bound_musd: float) -> None:
        """Take in a bound that holds for every plan."""
        nodes, self._heap, self._current = self.nodes, [], None
        self._push(replace(node, bound_musd=max(node.bound_musd, bound_musd)) for node in nodes)

    def explore(self, may_go_on: Callable[[], bool]) -> None:
        """Take the lowest node, and dive from it while its children stay low."""
        may_dive = True
        while (self._current or self._heap) and may_go_on():
            if self._current is None:
                self._current = heapq.heappop(self._heap)[2]
                may_dive = self._dived <= self.diving * self.explored
            children = self._expand(self._current)
            self._push(children[1:])
            self._current = child = next(iter(children), None)
            if child and self._heap and np.isfinite(lowest := self._heap[0][0]):
                reach = self.plunge * max(self.handler.cutoff_musd - lowest, 1e-9)
                if child.bound_musd - lowest > (reach if may_dive else 0.0):
                    self._push([child])
                    self._current = None
                elif child.bound_musd > lowest:
                    self._dived += 1

    def _push(self, nodes: Iterable[Node]) -> None:
        for node in nodes:
            heapq.heappush(self._heap, (node.bound_musd, -next(self._order), node))

    def _close(self, bound_musd: float) -> list[Node]:
        self.closed_musd = min(self.closed_musd, bound_musd)
        return []

    def _expand(self, node: Node) -> list[Node]:
        """What is left of a node, with the child to dive into first."""
        lp, cutoff = self.lp, self.handler.cutoff_musd
        if node.bound_musd >= cutoff:
            return self._close(node.bound_musd)
        self.explored += 1
        if is_root := len(node.free) == len(self._root.free) and not node.directions:
            point = lp.bound(node, cutoff, Branching.root_rounds, thorough=True)
        else:
            asks_for_cuts = (
                lp.is_tightly_coupled or self.explored % Branching.nodes_for_a_round == 0
            )
            point = lp.bound(node, cutoff, rounds=int(asks_for_cuts))
        if point is None:
            return self._split_blindly(node)
        if node.branched:
            self._note_gain(*node.branched, min(point.bound_musd, cutoff))
        is_rising = not tails_off(node.bound_musd, point.bound_musd, cutoff, Branching.rising_share)
        node = replace(node, bound_musd=max(node.bound_musd, point.bound_musd), branched=None)
        if node.bound_musd >= cutoff:
            return self._close(node.bound_musd)
        node = replace(node, basis=lp.basis())
        if is_root and is_rising and lp.was_cut_short and lp.is_tightly_coupled:
            return [node]  # other nodes get cuts from only a few states, so the root must finish
        self._current = node = self._fixed_by_reduced_costs(node, point, cutoff)
        z = point.x[: lp.count]
        if fractional(z).any():
            return self._split(node, point)
        left = self.handler.settle(node, z > 0.5)
        return left if isinstance(left, list) else self._close(left) + node.all_but(z > 0.5)

    def _fixed_by_reduced_costs(self, node: Node, point: Point, cutoff: float) -> Node:
        """The node with projects fixed by their reduced costs.

        With a `z` off its cheaper end, the same duals give  bound + |reduced cost|.
        """
        moved = point.bound_musd + np.abs(point.reduced)
        fixed = (moved >= cutoff) & (node.low < node.high)
        if not fixed.any():
            return node
        self._close(float(moved[fixed].min()))
        return node.with_fixed(np.flatnonzero(fixed), point.reduced[fixed] < 0)

    def _split(self, node: Node, point: Point) -> list[Node]:
        """Branch on the binary that raises both bounds most, by pseudocosts or by trying it."""
        z, cutoff = point.x[: self.lp.count], self.handler.cutoff_musd
        split = np.flatnonzero(fractional(z) & (node.low < node.high))
        if not len(split):  # the LP has a fixed binary off its value
            return self._split_blindly(node)
        steps = self.pseudocosts[1][:, split]
        gains = self._expected_gains()[:, split] * [z[split], 1 - z[split]]
        bounds = np.full(gains.shape, node.bound_musd)
        order = np.argsort(-_score(gains), kind="stable")
        for at in [at for at in order if steps[:, at].min() < Branching.reliable_after][
            : self.trials
        ]:
            for way in (0, 1):
                cost, bound = self._try(node.with_fixed(split[at], way))
                gains[way, at] = max(min(cost, cutoff) - point.bound_musd, 0)
                bounds[way, at] = max(bound, node.bound_musd)
                self._note_gain(split[at], way - z[split[at]], point.bound_musd, min(cost, cutoff))
            if bounds[:, at].max() >= cutoff:
                break
        else:
            at = int(_score(gains).argmax())
        j = int(split[at])
        children = [
            replace(
                node.with_fixed(j, way),
                bound_musd=bounds[way, at],
                branched=(j, way - z[j], point.bound_musd),
            )
            for way in (1, 0)
        ]
        return (
            children[::-1]
            if bounds[1, at] >= cutoff or z[j] < Branching.build_first_from
            else children
        )

    def _expected_gains(self) -> Floats:
        """What the bound gains from a whole step of each binary, down and up.

        It is the mean of the steps seen, and of one more that gains in proportion to the price.
        Cheap projects stand in for one another in the LP, so it is the dear ones that move it.
        """
        total, steps = self.pseudocosts
        seen_musd = steps @ self._price_musd
        per_musd = np.divide(total.sum(axis=1), seen_musd, out=np.ones(2), where=seen_musd > 0)
        return (total + np.outer(per_musd + 1e-6, self._price_musd)) / (steps + 1)

    def _try(self, node: Node) -> tuple[float, float]:
        """One LP's cost, and its bound."""
        self.lp.go_to(node)
        point = self.lp.solve(self.handler.cutoff_musd)
        if point is None:
            return -np.inf, -np.inf
        return self.lp.master.cost_musd if len(point.x) else np.inf, point.bound_musd

    def _note_gain(self, j: int, step: float, before: float, after: float) -> None:
        if np.isfinite(after):
            self.pseudocosts[:, int(step > 0), j] += (
                max(after - before, 0) / max(abs(step), 1e-3),
                1,
            )

    def _split_blindly(self, node: Node) -> list[Node]:
        """The solver failed here, so the node keeps its parent's bound."""
        if len(node.free):
            return [node.with_fixed(int(node.free[0]), way) for way in (1, 0)]
        return self._close(node.bound_musd)


def _score(gains: Floats) -> Floats:
    return np.prod(np.maximum(gains, 1e-6), axis=0)
