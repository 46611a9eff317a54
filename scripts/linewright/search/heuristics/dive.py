"""From the linear master to a secure plan: round it step by step, dispatch it, and mend it."""

from dataclasses import replace

import numpy as np

from linewright.master.linear_master import fractional
from linewright.network.arrays import Flags
from linewright.network.tolerances import ROUNDING_SHARE
from linewright.search.tree.incumbent import Incumbent
from linewright.search.tree.nodes import Node
from linewright.search.tree.relaxation import Relaxation
from linewright.search.tuning import Diving


def just_below(total_musd: float) -> float:
    return total_musd - ROUNDING_SHARE * (1 + abs(total_musd))


class Diver:
    def __init__(self, lp: Relaxation, incumbent: Incumbent) -> None:
        self.lp, self.incumbent, self.root = lp, incumbent, Node.root(lp.problem)
        self.root_musd = -np.inf  # a bound on every plan

    def from_the_root(self, share: float = 1.0) -> None:
        if self.incumbent.best and not self.lp.effort.is_left():
            return
        self.bound_the_root()
        if self.root_musd < self.incumbent.cutoff_musd:
            self.secured(self.dive(self.root, share))

    def from_a_plan(self, plan: Flags) -> None:
        """Offer a plan as it is, or else with what more it needs."""
        if not self.incumbent.is_best(plan):
            node = self.lp.directed(Node(-np.inf, plan, plan), np.inf)
            self.secured(
                node if node.bound_musd < np.inf else self.dive(replace(self.root, low=plan))
            )

    def bound_the_root(self) -> None:
        point = self.lp.bound(self.root, np.inf, Diving.root_rounds, thorough=True)
        self.root_musd = max(self.root_musd, point.bound_musd if point else -np.inf)

    def dive(self, node: Node, share: float = 1.0) -> Node | None:
        """Build this share of the split projects, solve again, and step back on failure."""
        lp, back, first = self.lp, list[Node](), self.incumbent.best is None
        node = replace(node, basis=None)  # each step starts from the one before
        for _ in range(Diving.most_steps if first else Diving.most_steps // 6):
            if not (first or lp.effort.is_left()):
                break
            point = lp.bound(node, np.inf, rounds=2)
            if point is None or point.bound_musd == np.inf:
                if not back:
                    break
                node = back.pop()
                continue
            z = point.x[: lp.count]
            if len(split := np.flatnonzero(fractional(z))):
                order = split[np.argsort(-z[split], kind="stable")]
                chosen = order[: max(1, int(share * len(order)))]
                back += [node.with_fixed(order[:1], way) for way in (0, 1)][: len(chosen)]
                node = node.with_fixed(chosen, 1)
                continue
            wrong = lp.wrong_directions(node)
            found = lp.directed(replace(node, low=z > 0.5, high=z > 0.5), np.inf)
            if found.bound_musd < np.inf:
                return found
            if not wrong:
                break
            # The hull promised more than a CVSR can give. Do without it, or else fix its direction.
            (state, n), way = next(iter(wrong.items()))
            back += [node.with_directions({(state, n): direction}) for direction in (1 - way, way)]
            cvsr = [lp.master.states[state].factors.projects[n]] if n >= 0 else []
            site = lp.columns.plan[lp.problem.onward[:, state.stage]][:, cvsr].ravel()
            node = (
                node.with_fixed(site, 0) if cvsr and not self.root.low[site].any() else back.pop()
            )
        return None

    def secured(self, node: Node | None) -> Node | None:
        """Offer the plan, and build more for as long as it fails in a state that was not known."""
        lp, incumbent = self.lp, self.incumbent
        for _ in range(Diving.most_steps):
            if node is None or (point := lp.bound(node, np.inf)) is None:
                break
            if len(point.x):
                learnt = incumbent.offer(node.low)
                if incumbent.is_best(node.low):
                    return replace(node, bound_musd=incumbent.total_musd)
                if not learnt:
                    return node
            node = self.dive(replace(self.root, low=node.low)) or self.dive(self.root)
        return None
