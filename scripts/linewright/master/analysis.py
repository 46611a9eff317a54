"""Each state's shift factors and big-Ms, worked out once."""

from linewright.master.bounds import Bounds, derive_bounds
from linewright.master.shift_factors import StateFactors, Topology
from linewright.problem.contingency import INTACT, Outage
from linewright.problem.problem import Problem, State


class Analysis:
    """`bounds` is small and dear to derive, so one job hands it to the next."""

    def __init__(
        self, problem: Problem, bounds: dict[State, Bounds] | None = None, narrow: bool = True
    ) -> None:
        self.problem, self.bounds, self._narrow = problem, dict(bounds or {}), narrow
        self._topologies: dict[tuple[tuple[int, ...], bool], Topology] = {}
        self._factors: dict[State, StateFactors] = {}

    def of(self, state: State) -> tuple[StateFactors, Bounds]:
        if state not in self._factors:
            self._factors[state] = StateFactors(self.problem, state, self._topology(state.outage))
        if state not in self.bounds:
            self.bounds[state] = derive_bounds(self._factors[state], self._narrow)
        return self._factors[state], self.bounds[state]

    def _topology(self, outage: Outage) -> Topology:
        """An outage shares it with its short-term twin. One with a bypass has more sources."""
        if (key := (outage.branches, bool(outage.needs))) not in self._topologies:
            intact = self._topology(INTACT) if outage.branches and not outage.needs else None
            self._topologies[key] = Topology(self.problem, outage, intact)
        return self._topologies[key]
