"""Kirchhoff's laws for one state of the MILP, by bus angles.

The block gains the variables `flow` for the existing branches and `injection` for the projects,
indexed by name. `flows` and `injections` have the same by position, and `flow_or_angle` maps each
project to the flow or the angle difference that its law is about.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.core.expr import LinearExpression, MonomialTermExpression

from linewright.master.names import Names, numbered
from linewright.master.shift_factors import StateFactors
from linewright.network.arrays import Floats
from linewright.network.topology import loops


def linear(coefficients: Floats, variables: Sequence[Any], constant: float = 0.0) -> Any:
    terms = [
        MonomialTermExpression((float(coefficients[at]), variables[at]))
        for at in np.flatnonzero(coefficients).tolist()
    ]
    return LinearExpression([float(constant), *terms])


def constraints(by_name: dict[str, Any]) -> Any:
    return pyo.Constraint(list(by_name), rule=lambda _, name: by_name[name])


def by_angles(block: Any, state: StateFactors, names: Names, output: Sequence[Any]) -> None:
    """The whole network: MATPOWER's law on every branch, and a balance at every bus.

    f + q = (θ[from] − θ[to] − shift) / x,  −F ≤ f ≤ F,  with q = 0 but at a CVSR site

    A closed tie has no angle across it, and the flows around a loop of ties add up to 0.
    """
    grid, live = state.problem.grid, np.flatnonzero(state.grid_factors.live).tolist()
    limits = {names.branch[k]: (-state.rating_mw[k], state.rating_mw[k]) for k in live}
    block.flow = pyo.Var(list(limits), bounds=limits)
    block.injection = pyo.Var(numbered(names.branch[k] for k in state.branch))
    block.flows = dict(zip(live, block.flow.values(), strict=True))
    block.injections = dict(enumerate(block.injection.values()))
    block.angle = pyo.Var(names.bus)
    angle = list(block.angle.values())
    angle[state.grid_factors.reference[state.main_island]].fix(0)

    turned: dict[int, list[Any]] = {}
    for unit, (k, per_degree) in grid.units.shifts.items():
        turned.setdefault(k, []).append(per_degree * output[unit])

    def across(k: int) -> Any:
        shift = grid.shift[k] + sum(turned.get(k, ()))
        return angle[grid.from_bus[k]] - angle[grid.to_bus[k]] - shift

    q = {k: block.injections[n] for n, k in enumerate(state.branch.tolist()) if state.is_site[n]}
    ties = [k for k in live if not state.grid_factors.x_pu[k]]
    block.branch_law = constraints(
        {
            names.branch[k]: across(k) == 0
            if k in ties
            else block.flows[k] + q.get(k, 0) == across(k) / grid.x_pu[k]
            for k in live
        }
    )
    block.around_ties = pyo.ConstraintList()
    for loop in loops(grid.from_bus[ties], grid.to_bus[ties]).T.toarray():
        if loop.any():
            block.around_ties.add(linear(loop, [block.flows[k] for k in ties]) == 0)
    carried = [(k, block.flows[k]) for k in live]
    carried += [
        (k, block.injections[n]) for n, k in enumerate(state.branch) if not state.is_site[n]
    ]
    _add_balance(block, state, names, output, carried)
    block.interface = pyo.ConstraintList()
    for row, signs in grid.interfaces.items():
        if np.isfinite(limit := state.rating_mw.item(row)):
            total = sum(signs[k] * flow for k, flow in carried if k in signs)
            block.flows[row] = total + block.model().nothing
            block.interface.add((-limit, block.flows[row], limit))
    block.flow_or_angle = {
        n: block.flows[k] if state.is_site[n] else across(k)
        for n, k in enumerate(state.branch.tolist()[: state.lawful])
    }


def _add_balance(
    block: Any,
    state: StateFactors,
    names: Names,
    output: Sequence[Any],
    carried: list[tuple[int, Any]],
) -> None:
    """What is generated at each bus is used there or carried away."""
    grid, demand = state.problem.grid, state.period.demand_mw.tolist()
    net: list[list[Any]] = [[] for _ in demand]
    injects = grid.units.injects.tocoo()
    for bus, unit, share in zip(injects.row, injects.col, injects.data.tolist(), strict=True):
        net[bus].append(share * output[unit])
    for branch, flow in carried:
        net[grid.from_bus[branch]].append(-flow)
        net[grid.to_bus[branch]].append(flow)
    block.balance = constraints(
        {
            name: pyo.quicksum(terms) + block.model().nothing == mw
            for name, terms, mw in zip(names.bus, net, demand, strict=True)
            if terms or mw
        }
    )
