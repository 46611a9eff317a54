"""A small linear program in HiGHS that grows row by row, and whose limits can be softened."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager

import highspy
import numpy as np

from linewright.network.arrays import Floats, Ints
from linewright.study.deadline import check_the_deadline, seconds_left
from linewright.study.errors import LinewrightError

OPTIONS = {"output_flag": False, "threads": 1, "presolve": "off", "solver": "choose"}
OPTIONS |= {"simplex_strategy": 1, "simplex_scale_strategy": 2}
ROUTES: tuple[dict[str, object], ...] = (
    {},
    {"simplex_scale_strategy": 0},
    {"simplex_strategy": 4},
    {"presolve": "on", "solver": "ipm"},
)
NEGLIGIBLE = 1e-9  # HiGHS drops smaller coefficients itself
Status = highspy.HighsModelStatus


class Unsolved(LinewrightError):
    """No route solves an LP that must have a solution."""


class Program:
    """An LP that minimises its cost or, once softened, first the total violation of its limits."""

    def __init__(self) -> None:
        self.highs = highspy.Highs()
        self.set_options(OPTIONS)
        self.values: Floats = np.zeros(0)
        self.softened = False
        self.unrestricted = 0.0  # the last objective before any DC line was held to one way
        self.gave_up = False  # whether "no solution" has ever meant only that none was found
        self.cost: Floats = np.zeros(0)
        self._row_count = 0
        self._limits: list[tuple[Ints, float]] = []
        self._slacks: list[int] = []
        self._total_row = -1
        self._violation_first = False
        self.add_columns(np.zeros(1), np.zeros(1), np.zeros(1))  # HiGHS solves no empty program

    def set_options(self, options: Mapping[str, object]) -> None:
        for name, value in options.items():
            if self.highs.setOptionValue(name, value) != highspy.HighsStatus.kOk:
                raise LinewrightError(f"HiGHS does not accept the option {name} = {value}")

    def add_columns(self, low: Floats, high: Floats, cost: Floats) -> Ints:
        first, none = len(self.cost), np.zeros(0, dtype=np.int32)
        now = np.zeros(len(cost)) if self._violation_first else cost
        self.highs.addCols(len(cost), now, low, high, 0, none, none, np.zeros(0))
        self.cost = np.concatenate([self.cost, cost])
        return np.arange(first, len(self.cost))

    def add_idle_column(self, cost: float, rows: Ints, values: Floats) -> int:
        """Add a column to rows that are there already. It is held at 0 until it gets a range."""
        used = np.abs(values) > NEGLIGIBLE
        self.highs.addCol(
            cost, 0.0, 0.0, int(used.sum()), rows[used].astype(np.int32), values[used]
        )
        self.cost = np.append(self.cost, cost)
        return len(self.cost) - 1

    def add_rows(self, low: Floats, high: Floats, columns: Ints, dense: Floats) -> Ints:
        rows, entries = np.nonzero(np.abs(dense) > NEGLIGIBLE)
        return self.add_sparse_rows(low, high, rows, columns[entries], dense[rows, entries])

    def add_sparse_rows(
        self, low: Floats, high: Floats, rows: Ints, columns: Ints, values: Floats
    ) -> Ints:
        """`rows` counts from 0 among the new rows, in rising order."""
        starts = np.searchsorted(rows, np.arange(len(low))).astype(np.int32)
        status = self.highs.addRows(
            len(low), low, high, len(values), starts, columns.astype(np.int32), values
        )
        if status == highspy.HighsStatus.kError:
            raise LinewrightError("HiGHS refused a row: the case holds figures too large to solve")
        self._row_count += len(low)
        return np.arange(self._row_count - len(low), self._row_count)

    def add_limits(
        self, low: Floats, high: Floats, columns: Ints, dense: Floats, weight: float
    ) -> Ints:
        """Add rows that may be broken once the program is softened, at `weight` for each MW.

        With an infinite weight they always hold.
        """
        rows = self.add_rows(low, high, columns, dense)
        if weight < np.inf:
            self._limits.append((rows, weight))
            if self.softened:
                self._add_slacks(rows, weight)
        return rows

    def set_entry(self, row: int, column: int, value: Floats) -> None:
        self.highs.changeCoeff(row, column, value if abs(value) > NEGLIGIBLE else 0.0)

    def set_row(self, row: int, low: float, high: float) -> None:
        self.highs.changeRowBounds(row, low, high)

    def set_rows(self, rows: Ints, low: Floats, high: Floats) -> None:
        self.highs.changeRowsBounds(len(rows), rows.astype(np.int32), low, high)

    def lift(self, rows: Ints) -> None:
        """Free these rows for good."""
        self.set_rows(rows, np.full(len(rows), -np.inf), np.full(len(rows), np.inf))

    def set_columns(self, columns: Ints, low: Floats, high: Floats) -> None:
        self.highs.changeColsBounds(len(columns), columns.astype(np.int32), low, high)

    def set_costs(self, columns: Ints, cost: Floats) -> None:
        self.cost[columns] = cost
        self.highs.changeColsCost(len(columns), columns.astype(np.int32), cost)

    @contextmanager
    def held_at_zero(self, columns: Ints) -> Iterator[None]:
        indices = np.sort(columns).astype(np.int32)
        low, high = self.highs.getCols(len(indices), indices)[3:5]
        self.highs.changeColsBounds(
            len(indices), indices, np.zeros(len(indices)), np.zeros(len(indices))
        )
        try:
            yield
        finally:
            self.highs.changeColsBounds(len(indices), indices, low, high)

    def seek_least_violation(self) -> None:
        if not self.softened:
            self.softened = True
            free = np.array([np.inf])
            none = np.zeros(0, dtype=np.int64)
            self._total_row = int(self.add_rows(-free, free, none, np.zeros((1, 0)))[0])
            for rows, weight in self._limits:
                self._add_slacks(rows, weight)
        self.set_row(self._total_row, -np.inf, np.inf)
        violation = np.zeros(len(self.cost))
        violation[self._slacks] = 1.0
        self._aim(violation, violation_first=True)

    def seek_least_cost(self, violation: float) -> None:
        """Go back to the cost, within this total violation."""
        self.set_row(self._total_row, -np.inf, violation)
        self._aim(self.cost, violation_first=False)

    @property
    def violation(self) -> float:
        return float(self.values[self._slacks].sum())

    @property
    def objective(self) -> float:
        return float(self.highs.getObjectiveValue())

    def duals(self) -> Floats:
        return np.array(self.highs.getSolution().row_dual)

    def solve(self) -> bool:
        """Solve the LP, and return False if it has no solution.

        A less clear outcome is tried again by other routes.

        If none gives an answer it is False too, with `gave_up`. Callers then seek the least
        violation, which always has a solution, so only a failure of that is an error.
        """
        pivots = 2000 + 4 * (self._row_count + len(self.cost))
        for route in ROUTES:
            check_the_deadline()
            is_last_hope = self._violation_first and route is ROUTES[-1]
            self.highs.setOptionValue(
                "simplex_iteration_limit", 100 * pivots if is_last_hope else pivots
            )
            if route:
                self.highs.clearSolver()
                self.set_options(route)
            # HiGHS's clock runs on from one solve to the next.
            self.highs.setOptionValue(
                "time_limit", self.highs.getRunTime() + max(seconds_left(), 0)
            )
            self.highs.run()
            status = self.highs.getModelStatus()
            self.set_options({name: OPTIONS[name] for name in route})
            if status == Status.kOptimal:
                self.values = np.array(self.highs.getSolution().col_value)
            if status in (Status.kOptimal, Status.kInfeasible):
                return bool(status == Status.kOptimal)
        check_the_deadline()
        if self._violation_first:
            raise Unsolved(f"HiGHS could not solve a dispatch: it ended with {status.name}")
        self.gave_up = True
        return False

    def _aim(self, cost: Floats, violation_first: bool) -> None:
        self._violation_first = violation_first
        self.highs.changeColsCost(len(cost), np.arange(len(cost), dtype=np.int32), cost)

    def _add_slacks(self, rows: Ints, weight: float) -> None:
        count, first = 2 * len(rows), len(self.cost)
        entries = np.column_stack([np.repeat(rows, 2), np.full(count, self._total_row)])
        values = np.column_stack([np.tile([1, -1], len(rows)) / weight, np.ones(count)])
        self.highs.addCols(
            count,
            np.full(count, float(self._violation_first)),
            np.zeros(count),
            np.full(count, np.inf),
            2 * count,
            np.arange(0, 2 * count, 2, dtype=np.int32),
            entries.ravel().astype(np.int32),
            values.ravel(),
        )
        self.cost = np.concatenate([self.cost, np.zeros(count)])
        self._slacks += range(first, first + count)
