"""Kirchhoff's laws for one state of the master, by bus angles or by shift factors.

Either way the block gains the variables `flow` for some existing branches and `injection` for some
projects, indexed by name. `flows` and `injections` have the same by position, and `flow_or_angle`
maps each of those projects to the flow or the angle difference that its law is about.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.core.expr import LinearExpression, MonomialTermExpression

from linewright.master.bounds import Bounds
from linewright.master.names import Names, numbered
from linewright.master.relaxation import Detail
from linewright.master.shift_factors import ShiftFactors, StateFactors
from linewright.network.arrays import Floats

NEAR_SHARE = 0.02  # a project is exact if this much of its injection reaches a watched branch
NEGLIGIBLE = 1e-8  # a smaller coefficient is replaced by its range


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
    """
    grid, live = state.problem.grid, np.flatnonzero(state.grid_factors.live).tolist()
    _add_variables(block, state, names, live, range(len(state.branch)))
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
    laws = {names.branch[k]: block.flows[k] + q.get(k, 0) == across(k) / grid.x_pu[k] for k in live}
    block.branch_law = constraints(laws)
    carried = [(k, block.flows[k]) for k in live]
    carried += [
        (k, block.injections[n]) for n, k in enumerate(state.branch) if not state.is_site[n]
    ]
    _add_balance(block, state, np.arange(grid.bus_count), names.bus, output, carried)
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


def by_shift_factors(
    block: Any,
    state: StateFactors,
    names: Names,
    output: Sequence[Any],
    built: Sequence[Any],
    bounds: Bounds,
    detail: Detail,
) -> None:
    """Write the watched branches, the projects that matter to them, and each island's balance.

    r = c + H g + Σ over the exact projects of K t + error,  and −F ≤ r ≤ F on a branch
    """
    factors = state.grid_factors
    watched = [k for k in sorted(detail.watched) if factors.metered[k]]
    exact = exact_injections(state, detail)
    flows = sorted({*watched, *(int(state.branch[n]) for n in exact if state.is_site[n])})
    circuits = [n for n in exact if not state.is_site[n] and n < state.lawful]
    _add_variables(block, state, names, flows, exact)
    block.across = pyo.Var(circuits)
    block.angle = pyo.Var(range(len(factors.reference)))
    block.angle[state.main_island].fix(0)
    block.branch_law, block.stand_in = pyo.ConstraintList(), pyo.ConstraintList()
    block.error = pyo.VarList()

    ptdf = state.on([*flows, *state.branch[circuits].tolist()])
    ptdf = state.rebalanced(ptdf, state.marginal(ptdf.by_unit, filled=0.5))
    per_mw = [1.0] * len(flows) + [bounds.per_mw[n] for n in circuits]
    sides = [block.flows[k] for k in flows]
    for n, scale in zip(circuits, per_mw[len(flows) :], strict=True):
        turned = block.angle[state.from_island[n]] - block.angle[state.to_island[n]]
        sides.append(block.across[n] - turned / scale if state.crosses[n] else block.across[n])
    rows = _Rows(block, state, output, built, bounds, exact)
    for row, (side, scale) in enumerate(zip(sides, per_mw, strict=True)):
        block.branch_law.add(side == rows.expression(ptdf, row, scale, detail.rounding_mw))

    carried = [(state.branch[n], block.injections[n]) for n in exact if state.crosses[n]]
    islands = [names.bus[bus] for bus in factors.reference]
    _add_balance(block, state, factors.island, islands, output, carried)
    block.flow_or_angle = {n: block.flows[state.branch[n]] for n in exact if state.is_site[n]}
    block.flow_or_angle |= {n: block.across[n] * bounds.per_mw[n] for n in circuits}


def exact_injections(state: StateFactors, detail: Detail) -> list[int]:
    """The positions of the injections that get a variable of their own."""
    watched = [k for k in detail.watched if state.grid_factors.metered[k]]
    near = np.abs(state.on(watched).by_injection).max(axis=0, initial=0.0) > NEAR_SHARE
    asked = np.isin(state.branch, list(detail.watched))
    asked[: len(state.projects)] |= np.isin(state.projects, list(detail.exact | detail.signed))
    exact = near | asked | state.crosses
    exact[len(state.projects) :] = True
    for n in np.flatnonzero(state.follows)[::-1]:
        exact[n - 1] |= exact[n]
    return np.flatnonzero(exact).tolist()


