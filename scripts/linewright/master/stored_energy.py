"""Cuts on the energy that a store can give in some of a year's periods.

With `x` the energy that is drawn from it, and `n` units built, over any set `S` of periods:

    Σ hours[b] x[b] ≤ n × most(S)

`most(S)` is all that one unit could give in the hours of `S`, in their true order.
"""

import numpy as np

from linewright.master.columns import Columns
from linewright.master.cuts import Cut, tightened
from linewright.master.tuning import Growth
from linewright.network.arrays import Flags, Floats, Ints, floats, ints
from linewright.network.storage import Store
from linewright.problem.links import made_up_of_means
from linewright.problem.problem import Problem, State, Year


def most_drawn_mwh(store: Store, is_in: Flags, cycle_hours: int) -> Floats:
    """`most(S)` for one unit. `is_in` has a row for each hour, and a column for each set.

    Take any hours `T`. Each run of them gives at most E. An hour of `S` outside `T` gives at most
    P, and an hour of `T` outside `S` takes in at most η C. The least of these sums is exact:

        min over T of   E × runs(T) + P |S − T| + η C |T − S|
    """
    whole = len(is_in) // cycle_hours * cycle_hours
    parts = is_in[:whole].reshape(-1, cycle_hours, is_in.shape[1]), is_in[None, whole:]
    found = np.zeros(is_in.shape[1])
    for cycles in (part for part in parts if part.size):
        # The least so far, with this hour outside T or inside. The first axis is the last hour's.
        outside, inside = (np.array(start)[:, None, None] for start in ([0, np.inf], [np.inf, 0]))
        for in_set in cycles.transpose(1, 0, 2):
            outside, inside = (
                np.minimum(outside, inside) + store.mw * in_set,
                np.minimum(outside + store.mwh, inside)
                + store.efficiency * store.charge_mw * ~in_set,
            )
        found += np.minimum(outside[0], inside[1]).sum(axis=0)
    return found


class StoreCuts:
    """The rows over sets `S`, as cuts. It tries the periods in which a store gives most."""

    def __init__(self, problem: Problem, columns: Columns) -> None:
        self.problem, self.columns = problem, columns
        self._years = [year for year in problem.years if made_up_of_means(problem, year)]
        self._most: dict[tuple[Year, tuple[float, ...], bytes], float] = {}

    def broken_by(self, x: Floats) -> list[Cut | None]:
        stores = self.problem.grid.units.stores
        return [self._deepest(year, store, x) for year in self._years for store in stores]

    def _deepest(self, year: Year, store: Store, x: Floats) -> Cut | None:
        problem, columns, states = self.problem, self.columns, made_up_of_means(self.problem, year)
        built = columns.plan[year.stage, problem.builders.get(store.output, [])]
        if (count := float(x[built].sum()) if len(built) else 1.0) < 1e-6:
            return None
        at = ints(columns.of(state, store.drawn) for state in states)
        hours = floats(len(problem.period(state).rows) for state in states)
        least_mw = store.ranges[1][0]
        order = np.argsort(-x[at], kind="stable")
        most = self._most_of(year, store, states, order)
        excess = np.cumsum((hours * (x[at] + least_mw))[order]) - count * most
        if excess[size := int(excess.argmax())] <= Growth.least_store_excess * most.max():
            return None
        # Σ hours (above its least + least) ≤ n most, over Σ hours so that it is in MW
        chosen, values = order[: size + 1], np.zeros(len(x))
        total = hours[chosen].sum()
        values[at[chosen]], values[built] = -hours[chosen] / total, most[size] / total
        least = least_mw - (0.0 if len(built) else most[size] / total)
        return tightened(values, least, columns.low, columns.high, columns.whole)

    def _most_of(self, year: Year, store: Store, states: list[State], order: Ints) -> Floats:
        """For the first period in this order, for the first two, and so on."""
        is_in = np.argsort(order)[:, None] <= np.arange(len(order))
        size = store.mw, store.charge_mw, store.mwh, store.efficiency
        keys = [(year, size, s.tobytes()) for s in is_in.T]
        if new := [n for n, key in enumerate(keys) if key not in self._most]:
            hours, period_of = (
                self.problem.hours(year),
                np.zeros(len(self.problem.hours(year)), int),
            )
            for n, state in enumerate(states):
                period_of[self.problem.period(state).rows] = n
            found = most_drawn_mwh(store, is_in[:, new][period_of], hours.cycle_hours)
            self._most |= {keys[n]: mwh for n, mwh in zip(new, found.tolist(), strict=True)}
        return floats(self._most[key] for key in keys)
