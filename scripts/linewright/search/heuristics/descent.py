"""Single moves on a whole plan: add a project, drop one, or swap two. Each costs about one LP."""

from collections.abc import Iterator

import numpy as np

from linewright.network.arrays import Flags, Floats
from linewright.search.heuristics.dive import just_below
from linewright.search.heuristics.moves import can_be_added, removals, with_project
from linewright.search.tree.nodes import Node
from linewright.search.tree.relaxation import Relaxation
from linewright.search.tuning import Diving


class Descent:
    """Plans are flat here. The master refuses those that break a rule of investment."""

    def __init__(self, lp: Relaxation, random: np.random.Generator) -> None:
        self.lp, self.problem, self.random = lp, lp.problem, random
        self._least: dict[bytes, float] = {}  # what each plan that was tried costs at least

    def costed(self, plan: Flags, cutoff: float) -> Node | None:
        """The plan as a node, or None unless it passes the critical states for less than the
        cutoff.
        """
        if self._least.get(plan.tobytes(), -np.inf) >= cutoff:
            return None
        node = self.lp.directed(Node(-np.inf, plan, plan), cutoff)
        if node.bound_musd < cutoff:
            return node
        self._least[plan.tobytes()] = node.bound_musd
        return None

    def downhill(self, node: Node, barred: Flags | None = None) -> Node:
        """Until no move helps. It leaves the `barred` projects alone."""
        free = np.ones(len(self.problem.projects), dtype=bool) if barred is None else ~barred
        while self.lp.effort.is_left():
            start = node
            while better := self._with_one_more(node, free):
                node = better
            price = self.problem.project_cost_musd * self.random.uniform(0.5, 1.5, len(free))
            for j in np.argsort(-price, kind="stable"):
                if free[j] and self.lp.effort.is_left():
                    node = self._without(node, int(j), free) or node
            if node is start:
                break
        return node

    def _with_one_more(self, node: Node, free: Flags) -> Node | None:
        """The duals must be those of this plan, so it is solved once more."""
        if not self.lp.effort.is_left() or self.lp.directed(node, np.inf).bound_musd == np.inf:
            return None
        cutoff = just_below(node.bound_musd)
        found = (
            self.costed(plan, cutoff)
            for plan in self.additions(node.low, free, 0.0, Diving.adds_tried)
        )
        return next(filter(None, found), None)

    def _without(self, node: Node, j: int, free: Flags) -> Node | None:
        """Drop a project or put it off, or build another in its place."""
        cutoff = just_below(node.bound_musd)
        for plan in self.removals(node.low, j):
            known = plan.tobytes() in self._least
            if better := self.costed(plan, cutoff):
                return better
            if not known and (least := self._least[plan.tobytes()]) < np.inf:
                others = free & (np.arange(len(free)) != j)
                for swapped in self.additions(plan, others, cutoff - least, Diving.swaps_tried):
                    if better := self.costed(swapped, cutoff):
                        return better
        return None

    def removals(self, flat: Flags, j: int) -> Iterator[Flags]:
        plan = flat.reshape(self.problem.allowed.shape)
        return (less.ravel() for less in removals(self.problem, plan, j))

    def additions(self, flat: Flags, free: Flags, below_musd: float, most: int) -> list[Flags]:
        """Plans with one more project, from its best stage on, by the last solution's duals."""
        problem, plan = self.problem, flat.reshape(self.problem.allowed.shape)
        by_stage = self.lp.master.estimates().reshape(plan.shape) * ~plan
        change: Floats = problem.onward @ by_stage
        change = np.where(can_be_added(problem, plan) & free, change, np.inf)
        least, stage = change.min(axis=0), change.argmin(axis=0)
        promising = np.flatnonzero(least < below_musd)
        worth = (least[promising] - below_musd) / np.sqrt(
            1e-6 + problem.project_cost_musd[promising]
        )
        worth *= self.random.uniform(0.7, 1.0, len(worth))
        chosen = promising[np.argsort(worth, kind="stable")[:most]]
        return [with_project(problem, plan, j, stage[j]).ravel() for j in chosen]
