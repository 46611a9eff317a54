"""A plan's most loaded states in AC, by pandapower, which the search does not use."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from linewright.formats.pandapower.files import hushed
from linewright.network.arrays import Floats, Ints
from linewright.network.case import Network
from linewright.network.topology import components
from linewright.problem.expanded import expanded_network, rows_of
from linewright.problem.problem import Plan, Problem, State
from linewright.verification.states import PeriodProof

# Two solvers may hold other buses at their reactive limits, so they get a point more than 101%.
OVERLOADED_FROM = 1.02
MOST_OUTAGES = 24
OPTIONS = {"trafo_model": "pi", "max_iteration": 30, "tolerance_mva": 1e-7, "numba": False}
OPTIONS |= {"lightsim2grid": False}  # or pandapower hands the work to the search's own solver
Listed = set[tuple[State, str]]  # the overloads that a result owns up to. No branch: no solution


class Sample(NamedTuple):
    solved: int
    tried: int


def confirm_in_ac(
    network: Network,
    problem: Problem,
    plan: Plan,
    periods: Mapping[State, PeriodProof],
    listed: Listed,
) -> tuple[Sample, list[str]]:
    """How many states it could solve, and the overloads that are not listed."""
    stresses = [(own, s) for s, proof in periods.items() for own in proof.stresses]
    stresses.sort(key=lambda pair: -round(pair[0].loading_after + pair[0].loading_before, 6))
    outages = [period._replace(outage=own.outage) for own, period in stresses[:MOST_OUTAGES]]
    tried = [own for own in (*periods, *outages) if (own, "") not in listed]
    solved, faults = 0, []
    for state in tried:
        built, (output, shares) = plan[state.stage], periods[state.intact].settings(state.outage)
        with hushed():
            mva = _mva(expanded_network(network, problem, state, built, output, shares))
        if mva is not None:
            rows, solved = rows_of(network, problem, built), solved + 1
            loading = mva / problem.monitored_mva(state, built)[rows]
            faults += [
                f"{problem.state_label(state)}: {problem.grid.label(rows[n])} is at "
                f"{loading[n]:.1%} in AC, and ac_overloads.csv does not list that"
                for n in np.flatnonzero(loading > OVERLOADED_FROM)
                if (state, problem.grid.name[rows[n]]) not in listed
            ]
    return Sample(solved, len(tried)), faults


def _mva(case: Network) -> Floats | None:
    """Any unit that holds a voltage and breaks its bus's reactive limits is fixed at them."""
    import pandapower as pp

    from linewright.formats.pandapower.writer import pandapower_net

    net, units = pandapower_net(case), case.generators
    net.gen["slack_weight"] = np.maximum(net.gen.p_mw, 0) + 1e-3
    is_limited = units.min_mvar[net.gen.index].any() or units.max_mvar[net.gen.index].any()
    branches, live = case.branches, case.branches.in_service
    island = components(len(case.buses.id), branches.from_bus[live], branches.to_bus[live])
    island = island[units.bus]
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
        net.gen.loc[net.gen.bus.isin(fixed), ["in_service", "slack", "slack_weight"]] = (
            False,
            False,
            0.0,
        )
        pp.create_sgens(net, fixed, buses.p_mw[fixed].to_numpy(), buses.within[fixed].to_numpy())
        left = net.gen[net.gen.in_service]
        for _, part in left.groupby(island[left.index]):
            if not part.slack.any():
                net.gen.loc[part.index[0], "slack"] = True
    return bool(fixed)


def _to_fix(buses: Any, solved: bool) -> list[int]:
    """Of one island's buses. The slack waits for the others, and the last bus is never fixed."""
    beyond = buses[buses.beyond]
    if solved and not beyond.slack.all():
        beyond = beyond[~beyond.slack]
    if len(beyond) == len(buses):
        beyond = beyond.drop(beyond.excess.idxmin() if solved else beyond.slack.idxmax())
    return list(beyond.index)
