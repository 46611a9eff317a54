"""The program of a whole cycle of hours, in each of which a store charges or discharges.

An LP lets a store do both at once, which burns power as no real one can. That pays only with a
surplus or a price below zero, so most cycles need no more than the LP.
"""

from collections.abc import Sequence

import highspy
import numpy as np

from linewright.network.arrays import Floats, Ints, floats, ints
from linewright.network.storage import Store
from linewright.network.tolerances import SECURE_MW
from linewright.operation.batch_program import BatchProgram
from linewright.operation.controls import Controls
from linewright.operation.program import Program, Status

GAP = 1e-9  # of a cycle's cost
MILP_OPTIONS = {"presolve": "on", "mip_rel_gap": GAP, "mip_max_nodes": 1000}


class CycleProgram(BatchProgram):
    def __init__(self, cycles: int, penalty: float, stores: Sequence[Store]) -> None:
        super().__init__(cycles, penalty, keeps_bases=True)
        self._stores, self._hours = stores, list[Controls]()
        self._ways, self._bound = ints([]), -np.inf  # a column for each hour and store

    @property
    def bound(self) -> float:
        return self._bound

    def tie(self, hours: Sequence[Controls]) -> None:
        """Tie these intact outputs by  e[h] − e[h − 1] + x[h] = 0,  with the last hour first."""
        self._hours, each = list(hours), np.eye(len(hours))
        ones = np.ones(len(hours) * len(self._stores))
        self._ways = self.add_columns(0 * ones, ones, 0 * ones).reshape(len(hours), -1)
        least_mw = hours[0].base[0]

        def of(unit: int) -> Ints:
            return ints(hour.columns[hour.control == unit][0] for hour in hours)

        for store, ways in zip(self._stores, self._ways.T, strict=True):
            ends = np.full(len(hours), -least_mw.item(store.drawn))
            rows = np.hstack([each - np.roll(each, 1, axis=0), each])
            self.add_rows(ends, ends, np.append(of(store.level), of(store.drawn)), rows)
            for (terms, most), by_way in store.rows_of_one_way():
                room = most - float(floats(terms.values()) @ least_mw[list(terms)])
                ends = np.full(len(hours), room)
                rows = np.hstack([factor * each for factor in (*terms.values(), by_way)])
                columns = np.concatenate([*map(of, terms), ways])
                self.add_rows(np.full(len(hours), -np.inf), ends, columns, rows)

    def solve(self) -> bool:
        """Hold each store that runs both ways to the way that it leans, or to a better one."""
        every = self._ways.ravel()
        self.set_columns(every, np.zeros(len(every)), np.ones(len(every)))
        if not super().solve():
            return False
        self._bound, was_secure = self.objective, self.broken_mw(self.values).sum() <= SECURE_MW
        while leaning := self._leaning():
            if not self._solve_with(ints(leaning), floats(leaning.values())):
                return False
        if was_secure and self.objective > self._bound + GAP * (1 + abs(self._bound)):
            return (best := self._best_ways()) is None or self._solve_with(every, best)
        return True

    def _leaning(self) -> dict[int, float]:
        """The way of each store and hour that runs both ways, by its column."""
        output = np.vstack([hour.values(self.values, ints([0])) for hour in self._hours])
        return {
            ways[h]: float(output[h, store.output] > 0)
            for store, ways in zip(self._stores, self._ways.T.tolist(), strict=True)
            for h in np.flatnonzero(store.runs_both_ways(output))
        }

    def _solve_with(self, columns: Ints, ways: Floats) -> bool:
        self.set_columns(columns, ways, ways)
        return super().solve()

    def _best_ways(self) -> Floats | None:
        """Raise the bound by a MILP that breaks no limit. Returns its ways if they are better."""
        milp, ways = Program(), self._ways.ravel()
        milp.highs.passModel(self.highs.getLp())
        milp.set_options(MILP_OPTIONS)
        milp.set_columns(self.slacks, *np.zeros((2, len(self.slacks))))
        milp.set_columns(ways, np.zeros(len(ways)), np.ones(len(ways)))
        whole = np.full(len(ways), highspy.HighsVarType.kInteger)
        milp.highs.changeColsIntegrality(len(ways), ways.astype(np.int32), whole)
        milp.highs.run()
        info, solution = milp.highs.getInfo(), milp.highs.getSolution()
        if (status := milp.highs.getModelStatus()) == Status.kInfeasible:
            self._bound = np.inf
        elif status in (Status.kOptimal, Status.kSolutionLimit):
            self._bound = max(self._bound, min(info.mip_dual_bound, self.objective))
        is_better = solution.value_valid and info.objective_function_value < self.objective
        return np.round(solution.col_value)[ways] if is_better else None
