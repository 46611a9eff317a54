"""One hour of a year, run as a block is: with its CVSRs, and with each DC line held to one way."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
from scipy import sparse

from linewright.network.arrays import Floats, ints
from linewright.operation.built_grid import BuiltGrid
from linewright.operation.check import Action, Checker, Dispatch
from linewright.operation.dispatch import Dispatcher, Hint
from linewright.operation.hourly.operation import (
    Actions,
    Dispatches,
    HourlyOperation,
    without_noise,
)
from linewright.problem.contingency import Outage
from linewright.problem.hours import Hours


def run_alone(
    built: BuiltGrid,
    hours: Hours,
    outages: Sequence[Outage],
    hour: int,
    start_mw: Floats,
    hints: dict[Outage, Hint],
    with_prices: bool = False,
) -> HourlyOperation:
    """Its stores keep to `start_mw`, which ties them to the rest of their cycle."""
    dispatcher = Dispatcher(built, period := hours.period(hour).holding(start_mw))
    found = dispatcher.operate(start_mw, hints, outages, give_up=True)
    checker = Checker(built.set_to(found.dispatch.shares), period, found.dispatch.output_mw)
    actions = checker.actions(outages) if found.secure else {}
    operation = as_an_hour(built, hours, outages, hour, found.dispatch, actions)
    dispatches, duals = operation.dispatches, np.zeros((3, len(built.live)))
    for outage, state in found.duals.items():
        limits = {k: abs(dual) for k, dual in state.by_branch.items() if k in state.watched}
        for k, dual in limits.items():
            duals[[int(bool(outage.name)), 2], k] += dual, dual * built.rating_mw(period, outage)[k]
    dispatches.violation_mw[0] = max(dispatches.violation_mw[0], found.violation_mw)
    dispatches.least_per_h[0] = (
        -np.inf if len(built.sites) or built.grid.stores else found.least_cost_per_h
    )
    binds = [[outage in found.duals and bool(found.duals[outage].by_branch) for outage in outages]]
    intact, after, rent, bound = map(sparse.csr_array, (*duals[:, None], np.array(binds, bool)))
    dispatches = replace(
        dispatches, binds=bound, intact_duals=intact, outage_duals=after, rent_per_h=rent
    )
    if with_prices:
        dispatches = replace(dispatches, price_per_mwh=dispatcher.prices_per_mwh()[None])
    return replace(operation, dispatches=dispatches)


def as_an_hour(
    built: BuiltGrid,
    hours: Hours,
    outages: Sequence[Outage],
    hour: int,
    dispatch: Dispatch,
    actions: Mapping[Outage, Action],
) -> HourlyOperation:
    """A checked dispatch in the year's form. It has no duals and no bound."""
    shares, output = built.shares | dispatch.shares, dispatch.output_mw
    acted = [(n, actions[outage]) for n, outage in enumerate(outages) if outage in actions]
    change = np.zeros((len(acted), len(output)))
    for row, (n, action) in enumerate(acted):
        moved = [u for u in action.output_mw if u not in outages[n].units]
        if outages[n].may_act:
            change[row, moved] = [action.output_mw[u] - output[u] for u in moved]
    settings = np.array(
        [[(shares | action.shares)[j] for j in built.shares] for _, action in acted]
    )
    places = np.arange(len(acted)), ints(n for n, _ in acted)
    clears = sparse.csr_array((np.ones(len(acted), bool), places), (len(acted), len(outages)))
    written, nothing = without_noise(output[None]), sparse.csr_array((1, len(built.live)))
    dispatches = Dispatches(
        hour=ints([hour]),
        output_mw=written,
        shares=np.array([[shares[j] for j in built.shares]]),
        violation_mw=np.array([max((action.violation_mw for _, action in acted), default=0.0)]),
        cost_per_h=hours.cost_per_h(ints([hour]), written.toarray()),
        least_per_h=np.array([-np.inf]),
        binds=sparse.csr_array((1, len(outages)), dtype=bool),
        intact_duals=nothing,
        outage_duals=nothing,
        rent_per_h=nothing,
        price_per_mwh=np.zeros((1, 0)),
    )
    settings = settings.reshape(len(acted), len(built.shares))
    return HourlyOperation(
        dispatches, Actions(np.full(len(acted), hour), clears, without_noise(change), settings)
    )
