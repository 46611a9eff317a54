"""The units' columns of a linear program: priced when intact, and as each outage leaves them."""

import numpy as np

from linewright.network.arrays import Floats, Ints, floats
from linewright.operation.program import Program
from linewright.problem.period import Outage, Period
from linewright.problem.pickup import Pickup


def output_columns(program: Program, period: Period, weight: float = 1.0) -> tuple[Ints, Ints]:
    """A priced column for each unit with a range, in MW above its minimum; and those units."""
    curves, count = period.curves, len(period.min_mw)
    pieces = np.bincount(curves.unit, minlength=count)
    units, alone = np.flatnonzero(pieces), pieces[curves.unit] == 1
    price = np.bincount(curves.unit[alone], curves.price_per_mwh[alone], count)
    room = (period.max_mw - period.min_mw)[units]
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
    program: Program, period: Period, move_mw: Floats, outage: Outage, columns: Ints, units: Ints
) -> tuple[Ints, Ints]:
    """The columns of the units' outputs in any state.

    A fixed unit keeps its intact column; the others get new ones.
    """
    low, high = period.limits_mw(outage)
    kept = high[units] > low[units]
    units, columns = units[kept], columns[kept]
    if outage.name and not outage.short_term:
        move, room = move_mw[units], (high - low)[units]
        intact, free = columns.copy(), move > 0
        columns[free] = program.add_columns(0 * room[free], room[free], 0 * room[free])
        tied = free & (move < room)
        pairs = np.column_stack([columns[tied], intact[tied]]).ravel()
        signs, rows = np.tile([1.0, -1.0], tied.sum()), np.repeat(np.arange(tied.sum()), 2)
        program.add_sparse_rows(-move[tied], move[tied], rows, pairs, signs)
    return columns, units


def pickup_columns(program: Program, pickup: Pickup) -> tuple[Ints, Ints, Ints]:
    """Columns of `reach + weight × level`, their units, and a column for each island's level."""
    units, most = np.flatnonzero(pickup.weight), np.full(pickup.islands, pickup.most_level)
    reach, levels = pickup.reach_mw[units], program.add_columns(-most, most, 0 * most)
    columns = program.add_columns(0 * reach, 2 * reach, 0 * reach)
    pairs = np.column_stack([columns, levels[pickup.island[units]]]).ravel()
    values = np.column_stack([np.ones(len(units)), -pickup.weight[units]]).ravel()
    program.add_sparse_rows(reach, reach, np.repeat(np.arange(len(units)), 2), pairs, values)
    return columns, units, levels
