"""The limits of one state, as functions of the plan.

A branch has the limit `F` of its rating class, or `F_j` once upgrade `j` is built. Some outages
happen only once the plan has built what they need, or until a project `m` replaces their branch.
Otherwise their state must ask no more than the intact one, and so it gets back the `W` by which its
limit is below the normal one. With `u[1]` 1 while it lacks what it needs (`inequalities.needs`):

    |f| ≤ F + Σ (F_j − F) z[j] + W u[1] + W Σ z[m]
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from linewright.network.tolerances import WIDEST_BIG_M_MW
from linewright.problem.problem import Problem, State
from linewright.study.errors import LinewrightError


class PlannedLimit(NamedTuple):
    """`|f| ≤ mw + Σ steps_mw[j] z[j] + waived_mw u[1]`, and its least and most under any plan."""

    mw: float
    steps_mw: dict[int, float]
    waived_mw: float
    least_mw: float
    most_mw: float


class StateLimits:
    """The arrays hold the highest limit that any plan gives each branch."""

    def __init__(self, problem: Problem, state: State) -> None:
        self._grid, self._outage = problem.grid, state.outage
        self._may_not_happen = bool(state.outage.needs or state.outage.unless)
        period, rating_class = problem.period(state), state.outage.rating_class
        # For each branch that may be upgraded: its three limits as it is (None), and with each.
        self.by_rating_class = np.array(problem.grid.limits_mw)
        options: dict[int, dict[int | None, tuple[float, ...]]] = {}
        for j, project in enumerate(problem.projects):
            if project.limits_mw and problem.allowed[state.stage, j]:
                k = project.branch
                options.setdefault(k, {None: tuple(self.by_rating_class[:, k])})[j] = (
                    project.limits_mw
                )
                self.by_rating_class[:, k] = np.maximum(
                    self.by_rating_class[:, k], project.limits_mw
                )
        highest = self.by_rating_class.copy()
        if self._may_not_happen:
            for k in np.flatnonzero(highest[rating_class] < highest[0]).tolist():
                options.setdefault(k, {None: tuple(highest[:, k])})
            highest[rating_class] = np.maximum(highest[rating_class], highest[0])
        self.rating_mw = self.in_any_hour_mw = period.rating_mw(highest, state.outage)
        if period.spread:
            widest = replace(period, rating=period.spread.rating)
            self.in_any_hour_mw = widest.rating_mw(highest, state.outage)
        self._options = {
            k: {
                j: (period.rating.get(k, 1.0) * mw[0], period.rating.get(k, 1.0) * mw[rating_class])
                for j, mw in choices.items()
            }
            for k, choices in options.items()
            if min(mw[rating_class] for mw in choices.values()) < np.inf
        }

    def planned(self, most_flow_mw: float) -> dict[int, PlannedLimit]:
        """The limits that depend on the plan. Where there is none, the most flow stands for one."""
        return {k: self._planned(k, most_flow_mw + 1) for k in self._options}

    def _planned(self, k: int, no_limit_mw: float) -> PlannedLimit:
        options = self._options[k]
        limits = {j: min(mw, no_limit_mw) for j, (_, mw) in options.items()}
        waived = 0.0
        if self._may_not_happen:
            waived = max(0.0, *(min(options[j][0], no_limit_mw) - mw for j, mw in limits.items()))
        if not (most_mw := max(limits.values()) + waived) <= WIDEST_BIG_M_MW:
            raise LinewrightError(
                f"nothing holds the flow of {self._grid.label(k)} below {WIDEST_BIG_M_MW:,.0f} MW, "
                "and no proof could be trusted with that; give it a rating, and its upgrade too"
            )
        steps = {j: mw - limits[None] for j, mw in limits.items() if j is not None}
        steps |= dict.fromkeys(self._outage.unless if waived else (), waived)
        lacking_mw = waived if self._outage.needs else 0.0
        return PlannedLimit(limits[None], steps, lacking_mw, min(limits.values()), most_mw)
