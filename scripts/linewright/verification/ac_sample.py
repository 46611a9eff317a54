"""A plan's most loaded states in AC, by pandapower, which the search does not use."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from linewright.formats.pandapower.files import hushed
from linewright.grid.arrays import Floats
from linewright.grid.network import Network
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
    if is_limited:  # a bus with no range at all never holds a voltage
        _fix_at_limits(pp, net, case, solved=False)
    while True:
        try:
            pp.runpp(net, distributed_slack=case.buses.is_reference.sum() == 1, **OPTIONS)
        except (pp.LoadflowNotConverged, UserWarning, FloatingPointError):
            return None
        if not (is_limited and _fix_at_limits(pp, net, case)):
            break
    mva = np.zeros(len(case.branches.id))
    for results, sides in ((net.res_line, ("from", "to")), (net.res_trafo, ("hv", "lv"))):
        ends = [np.hypot(results[f"p_{side}_mw"], results[f"q_{side}_mvar"]) for side in sides]
        mva[results.index] = np.nan_to_num(np.maximum(*ends).to_numpy(dtype=float))
    return mva


def _fix_at_limits(pp: Any, net: Any, case: Network, solved: bool = True) -> bool:
    """By bus, which pandapower's `enforce_q_lims` is not. False if no bus breaks a limit."""
    gens = net.gen[net.gen.in_service & ~net.gen.bus.isin(net.gen.bus[net.gen.slack])]
    low, high = (own[gens.index] for own in (case.generators.min_mvar, case.generators.max_mvar))
    q = net.res_gen.q_mvar[gens.index] if solved else low
    buses = gens.assign(q=q, low=low, high=high).groupby("bus")
    totals = buses[["p_mw", "q", "low", "high"]].sum()
    within = totals.q.clip(totals.low, totals.high)
    is_beyond = (totals.low == totals.high) | ((totals.q - within).abs() > 1e-4)
    if len(beyond := totals.index[is_beyond]):
        net.gen.loc[net.gen.bus.isin(beyond), ["in_service", "slack_weight"]] = False, 0.0
        pp.create_sgens(net, beyond, totals.p_mw[beyond].to_numpy(), within[beyond].to_numpy())
    return bool(len(beyond))
