"""One state's balance, limits and CVSR laws, as rows of a linear program."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from linewright.network.arrays import Floats, Ints
from linewright.network.tolerances import BROKEN_MW, ROUNDING_MW
from linewright.operation.built_grid import PostContingencyGrid
from linewright.operation.program import Program

MOST_NEW_LIMITS = 60
MOST_NODES = 200  # a search cut short reports a state as insecure, which errs on the safe side
IMBALANCE_WEIGHT = 100.0  # so that an overload is not passed off as a smaller imbalance
Hard = Literal["nothing", "balance", "everything"]  # what holds in a softened program
FORWARD, EITHER, REVERSE = 1, 0, -1


@dataclass(frozen=True)
class ControlColumns:
    """The controls are `base`, and each column adds `sign` times its value to one of them."""

    base: Floats
    columns: Ints
    control: Ints
    sign: Floats


class StateRows:
    """A limit becomes a row only once a solution breaks it.

    A CVSR's law is linear once its flow's direction is fixed. That is a restriction: what it finds
    can be run, and what it misses needs another direction.
    """

    def __init__(
        self,
        program: Program,
        view: PostContingencyGrid,
        demand_mw: Floats,
        rating: Floats,
        moves: ControlColumns,
        hard: Hard = "nothing",
    ) -> None:
        self.program, self.view, self.moves = program, view, moves
        self.demand_mw, self.rating_mw, self.hard = demand_mw, rating, hard
        self.base_flows = view.flows(moves.base, demand_mw)
        self.flows = self.base_flows
        self.limit_rows: dict[int, int] = {}
        self.directions: dict[int, int] = {}  # for each site, by its position among the sites
        self._laws: dict[int, tuple[Ints, Floats]] = {}
        self._stops: dict[int, int] = {}  # for a direction of a DC line, the row that stops it
        self._unit_count = len(view.built.grid.units)
        self._balance()
        if hard == "nothing":
            program.may_violation(self._balance_rows, IMBALANCE_WEIGHT)

    def controls(self) -> Floats:
        moved = self.program.values[self.moves.columns] * self.moves.sign
        return self.moves.base + np.bincount(self.moves.control, moved, len(self.moves.base))

    @property
    def cvsr_columns(self) -> Ints:
        return self.moves.columns[self.moves.control >= self._unit_count]

    def watch(self, branches: Sequence[int]) -> None:
        new = [k for k in branches if k not in self.limit_rows and self.view.carries(k)]
        if new:
            room, flow = self.rating_mw[new], self.base_flows[new]
            rows = self._add(-room - flow, room - flow, self.view.sensitivities(new))
            if self.hard != "everything":
                self.program.may_violation(rows)
            self.limit_rows.update(zip(new, rows.tolist(), strict=True))

    def watch_broken(self, flows: Floats | None = None) -> bool:
        """Add the limits that the last solution, or these flows, break. False if there are none."""
        self.flows = self.view.flows(self.controls(), self.demand_mw) if flows is None else flows
        over = np.abs(self.flows) - self.rating_mw
        broken = [k for k in np.flatnonzero(over > BROKEN_MW).tolist() if k not in self.limit_rows]
        self.watch(sorted(broken, key=lambda k: -over[k] / self.rating_mw[k])[:MOST_NEW_LIMITS])
        return bool(broken)

    def direct_as(self, flows: Floats, given: dict[int, int] | None = None) -> None:
        """Fix each CVSR's direction: as `given` for its project, or else as in these flows."""
        built = self.view.built
        sites = [site for site, branch in enumerate(built.sites) if self.view.carries(branch)]
        self._add_laws(sites)
        for site in sites:
            natural = FORWARD if flows[built.sites[site]] >= 0 else REVERSE
            self.direct(site, (given or {}).get(built.adjustable[site], natural))

    def direct(self, site: int, direction: int) -> None:
        """Forward: `min_gain × flow ≤ q ≤ max_gain × flow`. In reverse both signs turn."""
        if self.directions.get(site) == direction:
            return
        self._add_laws([site])
        rows, gains = self._laws[site]
        level = gains * self.base_flows[self.view.built.sites[site]]
        for row, side, at in zip(rows, (direction, -direction), level, strict=True):
            self.program.set_row(int(row), at if side > 0 else -np.inf, at if side < 0 else np.inf)
        self.directions[site] = direction

    def _add_laws(self, sites: Sequence[int]) -> None:
        """For each new site, `q − gain × flow` at both its gains. `direct` gives them bounds."""
        if not (new := [site for site in sites if site not in self._laws]):
            return
        gains, free = np.array([self._gains(site) for site in new]), np.full(2 * len(new), np.inf)
        by_control = self.view.sensitivities(self.view.built.sites[new].tolist())
        laws = -gains[:, :, None] * by_control[:, None]
        laws[np.arange(len(new)), :, self._unit_count + np.array(new)] += 1
        rows = self._add(-free, free, laws.reshape(len(free), -1)).reshape(-1, 2)
        self._laws.update(zip(new, zip(rows, gains, strict=True), strict=True))

    def running_both_ways(self) -> list[tuple[int, int]]:
        backward = self.view.built.grid.units.backward
        return two_way_lines(backward, self.controls()) if backward else []

    def stop(self, unit: int) -> None:
        level = -self.moves.base[[unit]]
        if unit not in self._stops:
            row = np.eye(1, len(self.moves.base), unit)
            self._stops[unit] = int(self._add(level, level, row)[0])
        self.program.set_row(self._stops[unit], level[0], level[0])

    def release(self, unit: int | None = None) -> None:
        """Undo `stop`, for one unit or for all."""
        for stopped in self._stops if unit is None else [unit]:
            self.program.set_row(self._stops[stopped], -np.inf, np.inf)

    def law_error_mw(self, site: int) -> float:
        ends = self._gains(site) * self.flows[self.view.built.sites[site]]
        q = self.controls()[self._unit_count + site]
        return float(max(ends.min() - q, q - ends.max(), 0.0))

    def shares(self) -> dict[int, float]:
        """The settings of the CVSRs that the last solution moves."""
        built, moved = self.view.built, {}
        for site, q in enumerate(self.controls()[self._unit_count :]):
            project, flow = built.adjustable[site], self.flows[built.sites[site]]
            if min(abs(q), abs(flow)) > ROUNDING_MW and site in self.directions:
                cvsr, share = built.cvsrs[project], built.set_at[site] * (1 + q / flow) - 1
                moved[project] = float(np.clip(share, cvsr.min_share, cvsr.max_share))
        return moved

    def flow_duals(self, duals: Floats) -> dict[int, float]:
        """What the objective gains from one MW less on each branch that it depends on."""
        found = {branch: float(duals[row]) for branch, row in self.limit_rows.items()}
        for site, (rows, gains) in self._laws.items():
            branch = int(self.view.built.sites[site])
            found[branch] = found.get(branch, 0.0) - float(duals[rows] @ gains)
        return {branch: dual for branch, dual in found.items() if abs(dual) > 1e-9}

    def island_duals(self, duals: Floats) -> Floats:
        found = np.zeros(len(self.view.built.factors.reference))
        found[self._islands] = duals[self._balance_rows]
        return found

    def imbalance_mw(self) -> Floats:
        """Each island's surplus in the last solution."""
        factors = self.view.built.factors
        supply = factors.island_injects @ self.controls()[: self._unit_count]
        return supply - factors.island_totals(self.demand_mw)

    def violation_mw(self) -> float:
        over = np.maximum(np.abs(self.flows) - self.rating_mw, 0)
        return float(over.sum() + np.abs(self.imbalance_mw()).sum())

    def _gains(self, site: int) -> Floats:
        return np.array([self.view.built.min_gain[site], self.view.built.max_gain[site]])

    def _add(self, low: Floats, high: Floats, by_control: Floats) -> Ints:
        dense = by_control[:, self.moves.control] * self.moves.sign
        return self.program.add_rows(low, high, self.moves.columns, dense)

    def _balance(self) -> None:
        factors = self.view.built.factors
        supply, demand = factors.island_injects, factors.island_totals(self.demand_mw)
        short = demand - supply @ self.moves.base[: self._unit_count]
        self._islands = np.flatnonzero((np.diff(supply.indptr) > 0) | (demand != 0))
        by_control = np.zeros((len(self._islands), len(self.moves.base)))
        by_control[:, : self._unit_count] = supply.toarray()[self._islands]
        self._balance_rows = self._add(short[self._islands], short[self._islands], by_control)


