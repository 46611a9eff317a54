"""Each state's shift factors and big-Ms, worked out once."""

from linewright.master.bounds import Bounds, derive_bounds
from linewright.master.shift_factors import StateFactors, Topology, bypass_of
from linewright.problem.problem import Problem, State


class Analysis:
    """`bounds` is small and dear to derive, so one job hands it to the next."""

    def __init__(
        self, problem: Problem, bounds: dict[State, Bounds] | None = None, narrow: bool = True
    ) -> None:
        self.problem, self.bounds, self._narrow = problem, dict(bounds or {}), narrow
        self._topologies: dict[tuple[tuple[int, ...], ...], Topology] = {}
        self._factors: dict[State, StateFactors] = {}

    def of(self, state: State) -> tuple[StateFactors, Bounds]:
        if state not in self._factors:
            self._factors[state] = StateFactors(
                self.problem,
                state,
                self._topology(self.problem.out_in(state), bypass_of(self.problem, state)),
            )
        if state not in self.bounds:
            self.bounds[state] = derive_bounds(self._factors[state], self._narrow)
        return self._factors[state], self.bounds[state]

    def _topology(self, out: tuple[int, ...], bypass: tuple[int, ...]) -> Topology:
        """States that lack the same branches share it. One with a bypass has more sources."""
        if (key := (out, bypass)) not in self._topologies:
            whole = self._topology((), ()) if out and not bypass else None
            self._topologies[key] = Topology(self.problem, out, whole)
        return self._topologies[key]
