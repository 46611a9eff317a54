"""Whether any plan survives a set of outages, whatever it costs."""

from collections.abc import Collection
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from linewright.master.effort import Effort
from linewright.problem.problem import Problem
from linewright.search.dispatched_plan import DispatchedPlan
from linewright.search.goal import Goal
from linewright.search.heuristics.dive import Diver
from linewright.search.tree.branching import Tree
from linewright.search.tree.cutting import Cutter
from linewright.search.tree.incumbent import Incumbent
from linewright.search.tree.warm_start import WarmStart

SETTING_UP = 300  # power flows: what a new master's factors and big-Ms take


@dataclass(frozen=True)
class Answer:
    plan: DispatchedPlan | None
    is_proven: bool  # without a plan: that there is none
    outages: frozenset[str]  # those that had a part in it
    work: float


class _WorkIsUp(Exception):
    pass


class AnyPlan:
    """Whether any plan exists: the search's branch and cut, stopped at the first plan."""

    def __init__(self, problem: Problem) -> None:
        self.problem, self._intact = problem, WarmStart()

    def surviving(self, outages: Collection[str], most_work: float) -> Answer:
        problem = self.problem.without(self.problem.outage_names - set(outages))
        effort = Effort(most_work)
        effort.count_power_flows(len(problem.grid.name), SETTING_UP)

        def stop_when_spent() -> None:
            if not effort.is_left():
                raise _WorkIsUp

        effort.pulse, cutter = stop_when_spent, Cutter(problem, self._intact, effort)
        incumbent = Incumbent(cutter, Goal(), None)
        diver = Diver(cutter, incumbent)
        tree = Tree(cutter, incumbent, np.zeros((2, 2, cutter.count)), [diver.root])
        with suppress(_WorkIsUp):
            diver.from_the_root()
            tree.raise_to(diver.root_musd)
            tree.explore(lambda: incumbent.best is None)
        known = cutter.warm_start()
        self._intact = WarmStart(
            held={state: branches for state, branches in known.held.items() if state.is_intact},
            bounds=known.bounds,
        )
        met = frozenset(state.outage.name for state in known.states_in_play()) - {""}
        return Answer(incumbent.best, tree.bound_musd == np.inf, met, effort.done)
