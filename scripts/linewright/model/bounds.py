"""Every big-M of the master, derived for one state. No secure plan lies outside these ranges.

They start from the ratings: a branch's angle is at most its rating times its reactance, and so the
angle across a candidate is at most the shortest such path. Shift factors then narrow them to what
the units' ranges and the other projects can bring about.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import dijkstra

from linewright.grid.arrays import Flags, Floats, Ints
from linewright.model.shift_factors import Effects, StateEffects
from linewright.study.errors import LinewrightError, listed

ROUNDS = 6
MARGIN = 1e-7  # relative, against rounding
# A MILP solver goes wrong on big-Ms near its tolerances, and on those that dwarf them.
STEP_MW, WIDEST_MW = 1e-3, 1e6


@dataclass(frozen=True)
class Bounds:
    """For each transfer of a state, a row of lows above a row of highs."""

    unbuilt: Floats  # the reading while the project is not built
    flow: Floats  # the flow of its branch once it is built
    transfer: Floats  # its transfer once it is built


def derive_bounds(state: StateEffects, narrow: bool = True) -> Bounds:
    if not len(state.branch):
        return Bounds(*np.zeros((3, 2, 0)))
    grid, own = state.problem.grid, state.own
    driven = _driven_range(state, own)
    self_effect = np.diag(own.by_transfer)
    others = own.by_transfer - np.diag(self_effect)
    # Once built, flow = reading before / resistance: Thevenin's theorem at the project's ends.
    at_shares = 1 - self_effect * np.array([state.min_share, state.max_share])
    resistance = np.where(state.is_site, at_shares, grid.x_pu[state.branch] - self_effect)
    known = ~state.crosses & (resistance.min(axis=0) > 1e-9)
    known[len(state.projects) :] = False
    resistance = np.where(known, resistance, 1.0)

    caps = np.minimum(state.rating_mw, _most_flow_mw(state))
    cap = _with_unrated(state, caps[state.branch], driven, others, resistance, known)
    paths = _Paths(state, caps)
    reach = np.where(state.is_site, cap, paths.across() + np.abs(grid.shift[state.branch]))
    lines = np.flatnonzero(~state.is_site[: len(state.projects)])
    cap[lines] = np.minimum(cap[lines], reach[lines] / grid.x_pu[state.branch[lines]])
    unbuilt, flow = np.array([-reach, reach]), np.array([-cap, cap])
    for _ in range(ROUNDS if narrow or not np.isfinite(reach).all() else 0):
        before = driven + spanned(others, _or_nothing(_transfer(state, flow)))
        unbuilt = _within(unbuilt, np.where(state.crosses, unbuilt, before))
        flow = _within(flow, np.where(known, _ends(before[:, None] / resistance), flow))
    if state.crosses.any():
        reach = paths.between_islands(cap, _or_nothing(_transfer(state, flow)))
        unbuilt[:, state.crosses] = np.outer([-1, 1], reach[state.crosses])
    _refuse_if_too_wide(state, flow)
    rating = state.rating_mw[state.branch]
    flow = np.clip(_rounded_outwards(flow), -rating, rating)
    per_mw = np.where(state.is_site, 1.0, state.impedance)
    return Bounds(_rounded_outwards(unbuilt / per_mw) * per_mw, flow, _transfer(state, flow))


def spanned(coefficients: Floats, ranges: Floats) -> Floats:
    """The lowest and the highest of `coefficients @ values`, for values within their ranges."""
    middle, half = coefficients @ ranges.mean(axis=0), np.abs(coefficients) @ np.ptp(ranges, axis=0)
    return np.array([middle - half / 2, middle + half / 2])


def _rounded_outwards(ranges: Floats) -> Floats:
    steps = ranges / STEP_MW
    return np.array([np.floor(steps[0] - 0.1), np.ceil(steps[1] + 0.1)]) * STEP_MW


def _refuse_if_too_wide(state: StateEffects, flow: Floats) -> None:
    if (wide := ~(np.abs(flow).max(axis=0) <= WIDEST_MW)).any():
        names = listed(dict.fromkeys(state.problem.grid.label(k) for k in state.branch[wide]))
        raise LinewrightError(
            f"nothing holds the flow of {names} below {WIDEST_MW:,.0f} MW, and no proof could be "
            "trusted with that; give them ratings, or give the generators real limits"
        )


def _driven_range(state: StateEffects, effects: Effects) -> Floats:
    """What the units and the load alone can make of each reading."""
    limits = np.array([state.min_mw, state.max_mw])
    found = []
    for side, sign in enumerate((-1.0, 1.0)):
        balanced = state.rebalanced(effects, sign * state.marginal(sign * effects.by_unit))
        # With power coming from other islands, the main island's own units need not balance it.
        chosen = effects if state.crosses.any() else balanced
        found.append(chosen.constant + spanned(chosen.by_unit, limits)[side])
    return _ends(np.array(found))


def _most_flow_mw(state: StateEffects) -> float:
    """No branch carries more than this, rated or not.

    With positive reactances, flow runs downhill from sources to sinks and never in a circle. A
    phase shift, and a branch with a negative reactance, each count as one more source and sink.
    """
    grid, present = state.problem.grid, state.factors.live.copy()
    present[state.branch] = True
    limits, injects = np.array([state.min_mw, state.max_mw]), grid.units.injects
    middle = injects @ limits.mean(axis=0) - state.period.demand_mw
    swing = abs(injects) @ np.ptp(limits, axis=0) / 2
    supply = min(np.maximum(swing + middle, 0).sum(), np.maximum(swing - middle, 0).sum())
    shifted = present & (grid.shift != 0) & (grid.x_pu > 0)
    odd = present & ((grid.x_pu < 0) | ((grid.x_pu == 0) & (grid.shift != 0)))
    circling = 2 * np.abs(grid.shift[shifted] / grid.x_pu[shifted]).sum()
    return float(supply + circling + state.rating_mw[odd].sum())


def _with_unrated(
    state: StateEffects,
    cap: Floats,
    driven: Floats,
    others: Floats,
    resistance: Floats,
    known: Flags,
) -> Floats:
    """Bound the flows that are still unlimited by how far they can drive one another."""
    free = ~np.isfinite(cap)
    if not free.any():
        return cap
    gain = np.abs(others) * np.where(state.is_site, state.max_share, 1.0)
    gain, pushed = gain / resistance.min(axis=0)[:, None], np.abs(driven).max(axis=0) + 1e-6
    pushed = pushed / resistance.min(axis=0) + gain[:, ~free] @ cap[~free]
    loop = gain[np.ix_(free, free)]
    if not known[free].all() or np.abs(np.linalg.eigvals(loop)).max() > 0.99:
        names = listed(dict.fromkeys(state.problem.grid.label(k) for k in state.branch[free]))
        raise LinewrightError(
            f"no bound can be proven on the flow of {names}, as the grid has an unrated branch "
            "with a negative reactance; give a rating to that branch, or to these"
        )
    cap = cap.copy()
    cap[free] = np.linalg.solve(np.eye(free.sum()) - loop, pushed[free])
    return cap


class _Paths:
    """Shortest paths over the state's existing branches, each weighing the most angle it takes."""

    def __init__(self, state: StateEffects, caps: Floats) -> None:
        self.state, grid = state, state.problem.grid
        stretch = np.ones(len(caps))
        stretch[state.branch[state.is_site]] += state.max_share[state.is_site]
        used = np.flatnonzero(state.factors.live & np.isfinite(caps))
        weight = caps[used] * np.abs(grid.x_pu * stretch)[used] + np.abs(grid.shift[used]) + 1e-9
        ends = np.sort([grid.from_bus[used], grid.to_bus[used]], axis=0)
        order = np.argsort(weight, kind="stable")
        best = order[np.unique((ends[0] * grid.bus_count + ends[1])[order], return_index=True)[1]]
        shape = (grid.bus_count, grid.bus_count)
        self.graph = sparse.csr_array((weight[best], tuple(ends[:, best])), shape=shape)

    def across(self) -> Floats:
        grid, branch, lines = self.state.problem.grid, self.state.branch, ~self.state.is_site
        starts, row = np.unique(grid.from_bus[branch[lines]], return_inverse=True)
        found = np.full(len(branch), np.inf)
        if len(starts):
            far = dijkstra(self.graph, directed=False, indices=starts)
            found[lines] = far[row, grid.to_bus[branch[lines]]]
        return found

    def between_islands(self, cap: Floats, transfers: Floats) -> Floats:
        """Built circuits chain islands together, and islands not so joined can be turned freely.

        So some solution has at most every island's width, and one circuit fewer than there are
        islands, between the ends of any candidate.
        """
        state, grid = self.state, self.state.problem.grid
        crossing = state.branch[state.crosses]
        ends = np.unique(np.concatenate([grid.from_bus[crossing], grid.to_bus[crossing]]))
        island = state.factors.island[ends]
        far = dijkstra(self.graph, directed=False, indices=ends)[:, ends]
        far = np.where(island[:, None] == island, far, 0.0)
        if not np.isfinite(far).all():
            radius = self._from_reference(ends, transfers)
            far = np.minimum(far, radius[:, None] + radius)
        widths = sum(far[island == own].max() for own in np.unique(island))
        steps = cap[state.crosses] * np.abs(grid.x_pu[crossing]) + np.abs(grid.shift[crossing])
        chain = np.sort(steps)[::-1][: len(np.unique(island)) - 1].sum()
        return widths + chain + np.abs(grid.shift[state.branch])

    def _from_reference(self, buses: Ints, transfers: Floats) -> Floats:
        """Each bus's angle at most, by way of flows bounded through shift factors."""
        state = self.state
        live = np.flatnonzero(state.factors.live)
        effects, caps = state.on(live.tolist()), np.full(len(state.factors.live), np.inf)
        flows = _driven_range(state, effects) + spanned(effects.by_transfer, transfers)
        caps[live] = np.abs(flows).max(axis=0)
        graph, references = _Paths(state, caps).graph, state.factors.reference
        return dijkstra(graph, directed=False, indices=references, min_only=True)[buses]


def _transfer(state: StateEffects, flow: Floats) -> Floats:
    by_share = _ends(flow[:, None] * np.array([state.min_share, state.max_share]))
    return np.where(state.is_site, by_share, flow)


def _ends(values: Floats) -> Floats:
    flat = values.reshape(-1, values.shape[-1])
    return np.array([flat.min(axis=0), flat.max(axis=0)])


def _or_nothing(ranges: Floats) -> Floats:
    return np.array([np.minimum(ranges[0], 0), np.maximum(ranges[1], 0)])


def _within(old: Floats, new: Floats) -> Floats:
    """Where the two do not meet, the choice is infeasible, and any range is as true as another."""
    return np.clip(new + np.array([[-MARGIN], [MARGIN]]) * (1 + np.abs(new)), old[0], old[1])
