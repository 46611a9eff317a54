"""A second opinion: pandapower runs each exported grid, intact and in its worst outages."""

from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from linewright.formats.pandapower.files import hushed, plain_net
from linewright.network.arrays import Floats, Ints, ints
from linewright.network.tolerances import EXPORTED_MW, EXPORTED_SHARE
from linewright.verification.grid import Rating
from linewright.verification.islands import islands
from linewright.verification.many_states import ManyStates
from linewright.verification.outages import INTACT
from linewright.verification.replay import Replay
from linewright.verification.written import number, rows_of

WORST_OUTAGES = 3  # in each stage


def confirm_exports(folder: Path, exports: Path, replays: list[Replay]) -> tuple[int, list[str]]:
    """The count of states that pandapower ran, and the first branch that differs in each.

    Its flows are held against those of the study's own data, with the result's dispatch.
    """
    count, faults = 0, list[str]()
    for t in sorted({replay.snapshots.stage for replay in replays}):
        if not (path := exports / f"stage_{t + 1}.json").is_file():
            continue
        rows = [
            (replay, row)
            for replay in replays
            if replay.snapshots.stage == t
            for row in range(len(replay.at))
        ]
        totals = [replay.snapshots.demand_mw(replay.at[[row]]).sum() for replay, row in rows]
        net = plain_net(path)
        # Where several snapshots have the highest load, the export is of one of them.
        highest = [
            snapshot
            for snapshot, mw in zip(rows, totals, strict=True)
            if mw >= max(totals) - EXPORTED_MW
        ]
        fitting = (
            snapshot
            for snapshot in highest
            if len(highest) > 1 and not _differences(net, *snapshot, [-1])
        )
        replay, row = next(fitting, highest[0])
        outages = [-1, *_worst_outages(folder, replay, row)]
        count += len(outages)
        faults += [f"{path.name}, {fault}" for fault in _differences(net, replay, row, outages)]
    return count, faults


def _worst_outages(folder: Path, replay: Replay, row: int) -> list[int]:
    """The worst outages by `outages.csv`, among those that lose only branches and split nothing."""
    stage, snapshots = replay.stage, replay.snapshots
    block = str(snapshots.stage + 1), snapshots.future, snapshots.name(replay.at[row])
    loading = {
        line["outage"]: number(line["loading_before"], place)
        for place, line in rows_of(
            folder / "outages.csv", ("stage", "block", "outage", "loading_before")
        )
        if (line["stage"], line.get("future", ""), line["block"]) == block
    }
    worst, whole = list[int](), islands(stage.grid, stage.built.live).max()
    for n, outage in sorted(
        enumerate(stage.outages), key=lambda pair: -loading.get(pair[1].name, 0.0)
    ):
        if len(worst) < WORST_OUTAGES and not outage.changes_injections:
            live = stage.built.live.copy()
            live[list(outage.branches)] = False
            if islands(stage.grid, live).max() == whole:
                worst.append(n)
    return worst


def _differences(net: Any, replay: Replay, row: int, outages: list[int]) -> list[str]:
    """Each state is run before any action, as the export has the intact dispatch."""
    stage, (output, shares) = replay.stage, replay.after_action(row, -1)
    grid, states = (
        stage.grid,
        ManyStates(stage.grid, stage.built.live, stage.reactances_pu(shares), []),
    )
    injections = replay.injections_mw(INTACT, ints([row]), output[None])
    exported = np.flatnonzero(
        stage.built.live | (np.arange(grid.count) < len(grid.network.branches.id))
    )
    faults = []
    for outage in (stage.outages[n] if n >= 0 else INTACT for n in outages):
        ours = states.flows(injections, stage.shifts_deg(output[None]), outage.branches)[0][
            0, exported
        ]
        theirs = _flows_mw(net, np.flatnonzero(np.isin(exported, outage.branches)), len(exported))
        is_off = ~(
            np.abs(theirs - ours) <= EXPORTED_MW + EXPORTED_SHARE * np.abs(ours).max(initial=0.0)
        )
        for at in np.flatnonzero(is_off)[:1]:
            place = stage.place(replay.snapshots, replay.at[row], outage, Rating.EMERGENCY)
            faults.append(
                f"{place}: pandapower finds {theirs[at]:.2f} MW on {grid.label(exported[at])}, "
                f"and the study's data give {ours[at]:.2f}"
            )
    return faults


def _flows_mw(net: Any, lost: Ints, count: int) -> Floats:
    """The export's flows by pandapower's DC power flow.

    NaN if it fails, or if the export has other branches.
    """
    import pandapower as pp

    flows, tables = np.full(count, np.nan), {"line": "p_from_mw", "trafo": "p_hv_mw"}
    in_service = {table: net[table].in_service.copy() for table in tables}
    for table in tables:
        net[table]["in_service"] = in_service[table] & ~net[table].index.isin(lost)
    with hushed(), suppress(UserWarning, IndexError, pp.LoadflowNotConverged):
        pp.rundcpp(net, trafo_model="pi", numba=False)
        for table, column in tables.items():
            flows[net[table].index] = np.nan_to_num(
                net[f"res_{table}"][column].to_numpy(dtype=float)
            )
    for table in tables:
        net[table]["in_service"] = in_service[table]
    return flows
