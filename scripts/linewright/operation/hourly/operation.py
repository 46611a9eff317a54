"""How a plan is run in some hours of one year."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from scipy import sparse

from linewright.network.arrays import Flags, Floats, Ints, ints
from linewright.network.tolerances import ROUNDING_MW, SECURE_MW
from linewright.operation.relief import Redispatch


class _ByHour:
    """Arrays with one row for each entry of `hour`."""

    hour: Ints

    def only(self, rows: Ints | Flags) -> Self:
        rows = np.arange(len(self.hour))[rows]
        return type(self)(*(array[rows] for array in self._arrays()))

    @classmethod
    def joined(cls, parts: Sequence[Self]) -> Self:
        """The parts as one, in the order of the hours."""
        columns = zip(*(part._arrays() for part in parts), strict=True)
        whole = cls(
            *(
                sparse.vstack(arrays, "csr")
                if sparse.issparse(arrays[0])
                else np.concatenate(arrays)
                for arrays in columns
            )
        )
        return whole.only(np.argsort(whole.hour, kind="stable"))

    def _arrays(self) -> list[Any]:
        return list(vars(self).values())


@dataclass(frozen=True)
class Actions(_ByHour):
    """Each serves some outages in one hour. After any other outage the CVSRs stay as they are, and
    the movable generators make up what their island is short of, by the room that each has left.
    """

    hour: Ints
    clears: sparse.csr_array  # with a column for each outage
    change_mw: sparse.csr_array  # from the intact outputs, less what the outage takes
    shares: Floats  # with a column for each built CVSR

    @classmethod
    def of(cls, found: Redispatch, hours: Ints, shares: dict[int, float]) -> "Actions":
        settings = np.tile(list(shares.values()), (len(found.rows), 1))
        clears, change = sparse.csr_array(found.clears), without_noise(found.change_mw)
        return cls(hours[found.rows], clears, change, settings)

    @classmethod
    def none(cls, outages: int, units: int, cvsrs: int) -> "Actions":
        clears = sparse.csr_array((0, outages), dtype=bool)
        return cls(ints([]), clears, sparse.csr_array((0, units)), np.zeros((0, cvsrs)))


@dataclass(frozen=True)
class Dispatches(_ByHour):
    hour: Ints
    output_mw: sparse.csr_array
    shares: Floats
    violation_mw: Floats  # of the states that the dispatch met. If it is above 0 there may be more
    cost_per_h: Floats
    least_per_h: Floats  # proven: no secure dispatch costs less
    binds: sparse.csr_array  # with a column for each outage
    intact_duals: sparse.csr_array  # $/MWh on each branch's limit
    outage_duals: sparse.csr_array
    rent_per_h: sparse.csr_array  # those duals times their limits
    price_per_mwh: Floats  # with a column for each bus if prices were asked for, and else none

    @property
    def failing(self) -> Ints:
        """The insecure hours, from the worst down."""
        order = np.argsort(-self.violation_mw.round(4), kind="stable")
        return self.hour[order[self.violation_mw[order] > SECURE_MW]]


@dataclass(frozen=True)
class HourlyOperation:
    dispatches: Dispatches
    actions: Actions

    @classmethod
    def joined(cls, parts: Sequence["HourlyOperation"]) -> "HourlyOperation":
        return cls(
            Dispatches.joined([part.dispatches for part in parts]),
            Actions.joined([part.actions for part in parts]),
        )

    def with_better(
        self, others: Sequence["HourlyOperation"], together: int = 1
    ) -> "HourlyOperation":
        """Each hour is run in the way that is secure, or else cheaper. The best bound stays.

        With stores, the `others` are whole cycles of so many hours, which go `together`.
        """
        if not others:
            return self
        old, other = self.dispatches, HourlyOperation.joined(others)
        new, rows = other.dispatches, np.searchsorted(old.hour, other.dispatches.hour)
        cycle = np.unique(new.hour // together, return_inverse=True)[1]

        def summed(by_hour: Floats | Flags) -> Floats:
            return np.bincount(cycle, by_hour)[cycle].astype(float)

        saving = summed(old.cost_per_h[rows] - new.cost_per_h - 1e-9 * (1 + np.abs(new.cost_per_h)))
        is_better = (saving > 0) | (summed(old.violation_mw[rows] > SECURE_MW) > 0)
        better = new.hour[is_better & (summed(new.violation_mw > SECURE_MW) == 0)]
        least = np.maximum(new.least_per_h, old.least_per_h[rows])
        other = replace(other, dispatches=replace(new, least_per_h=least))
        return HourlyOperation.joined(
            [self.within(np.setdiff1d(old.hour, better)), other.within(better)]
        )

    def among(self, places: Ints, count: int) -> "HourlyOperation":
        """The same operation, with its outages at these places of a longer list."""

        def spread(matrix: sparse.csr_array) -> sparse.csr_array:
            return sparse.csr_array(
                (matrix.data, places[matrix.indices], matrix.indptr), (matrix.shape[0], count)
            )

        return HourlyOperation(
            replace(self.dispatches, binds=spread(self.dispatches.binds)),
            replace(self.actions, clears=spread(self.actions.clears)),
        )

    def within(self, hours: Ints) -> "HourlyOperation":
        return HourlyOperation(
            self.dispatches.only(np.isin(self.dispatches.hour, hours)),
            self.actions.only(np.isin(self.actions.hour, hours)),
        )


def without_noise(values_mw: Floats) -> sparse.csr_array:
    return sparse.csr_array(values_mw * (np.abs(values_mw) > ROUNDING_MW))
