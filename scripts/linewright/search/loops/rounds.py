"""Which jobs run side by side in an iteration, and how much work each gets.

Neither depends on the cores or on the clock, so the plan does not either.
"""

from dataclasses import dataclass
from typing import Literal, NamedTuple

from linewright.study.solvers import solver_of

Move = Literal["search", "master", "repair", "ac", "margins", "hours", "blocks"]

FIRST_WORK = 8.0  # of each job, in the units of `Effort`
MOST_WORK = 240.0
MOST_JOBS = 32
GROWTH = 1.4  # of all the work, from one iteration to the next
NODES_FOR_A_MASTER = 3


def has_own_tree(method: str, solver: str) -> bool:
    """Whether the bound comes from branch and cut on HiGHS's LPs, and not from a MILP solver."""
    return method == "certified" and solver_of(solver) == "highs"


class Job(NamedTuple):
    move: Move
    part: int = 0  # among the iteration's jobs of that move


@dataclass(frozen=True)
class Round:
    searches: int = 0
    masters: int = 0
    repairs: int = 0
    work: float = FIRST_WORK
    acs: int = 0
    margins: int = 0
    every_state: bool = False  # in AC, or only the likely ones
    hours: int = 0
    blocks: int = 0

    @classmethod
    def first(cls, method: str, solver: str, has_choices: bool) -> "Round":
        """Another solver's master waits for the search's plan and states, to start from them."""
        if method != "certified" or not has_choices:
            return cls(masters=1)
        return cls(searches=1, masters=int(has_own_tree(method, solver)), work=FIRST_WORK)

    @classmethod
    def shared(cls, done: int, nodes: int, search_share: float) -> "Round":
        """After `done` iterations. The jobs grow in number first, and then in length."""
        total, jobs = 2 * FIRST_WORK * GROWTH ** min(done, 30), 4
        while total / jobs >= 1.9 * FIRST_WORK and jobs < MOST_JOBS:
            jobs *= 2
        searches = int(search_share * jobs + 0.5)
        masters = max(1, min(jobs - searches, nodes // NODES_FOR_A_MASTER))
        searches += (searches + masters) % 2  # so that two cores finish together
        return cls(searches, masters, work=min(total / jobs, MOST_WORK))

    @property
    def jobs(self) -> list[Job]:
        counts: dict[Move, int] = {
            "search": self.searches,
            "master": self.masters,
            "repair": self.repairs,
            "ac": self.acs,
            "margins": self.margins,
            "hours": self.hours,
            "blocks": self.blocks,
        }
        return [Job(move, part) for move, count in counts.items() for part in range(count)]

    @property
    def move(self) -> Move:
        """The iteration's name in `iterations.csv`."""
        return self.jobs[-1].move
