"""What a search is asked, and how far it has come. Each iteration turns one into the next."""

from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np

from linewright.master.relaxation import Relaxation
from linewright.network.case import Network
from linewright.network.tolerances import ROUNDING_MUSD
from linewright.operation.ac_states import AcStates
from linewright.problem.period import Outage
from linewright.problem.problem import Problem, State, Year
from linewright.search.dispatched_plan import DispatchedPlan
from linewright.search.goal import Goal
from linewright.search.loops.blocks import Blocks
from linewright.search.loops.margins import Margins
from linewright.search.loops.rounds import Move, Round
from linewright.search.loops.year_run import YearRun
from linewright.search.tree.frontier import Frontier
from linewright.search.tree.warm_start import WarmStart

Status = Literal["optimal", "secure", "infeasible", "unknown"]


@dataclass(frozen=True)
class Task:
    """One search: all the stages, or for `decomposed` one stage with the earlier builds kept."""

    problem: Problem
    method: str
    goal: Goal
    critical: frozenset[State] = frozenset()
    unconstrained: Problem | None = None  # the same stage, had nothing been built before it
    earlier: tuple["Iteration", ...] = ()  # of the stages before, which use the same time limit
    network: Network | None = None  # if the plan must hold in AC
    sets_aside: bool = False  # whether hours may turn up more outages to set aside


@dataclass(frozen=True)
class Iteration:
    stage: int | None
    move: Move
    bound_musd: float | None
    best_musd: float | None
    plan_musd: float | None
    outages_left: int | None
    seconds: float


@dataclass(frozen=True)
class AcProgress:
    margins: Margins = field(default_factory=Margins)
    flows: AcStates = field(default_factory=dict)  # of the best plan, in its last check
    is_whole: bool = False  # whether that was of every state
    suspects: frozenset[State] = frozenset()
    searches: int = 1
    record: tuple[Iteration, ...] = ()  # of all before the present search
    left_s: float = np.inf  # of the time limit, at that search's start
    limit_s: float = np.inf  # its own share


@dataclass(frozen=True)
class YearProgress:
    """The present search on blocks, and what the hours have shown so far."""

    blocks: Blocks
    search: "Progress"
    year_runs: tuple[YearRun, ...] = ()
    failed: DispatchedPlan | None = None  # the last plan to fail, whose other hours may still serve
    outages: frozenset[Outage] = frozenset()  # that have bound a plan, on blocks or in an hour
    year_s: float = 0.0  # the longest that a plan's hours have taken
    shown: tuple[tuple[Year, int], ...] = ()  # the hours that the results give as blocks


@dataclass(frozen=True)
class Progress:
    next: Round | None
    relaxation: Relaxation | None = None  # for a MILP solver's master
    frontier: Frontier | None = None  # for branch and cut
    warm_start: WarmStart = field(default_factory=WarmStart)
    status: Status = "unknown"
    note: str = ""
    bound_musd: float = -np.inf
    best: DispatchedPlan | None = None  # secure in every state
    latest: DispatchedPlan | None = None
    critical: frozenset[State] = frozenset()
    repaired: tuple[State, ...] = ()
    cut_short: int = 0  # masters that ran out of time
    iterations: tuple[Iteration, ...] = ()
    ac: AcProgress | None = None
    year: YearProgress | None = None

    @property
    def record(self) -> tuple[Iteration, ...]:
        return (self.ac.record if self.ac else ()) + self.iterations

    @property
    def seconds(self) -> float:
        return sum(iteration.seconds for iteration in self.iterations)

    @property
    def has_improved(self) -> bool:
        """Whether the last iteration found a better secure plan."""
        costs = [None, None, *(iteration.best_musd for iteration in self.iterations)]
        return self.best is not None and costs[-1] != costs[-2]

    def outline(self) -> "Progress":
        """The progress without what only the next jobs need, which can be large."""
        year = self.year and replace(self.year, search=self.year.search.outline(), failed=None)
        return replace(self, relaxation=None, frontier=None, warm_start=WarmStart(), year=year)

    def ended(self, status: Status, note: str = "") -> "Progress":
        return replace(self.outline(), next=None, status=status, note=note)

    def logged(
        self, stage: int | None, checked: DispatchedPlan | None, seconds: float
    ) -> "Progress":
        """The progress with a record of the move just made."""
        left = {state.outage.name for state in checked.insecure} if checked else set()
        iteration = Iteration(
            stage=stage,
            move=self.next.move if self.next else "master",
            bound_musd=self.bound_musd if np.isfinite(self.bound_musd) else None,
            best_musd=self.best.total_musd if self.best else None,
            plan_musd=checked.total_musd if checked else None,
            outages_left=len(left) if checked else None,
            seconds=seconds,
        )
        return replace(self, iterations=(*self.iterations, iteration))


def relative_gap(total_musd: float, bound_musd: float) -> float:
    spread = max(total_musd - bound_musd, 0.0)
    return 0.0 if spread <= ROUNDING_MUSD else spread / max(abs(total_musd), ROUNDING_MUSD)
