"""The search for plans. It proves nothing.

Its plans pass the critical states alone, until one looks cheaper than the best: that one is
dispatched against every outage. The master's rules of investment hold throughout.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from linewright.network.arrays import Flags, Floats
from linewright.search.heuristics.descent import Descent
from linewright.search.heuristics.dive import Diver, just_below
from linewright.search.heuristics.neighbourhoods import Neighbourhoods
from linewright.search.tree.nodes import Node
from linewright.search.tuning import Diving


class LocalSearch:
    def __init__(
        self, diver: Diver, pseudocosts: Floats, starts: list[Node], random: np.random.Generator
    ) -> None:
        """`starts` are nodes of the master's tree, the most promising first."""
        self.diver, self.lp, self.incumbent = diver, diver.lp, diver.incumbent
        self.problem, self.starts, self.random = diver.lp.problem, iter(starts), random
        self._current: Node | None = None
        self._current_from, self._failures = self.incumbent.best, 0
        self.descent = Descent(self.lp, random)
        self.neighbourhoods = Neighbourhoods(self.lp, pseudocosts, random)

    def run(self, from_the_best: bool) -> None:
        """Three kinds of move share the work. It ends early once many in a row bring nothing."""
        incumbent, effort = self.incumbent, self.lp.effort
        if from_the_best and incumbent.best:
            self.improve(self.best)
        moves: list[Callable[[], Node | None]] = [self._dive, self._replace, self._small_tree]
        spent, stalled = np.zeros(len(moves)), 0
        while (
            effort.is_left()
            and stalled < len(self.diver.root.free)
            and self.diver.root_musd < incumbent.cutoff_musd
        ):
            before, started = incumbent.total_musd, effort.done
            turn = int((spent / Diving.move_shares).argmin()) if incumbent.best else 0
            self.improve(moves[turn]())
            spent[turn] += effort.done - started
            stalled = 0 if incumbent.total_musd < before else stalled + 1

    @property
    def best(self) -> Node:
        assert self.incumbent.best
        plan = self.incumbent.best.plan.ravel()
        return Node(self.incumbent.total_musd, plan, plan)

    def improve(self, node: Node | None) -> None:
        """Go downhill from a plan, and offer the end. One that is mended goes downhill again."""
        while node:
            node = self.descent.downhill(node)
            if node.bound_musd >= just_below(self.incumbent.total_musd):
                return
            secured = self.diver.secured(node)
            node = secured if secured and (secured.low != node.low).any() else None

    def _dive(self) -> Node | None:
        """Dive from the next node of the tree, or else from the root without a dear project."""
        node = next(self.starts, None) or self._without(self.diver.root, most=2)
        return self.diver.dive(replace(node, directions={}), Diving.dive_share)

    def _replace(self) -> Node | None:
        """Do without a dear project or two, and build what is then needed."""
        node = self._without(replace(self.diver.root, low=self.best.low), most=3)
        found = self.diver.dive(node)
        barred = (self.diver.root.high & ~node.high)[self.lp.columns.plan].any(axis=0)
        return found and self.descent.downhill(found, barred)

    def _small_tree(self) -> Node | None:
        """Walk from plan to plan. After some failures it bars a project, and may go uphill."""
        assert self.incumbent.best
        if self._current is None or self._current_from is not self.incumbent.best:
            self._current, self._current_from, self._failures = self.best, self.incumbent.best, 0
        if perturbs := self._failures >= Diving.perturb_after:
            self._failures = 0
            if self.random.random() < Diving.back_to_the_best:
                self._current = self.best
        start, root = self._current, self.diver.root
        cutoff = just_below(start.bound_musd)
        if perturbs:
            cutoff += Diving.uphill_share * self.incumbent.best.investment_musd
        barred = root.high & ~self._without(root, most=1, plan=start.low).high
        barred &= perturbs or self.random.random() < 0.5
        found = self.neighbourhoods.best_near(start, cutoff, barred)
        self._current, self._failures = found or start, 0 if found else self._failures + 1
        return found if found and found.bound_musd < just_below(self.incumbent.total_musd) else None

    def _without(self, node: Node, most: int, plan: Flags | None = None) -> Node:
        """The node with some projects of a plan barred, by default of the best plan.

        The dearer, the likelier.
        """
        if plan is None:
            plan = self.best.low if self.incumbent.best else self.diver.root.low
        cost, removals = self.problem.project_cost_musd, self.descent.removals
        weight = cost * self.random.exponential(size=len(cost))
        for _ in range(1 + self.random.integers(most)):
            found = (less for j in np.argsort(-weight) for less in removals(plan, int(j)))
            less = next(found, plan)
            barred = np.flatnonzero(plan & ~less)
            node, plan = node.with_fixed(barred, 0), less
            weight[barred % len(weight)] = 0.0
        return node
