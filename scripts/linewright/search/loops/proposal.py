"""What a search or a master hands to the check and the review."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from linewright.search.dispatched_plan import DispatchedPlan
from linewright.search.tree.nodes import OpenNodes
from linewright.search.tree.warm_start import WarmStart


@dataclass(frozen=True)
class Proposal:
    solution: DispatchedPlan | None
    bound_musd: float = -np.inf  # of all plans. It is infinite if there are none
    secure: bool = False  # as far as its own dispatch can tell
    exhausted: bool = False  # another master would find nothing new
    cut_short: bool = False  # the job ran out of time
    warm_start: WarmStart | None = None
    open_nodes: OpenNodes | None = None  # what is left of its share of the tree


def is_tree_finished(proposals: Sequence[Proposal]) -> bool:
    """Whether the masters among these have left no node open."""
    shares = [proposal.open_nodes for proposal in proposals if proposal.open_nodes is not None]
    return bool(shares) and not any(map(len, shares))


def that_count(proposals: Sequence[Proposal]) -> Sequence[Proposal]:
    """Once the masters have finished the tree, searches may stop anywhere, and are left out."""
    if is_tree_finished(proposals):
        return [proposal for proposal in proposals if proposal.open_nodes is not None]
    return proposals


def leading(proposals: Sequence[Proposal]) -> Proposal | None:
    """The proposal whose plan is checked: the cheapest that is secure, or else any."""
    proposals = that_count(proposals)
    ranked = [
        (not proposal.secure, proposal.solution.total_musd, n)
        for n, proposal in enumerate(proposals)
        if proposal.solution
    ]
    return proposals[min(ranked)[2]] if ranked else None
