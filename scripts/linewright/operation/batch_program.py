"""One linear program for many hours, in which only the ends of rows and columns change."""

from typing import NamedTuple

import highspy
import numpy as np

from linewright.network.arrays import Flags, Floats, Ints, ints
from linewright.operation.penalised import PenalisedProgram


class Solved(NamedTuple):
    """A row for each hour that was asked for."""

    values: Floats
    duals: Floats
    objective: Floats  # no secure solution is below it. Minus infinity where the solver failed

    @property
    def is_solved(self) -> Flags:
        return self.objective > -np.inf


class BatchProgram(PenalisedProgram):
    """Every hour has a solution, which is the start for the next.

    Where an "hour" is a whole cycle, its neighbour's solution is hundreds of pivots away. So with
    `keeps_bases`, one that is solved again starts from its own.
    """

    def __init__(self, hours: int, penalty: float, keeps_bases: bool = False) -> None:
        self._keeps_bases, self._bases = keeps_bases, dict[int, highspy.HighsBasis]()
        self._low, self._high = np.zeros((hours, 0)), np.zeros((hours, 0))
        self._columns, self._room = ints([]), np.zeros((hours, 0))
        self._entries: list[tuple[int, int, Floats]] = []
        super().__init__(penalty)

    def add_columns(self, low: Floats, high: Floats, cost: Floats) -> Ints:
        """Where `high` has a row for each hour, the columns run from 0 to that."""
        if high.ndim == 1:
            return super().add_columns(low, high, cost)
        columns, varies = super().add_columns(low, high[0], cost), (high != high[0]).any(axis=0)
        self._columns = np.append(self._columns, columns[varies])
        self._room = np.hstack([self._room, high[:, varies]])
        return columns

    def set_entry(self, row: int, column: int, value: Floats) -> None:
        """Set a coefficient, with a value for each hour."""
        super().set_entry(row, column, value[0])
        if np.ptp(value) > 1e-12:
            self._entries.append((row, column, value))

    def add_limits(
        self, low: Floats, high: Floats, columns: Ints, dense: Floats, weight: float
    ) -> Ints:
        """The ends have a row for each hour."""
        self._low, self._high = np.hstack([self._low, low]), np.hstack([self._high, high])
        return super().add_limits(low[0], high[0], columns, dense, weight)

    def lift(self, rows: Ints) -> None:
        limits = np.searchsorted(self.limits, rows)
        self._low[:, limits], self._high[:, limits] = -np.inf, np.inf

    def solve_each(self, at: Ints, lifted: Flags | None = None) -> Solved:
        """`lifted` has a row for each of these hours, with the limits that do not hold in it."""
        low, high = self._low[at], self._high[at]
        if lifted is not None:
            low[lifted], high[lifted] = -np.inf, np.inf
        values, duals = (np.zeros((len(at), n)) for n in (len(self.cost), self._row_count))
        objective = np.full(len(at), -np.inf)
        for n, hour in enumerate(at.tolist()):
            self.set_rows(self.limits, low[n], high[n])
            self.set_columns(self._columns, 0 * self._room[hour], self._room[hour])
            for row, column, by_hour in self._entries:
                self.highs.changeCoeff(row, column, by_hour[hour])
            if hour in self._bases:
                self._start_from(self._bases.pop(hour))
            if self.solve():
                values[n], duals[n], objective[n] = self.values, self.duals(), self.bound
                if self._keeps_bases and len(at) > 1:
                    self._bases[hour] = self.highs.getBasis()
        return Solved(values, duals, objective)

    @property
    def bound(self) -> float:
        """Of the last hour that was solved."""
        return self.objective

    def _start_from(self, basis: highspy.HighsBasis) -> None:
        """The columns that have come since start at their lower ends, and the rows slack."""
        status, columns, rows = highspy.HighsBasisStatus, basis.col_status, basis.row_status
        basis.col_status = columns + [status.kLower] * (len(self.cost) - len(columns))
        basis.row_status = rows + [status.kBasic] * (self._row_count - len(rows))
        self.highs.setBasis(basis)

    def widened(self, solved: Solved) -> Solved:
        """Earlier solutions, with zeros for the rows and the columns that have come since."""
        values = np.pad(solved.values, [(0, 0), (0, len(self.cost) - solved.values.shape[1])])
        duals = np.pad(solved.duals, [(0, 0), (0, self._row_count - solved.duals.shape[1])])
        return Solved(values, duals, solved.objective)
