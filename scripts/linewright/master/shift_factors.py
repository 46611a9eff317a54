"""How units and projects move the flows of one state, by shift factors on the existing grid.

A project acts through its *injection*: a circuit's flow, or a CVSR's `q`. Its law ties that to a
flow or an angle: the angle across a circuit, less its shift, or the flow through a CVSR.

A branch that a candidate replaces is no part of the existing grid here. It is one more circuit,
which stands until it is replaced. So no factor, and no path behind a big-M, relies on it.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np

from linewright.master.limits import StateLimits
from linewright.network.arrays import Flags, Floats, Ints, floats, ints
from linewright.network.factors import Factors
from linewright.problem.contingency import INTACT
from linewright.problem.pickup import Pickup
from linewright.problem.problem import Problem, State
from linewright.problem.replacements import in_every_plan

# With less of a transfer on other paths, the update would cost digits that the cuts rely on.
CLEAR_DETOUR = 1e-3


@dataclass(frozen=True)
class ShiftFactors:
    """Flows or angles (rows) = `constant + by_unit @ outputs + by_injection @ injections`."""

    constant: Floats
    by_unit: Floats
    by_injection: Floats


class Topology:
    """The existing grid after an outage. Its responses serve every stage and block.

    After the loss of one meshed branch `l`, they follow from the intact grid's by one update:

        response[k] − response[l] × (the response of k to a source across l) / (that of l)
    """

    def __init__(
        self, problem: Problem, out: Sequence[int], intact: "Topology | None" = None
    ) -> None:
        firm = in_every_plan(problem.grid, problem.replacers)
        live = firm.copy()
        live[list(out)] = False
        self.factors = Factors(problem.grid, live)
        self._responses: dict[int, Floats] = {}
        self._update: tuple[Topology, int, Floats] | None = None
        lost = np.flatnonzero(firm & ~live).tolist()
        if (
            intact
            and len(lost) == 1
            and np.array_equal(intact.factors.reference, self.factors.reference)
        ):
            to_source = intact.factors.response(lost[0])[1]
            if abs(to_source[lost[0]] * intact.factors.x_pu[lost[0]]) > CLEAR_DETOUR:
                self._update = intact, lost[0], to_source / to_source[lost[0]]

    def responses(self, branches: Sequence[int], sources: Ints) -> Floats:
        """A row for each branch: its response to each unit, and then to each of the `sources`.

        `sources` must be the same at every call.
        """
        if self._update and self._update[1] not in branches:
            intact, lost, spread = self._update
            rows = intact.responses([*branches, lost], sources)
            return rows[:-1] - np.outer(spread[list(branches)], rows[-1])
        if new := [k for k in dict.fromkeys(branches) if k not in self._responses]:
            to_buses, to_branches = self.factors.responses(new)
            rows = np.hstack(
                [self.factors.to_units(to_buses, to_branches), to_branches[:, sources]]
            )
            self._responses |= zip(new, rows, strict=True)
        width = len(self.factors.grid.units) + len(sources)
        return np.array([self._responses[k] for k in branches]).reshape(len(branches), width)


def bypass_of(problem: Problem, state: State) -> tuple[int, ...]:
    """The radial branch of a state that counts only once that branch has a second path."""
    lost = state.outage.branches if state.outage.needs else ()
    return tuple(k for k in lost if problem.grid.exists[k] and k not in problem.period(state).out)


class StateFactors:
    """The injections of a state are those of its `projects`, of the `replaceable` branches that it
    has not lost, and of its `bypass`, if any. The first `lawful` ones, all but that, have a law.

    The loss of a radial branch counts only once it has a second path. Until then the branch goes
    on carrying power, as a bypass with no law, and the state asks no more than the intact one.
    """

    def __init__(self, problem: Problem, state: State, topology: Topology) -> None:
        grid, outage, out = problem.grid, state.outage, problem.out_in(state)
        self.problem, self.state, self.topology = problem, state, topology
        self.grid_factors, self.period = topology.factors, problem.period(state).after(outage)
        self.limits = StateLimits(problem, state)
        self.rating_mw, self.highest_mw = self.limits.rating_mw, self.limits.in_any_hour_mw
        self.min_mw, self.max_mw, self.pickup = self.period.min_mw, self.period.max_mw, None
        if outage.needs_pickup:
            self.pickup = Pickup.of(grid, self.period, topology.factors.island)
            most_mw = self._most_shortfall_mw()
            level = self.pickup.highest_levels(most_mw + 1, grid.units.is_offered)
            # No unit picks up more, even if new circuits join its island to others.
            self.pickup_reach_mw, self.most_level = self.pickup.weight * level, level.max(initial=1)
            self.min_mw = self.min_mw - self.pickup_reach_mw
            self.max_mw = self.max_mw + self.pickup_reach_mw
        lost = np.isin(problem.project_branch, out)
        injects = (problem.adds_branch | problem.sets_reactance) & problem.allowed[state.stage]
        self.projects: list[int] = np.flatnonzero(injects & ~lost).tolist()
        self.bypass = bypass_of(problem, state)
        sources = [*problem.replacers, *self.bypass]
        self._sources = np.concatenate([problem.project_branch, ints(sources)])
        standing = [n for n, k in enumerate(problem.replacers) if k not in out]
        others = len(lost) + ints([*standing, *range(len(problem.replacers), len(sources))])
        self._kept = np.concatenate([ints(self.projects), others])
        self.branch: Ints = self._sources[self._kept]
        self.lawful = len(self.projects) + len(standing)
        self.replaceable = range(len(self.projects), self.lawful)  # by position
        self.is_site: Flags = self.grid_factors.live[self.branch]
        shares = [problem.projects[j] for j in self.projects]
        self.min_share = np.pad(floats(p.min_share for p in shares), (0, len(others)))
        self.max_share = np.pad(floats(p.max_share for p in shares), (0, len(others)))
        island = self.grid_factors.island
        self.from_island, self.to_island = (
            island[ends[self.branch]] for ends in (grid.from_bus, grid.to_bus)
        )
        self.crosses: Flags = self.from_island != self.to_island
        idle = self.grid_factors.flows_and_angles(-self.period.demand_mw)
        self._open_shift = np.where(self.grid_factors.live, 0.0, grid.shift)
        # A circuit that is a member of an interface adds its injection to it.
        self._members = (
            grid.members[:, self.branch].multiply(~self.is_site).tocsr()
            if grid.interfaces
            else None
        )
        self._idle = idle - self._open_shift
        # Whether a circuit comes straight after another of its candidate.
        self.follows = np.zeros(len(self.branch), dtype=bool)
        self.follows[1 : len(shares)] = [
            project.circuit == before.circuit + 1 and project.id == before.id
            for before, project in pairwise(shares)
        ]

    def replacers(self, n: int) -> list[int]:
        """The projects that take out the branch at this position: one for each bundle of them."""
        projects, chosen = self.problem.projects, list[int]()
        every = self.problem.replacers[self.branch.item(n)]
        for j in sorted(every, key=lambda j: len(projects[j].requires)):
            if set(chosen).isdisjoint(projects[j].requires):
                chosen.append(j)
        return chosen

    def _most_shortfall_mw(self) -> float:
        """No island is short of more than the lost units gave, the lost branches brought, and the
        lost buses drew. Nor of more than all that flows. A change of load comes on top.
        """
        period, outage = self.problem.period(self.state), self.state.outage
        power, demand = np.abs([period.min_mw, period.max_mw]).max(axis=0), np.abs(period.demand_mw)
        lost = 2 * power[list(outage.units)].sum() + demand[list(outage.buses)].sum()
        brought = period.rating_mw(self.limits.by_rating_class, INTACT)[list(outage.branches)].sum()
        most_mw = min(lost + brought, 2 * power.sum() + demand.sum())
        return float(most_mw + outage.most_load_change_mw(period.case_load_mw))

    @cached_property
    def most_shift(self) -> Floats:
        """The largest shift of each branch, with its phase shifters at their ends."""
        grid = self.problem.grid
        return np.abs(grid.shift) + grid.shifts @ np.maximum(self.max_mw, -self.min_mw)

    def flows_and_angles(self, output_mw: Floats, injections: Floats) -> Floats:
        """The flows or angles of all branches, by one power flow."""
        grid, carried = self.problem.grid, injections * ~self.is_site
        at_buses = grid.units.injects @ output_mw - self.period.demand_mw
        at_buses += np.bincount(grid.to_bus[self.branch], carried, grid.bus_count)
        at_buses -= np.bincount(grid.from_bus[self.branch], carried, grid.bus_count)
        series = np.zeros(len(grid.name))
        series[self.branch] = (injections - carried) * grid.x_pu[self.branch]
        if (shifts := self.grid_factors.shifts) is not None:
            series += shifts @ output_mw
        found = self.grid_factors.flows_and_angles(at_buses, series if series.any() else None)
        return (
            found - self._open_shift + (0 if self._members is None else self._members @ injections)
        )

    def on(self, branches: Sequence[int]) -> ShiftFactors:
        """These branches' flows or angles. Between islands, the islands' angles are left out."""
        rows = self.topology.responses(branches, self._sources)
        by_unit, by_source = np.hsplit(rows, [len(self.min_mw)])
        scale = np.where(self.is_site, self.problem.grid.x_pu[self.branch], -1.0)
        by_injection = by_source[:, self._kept] * scale
        if self._members is not None:
            by_injection += self._members[ints(branches)].toarray()
        return ShiftFactors(self._idle[list(branches)], by_unit, by_injection)

    def rebalanced(self, ptdf: ShiftFactors, pivot: Floats) -> ShiftFactors:
        """The same flows or angles, with the main island's balance added `pivot` times to each."""
        main = self.main_island
        demand = self.grid_factors.island_totals(self.period.demand_mw)[main]
        arrives = (self.to_island == main) * 1.0 - (self.from_island == main)
        return ShiftFactors(
            ptdf.constant + pivot * demand,
            ptdf.by_unit - np.outer(pivot, self.main_injects),
            ptdf.by_injection - np.outer(pivot, arrives),
        )

    @property
    def main_island(self) -> int:
        return int(np.bincount(self.grid_factors.island).argmax())

    @property
    def main_injects(self) -> Floats:
        return self.grid_factors.island_injects[[self.main_island]].toarray()[0]

    def marginal(self, by_unit: Floats, filled: float | None = None) -> Floats:
        """For each row, the coefficient of the last unit needed when the highest go first.

        By default they are needed until the main island's demand is met.
        """
        room = (self.max_mw - self.min_mw) * (self.main_injects == 1)
        if not room.any():
            return np.zeros(len(by_unit))
        demand = self.grid_factors.island_totals(self.period.demand_mw)[self.main_island]
        needed = demand - self.main_injects @ self.min_mw if filled is None else filled * room.sum()
        by_unit, room = by_unit[:, room > 0], room[room > 0]
        order = np.argsort(-by_unit, axis=1)  # units that tie give the same coefficient
        last = (np.cumsum(room[order], axis=1) < needed).sum(axis=1).clip(max=len(room) - 1)
        rows = np.arange(len(by_unit))
        return by_unit[rows, order[rows, last]]
