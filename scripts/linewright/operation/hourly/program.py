"""One linear program for many hours, in which only the ends of rows and columns change."""

from typing import NamedTuple

import numpy as np

from linewright.network.arrays import Flags, Floats, Ints, ints
from linewright.operation.program import Program


class Solved(NamedTuple):
    """A row for each hour that was asked for."""

    values: Floats
    duals: Floats
    objective: Floats  # minus infinity where the solver failed


class HourlyProgram(Program):
    """Each limit may be broken at a penalty, so every hour has a solution, and starts the next."""

    def __init__(self, hours: int, penalty: float) -> None:
        self.penalty = penalty
        self.limits, self.slacks = ints([]), ints([])  # with two slacks for each limit
        self._low, self._high = np.zeros((hours, 0)), np.zeros((hours, 0))
        self._columns, self._room = ints([]), np.zeros((hours, 0))
        self._entries: list[tuple[int, int, Floats]] = []
        super().__init__()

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
        count = len(dense)
        price, both = np.full(2 * count, weight * self.penalty), np.kron(np.eye(count), [1, -1])
        slacks = self.add_columns(0 * price, np.inf * price, price)
        rows = self.add_rows(low[0], high[0], np.append(columns, slacks), np.hstack([dense, both]))
        self.limits, self.slacks = np.append(self.limits, rows), np.append(self.slacks, slacks)
        self._low, self._high = np.hstack([self._low, low]), np.hstack([self._high, high])
        return rows

    def solve_hours(self, at: Ints, lifted: Flags | None = None) -> Solved:
        """`lifted` has a row for each of these hours, with the limits that do not hold in it."""
        low, high, rows = self._low[at], self._high[at], self.limits.astype(np.int32)
        if lifted is not None:
            low[lifted], high[lifted] = -np.inf, np.inf
        values, duals = (np.zeros((len(at), n)) for n in (len(self.cost), self._row_count))
        objective = np.full(len(at), -np.inf)
        for n, hour in enumerate(at.tolist()):
            self.highs.changeRowsBounds(len(rows), rows, low[n], high[n])
            self._set_room(self._columns, self._room[hour])
            for row, column, by_hour in self._entries:
                self.highs.changeCoeff(row, column, by_hour[hour])
            if self.solve():
                values[n], duals[n], objective[n] = self.values, self.duals(), self.objective
        return Solved(values, duals, objective)

    def widened(self, solved: Solved) -> Solved:
        """Earlier solutions, with zeros for the rows and the columns that have come since."""
        values = np.pad(solved.values, [(0, 0), (0, len(self.cost) - solved.values.shape[1])])
        duals = np.pad(solved.duals, [(0, 0), (0, self._row_count - solved.duals.shape[1])])
        return Solved(values, duals, solved.objective)

    def broken_mw(self, solved: Solved) -> Floats:
        """By how much each limit (a column) is broken."""
        return solved.values[:, self.slacks[::2]] + solved.values[:, self.slacks[1::2]]

    def _set_room(self, columns: Ints, room: Floats) -> None:
        self.highs.changeColsBounds(len(room), columns.astype(np.int32), 0 * room, room)
