"""What a search is asked, and the record of each of its iterations."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal

from linewright.network.case import Network
from linewright.network.tolerances import ROUNDING_MUSD
from linewright.problem.problem import Problem, State
from linewright.search.goal import Goal
from linewright.search.loops.batches import Move

if TYPE_CHECKING:
    from linewright.search.loops.loop import Loop

Status = Literal["optimal", "secure", "infeasible", "unknown"]


@dataclass(frozen=True)
class Iteration:
    """One row of `iterations.csv`."""

    stage: int | None
    move: Move
    bound_musd: float | None
    best_musd: float | None
    plan_musd: float | None
    outages_left: int | None
    seconds: float


@dataclass(frozen=True)
class Task:
    """One search: all the stages, or for `decomposed` one stage with the earlier builds kept."""

    problem: Problem
    method: str
    goal: Goal
    critical: frozenset[State] = frozenset()
    unconstrained: Problem | None = None  # the same stage, had nothing been built before it
    earlier: tuple[Iteration, ...] = ()  # of the stages before, which use the same time limit
    network: Network | None = None  # if the plan must hold in AC
    sets_aside: bool = False  # whether hours may turn up more outages to set aside
    resumes: "Loop | None" = None  # an earlier search, under a looser goal or with fewer rules
    is_follow_up: bool = False  # whether it is one of many that are asked of a finished plan


def relative_gap(total_musd: float, bound_musd: float) -> float:
    spread = max(total_musd - bound_musd, 0.0)
    return 0.0 if spread <= ROUNDING_MUSD else spread / max(abs(total_musd), ROUNDING_MUSD)
