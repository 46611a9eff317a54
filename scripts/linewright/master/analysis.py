"""Each state's shift factors and big-Ms, worked out once."""

from linewright.master.bounds import Bounds, derive_bounds
from linewright.master.shift_factors import StateFactors, Topology
from linewright.problem.contingency import Outage
from linewright.problem.problem import Problem, State


class Analysis:
    """`bounds` is small and dear to derive, so one job hands it to the next."""

    def __init__(
        self, problem: Problem, bounds: dict[State, Bounds] | None = None, narrow: bool = True
    ) -> None:
        self.problem, self.bounds, self._narrow = problem, dict(bounds or {}), narrow
        self._topologies: dict[Outage, Topology] = {}
        self._factors: dict[State, StateFactors] = {}

    def of(self, state: State) -> tuple[StateFactors, Bounds]:
        if state.outage not in self._topologies:
            self._topologies[state.outage] = Topology(self.problem, state.outage)
        if state not in self._factors:
            self._factors[state] = StateFactors(self.problem, state, self._topologies[state.outage])
        if state not in self.bounds:
            self.bounds[state] = derive_bounds(self._factors[state], self._narrow)
        return self._factors[state], self.bounds[state]
