"""A plan's most loaded states in AC, by pandapower, which the search does not use."""

from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from linewright.formats.pandapower.files import hushed
from linewright.network.arrays import Floats, Ints
from linewright.network.case import Network
from linewright.verification.as_a_case import state_as_a_case
from linewright.verification.grid import Rating
from linewright.verification.islands import components
from linewright.verification.record import Phase
from linewright.verification.replay import Replay
from linewright.verification.written import key_of, rows_of

# Two solvers may hold other buses at their reactive limits, so they get a point more than 101%.
OVERLOADED_FROM = 1.02
MOST_OUTAGES = 24
OPTIONS = {"trafo_model": "pi", "max_iteration": 30, "tolerance_mva": 1e-7, "numba": False}
OPTIONS |= {"lightsim2grid": False}  # or pandapower hands the work to the search's own solver


class Sample(NamedTuple):
    solved: int
    tried: int


def confirm_in_ac(
    folder: Path, summary: dict[str, Any], replays: Sequence[Replay]
) -> tuple[Sample, list[str]]:
    """How many states pandapower could solve, and the overloads that are not listed."""
    # Each state's overloaded branches. An empty name marks a state that has no solution.
    listed = defaultdict[tuple[object, ...], set[str]](set)
    columns = "stage", "block", "outage", "short_term", "branch"
    for _, line in rows_of(folder / "ac_overloads.csv", columns):
        state = *key_of(line), line["block"], line["outage"], line["short_term"] == "True"
        listed[state].add(line["branch"])
    faults, solved, tried = list[str](), 0, 0
    for replay, row, n in _most_loaded_states(replays):
        stage, snapshots, at = replay.stage, replay.snapshots, replay.at[[row]]
        outage, rating = stage.outage(n), Rating.EMERGENCY if n >= 0 else Rating.NORMAL
        named = listed[*snapshots.key, snapshots.name(at[0]), outage.name, False]
        if "" in named:
            continue
        with hushed():
            mva, tried = _mva(state_as_a_case(replay, row, n)), tried + 1
        if mva is not None:
            solved += 1
            loading = (
                mva / snapshots.ratings_mw(stage.built.monitored_mw(rating), at)[0, : len(mva)]
            )
            faults += [
                f"{stage.place(snapshots, at[0], outage, rating)}: {stage.grid.label(k)} is at "
                f"{loading[k]:.1%} in AC, and ac_overloads.csv does not list that"
                for k in np.flatnonzero(loading > OVERLOADED_FROM).tolist()
                if stage.grid.name[k] not in named
            ]
    return Sample(solved, tried), faults + _miscounted(summary, list(listed.values()))


def _miscounted(summary: dict[str, Any], listed: list[set[str]]) -> list[str]:
    stated = summary["ac"] if isinstance(summary.get("ac"), dict) else {}
    counts = {
        "overloaded_states": sum(map(any, listed)),
        "unconverged_states": sum("" in branches for branches in listed),
    }
    return [
        f"summary.json does not give ac.{key} as {count}, which ac_overloads.csv lists"
        for key, count in counts.items()
        if stated.get(key) != count
    ]


def _most_loaded_states(replays: Sequence[Replay]) -> list[tuple[Replay, int, int]]:
    """Each with its row and its outage: all that are intact, as −1, and the worst of the others."""
    after_outages = []
    for replay in replays:
        assert replay.record.details
        loading = replay.record.details.loading
        stress = (loading[Phase.BEFORE_ACTION] + loading[Phase.AFTER_ACTION]).round(6)
        after_outages += [(value, (replay, row, n)) for (row, n), value in np.ndenumerate(stress)]
    worst = sorted(after_outages, key=lambda pair: -pair[0])[:MOST_OUTAGES]
    intact = [(replay, row, -1) for replay in replays for row in range(len(replay.at))]
    return intact + [state for _, state in worst]


def _mva(case: Network) -> Floats | None:
    """Any unit that holds a voltage and breaks its bus's reactive limits is fixed at them."""
    import pandapower as pp

    from linewright.formats.pandapower.writer import pandapower_net

    net, units = pandapower_net(case), case.generators
    net.gen["slack_weight"] = np.maximum(net.gen.p_mw, 0) + 1e-3
    is_limited = units.min_mvar[net.gen.index].any() or units.max_mvar[net.gen.index].any()
    branches, live = case.branches, case.branches.in_service
    island = components(len(case.buses.id), branches.from_bus[live], branches.to_bus[live])[
        units.bus
    ]
    if is_limited:  # a bus with no range at all never holds a voltage
        _fix_at_limits(pp, net, case, island, solved=False)
    while True:
        try:
            pp.runpp(net, distributed_slack=case.buses.is_reference.sum() == 1, **OPTIONS)
        except (pp.LoadflowNotConverged, UserWarning, FloatingPointError):
            return None
        if not (is_limited and _fix_at_limits(pp, net, case, island)):
            break
    mva = np.zeros(len(case.branches.id))
    for results, sides in ((net.res_line, ("from", "to")), (net.res_trafo, ("hv", "lv"))):
        ends = [np.hypot(results[f"p_{side}_mw"], results[f"q_{side}_mvar"]) for side in sides]
        mva[results.index] = np.nan_to_num(np.maximum(*ends).to_numpy(dtype=float))
    return mva


def _fix_at_limits(pp: Any, net: Any, case: Network, island: Ints, solved: bool = True) -> bool:
    """Fix each bus that breaks its reactive limits at them. False if there is none.

    pandapower's `enforce_q_lims` goes by unit and not by bus, and it leaves the slack unlimited.
    """
    gens, units = net.gen[net.gen.in_service], case.generators
    low, high = units.min_mvar[gens.index], units.max_mvar[gens.index]
    q = net.res_gen.q_mvar[gens.index] if solved else low
    by_bus = gens.assign(q=q, low=low, high=high, island=island[gens.index]).groupby("bus")
    buses = by_bus[["p_mw", "q", "low", "high"]].sum()
    buses["island"], buses["slack"] = by_bus.island.first(), by_bus.slack.any()
    buses["within"] = buses.q.clip(buses.low, buses.high)
    buses["excess"] = (buses.q - buses.within).abs()
    buses["beyond"] = buses.excess > 1e-4 if solved else buses.low == buses.high
    fixed = [bus for _, part in buses.groupby("island") for bus in _to_fix(part, solved)]
    if fixed:
        is_fixed = net.gen.bus.isin(fixed)
        net.gen.loc[is_fixed, ["in_service", "slack", "slack_weight"]] = False, False, 0.0
        pp.create_sgens(net, fixed, buses.p_mw[fixed].to_numpy(), buses.within[fixed].to_numpy())
        left = net.gen[net.gen.in_service]
        for _, part in left.groupby(island[left.index]):
            if not part.slack.any():
                net.gen.loc[part.index[0], "slack"] = True
    return bool(fixed)


def _to_fix(buses: Any, solved: bool) -> list[int]:
    """The buses of one island to fix at a reactive limit.

    The slack waits for the others, and the last bus is never fixed.
    """
    beyond = buses[buses.beyond]
    if solved and not beyond.slack.all():
        beyond = beyond[~beyond.slack]
    if len(beyond) == len(buses):
        beyond = beyond.drop(beyond.excess.idxmin() if solved else beyond.slack.idxmax())
    return list(beyond.index)
