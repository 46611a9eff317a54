"""What stores and candidate plants add to an LP of a fixed plan."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from linewright.network.arrays import Floats, floats
from linewright.network.dc import Grid
from linewright.operation.controls import Controls
from linewright.operation.limit_rows import IMBALANCE_WEIGHT
from linewright.problem.snapshots import Snapshots

Rows = Sequence[tuple[dict[int, float], float]]  # Σ terms[unit] × its output ≤ most


def add_intact_rows(controls: Controls, grid: Grid, snapshots: Snapshots) -> None:
    """The units of one plant run alike. A store keeps its own rows, or else what it is held to."""
    built = ([u for u in units if u not in grid.idle] for units in grid.units.plants)
    pairs = (pair for units in built for pair in pairwise(units))
    _add(controls, [({u: sign, v: -sign}, 0.0) for u, v in pairs for sign in (1.0, -1.0)])
    if snapshots.held_mw is None:
        rows = ((row, store) for store in grid.stores for row in store.rows_when_intact())
        _add(controls, [(row.terms, row.most * store.count) for row, store in rows])
    elif units := [unit for store in grid.stores for unit in store.units]:
        low, high = snapshots.min_mw[..., units], snapshots.max_mw[..., units]
        above = snapshots.held_mw[..., units].clip(low, high) - low
        # A program for many hours has only soft rows whose ends change.
        weight = np.inf if above.ndim == 1 else IMBALANCE_WEIGHT
        controls.add_rows(above, above, np.eye(controls.base.shape[-1])[units], weight)


def add_action_rows(controls: Controls, grid: Grid) -> None:
    """After an outage a store acts only with the energy, or the room, that it has."""
    if hours := grid.action_hours:
        rows = ((row, store) for store in grid.stores for row in store.rows_after_an_action(hours))
        _add(controls, [(row.terms, row.most * store.count) for row, store in rows])


def room_to_move(grid: Grid, after: Snapshots, output_mw: Floats) -> tuple[Floats, Floats]:
    """How far each unit may go up and down from these outputs, as a corrective action."""
    up, down = (
        np.minimum(room, grid.move_mw)
        for room in (after.max_mw - output_mw, output_mw - after.min_mw)
    )
    for store in grid.stores:
        ((least, most), _, (_, mwh), _), hours = store.ranges, grid.action_hours or 1.0
        output, level = output_mw[..., store.output], output_mw[..., store.level]
        up[..., store.action] = np.minimum.reduce(
            [up[..., store.action], most - output, level / hours]
        )
        room = [down[..., store.action], output - least, (mwh - level) / hours]
        down[..., store.action] = np.minimum.reduce(room)
    return up, down


def _add(controls: Controls, rows: Rows) -> None:
    """These rows always hold, and their units have the same minimum in every snapshot."""
    if not rows:
        return
    by_control = np.zeros((len(rows), controls.base.shape[-1]))
    for n, (terms, _) in enumerate(rows):
        by_control[n, list(terms)] = list(terms.values())
    most = floats(most for _, most in rows) - by_control @ np.atleast_2d(controls.base)[0]
    by_column = controls.by_column(by_control)
    controls.program.add_rows(np.full(len(rows), -np.inf), most, controls.columns, by_column)
