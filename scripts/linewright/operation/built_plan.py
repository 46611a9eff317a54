"""A fixed plan in each period: its grid, its outages, its dispatch and the check of that."""

from collections.abc import Iterable

import numpy as np

from linewright.network.arrays import Flags, Floats
from linewright.operation.built_grid import BuiltGrid
from linewright.operation.check import Action, Checker, Dispatch
from linewright.operation.dispatch import Dispatcher
from linewright.problem.contingency import INTACT, Outage
from linewright.problem.problem import Plan, Problem, State


class BuiltPlan:
    """Periods that have the same grid share its factors."""

    def __init__(self, problem: Problem, plan: Plan) -> None:
        self.problem, self.plan = problem, plan
        self._grids: dict[tuple[bytes, tuple[int, ...]], BuiltGrid] = {}

    @classmethod
    def throughout(cls, problem: Problem, built: Flags) -> "BuiltPlan":
        """With these projects in every stage."""
        return cls(problem, np.tile(built, (len(problem.stages), 1)))

    def grid(self, state: State, shares: dict[int, float] | None = None) -> BuiltGrid:
        """That of a state's period. A CVSR with no share given is at rest."""
        built, out = self.plan[state.stage], self.problem.period(state).out
        if (key := (built.tobytes(), out)) not in self._grids:
            self._grids[key] = BuiltGrid.of(self.problem, built, out=out)
        return self._grids[key].set_to(shares or {})

    def outages(self, state: State) -> list[Outage]:
        return self.problem.outages_in(state, self.plan[state.stage])

    def dispatcher(self, state: State, stores_at_mw: Floats | None = None) -> Dispatcher:
        """In a year, the stores keep to these outputs, which tie them to their other hours."""
        period = self.problem.period(state)
        held = period if stores_at_mw is None else period.holding(stores_at_mw)
        return Dispatcher(self.grid(state), held)

    def check(
        self, state: State, dispatch: Dispatch, outages: Iterable[Outage] | None = None
    ) -> dict[State, Action]:
        """The states of a period that need an action, the intact one among them.

        Actions after an outage start from the intact state's own, if it needs one.
        """
        period, found = self.problem.period(state), {}
        checker = Checker(self.grid(state, dispatch.shares), period, dispatch.output_mw)
        if intact := checker.action(INTACT):
            found[state] = intact
            checker = Checker(checker.built.set_to(intact.shares), period, dispatch.output_mw)
        actions = checker.actions(self.outages(state) if outages is None else outages)
        return found | {state._replace(outage=o): action for o, action in actions.items()}
