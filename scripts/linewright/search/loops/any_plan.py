"""Whether any plan survives a set of outages, and which of them is the cheapest."""

from collections.abc import Collection
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from linewright.master.effort import Effort
from linewright.problem.problem import Problem, StageOutage
from linewright.search.dispatched_plan import DispatchedPlan
from linewright.search.goal import Goal
from linewright.search.heuristics.dive import Diver
from linewright.search.tree.branching import Tree
from linewright.search.tree.incumbent import Incumbent
from linewright.search.tree.relaxation import Relaxation
from linewright.search.tree.warm_start import WarmStart
from linewright.search.tuning import SettingAside


@dataclass(frozen=True)
class Answer:
    plan: DispatchedPlan | None
    is_proven: bool  # that no plan is cheaper, or with no plan that there is none
    outages: frozenset[StageOutage]  # those that had a part in it
    work: float


class _WorkIsUp(Exception):
    pass


class AnyPlan:
    """The search's branch and cut in one job, for some of a problem's outages at a time."""

    def __init__(self, problem: Problem) -> None:
        self.problem, self._intact = problem, WarmStart()

    def surviving(
        self, outages: Collection[StageOutage], most_work: float, goal: Goal | None = None
    ) -> Answer:
        """With no `goal`, it stops at the first plan."""
        problem, effort = self.problem.only(outages), Effort(most_work)
        effort.count_power_flows(len(problem.grid.name), SettingAside.setting_up)

        def stop_when_spent() -> None:
            if not effort.is_left():
                raise _WorkIsUp

        effort.pulse, lp = stop_when_spent, Relaxation(problem, self._intact, effort)
        incumbent = Incumbent(lp, goal or Goal(), None)
        diver = Diver(lp, incumbent)
        tree = Tree(lp, incumbent, np.zeros((2, 2, lp.count)), [diver.root])
        with suppress(_WorkIsUp):
            diver.from_the_root()
            tree.raise_to(diver.root_musd)
            tree.explore(lambda: bool(goal) or incumbent.best is None)
        known = lp.warm_start()
        self._intact = WarmStart(
            held={state: branches for state, branches in known.held.items() if state.is_intact},
            bounds=known.bounds,
        )
        met = frozenset(
            problem.key(state) for state in known.states_in_play() if not state.is_intact
        )
        return Answer(incumbent.best, tree.bound_musd >= incumbent.cutoff_musd, met, effort.done)
