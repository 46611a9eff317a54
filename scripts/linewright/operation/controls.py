"""The columns of a linear program that set a state's controls: units' outputs, and CVSRs' `q`."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from linewright.network.arrays import Floats, Ints, floats, sums_by
from linewright.operation.program import Program
from linewright.problem.contingency import Outage
from linewright.problem.pickup import Pickup
from linewright.problem.snapshots import Snapshots


@dataclass(frozen=True)
class Controls:
    """The controls are `base`, and each column adds `sign` times its value to one of them.

    A column in `spread` adds a share of its value to each unit.
    """

    program: Program
    base: Floats
    columns: Ints
    control: Ints
    sign: Floats
    spread: dict[int, Floats] = field(default_factory=dict)

    @classmethod
    def of_moves(cls, program: Program, base: Floats, up: Floats, down: Floats) -> "Controls":
        """A column up and a column down for each control with room, at a cost of 1 for each MW."""
        room, count = np.concatenate([up, down], axis=-1).clip(0), base.shape[-1]
        used = np.flatnonzero(widest(room) > 0)
        columns = program.add_columns(np.zeros(len(used)), room[..., used], np.ones(len(used)))
        return cls(program, base, columns, used % max(count, 1), np.where(used < count, 1.0, -1.0))

    def with_pickup(self, pickup: Pickup) -> "Controls":
        """The controls with a free column for the level of each island that can pick up."""
        islands = np.unique(pickup.island[widest(pickup.weight) > 0])
        free = np.full(len(islands), np.inf)
        levels = self.program.add_columns(-free, free, np.zeros(len(free))).tolist()
        shares = (pickup.weight * (pickup.island == island) for island in islands)
        return replace(self, spread=dict(zip(levels, shares, strict=True)))

    def values(self, solution: Floats, at: Ints | slice = slice(None)) -> Floats:
        """The controls in a solution, or in the solutions of the snapshots `at`."""
        moved = solution[..., self.columns] * self.sign
        controls = self.base[at] + sums_by(self.control, moved, self.base.shape[-1])
        for column, shares in self.spread.items():
            controls[..., : shares.shape[-1]] += shares[at] * solution[..., column, None]
        return controls

    def by_column(self, by_control: Floats) -> Floats:
        """Rows over the controls, as rows over `columns`."""
        return by_control[:, self.control] * self.sign

    def add_rows(self, low: Floats, high: Floats, by_control: Floats, weight: float) -> Ints:
        """`low ≤ by_control @ (controls − base) ≤ high`: see `Program.add_limits`."""
        rows = self.program.add_limits(low, high, self.columns, self.by_column(by_control), weight)
        for column, shares in self.spread.items():
            entries = by_control[:, : shares.shape[-1]] @ shares.T
            for row, entry in zip(rows.tolist(), entries, strict=True):
                self.program.set_entry(row, column, entry)
        return rows


def widest(room: NDArray[Any]) -> NDArray[Any]:
    """The most of each column in any snapshot."""
    return room if room.ndim == 1 else room.max(axis=0)


def output_columns(
    program: Program, snapshots: Snapshots, weight: float = 1.0
) -> tuple[Ints, Ints]:
    """A priced column for each unit with a range, in MW above its minimum; and those units."""
    curves, count = snapshots.curves, snapshots.min_mw.shape[-1]
    pieces = np.bincount(curves.unit, minlength=count)
    units, alone = np.flatnonzero(pieces), pieces[curves.unit] == 1
    price = np.bincount(curves.unit[alone], curves.price_per_mwh[alone], count)
    room = (snapshots.max_mw - snapshots.min_mw)[..., units]
    columns = program.add_columns(np.zeros(len(units)), room, floats(weight * price[units]))
    if not alone.all():
        width, owner = curves.width_mw[~alone], curves.unit[~alone]
        segments = program.add_columns(0 * width, width, weight * curves.price_per_mwh[~alone])
        bent = np.unique(owner)
        rows = np.concatenate([np.searchsorted(bent, owner), np.arange(len(bent))])
        entries = np.concatenate([segments, columns[np.searchsorted(units, bent)]])
        values = np.concatenate([np.ones(len(owner)), -np.ones(len(bent))])
        order, zero = np.argsort(rows, kind="stable"), np.zeros(len(bent))
        program.add_sparse_rows(zero, zero, rows[order], entries[order], values[order])
    return columns, units


def columns_after(
    program: Program,
    snapshots: Snapshots,
    move_mw: Floats,
    outage: Outage,
    columns: Ints,
    units: Ints,
) -> tuple[Ints, Ints]:
    """The columns of the units' outputs in any state.

    A fixed unit keeps its intact column; the others get new ones.
    """
    low, high = snapshots.limits_mw(outage)
    kept = widest(high - low)[units] > 0
    units, columns = units[kept], columns[kept]
    if outage.may_act:
        move, room = move_mw[units], (high - low)[..., units]
        intact, free = columns.copy(), move > 0
        zero = np.zeros(free.sum())
        columns[free] = program.add_columns(zero, room[..., free], zero)
        tied = free & (move < widest(room))
        pairs = np.column_stack([columns[tied], intact[tied]]).ravel()
        signs, rows = np.tile([1.0, -1.0], tied.sum()), np.repeat(np.arange(tied.sum()), 2)
        program.add_sparse_rows(-move[tied], move[tied], rows, pairs, signs)
    return columns, units
