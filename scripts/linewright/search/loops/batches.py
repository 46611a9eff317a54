"""Which jobs run side by side in an iteration, and how much work each gets.

Neither depends on the cores or on the clock, so the plan does not either.
"""

from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from linewright.search.tuning import Batching
from linewright.study.solvers import solver_of

Move = Literal["search", "master", "repair", "ac", "margins", "hours", "blocks"]


def has_own_tree(method: str, solver: str) -> bool:
    """Whether the bound comes from branch and cut on HiGHS's LPs, and not from a MILP solver."""
    return method != "integrated" and solver_of(solver) == "highs"


class SearchKind(NamedTuple):
    """What a search's first jobs depend on, beside its method and its solver."""

    has_choices: bool
    branches: int
    is_follow_up: bool


class Job(NamedTuple):
    move: Move
    part: int = 0  # among the iteration's jobs of that move


@dataclass(frozen=True)
class TimeLimits:
    """The seconds that a job may take. Both are infinite without a time limit."""

    seconds: float = np.inf  # this job's share of what is left
    most_seconds: float = np.inf  # all of it, for a step that is lost if it is cut short


@dataclass(frozen=True)
class Batch:
    """The jobs of one iteration: how many of each move, and the work of each."""

    counts: dict[Move, int]
    work: float = Batching.first_work

    @classmethod
    def first(cls, method: str, solver: str, kind: SearchKind) -> "Batch":
        """A master finds a first plan too, as that shows which states are critical.

        With another solver, or on a large grid, it waits for the search's instead. A
        follow-up knows those states, and others run beside it, so its master is enough.
        """
        if method != "certified" or not (kind.has_choices or kind.is_follow_up):
            return cls({"master": 1}, Batching.first_work)
        if has_own_tree(method, solver) and kind.is_follow_up:
            return cls({"master": 1}, Batching.first_work)
        if kind.branches >= Batching.large_grid_branches:
            return cls({"search": 1}, Batching.first_work_on_a_large_grid)
        if has_own_tree(method, solver):
            return cls({"search": 1, "master": 1}, Batching.first_work)
        return cls({"search": 1}, Batching.first_work)

    @classmethod
    def shared(cls, done: int, nodes: int, search_share: float) -> "Batch":
        """The round after `done` iterations. The jobs grow in number first, and then in length."""
        total, jobs = 2 * Batching.first_work * Batching.growth ** min(done, 30), 4
        while total / jobs >= 1.9 * Batching.first_work and jobs < Batching.most_jobs:
            jobs *= 2
        searches = int(search_share * jobs + 0.5)
        masters = max(1, min(jobs - searches, nodes // Batching.nodes_for_a_master))
        searches += (searches + masters) % 2  # so that two cores finish together
        return cls({"search": searches, "master": masters}, min(total / jobs, Batching.most_work))

    def count(self, move: Move) -> int:
        return self.counts.get(move, 0)

    @property
    def jobs(self) -> list[Job]:
        return [Job(move, part) for move, count in self.counts.items() for part in range(count)]

    @property
    def move(self) -> Move:
        """The iteration's name in `iterations.csv`."""
        return self.jobs[-1].move
