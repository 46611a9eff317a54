"""One state's balance and limits in many hours at once, as rows of its program."""

from collections.abc import Iterable

import numpy as np

from linewright.network.arrays import Flags, Floats, Ints
from linewright.network.tolerances import BROKEN_MW
from linewright.operation.built_grid import PostContingencyGrid
from linewright.operation.hourly.program import HourlyProgram, Solved
from linewright.operation.hourly.snapshots import Snapshots, shortfalls_mw
from linewright.operation.state_rows import IMBALANCE_WEIGHT, MOST_NEW_LIMITS
from linewright.problem.period import Outage


class HourlyRows:
    """One state's rows in the LP of many hours.

    Each of `columns` adds to its unit's minimum. A limit enters once some hour breaks it.
    """

    def __init__(
        self,
        program: HourlyProgram,
        snapshots: Snapshots,
        outage: Outage,
        view: PostContingencyGrid,
        columns: Ints,
        units: Ints,
    ) -> None:
        self.program, self.view, self.columns, self.units = program, view, columns, units
        self.demand_mw, self.low_mw, high = snapshots.after(outage)
        self.rating_mw = snapshots.rating_mw[outage.rating_class]
        self.base_flows = view.flows_of_many(self.low_mw, self.demand_mw)
        self.limit_rows: dict[int, int] = {}
        self._pickup: dict[int, Floats] = {}  # for an island's level: each unit's share, by hour
        factors = view.built.factors
        if outage.needs_pickup:
            size, island = (
                high.clip(0) * snapshots.movable(),
                factors.island[factors.grid.units.bus],
            )
            for label in np.unique(island[size.any(axis=0)]):
                (level,) = program.add_columns(np.full(1, -np.inf), np.full(1, np.inf), np.zeros(1))
                self._pickup[level] = size * (island == label) / size.sum(axis=1).max()
        short = shortfalls_mw(view, self.low_mw, self.demand_mw)
        used = (np.diff(factors.island_injects.indptr) > 0) | short.any(axis=0)
        supply = factors.island_injects.toarray()[used]
        self._add(short[:, used], short[:, used], supply, IMBALANCE_WEIGHT)

    def output_mw(self, at: Ints, solved: Solved) -> Floats:
        output = self.low_mw[at]
        output[:, self.units] += solved.values[:, self.columns]
        for level, shares in self._pickup.items():
            output += shares[at] * solved.values[:, [level]]
        return output

    def watch(self, branches: Iterable[int]) -> None:
        if new := [k for k in branches if k not in self.limit_rows and self.view.carries(k)]:
            room, flow = self.rating_mw[:, new], self.base_flows[:, new]
            rows = self._add(-room - flow, room - flow, self.view.sensitivities(new))
            self.limit_rows.update(zip(new, rows.tolist(), strict=True))

    def unwatched_loadings(self, at: Ints, solved: Solved) -> Floats:
        """The loading of each branch that has no row yet, where it is above its limit."""
        flows = np.abs(self.view.flows_of_many(self.output_mw(at, solved), self.demand_mw[at]))
        over: Flags = flows > self.rating_mw[at] + BROKEN_MW
        over[:, list(self.limit_rows)] = False
        return np.where(over, flows / self.rating_mw[at], 0.0)

    def watch_the_worst(self, loading: Floats) -> None:
        worst = loading.max(axis=0)
        order = np.argsort(-worst, kind="stable")[:MOST_NEW_LIMITS]
        self.watch(order[worst[order] > 0].tolist())

    def _add(self, low: Floats, high: Floats, by_unit: Floats, weight: float = 1.0) -> Ints:
        rows = self.program.add_limits(low, high, self.columns, by_unit[:, self.units], weight)
        for level, shares in self._pickup.items():
            for row, by_hour in zip(rows.tolist(), by_unit @ shares.T, strict=True):
                self.program.vary_entry(row, level, by_hour)
        return rows