def two_way_lines(backward: Mapping[int, int], output_mw: Floats) -> list[tuple[int, int]]:
    """The two units of each DC line that runs both ways at once, with the lesser first."""
    mw = np.abs(output_mw)
    both = [(a, b) for a, b in backward.items() if min(mw[a], mw[b]) > BROKEN_MW]
    return [(a, b) if mw[a] < mw[b] else (b, a) for a, b in both]


def cvsr_reach_mw(view: PostContingencyGrid, rating_mw: Floats) -> Floats:
    """The most `q` that each site can have within its rating."""
    built = view.built
    reach = np.maximum(built.max_gain, -built.min_gain) * rating_mw[built.sites]
    return np.where([view.carries(branch) for branch in built.sites], reach, 0.0)


def settle(program: Program, states: Sequence[StateRows]) -> bool:
    """Solve until no limit is broken and each DC line runs one way. False if there is no solution.

    A lossy line that runs both ways at once burns power, as no real one can. So each is held to
    the way that it leans, and if that fails, every choice of ways is tried.
    """
    for state in states:
        state.release()
    if not _within_limits(program, states):
        return False
    program.unrestricted = program.objective
    while both := _running_both_ways(states):
        for state, (lesser, _) in both:
            state.stop(lesser)
        if not _within_limits(program, states):
            for state in states:
                state.release()
            return _one_way_each(program, states, iter(range(MOST_NODES)))
    return True


