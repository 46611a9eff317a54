"""Phase shifters, DC lines and plants, built or taken out in a period's solved LP.

A new unit is a column in each state that is dispatched. With its entries `a` and the duals `y`,
it saves at most

    −Σ over those states of  min over its range of  (cost − y · a) × output

A unit that is taken out is held at 0 by a row.
"""

import numpy as np

from linewright.network.arrays import Flags, Floats, Ints, floats, ints, sums_by
from linewright.problem.contingency import INTACT, Outage
from linewright.search.heuristics.moves import is_guessed
from linewright.search.heuristics.planned_period import PlannedPeriod


class NewUnits:
    def __init__(self, period: PlannedPeriod) -> None:
        problem, self.period = period.problem, period
        self._built = self._now = period.stage.is_built
        owned = [
            (j, u) for j in np.flatnonzero(is_guessed(problem)) for u in problem.projects[j].units
        ]
        self._project, self._unit = ints(j for j, _ in owned), ints(u for _, u in owned)
        self._range = np.array([period.period.min_mw, period.period.max_mw])[:, self._unit]
        self._range[:, self._built[self._project]] = 0.0
        self._columns: dict[int, Ints] = {}  # of the units that have been tried
        # For each state that is dispatched: its rows, the units' entries in them, and their costs.
        self._states: list[tuple[Ints, Floats, Floats]] = []
        parts: dict[Outage, list[tuple[Ints, Floats]]] = {}
        for outage, rows in period.rows.items() if owned else ():
            dispatched = outage if outage.may_act and outage in period.states else INTACT
            parts.setdefault(dispatched, []).append(rows.entries_of(self._unit))
        curves, weight = period.period.curves, problem.weight(period.state)
        price = floats(min(curves.price_per_mwh[curves.unit == u], default=0.0) for u in self._unit)
        for outage, entries in parts.items():
            numbers, dense = (np.concatenate(side) for side in zip(*entries, strict=True))
            self._states.append((numbers, dense, price * weight * (outage == INTACT)))

    def set_to(self, built: Flags) -> None:
        for n in np.flatnonzero((built != self._now)[self._project]).tolist():
            j, unit = self._project[n], int(self._unit[n])
            if self._built[j]:
                for rows in self.period.states.values():
                    (rows.release if built[j] else rows.stop)(unit)
            else:
                columns = self._columns_of(n)
                low, high = np.outer(self._range[:, n] * built[j], np.ones(len(columns)))
                self.period.program.set_columns(columns, low, high)
        self._now = built

    def slopes_musd(self, duals: Floats) -> Floats:
        """To first order, what building each project would add to the period's cost."""
        least = np.zeros(len(self._unit))
        for rows, dense, cost in self._states:
            least += ((cost - duals[rows] @ dense) * self._range).min(axis=0).clip(max=0.0)
        return sums_by(self._project, least, len(self._built))

    def _columns_of(self, n: int) -> Ints:
        if n not in self._columns:
            add = self.period.program.add_idle_column
            self._columns[n] = ints(
                add(cost[n], rows, dense[:, n]) for rows, dense, cost in self._states
            )
        return self._columns[n]
