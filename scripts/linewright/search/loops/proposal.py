"""What one job of an iteration is given, and what it hands to the check and the review."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from linewright.master.relaxation import Relaxation
from linewright.operation.ac_states import AcStates
from linewright.operation.hourly.operation import YearOperation
from linewright.problem.problem import Year
from linewright.search.dispatched_plan import DispatchedPlan
from linewright.search.loops.blocks import Blocks
from linewright.search.loops.margins import Margins
from linewright.search.tree.frontier import Frontier
from linewright.search.tree.warm_start import WarmStart


@dataclass(frozen=True)
class Allowance:
    """Both are infinite without a time limit."""

    seconds: float = np.inf  # this job's share of what is left
    most_seconds: float = np.inf  # all of it, for a step that is lost if it is cut short


@dataclass(frozen=True)
class Proposal:
    solution: DispatchedPlan | None
    bound_musd: float = -np.inf  # of all plans. It is infinite if there are none
    relaxation: Relaxation | None = None  # for the next MILP
    secure: bool = False  # as far as its own dispatch can tell
    exhausted: bool = False  # another master would find nothing new
    cut_short: bool = False  # the job ran out of time
    warm_start: WarmStart | None = None
    frontier: Frontier | None = None  # what is left of its share of the tree
    ac_flows: AcStates = field(default_factory=dict)
    margins: Margins | None = None
    carried_plan: DispatchedPlan | None = (
        None  # a checked plan that keeps those margins, if they are new
    )
    hours: list[tuple[Year, YearOperation]] = field(default_factory=list)
    blocks: Blocks | None = None  # new ones, on which `carried_plan` is the best plan so far
    ran: tuple[float, float] = (0.0, 0.0)  # from when until when


def that_count(proposals: Sequence[Proposal]) -> Sequence[Proposal]:
    """Once the masters have finished the tree, searches may stop anywhere, and are left out."""
    masters = [proposal for proposal in proposals if proposal.frontier is not None]
    return masters if masters and not any(proposal.frontier for proposal in masters) else proposals


def leading(proposals: Sequence[Proposal]) -> Proposal | None:
    """The one whose plan is checked: the cheapest that is secure, or else any."""
    proposals = that_count(proposals)
    ranked = [
        (not proposal.secure, proposal.solution.total_musd, n)
        for n, proposal in enumerate(proposals)
        if proposal.solution
    ]
    return proposals[min(ranked)[2]] if ranked else None
