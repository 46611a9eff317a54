"""Which states the master holds, and in how much detail. Whatever it leaves out loosens it."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from linewright.network.dc import TIE_X_PU, Grid
from linewright.problem.problem import Plan, Problem, State

WHOLE_UP_TO_BRANCHES = 100  # on so small a grid, all angles cost less than rounds of refining


@dataclass(frozen=True)
class Detail:
    """What the master knows of one state.

    A project that is not `exact`, and that little of reaches a watched branch, is stood in for by
    the range of its effect. A CVSR that is not `signed` keeps only the convex hull of its law.
    """

    watched: frozenset[int] = frozenset()
    exact: frozenset[int] = frozenset()
    signed: frozenset[int] = frozenset()
    rounding_mw: float = 0.05  # the most that a row may give away by dropping small terms

    def with_more(self, **more: set[int]) -> "Detail":
        return replace(self, **{key: getattr(self, key) | value for key, value in more.items()})


@dataclass(frozen=True)
class Relaxation:
    """`whole` states hold every bus angle, every limit and every project's exact law."""

    states: dict[State, Detail]
    whole: bool
    # Plans that are cut off since their cost is known to be at least the figure beside them.
    excluded: list[tuple[Plan, float]] = field(default_factory=list)

    @classmethod
    def first(cls, problem: Problem) -> "Relaxation":
        grid = problem.grid
        small = grid.exists.sum() <= WHOLE_UP_TO_BRANCHES
        return cls(dict.fromkeys(problem.intact_states, Detail()), small and not has_ties(grid))

    @classmethod
    def complete(cls, problem: Problem) -> "Relaxation":
        """No relaxation at all."""
        every = frozenset(range(len(problem.projects)))
        detail = Detail(frozenset(range(len(problem.grid.name))), every, every, 0.0)
        return cls(dict.fromkeys(problem.states, detail), not has_ties(problem.grid))

    def with_states(self, watched: Mapping[State, frozenset[int]]) -> "Relaxation":
        states = dict(self.states)
        for state, branches in watched.items():
            more = set() if self.whole else set(branches)
            states[state] = states.get(state, Detail()).with_more(watched=more)
        return replace(self, states=states)

    def after_surprise(self, plan: Plan, broken: Mapping[State, frozenset[int]]) -> "Relaxation":
        """The check failed a plan that its dispatch had passed: add those states, or cut it off."""
        if (more := self.with_states(broken)).states != self.states:
            return more
        return replace(self, excluded=[*self.excluded, (plan, -np.inf)])

    @property
    def floor_musd(self) -> float:
        return min((floor for _, floor in self.excluded), default=np.inf)


def has_ties(grid: Grid) -> bool:
    """Angles cannot share a flow among closed ties in a loop, so these need shift factors."""
    return bool(np.any(grid.exists & (np.abs(grid.x_pu) < TIE_X_PU)))
