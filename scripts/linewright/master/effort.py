"""A job's work, counted by its LPs and their sizes, so that it stops at the same place anywhere."""

import time
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from linewright.study.deadline import OutOfTime, check_the_deadline

# Called while a job runs, with the cost of its best plan and the bound of its own share.
Watch = Callable[[float, float], None]


@dataclass
class Effort:
    """One unit of work takes about a second. The clock counts only under a time limit."""

    budget: float = np.inf
    stop_at: float = np.inf  # from then, start no step
    break_off_at: float = np.inf  # and from then, finish none
    pulse: Callable[[], None] = lambda: None  # called before every LP
    done: float = 0.0

    def is_left(self) -> bool:
        return self.done < self.budget and time.monotonic() < self.stop_at

    def count_lp(self, rows: int, entries: int, pivots: int) -> None:
        self.done += (
            5e-4 + 1.5e-8 * entries + 8e-7 * rows + pivots * (1e-5 + 3e-8 * rows + 2e-10 * entries)
        )

    def count_power_flows(self, branches: int, count: float = 1) -> None:
        self.done += count * (2e-4 + 1.2e-7 * branches)

    def check_the_clock(self) -> None:
        self.pulse()
        check_the_deadline()
        if time.monotonic() >= self.break_off_at:
            raise OutOfTime
