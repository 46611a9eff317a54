"""One state in a linear program that holds only what has turned out to matter.

A limit, or a row of a project's law, enters once a solution breaks it. A project's injection
enters with its first row, or once the duals say that it pays. Until then each bound prices it in:

    min over t of (reduced cost × t)  =  z × min(reduced cost × the ends of t's range)
"""

import numpy as np

from linewright.master import inequalities
from linewright.master.dual_bound import Duals
from linewright.master.laws import LIMIT_ROWS, Laws, Row, direction_rows, either_way
from linewright.master.state_network import StateNetwork
from linewright.master.tuning import Growth
from linewright.network.arrays import Flags, Floats, Ints, ints
from linewright.network.tolerances import BROKEN_MW

FREE = 2.0  # the upper end of an open direction: beyond 1, so that duals fall on `d ≤ z`


class PricedState:
    """Projects go by their position `n` among the state's injections."""

    def __init__(self, network: StateNetwork) -> None:
        self.network, self.program, built = network, network.program, network.built
        self.factors, self.bounds = factors, bounds = network.factors, network.bounds
        self.laws, self.built = Laws.of(factors, bounds), built[factors.projects]
        self.law_row = np.full(self.laws.a.shape, -1)  # its row in the program, once it has one
        self.flows_and_angles = np.zeros(len(factors.rating_mw))  # in the last solution
        self._absent = np.ones(self.laws.a.shape, dtype=bool)
        self._either_way = either_way(factors, bounds)[: len(self.built)]
        self.program.effort.count_power_flows(len(self.flows_and_angles), 30)

    def add_rows(self, wanted: Flags) -> None:
        """Add these rows of the projects' laws."""
        projects, rows = np.nonzero(wanted & self._absent)
        if len(projects):
            laws = [
                (n, self.laws.row(n, k))
                for n, k in zip(projects.tolist(), rows.tolist(), strict=True)
            ]
            self.law_row[projects, rows], self._absent[projects, rows] = self._add_law(laws), False

    def add_direction(self, n: int) -> int:
        """Make a CVSR's law exact. Returns the column of its direction."""
        network = self.network
        if n not in network.forward:
            (d,) = self.program.add_columns(np.zeros(1), np.full(1, FREE), np.zeros(1)).tolist()
            network.forward[n] = d
            network.add_inequalities([inequalities.forward_only_if_built(self.factors, n)])
            self._add_law([(n, row) for row in direction_rows(self.factors, self.bounds, n)])
        return network.forward[n]

    def confine(self, z: Floats) -> None:
        """Bound each injection's column for a fixed plan, in place of its limit rows."""
        self._absent[:, :LIMIT_ROWS] = False
        network, built = self.network, z[self.factors.projects]
        network.enter(np.flatnonzero(built > 0))
        entered = np.flatnonzero(network.injection[: len(built)] >= 0)
        low, high = self.bounds.injection[:, entered] * built[entered]
        self.program.set_columns(network.injection[entered], low, high)

    def restrict(self) -> None:
        """Pin the injections of projects that cannot be built, which saves idle pivots."""
        network, count = self.network, len(self.built)
        entered = np.flatnonzero(network.injection[:count] >= 0)
        reach = network.reach[entered] * self.program.high[self.built[entered]]
        self.program.set_columns(network.injection[entered], -reach, reach)

    def effects(self, duals: Duals) -> Floats:
        """To first order, what building each project would add to the last solution's cost."""
        factors, count = self.factors, len(self.built)
        r = self.flows_and_angles[factors.branch] / self.bounds.per_mw
        by_share = np.array([factors.min_share, factors.max_share]) * r
        t = np.where(factors.is_site, by_share, r)
        return (self.network.prices(duals) * t).min(axis=0)[:count]

    def add_broken(self, is_loose: bool = False) -> bool:
        """Add the limits and the rows that the last solution breaks. False if there are none.

        If `is_loose`, it adds only the laws of the projects that reach a watched limit.
        """
        factors, network, count = self.factors, self.network, len(self.built)
        t, z = network.injections(), self.program.values[self.built]
        self.program.effort.count_power_flows(len(self.flows_and_angles))
        self.flows_and_angles = flows_and_angles = network.flows_and_angles(t)
        r, one = flows_and_angles[factors.branch] / self.bounds.per_mw, np.ones(count)
        if len(later := np.flatnonzero(factors.follows)):
            r[later], one[later] = t[later - 1], z[later - 1]
        broken = (self.laws.excess(t[:count], r[:count], z, one) > BROKEN_MW) & self._absent
        rating = network.rating_mw()
        over = np.where(network.unwatched, np.abs(flows_and_angles) - rating, 0.0)
        overloaded = np.flatnonzero(over > BROKEN_MW)
        if is_loose:
            overloaded = overloaded[:0]
            broken[network.reach_of_limits()[:count] * z < Growth.near_share] = False
        if len(overloaded):
            worst = np.argsort(-over[overloaded] / rating[overloaded], kind="stable")
            network.watch(overloaded[worst[: Growth.most_new_limits]].tolist())
            broken[z < 1e-9, LIMIT_ROWS:] = False  # the limits may bring these back within reach
        if broken.any():
            self.add_rows(broken)
        return bool(len(overloaded) or broken.any())

    def add_paying(self, wanted: Flags, duals: Duals) -> None:
        """Let these projects in, each with the limit that it would run into."""
        rises = self.network.reduced_costs(duals)[: len(wanted)] < 0
        rows = np.zeros(self._absent.shape, dtype=bool)
        rows[:, 0], rows[:, 1] = wanted & rises, wanted & ~rises
        self.add_rows(rows)

    def gains(self, reduced: Floats) -> Floats:
        """What each injection, at this reduced cost, adds to that of its `z`."""
        return np.minimum(*(reduced * self.bounds.injection))[: len(self.built)]

    def binding_rows(self, duals: Duals) -> Flags:
        return (self.law_row >= 0) & (duals.by_row[self.law_row] != 0)

    def directions(self) -> dict[int, int]:
        """For each CVSR that the last solution builds: 1 if its flow runs forward, or else 0."""
        built = np.flatnonzero(self._either_way & (self.program.values[self.built] > 0.5))
        return {n: int(self.flows_and_angles[self.factors.branch[n]] >= 0) for n in built.tolist()}

    def law_errors_mw(self) -> dict[int, float]:
        """For each built CVSR that the last solution runs as no share would: by how much."""
        factors, built = self.factors, ints(self.directions())
        q, flow = self.network.injections()[built], self.flows_and_angles[factors.branch[built]]
        ends = np.array([factors.min_share[built], factors.max_share[built]]) * flow
        errors = np.maximum(ends.min(axis=0) - q, q - ends.max(axis=0))
        return {
            n: mw
            for n, mw in zip(built.tolist(), errors.tolist(), strict=True)
            if mw > 10 * BROKEN_MW
        }

    def wrong_directions(self) -> dict[int, tuple[float, int]]:
        """The errors of CVSRs and of DC lines that run both ways, and the way that each leans."""
        ways, factors = self.directions(), self.factors
        found = {n: (mw, ways[n]) for n, mw in self.law_errors_mw().items()}
        for pair in factors.problem.grid.units.backward.items():
            sent, back = np.abs(self.network.output_mw()[list(pair)])
            if min(sent, back) > 10 * BROKEN_MW and factors.state.is_dispatched:
                found[~pair[0]] = min(sent, back), int(sent >= back)
        return found

    def _add_law(self, rows: list[tuple[int, Row]]) -> Ints:
        laws = [inequalities.law(self.factors, n, row) for n, row in rows]
        return self.network.add_inequalities(laws)