class _Rows:
    """Shift-factor rows, in which every term that is dropped widens the row by its range.

    With z = 1 for a project that is built, and sums over the projects that are not exact,

        Σ min(K t) z − rounding ≤ error ≤ Σ max(K t) z + rounding
    """

    def __init__(
        self,
        block: Any,
        state: StateFactors,
        output: Sequence[Any],
        built: Sequence[Any],
        bounds: Bounds,
        exact: list[int],
    ) -> None:
        self.block, self.exact = block, exact
        self.far = [n for n in range(len(state.projects)) if n not in set(exact)]
        self.variables = [*output, *(block.injections[n] for n in exact)]
        self.far_built = [built[state.projects[n]] for n in self.far]
        self.far_range = bounds.injection[:, self.far]
        exact_mw = bounds.injection[:, exact]
        self.low = np.concatenate([state.min_mw, np.minimum(exact_mw[0], 0)])
        self.high = np.concatenate([state.max_mw, np.maximum(exact_mw[1], 0)])

    def expression(self, ptdf: ShiftFactors, row: int, scale: float, rounding_mw: float) -> Any:
        by_injection = ptdf.by_injection[row] / scale
        terms = np.concatenate([ptdf.by_unit[row] / scale, by_injection[self.exact]])
        stand_in = np.sort(by_injection[self.far] * self.far_range, axis=0)
        ends = np.sort([terms * self.low, terms * self.high], axis=0)
        ends = np.hstack([ends, [np.minimum(stand_in[0], 0), np.maximum(stand_in[1], 0)]])
        # The narrowest terms go, while  Σ (max − min) ≤ 2 × rounding.  Their middle stays.
        width = ends[1] - ends[0]
        order = np.argsort(width, kind="stable")
        dropped = np.zeros(len(width), dtype=bool)
        dropped[order[np.cumsum(width[order]) <= 2 * rounding_mw]] = True
        dropped |= np.abs(np.concatenate([terms, width[len(terms) :]])) < NEGLIGIBLE
        low, high = ends[:, dropped].sum(axis=1)
        terms[dropped[: len(terms)]] = 0
        stand_in[:, dropped[len(terms) :]] = 0
        half, error = (high - low) / 2, self.block.error.add()
        if stand_in.any():
            self.block.stand_in.add(error >= linear(stand_in[0], self.far_built, -half))
            self.block.stand_in.add(error <= linear(stand_in[1], self.far_built, half))
        else:
            error.bounds = (-half, half)
        return linear(terms, self.variables, ptdf.constant[row] / scale + low + half) + error


def _add_variables(
    block: Any, state: StateFactors, names: Names, flows: Sequence[int], injections: Sequence[int]
) -> None:
    limits = {names.branch[k]: (-state.rating_mw[k], state.rating_mw[k]) for k in flows}
    block.flow = pyo.Var(list(limits), bounds=limits)
    block.injection = pyo.Var(numbered(names.branch[state.branch[n]] for n in injections))
    block.flows = dict(zip(flows, block.flow.values(), strict=True))
    block.injections = dict(zip(injections, block.injection.values(), strict=True))


def _add_balance(
    block: Any,
    state: StateFactors,
    node: Any,
    node_names: Sequence[str],
    output: Sequence[Any],
    carried: list[tuple[int, Any]],
) -> None:
    """What is generated at each node, a bus or an island, is used there or carried away."""
    grid, demand = state.problem.grid, np.bincount(node, state.period.demand_mw)
    net: list[list[Any]] = [[] for _ in demand]
    injects = grid.units.injects.tocoo()
    for bus, unit, share in zip(injects.row, injects.col, injects.data.tolist(), strict=True):
        net[node[bus]].append(share * output[unit])
    for branch, flow in carried:
        net[node[grid.from_bus[branch]]].append(-flow)
        net[node[grid.to_bus[branch]]].append(flow)
    block.balance = constraints(
        {
            name: pyo.quicksum(terms) + block.model().nothing == mw
            for name, terms, mw in zip(node_names, net, demand.tolist(), strict=True)
            if terms or mw
        }
    )
