"""When a search may stop."""

from dataclasses import dataclass

import numpy as np

from linewright.network.tolerances import ROUNDING_MUSD
from linewright.study.schema import Solver


@dataclass(frozen=True)
class Goal:
    solver: str = "highs"
    gap: float = 1e-4
    gap_musd: float | None = None
    time_limit_s: float | None = None
    enough_musd: float = np.inf  # a bound that proves a plan which is known elsewhere

    @classmethod
    def of(cls, solver: Solver) -> "Goal":
        return cls(solver.name, solver.gap, solver.gap_musd, solver.time_limit_s)

    def allowance_musd(self, total_musd: float) -> float:
        """How far a plan of this cost may lie above the bound."""
        return max(min(self.gap * abs(total_musd), self._most_musd), ROUNDING_MUSD)

    @property
    def _most_musd(self) -> float:
        return np.inf if self.gap_musd is None else self.gap_musd

    def cutoff_musd(self, total_musd: float) -> float:
        """A node with this bound cannot beat a plan of this cost by more than the gap."""
        if total_musd == np.inf:
            return self.enough_musd
        return min(total_musd - 0.99 * self.allowance_musd(total_musd), self.enough_musd)

    def is_met(self, total_musd: float, bound_musd: float) -> bool:
        return total_musd - bound_musd <= self.allowance_musd(total_musd)

    def asks_no_less_than(self, other: "Goal") -> bool:
        """Whether its gaps are no wider than the other's, and its time limit no shorter."""
        is_narrow = self.gap <= other.gap and self._most_musd <= other._most_musd
        return is_narrow and self.seconds_left(0.0) >= other.seconds_left(0.0)

    def seconds_left(self, used_s: float) -> float:
        return np.inf if self.time_limit_s is None else self.time_limit_s - used_s