def _within_limits(program: Program, states: Sequence[StateRows]) -> bool:
    while program.solve():
        added = [state.watch_broken() for state in states]
        if not any(added):
            return True
    return False


def _running_both_ways(states: Sequence[StateRows]) -> list[tuple[StateRows, tuple[int, int]]]:
    return [(state, units) for state in states for units in state.running_both_ways()]


def _one_way_each(program: Program, states: Sequence[StateRows], nodes: Iterator[int]) -> bool:
    if next(nodes, None) is None:
        program.gave_up = True
        return False
    if not _within_limits(program, states):
        return False
    for state, units in _running_both_ways(states)[:1]:
        for unit in units:
            state.stop(unit)
            if _one_way_each(program, states, nodes):
                return True
            state.release(unit)
        return False
    return True


def settle_lifted(program: Program, states: Sequence[StateRows]) -> bool:
    """Solve with the CVSRs' laws lifted.

    If this has no solution, no choice of directions has one.
    """
    for state in states:
        for site in state.directions:
            state.direct(site, EITHER)
    return settle(program, states)


def settle_as_they_flow(program: Program, states: Sequence[StateRows]) -> bool:
    """Solve with each CVSR held to its direction in the last solution."""
    for state in states:
        state.direct_as(state.flows)
    return settle(program, states)


def settle_from_rest(program: Program, states: Sequence[StateRows]) -> bool:
    """Solve with the directions of a solution with no CVSR moved, so that one does no harm."""
    with program.held_at_zero(np.concatenate([state.cvsr_columns for state in states])):
        if not settle_lifted(program, states):
            return False
    return settle_as_they_flow(program, states)


def turn_idle_cvsrs(program: Program, states: Sequence[StateRows]) -> None:
    """A flow held at zero by its direction may do better the other way round."""
    objective = np.inf
    while program.objective < objective - 1e-6:
        objective = program.objective
        idle = [
            (state, site, direction)
            for state in states
            for site, direction in state.directions.items()
            if abs(state.flows[state.view.built.sites[site]]) < 1e-7
        ]
        for turn in (-1, 1) if idle else ():
            for state, site, direction in idle:
                state.direct(site, turn * direction)
            if settle(program, states):
                break


def settle_least_violation(program: Program, states: Sequence[StateRows]) -> float:
    program.seek_least_violation()
    if not settle(program, states):
        # Directions from different solutions can contradict one another; these cannot.
        settle_lifted(program, states)
        for state in states:
            unmoved = state.view.built.controls(
                state.controls()[: len(state.view.built.grid.units)]
            )
            state.direct_as(state.view.flows(unmoved, state.demand_mw))
        settle(program, states)
    return program.violation


def settle_cheapest_within(program: Program, states: Sequence[StateRows], violation: float) -> None:
    """Among the solutions with the least violation, the cheapest."""
    for margin in (1e-7, 1e-5):
        program.seek_least_cost(violation + margin * (1 + violation / 100))
        if settle(program, states):
            return
    settle_least_violation(program, states)
