"""The outage states that have been found to matter, each with an LP of its own that gives cuts."""

from collections import defaultdict
from collections.abc import Iterable, Iterator

import numpy as np

from linewright.master.analysis import Analysis
from linewright.master.columns import Columns
from linewright.master.cuts import Cut
from linewright.master.effort import Effort
from linewright.master.state_cuts import StateCuts
from linewright.network.arrays import Flags, Floats
from linewright.network.tolerances import BROKEN_MW, WHOLE
from linewright.operation.built_plan import BuiltPlan
from linewright.operation.check import Checker
from linewright.problem.contingency import Outage
from linewright.problem.problem import State
from linewright.search.tree.warm_start import WarmStart, Watched
from linewright.search.tuning import Separation


class CriticalStates:
    """The critical states, in the order that they are tried: the last to give a cut is first."""

    def __init__(
        self, analysis: Analysis, columns: Columns, known: WarmStart, effort: Effort
    ) -> None:
        self.analysis, self.problem, self.columns, self.effort = (
            analysis,
            analysis.problem,
            columns,
            effort,
        )
        self.cutting = set(known.cutting)  # those that have ever given a cut
        self._watched = {
            s: branches for s, branches in known.critical.items() if s not in known.held
        }
        self._programs: dict[State, StateCuts] = {}
        self._turn = 0

    def __iter__(self) -> Iterator[State]:
        return iter(self._watched)

    def __len__(self) -> int:
        return len(self._watched)

    def watched(self) -> Watched:
        """For each state, the limits that had a part in its cuts, or else those it came with."""
        binding = {s: frozenset(cuts.binding) for s, cuts in self._programs.items() if cuts.binding}
        return self._watched | binding

    def add(self, state: State, watched: Iterable[int]) -> bool:
        """Add a state, or return False if it is known already."""
        if is_new := state not in self._watched:
            self._watched = {state: frozenset(watched)} | self._watched
        return is_new

    def remove(self, state: State) -> frozenset[int]:
        """Returns its limits."""
        watched = self.watched().get(state, frozenset())
        self._watched.pop(state, None)
        self._programs.pop(state, None)
        return watched

    def a_few(self, x: Floats) -> list[State]:
        """The first, and one of the others in turn."""
        states, self._turn = self.that_apply(x), self._turn + 1
        first, others = (
            states[: Separation.states_at_a_node - 1],
            states[Separation.states_at_a_node - 1 :],
        )
        return [*first, others[self._turn % len(others)]] if others else first

    def that_apply(self, x: Floats) -> list[State]:
        built = x[self.columns.plan] > WHOLE
        return [state for state in self if state.outage.applies(built[state.stage])]

    def doubtful(self, x: Floats) -> Iterator[State]:
        """For a whole plan: those that a quick try on the built grid does not clear."""
        by_period = defaultdict[State, list[Outage]](list)
        for state in self.that_apply(x):
            by_period[state.intact].append(state.outage)
        built, branches = (
            BuiltPlan(self.problem, x[self.columns.plan] > 0.5),
            len(self.problem.grid.name),
        )
        self.effort.count_power_flows(branches, 20 * len({period.stage for period in by_period}))
        for period, outages in by_period.items():
            data = self.problem.period(period)
            output = data.min_mw.copy()
            output[self.columns.units[period]] += x[self.columns.outputs[period]]
            self.effort.count_power_flows(branches, 2 + 4 * len(outages))
            unclear = Checker(built.grid(period), data, output).unclear(outages)
            yield from (period._replace(outage=outage) for outage in unclear)

    def cut_off(self, state: State, x: Floats, by_directions: bool = False) -> Cut | None:
        if state not in self._programs:
            watched = sorted(self._watched[state])
            self._programs[state] = StateCuts(
                self.analysis, self.columns, state, watched, x, self.effort
            )
        program = self._programs[state]
        cut = program.cut_off_by_directions(x) if by_directions else program.cut_off(x)
        if cut is None or cut.shortfall(x) <= BROKEN_MW * np.linalg.norm(cut.values):
            return None
        self._watched = {state: self._watched[state]} | self._watched
        self.cutting.add(state)
        return cut

    def clear_out(self, in_use: Flags) -> None:
        """Drop the LPs that hold far more projects than are in use, by stage."""
        self._watched = self.watched()
        self._programs = {
            state: cuts
            for state, cuts in self._programs.items()
            if (cuts.network.injection >= 0).sum() <= 10 + 1.5 * in_use[state.stage].sum()
        }
