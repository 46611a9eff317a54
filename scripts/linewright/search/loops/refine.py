"""Tightening the master where it misjudged a plan."""

from dataclasses import replace

import numpy as np

from linewright.master.milp import Master
from linewright.master.relaxation import Detail, Relaxation
from linewright.network.arrays import Floats
from linewright.operation.dispatch import Operation, StateDuals
from linewright.problem.problem import Plan, State

# Of the gap allowed, or of a period's violation: the part that the master may go on hiding.
HIDDEN_SHARE = 0.1


def refine(
    master: Master, plan: Plan, operations: dict[State, Operation], allowance_musd: float
) -> Relaxation:
    """Add the states that bind, and more detail where the duals say that it is worth having."""
    states = dict(master.relaxation.states)
    for period, operation in operations.items():
        binding = {
            State(period.stage, period.period, outage): state_duals
            for outage, state_duals in operation.duals.items()
            if state_duals.binds or not outage.name
        }
        if operation.secure:
            weight = max(master.problem.weight(period), 1e-12)
            hidden = HIDDEN_SHARE * allowance_musd / len(operations) / weight
        else:
            hidden = HIDDEN_SHARE * min(operation.violation_mw, 1.0)
        for state, state_duals in binding.items():
            detail = states.get(state, Detail())
            if not master.relaxation.whole:
                detail = detail.with_more(watched=set(state_duals.watched))
                detail = _sharpened(master, state, detail, plan, state_duals, hidden / len(binding))
            states[state] = detail
    return replace(master.relaxation, states=states)


def refine_fully(master: Master, plan: Plan, operations: dict[State, Operation]) -> Relaxation:
    """Make the master exact for this plan, in every state and limit that its dispatch met."""
    states, whole = dict(master.relaxation.states), master.relaxation.whole
    for period, operation in operations.items():
        built = set(np.flatnonzero(plan[period.stage]).tolist())
        cvsrs = {j for j in built if master.problem.sets_reactance[j]}
        for outage, state_duals in operation.duals.items():
            state = State(period.stage, period.period, outage)
            detail = states.get(state, Detail())
            if not whole:
                detail = detail.with_more(
                    watched=set(state_duals.watched), exact=built, signed=cvsrs
                )
                detail = replace(detail, rounding_mw=0.0)
            states[state] = detail
    return replace(master.relaxation, states=states)


def _sharpened(
    master: Master, state: State, detail: Detail, plan: Plan, state_duals: StateDuals, hidden: float
) -> Detail:
    """Model the built projects exactly, all but those that together can hide only this much."""
    factors, bounds = master.analysis.of(state)
    count = len(factors.projects)
    built = plan[state.stage, factors.projects]
    duals = np.array(list(state_duals.by_branch.values()))
    # A built circuit's limit is on the angle across it, over its reactance.
    branches = list(state_duals.by_branch)
    x_pu = np.where(factors.grid_factors.live[branches], 1.0, master.problem.grid.x_pu[branches])
    worth: Floats = np.abs(duals / x_pu @ factors.on(branches).by_injection)[:count]
    at_stake = worth * np.ptp(bounds.injection, axis=0)[:count] * built
    order = np.argsort(at_stake, kind="stable")
    chosen = {factors.projects[n] for n in order[np.cumsum(at_stake[order]) > hidden]}
    detail = detail.with_more(signed={j for j in chosen if master.problem.sets_reactance[j]})
    rounding = detail.rounding_mw
    while rounding * np.abs(duals).sum() > hidden and rounding > 1e-6:
        rounding /= 4
    return replace(detail.with_more(exact=chosen), rounding_mw=rounding)
