"""Which branches need more circuits beside them: add one wherever one overloads, and try again."""

from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import replace

import numpy as np

from linewright.network.arrays import Floats, ints
from linewright.network.dc import TIE_X_PU, Grid
from linewright.network.tolerances import SECURE_MW
from linewright.operation.built_grid import BuiltGrid
from linewright.operation.check import Action, Checker
from linewright.operation.dispatch import Dispatcher, Hint
from linewright.problem.contingency import INTACT, Outage
from linewright.problem.period import Period
from linewright.problem.problem import Problem
from linewright.study.errors import counted
from linewright.study.limits import CIRCUITS

MOST_FOR_OUTAGES = 3  # circuits beside one branch. The intact grid gets all that it needs
MOST_ROUNDS = 6


class Reinforcement:
    """`circuits` counts those added beside each branch."""

    def __init__(self, problem: Problem, say: Callable[[str], None]) -> None:
        self.problem, self.say, self.circuits = problem, say, Counter[int]()
        self._watched: dict[str, tuple[int, ...]] = {}  # the limits in play, by block

    def for_the_intact_grid(self) -> list[str]:
        """Returns the blocks that no parallel circuit can make it run in."""
        while True:
            built, periods = self._built(), self.problem.stages[0].periods
            left = {period.block: self._operate(built, period)[1] for period in periods}
            balanced = (action for action in left.values() if action.imbalance_mw <= SECURE_MW)
            if not (more := self._add_beside(balanced, CIRCUITS, capacitors_too=True)):
                return [block for block, action in left.items() if not action.secure]
            self.say(
                f"The intact grid overloads {counted(more, 'branch')}; adding a circuit to each"
            )

    def for_outages(self) -> None:
        """Add circuits for the outages that the grid does not survive.

        Only the first round tries every outage. The others try those that have failed.
        """
        stage = self.problem.stages[0]
        for period in stage.periods:
            self.say(f"Trying {counted(len(stage.events), 'outage')} in block {period.block}")
            outages: Iterable[Outage] = stage.outages
            for _ in range(MOST_ROUNDS):
                checker, intact = self._operate(self._built(), period)
                outages = failures = checker.failures(outages) if intact.secure else {}
                if not (more := self._add_beside(failures.values(), MOST_FOR_OUTAGES)):
                    break
                self.say(
                    f"  After {counted(len({outage.name for outage in failures}), 'outage')} "
                    "the limits cannot be kept; "
                    f"adding a circuit to {counted(more, 'branch')}"
                )

    def dispatchers(self) -> list[Dispatcher]:
        """Each block, intact, with the circuits so far."""
        built = self._built()
        return [self._dispatch(built, period)[0] for period in self.problem.stages[0].periods]

    def _dispatch(self, built: BuiltGrid, period: Period) -> tuple[Dispatcher, Floats]:
        """The cheapest dispatch with the least overload."""
        dispatcher = Dispatcher(built, period)
        hints = {INTACT: Hint(self._watched.get(period.block, ()))}
        operation, old = dispatcher.operate(period.min_mw, hints, ()), len(self.problem.grid.name)
        self._watched[period.block] = tuple(k for k in operation.duals[INTACT].by_branch if k < old)
        return dispatcher, operation.dispatch.output_mw

    def _operate(self, built: BuiltGrid, period: Period) -> tuple[Checker, Action]:
        dispatcher, output = self._dispatch(built, period)
        return Checker(built, period, output), Action.of(dispatcher.states[INTACT], output)

    def _add_beside(self, left: Iterable[Action], most: int, capacitors_too: bool = False) -> int:
        grid, original = self.problem.grid, self._originals()
        over = {
            original[k] for action in left for k, mw in action.overload_mw.items() if mw > SECURE_MW
        }
        more = [k for k in over if self.circuits[k] < most and (grid.x_pu[k] > 0 or capacitors_too)]
        self.circuits.update(more)
        return len(more)

    def _originals(self) -> list[int]:
        """For each branch and each added circuit, the branch that it is or copies."""
        return [*range(len(self.problem.grid.name)), *sorted(self.circuits.elements())]

    def _built(self) -> BuiltGrid:
        grid = _with_copies(self.problem.grid, self._originals())
        return BuiltGrid(grid, grid.exists, {}, {})


def x_beside(x_pu: Floats) -> Floats:
    """A candidate's reactance must be above 0, so beside a series capacitor it is a bypass."""
    return np.where(x_pu > 0, x_pu, np.maximum(-x_pu / 100, TIE_X_PU / 10))


def _with_copies(grid: Grid, originals: list[int]) -> Grid:
    rows = ints(originals)
    is_copy = np.arange(len(rows)) >= len(grid.name)
    return replace(
        grid,
        name=tuple(grid.name[k] for k in originals),
        branch_name=tuple(grid.branch_name[k] for k in originals),
        from_bus=grid.from_bus[rows],
        to_bus=grid.to_bus[rows],
        exists=grid.exists[rows],
        x_pu=np.where(is_copy, x_beside(grid.x_pu[rows]), grid.x_pu[rows]),
        shift=grid.shift[rows],
        normal_mw=grid.normal_mw[rows],
        emergency_mw=grid.emergency_mw[rows],
        short_term_mw=grid.short_term_mw[rows],
        rated_mw=grid.rated_mw[:, rows],
    )
