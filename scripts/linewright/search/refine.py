"""Tightening the master where it misjudged a plan."""

from dataclasses import replace

import numpy as np

from linewright.grid.arrays import Floats
from linewright.model.master import Master
from linewright.model.relaxation import Detail, Relaxation
from linewright.problem.problem import Plan, State
from linewright.security.dispatch import Operation, Pressure

# Of the gap allowed, or of a period's breach: the part that the master may go on hiding.
HIDDEN_SHARE = 0.1


def refine(
    master: Master, plan: Plan, operations: dict[State, Operation], allowance_musd: float
) -> Relaxation:
    """Add the states that bind, and more detail where the duals say that it is worth having."""
    states = dict(master.relaxation.states)
    for period, operation in operations.items():
        pressed = {
            State(period.stage, period.period, outage): pressure
            for outage, pressure in operation.pressures.items()
            if pressure.binds or not outage.name
        }
        if operation.secure:
            weight = max(master.problem.weight(period), 1e-12)
            hidden = HIDDEN_SHARE * allowance_musd / len(operations) / weight
        else:
            hidden = HIDDEN_SHARE * min(operation.breach_mw, 1.0)
        for state, pressure in pressed.items():
            detail = states.get(state, Detail())
            if not master.relaxation.whole:
                detail = detail.with_more(watched=set(pressure.watched))
                detail = _sharpened(master, state, detail, plan, pressure, hidden / len(pressed))
            states[state] = detail
    return replace(master.relaxation, states=states)


def refine_fully(master: Master, plan: Plan, operations: dict[State, Operation]) -> Relaxation:
    """Make the master exact for this plan, in every state and limit that its dispatch met."""
    states, whole = dict(master.relaxation.states), master.relaxation.whole
    for period, operation in operations.items():
        built = set(np.flatnonzero(plan[period.stage]).tolist())
        cvsrs = {j for j in built if not master.problem.is_line[j]}
        for outage, pressure in operation.pressures.items():
            state = State(period.stage, period.period, outage)
            detail = states.get(state, Detail())
            if not whole:
                detail = detail.with_more(watched=set(pressure.watched), exact=built, signed=cvsrs)
                detail = replace(detail, rounding_mw=0.0)
            states[state] = detail
    return replace(master.relaxation, states=states)


def _sharpened(
    master: Master, state: State, detail: Detail, plan: Plan, pressure: Pressure, hidden: float
) -> Detail:
    """Model the built projects exactly, all but those that together can hide only this much."""
    effects, bounds = master.analyse(state)
    count = len(effects.projects)
    built = plan[state.stage, effects.projects]
    duals = np.array(list(pressure.duals.values()))
    # A built circuit's limit is on the angle across it, over its reactance.
    branches = list(pressure.duals)
    x_pu = np.where(effects.factors.live[branches], 1.0, master.problem.grid.x_pu[branches])
    worth: Floats = np.abs(duals / x_pu @ effects.on(branches).by_transfer)[:count]
    at_stake = worth * np.ptp(bounds.transfer, axis=0)[:count] * built
    order = np.argsort(at_stake, kind="stable")
    chosen = {effects.projects[n] for n in order[np.cumsum(at_stake[order]) > hidden]}
    detail = detail.with_more(signed={j for j in chosen if not master.problem.is_line[j]})
    rounding = detail.rounding_mw
    while rounding * np.abs(duals).sum() > hidden and rounding > 1e-6:
        rounding /= 4
    return replace(detail.with_more(exact=chosen), rounding_mw=rounding)
