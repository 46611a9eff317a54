"""A second opinion: pandapower runs each exported grid, intact and in its worst outages."""

from contextlib import suppress
from itertools import islice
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
from linewright.verification.written import key_of, number, rows_of

WORST_OUTAGES = 3  # in each stage


def confirm_exports(folder: Path, exports: Path, replays: list[Replay]) -> tuple[int, list[str]]:
    """The count of states that pandapower ran, and the first branch that differs in each.

    Its flows are held against those of the study's own data, with the result's dispatch.
    """
    count, faults = 0, list[str]()
    for t in sorted({replay.snapshots.stage for replay in replays}):
        if not (path := exports / f"stage_{t + 1}.json").is_file():
            continue
        net, of_stage = plain_net(path), (r for r in replays if r.snapshots.stage == t)
        load_mw = {
            (replay, row): mw
            for replay in of_stage
            for row, mw in enumerate(replay.snapshots.demand_mw(replay.at).sum(axis=1))
        }
        # Where several snapshots have the highest load, the export is of one of them.
        highest = [at for at, mw in load_mw.items() if mw >= max(load_mw.values()) - EXPORTED_MW]
        fitting = (at for at in highest if highest[1:] and not _differences(net, *at, [-1]))
        replay, row = next(fitting, highest[0])
        outages = [-1, *_worst_outages(folder, replay, row)]
        count += len(outages)
        faults += [f"{path.name}, {fault}" for fault in _differences(net, replay, row, outages)]
    return count, faults


def _worst_outages(folder: Path, replay: Replay, row: int) -> list[int]:
    """The worst outages by `outages.csv`, among those that lose only branches and split nothing."""
    stage, snapshots, outages = replay.stage, replay.snapshots, replay.stage.outages
    lines = rows_of(folder / "outages.csv", ("stage", "block", "outage", "loading_before"))
    loading = {
        line["outage"]: number(line["loading_before"], place)
        for place, line in lines
        if key_of(line) == snapshots.key and line["block"] == snapshots.name(replay.at[row])
    }
    whole = islands(stage.grid, stage.built.live).max()
    worst_first = (
        n
        for n in sorted(range(len(outages)), key=lambda n: -loading.get(outages[n].name, 0.0))
        if not outages[n].changes_injections
        and islands(stage.grid, stage.built.live, outages[n].branches).max() == whole
    )
    return list(islice(worst_first, WORST_OUTAGES))


def _differences(net: Any, replay: Replay, row: int, outages: list[int]) -> list[str]:
    """Each state is run before any action, as the export has the intact dispatch."""
    stage, grid, (output, shares) = replay.stage, replay.stage.grid, replay.after_action(row, -1)
    states = ManyStates(grid, stage.built.live, stage.reactances_pu(shares), [])
    injections = replay.injections_mw(INTACT, ints([row]), output[None])
    is_of_the_case = np.arange(grid.count) < len(grid.network.branches.id)
    exported, faults = np.flatnonzero(stage.built.live | is_of_the_case), []
    for outage in map(stage.outage, outages):
        flows, _ = states.flows(injections, stage.shifts_deg(output[None]), outage.branches)
        ours = flows[0, exported]
        theirs = _flows_mw(net, np.flatnonzero(np.isin(exported, outage.branches)), len(exported))
        tolerance = EXPORTED_MW + EXPORTED_SHARE * np.abs(ours).max(initial=0.0)
        for at in np.flatnonzero(~(np.abs(theirs - ours) <= tolerance))[:1]:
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
            flows[net[table].index] = net[f"res_{table}"][column].astype(float).fillna(0.0)
    for table in tables:
        net[table]["in_service"] = in_service[table]
    return flows
