"""Every level of every store, replayed hour by hour, and the energy behind each action."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
from scipy import sparse

from linewright.network.arrays import Floats
from linewright.network.tolerances import VERIFIED_MW
from linewright.verification.operation import Operation
from linewright.verification.snapshots import Snapshots
from linewright.verification.stages import Stage
from linewright.verification.written import key_of, number, rows_of

Fault = tuple[int, str]  # a row, and the cause


def broken_levels(stage: Stage, snapshots: Snapshots, output: sparse.csr_array) -> Iterator[Fault]:
    """`output` has a row for every block or hour.

    With an output of `d − c`, the level gains  efficiency × c − d,  and one of the two is 0.
    Where a store may run both ways, `c` may be as much as  (MW − output) / 2.
    """
    rows, length = np.arange(len(snapshots)), snapshots.settings.storage_cycle_hours
    before = np.where(rows % length, rows - 1, np.minimum(rows + length, len(rows)) - 1)
    for u, store in stage.units.stores.items():
        net, level = output[:, [u, u + 1]].toarray().T
        if not snapshots.is_hourly:
            for row in np.flatnonzero(np.abs(net) > VERIFIED_MW).tolist():
                yield row, f"store {store.id} gives {net[row]:g} MW, and in a block it is idle"
            continue
        least = np.maximum(-net, 0)
        most = (
            least if stage.grid.rules.stores_run_one_way else (stage.size[u] * store.mw - net) / 2
        )
        high, low = (store.efficiency * c - (net + c) for c in (least, most))
        gain = level - level[before]
        for row in np.flatnonzero(np.abs(gain - gain.clip(low, high)) > VERIFIED_MW).tolist():
            change = f"the level of store {store.id} changes by {gain[row]:g} MWh"
            yield row, f"{change}, which an output of {net[row]:g} MW does not explain"


def beyond_their_energy(stage: Stage, before: Floats, after: Floats) -> Iterator[Fault]:
    """Each array has a row for each state: the intact outputs, and those after its action."""
    hours = stage.grid.security.storage_action_hours or 0.0
    for u, store in stage.units.stores.items():
        needed, level = (after - before)[:, u] * hours, before[:, u + 1]
        in_hand = np.where(needed > 0, level, stage.size[u] * store.mwh - level)
        for row in np.flatnonzero(np.abs(needed) > in_hand + VERIFIED_MW * max(hours, 1)).tolist():
            need = f"{abs(needed[row]):g} MWh of {'energy' if needed[row] > 0 else 'room'}"
            yield row, f"store {store.id} needs {need} for its action, and has {in_hand[row]:g}"


def table_faults(path: Path, runs: list[tuple[Stage, Snapshots, Operation]]) -> list[str]:
    """`storage.csv`, against every block and hour as it was replayed."""
    expected = {}
    for stage, snapshots, operation in runs:
        for u in (u for u in stage.units.stores if stage.size[u]):
            figures = operation.output[:, [u, u + 1]].toarray()
            for row, pair in enumerate(figures):
                when = str(row + 1) if snapshots.is_hourly else snapshots.name(row)
                expected[*snapshots.key, when, stage.units.all[u].id] = pair
    if not expected:
        return []
    for place, line in rows_of(path, ("stage", "hour", "id", "output_mw", "level_mwh")):
        key = *key_of(line), line["hour"] or line.get("block", ""), line["id"]
        stated = [number(line[column], place) for column in ("output_mw", "level_mwh")]
        if key not in expected or np.abs(expected.pop(key) - stated).max() > VERIFIED_MW:
            return [f"{place}: is not how that store was run"]
    return [f"{path.name} lacks {len(expected):,} rows"] if expected else []
