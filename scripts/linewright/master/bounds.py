"""Every big-M of the master, derived for one state. No secure plan lies outside these ranges.

The symbols are those of docs/model.md. Project `n` has the injection `t[n]`, and its law is about
its flow or angle `r[n]`. On the existing grid, with the units' outputs `g`,

    r = c + H g + K t

The ranges start from the ratings `F`, and the shift factors `H` and `K` then narrow them.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.sparse.csgraph import dijkstra

from linewright.master.shift_factors import ShiftFactors, StateFactors
from linewright.master.tuning import Growth
from linewright.network.arrays import Flags, Floats, Ints
from linewright.network.tolerances import BIG_M_STEP_MW, ROUNDING_SHARE, WIDEST_BIG_M_MW
from linewright.network.topology import graph
from linewright.study.errors import LinewrightError, listed


@dataclass(frozen=True)
class Bounds:
    """The big-Ms of a state: for each injection, a row of lows above a row of highs."""

    unbuilt: Floats  # the flow or angle while the project is not built
    flow: Floats  # the flow of its branch once it is built
    injection: Floats  # its injection once it is built
    per_mw: Floats  # the flow or angle that is worth one MW of flow. It keeps rows well scaled
    island_angle: float = 0.0  # no island need be turned further from the main one
    most_flow_mw: float = np.inf  # of any branch

    def widest_flow_or_angle(self, state: StateFactors) -> Floats:
        """The largest flow or angle of each project, built or not."""
        built = self.flow * np.where(state.is_site, 1.0, state.problem.grid.x_pu[state.branch])
        return np.abs(np.vstack([self.unbuilt, built])).max(axis=0)


def derive_bounds(state: StateFactors, narrow: bool = True) -> Bounds:
    if not len(state.branch):
        return Bounds(
            *(np.zeros((2, 0)),) * 3, per_mw=np.zeros(0), most_flow_mw=_most_flow_mw(state)
        )
    grid, factors = state.problem.grid, state.on(state.branch.tolist())
    # Without project n:  r0[n] = c[n] + H[n] g + Σ_{m ≠ n} K[n, m] t[m]
    by_units = _range_by_units(state, factors)
    self_effect = np.diag(factors.by_injection)
    others = factors.by_injection - np.diag(self_effect)
    # With it, by Thevenin's theorem at its ends:  f[n] = r0[n] / R[n], where
    #     R = x − K[n, n] for a circuit,  R = 1 − K[n, n] × share for a CVSR
    at_shares = 1 - self_effect * np.array([state.min_share, state.max_share])
    resistance = np.where(state.is_site, at_shares, grid.x_pu[state.branch] - self_effect)
    known = ~state.crosses & (resistance.min(axis=0) > 1e-9)
    known[state.lawful :] = False
    # In the mean of several hours, a CVSR's hull must hold the flow of each: it is not narrowed.
    in_a_mean = state.is_site & (state.period.spread is not None)
    known &= ~in_a_mean
    resistance = np.where(known, resistance, 1.0)

    # |f| ≤ F on every branch, so  |θ[from] − θ[to]| ≤ the least Σ (F x + |shift|) over any path
    caps = np.minimum(state.highest_mw, most_flow := _most_flow_mw(state))
    cap = caps[state.branch]
    # A bypass is radial while it carries anything, so nothing goes round a loop through it.
    all_mw = 2 * np.abs([state.min_mw, state.max_mw]).sum() + np.abs(state.period.demand_mw).sum()
    cap[state.lawful :] = np.minimum(cap[state.lawful :], all_mw)
    cap = _with_unrated(state, cap, by_units, others, resistance, known)
    paths = _Paths(state, caps)
    reach = np.where(state.is_site, cap, paths.across() + np.abs(grid.shift[state.branch]))
    lines = np.flatnonzero(~state.is_site[: state.lawful])
    cap[lines] = np.minimum(cap[lines], reach[lines] / grid.x_pu[state.branch[lines]])
    unbuilt, flow = np.array([-reach, reach]), np.array([-cap, cap])
    for _ in range(Growth.narrowing_rounds if narrow or not np.isfinite(reach).all() else 0):
        # r0[n] lies in  range(c[n] + H[n] g) + Σ_{m ≠ n} K[n, m] × hull(0, range(t[m]))
        before = by_units + spanned(others, _or_nothing(_injection(state, flow)))
        unbuilt = _within(unbuilt, np.where(state.crosses, unbuilt, before))
        flow = _within(flow, np.where(known, _ends(before[:, None] / resistance), flow))
    if state.crosses.any():
        reach = paths.between_islands(cap, _or_nothing(_injection(state, flow)))
        unbuilt[:, state.crosses] = np.outer([-1, 1], reach[state.crosses])
    _refuse_if_too_wide(state, flow)
    rating = np.where(in_a_mean, state.highest_mw[state.branch], state.rating_mw[state.branch])
    flow = np.clip(_rounded_outwards(flow), -rating, rating)
    per_mw = np.abs(grid.x_pu[state.branch]) + np.abs(self_effect) + 1e-9
    per_mw[state.is_site] = 1.0
    unbuilt = _rounded_outwards(unbuilt / per_mw) * per_mw
    found = Bounds(unbuilt, flow, _injection(state, flow), per_mw)
    return replace(found, island_angle=_island_angle(state, factors, found), most_flow_mw=most_flow)


def spanned(coefficients: Floats, ranges: Floats) -> Floats:
    """The range of `A v` for values within theirs:  A middle(v) ± |A| width(v) / 2."""
    middle, half = coefficients @ ranges.mean(axis=0), np.abs(coefficients) @ np.ptp(ranges, axis=0)
    return np.array([middle - half / 2, middle + half / 2])


def _island_angle(state: StateFactors, factors: ShiftFactors, bounds: Bounds) -> float:
    """Across a circuit between islands, `r = θ[from island] − θ[to island] + c + H g + K t`.

    So along any chain of them,  |θ[island]| ≤ Σ (|r| + |c + H g + K t|).
    """
    limits = np.array([state.min_mw, state.max_mw])
    inner = factors.constant + spanned(factors.by_unit, limits)
    inner += spanned(factors.by_injection, _or_nothing(bounds.injection))
    return 1 + float(
        (np.abs(inner).max(axis=0) + bounds.widest_flow_or_angle(state))[state.crosses].sum()
    )


def _rounded_outwards(ranges: Floats) -> Floats:
    steps = ranges / BIG_M_STEP_MW
    return np.array([np.floor(steps[0] - 0.1), np.ceil(steps[1] + 0.1)]) * BIG_M_STEP_MW


def _refuse_if_too_wide(state: StateFactors, flow: Floats) -> None:
    if (wide := ~(np.abs(flow).max(axis=0) <= WIDEST_BIG_M_MW)).any():
        names = listed(dict.fromkeys(state.problem.grid.label(k) for k in state.branch[wide]))
        raise LinewrightError(
            f"nothing holds the flow of {names} below {WIDEST_BIG_M_MW:,.0f} MW, and no proof "
            "could be trusted with that; give them ratings, or give the generators real limits"
        )


def _range_by_units(state: StateFactors, ptdf: ShiftFactors) -> Floats:
    """The range of `c + H g` for `Pmin ≤ g ≤ Pmax`, with `Σ g = load`.

    For any λ,  H g = (H − λ) g + λ × load.  The marginal unit's λ makes the range exact.
    """
    limits = np.array([state.min_mw, state.max_mw])
    found = []
    for side, sign in enumerate((-1.0, 1.0)):
        balanced = state.rebalanced(ptdf, sign * state.marginal(sign * ptdf.by_unit))
        # With power coming from other islands, the main island's own units need not balance it.
        chosen = ptdf if state.crosses.any() else balanced
        found.append(chosen.constant + spanned(chosen.by_unit, limits)[side])
    return _ends(np.array(found))


def _most_flow_mw(state: StateFactors) -> float:
    """No branch carries more than this, rated or not.

    With positive reactances, flow runs downhill from sources to sinks and never in a circle. A
    phase shift, and a branch with a negative reactance, each count as one more source and sink:

        |f| ≤ min(all supply, all load) + 2 Σ |shift / x| + Σ F over the negative reactances

    A shift is the most that phase shifters make it, and x the least that compensation leaves.
    """
    grid, present = state.problem.grid, state.grid_factors.live.copy()
    present[state.branch] = True
    limits, injects = np.array([state.min_mw, state.max_mw]), grid.units.injects
    demand, changed_mw = np.array([state.period.demand_mw]), 0.0
    if spread := state.period.spread:
        # A pick-up is at most all that the units give and the loads draw.
        limits, demand = _or_nothing(spread.output_mw), _or_nothing(spread.demand_mw)
        changed_mw = state.state.outage.most_load_change_mw(spread.case_load_mw)
        if state.pickup:
            more = 2 * np.abs(limits).sum() + np.abs(demand).sum() + changed_mw
            limits = limits + np.outer([-1, 1], more * (grid.move_mw > 0))
    middle = injects @ limits.mean(axis=0) - demand.mean(axis=0)
    swing = (abs(injects) @ np.ptp(limits, axis=0) + np.ptp(demand, axis=0)) / 2
    supply = min(np.maximum(swing + middle, 0).sum(), np.maximum(swing - middle, 0).sum())
    least_x = grid.x_pu.copy()
    least_x[state.branch] *= 1 + np.minimum(state.min_share, 0)
    shifted = present & (state.most_shift > 0) & (grid.x_pu > 0)
    odd = present & ((grid.x_pu < 0) | ((grid.x_pu == 0) & (state.most_shift > 0)))
    circling = 2 * (state.most_shift[shifted] / least_x[shifted]).sum()
    return float(supply + changed_mw + circling + state.highest_mw[odd].sum())


def _with_unrated(
    state: StateFactors,
    cap: Floats,
    by_units: Floats,
    others: Floats,
    resistance: Floats,
    known: Flags,
) -> Floats:
    """Bound the flows that are still unlimited by how far they can drive one another.

    |f| ≤ p + G |f| with G = |K| / R, so |f| ≤ (I − G)⁻¹ p if G's spectral radius is below 1.
    """
    free = ~np.isfinite(cap)
    if not free.any():
        return cap
    gain = np.abs(others) * np.where(
        state.is_site, np.maximum(state.max_share, -state.min_share), 1.0
    )
    gain, pushed = gain / resistance.min(axis=0)[:, None], np.abs(by_units).max(axis=0) + 1e-6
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

    def __init__(self, state: StateFactors, caps: Floats) -> None:
        self.state, grid = state, state.problem.grid
        stretch = np.ones(len(caps))
        stretch[state.branch[state.is_site]] += np.maximum(state.max_share[state.is_site], 0)
        used = np.flatnonzero(state.grid_factors.live & np.isfinite(caps))
        weight = caps[used] * np.abs(grid.x_pu * stretch)[used] + state.most_shift[used] + 1e-9
        ends = np.sort([grid.from_bus[used], grid.to_bus[used]], axis=0)
        order = np.argsort(weight, kind="stable")
        best = order[np.unique((ends[0] * grid.bus_count + ends[1])[order], return_index=True)[1]]
        self.graph = graph(grid.bus_count, ends[0, best], ends[1, best], weight[best])

    def across(self) -> Floats:
        """The shortest path between each circuit's ends. Most are short, so near buses go first."""
        grid, branch = self.state.problem.grid, self.state.branch
        found, left = np.full(len(branch), np.inf), np.flatnonzero(~self.state.is_site)
        usual = float(np.median(self.graph.data)) if self.graph.nnz else np.inf
        for limit in (2 * usual, 8 * usual, np.inf):
            if len(left):
                starts, row = np.unique(grid.from_bus[branch[left]], return_inverse=True)
                far = dijkstra(self.graph, directed=False, indices=starts, limit=limit)
                found[left] = far[row, grid.to_bus[branch[left]]]
                left = left[np.isinf(found[left])]
        return found

    def between_islands(self, cap: Floats, injections: Floats) -> Floats:
        """Built circuits chain islands together, and islands not so joined can be turned freely.

        So some solution has at most every island's width, and one circuit fewer than there are
        islands, between the ends of any candidate:

            |r| ≤ Σ widths + Σ over the longest (islands − 1) circuits of (F x + |shift|) + |shift|
        """
        state, grid = self.state, self.state.problem.grid
        crossing = state.branch[state.crosses]
        ends = np.unique(np.concatenate([grid.from_bus[crossing], grid.to_bus[crossing]]))
        island = state.grid_factors.island[ends]
        far = dijkstra(self.graph, directed=False, indices=ends)[:, ends]
        far = np.where(island[:, None] == island, far, 0.0)
        if not np.isfinite(far).all():
            radius = self._from_reference(ends, injections)
            far = np.minimum(far, radius[:, None] + radius)
        widths = sum(far[island == label].max() for label in np.unique(island))
        steps = cap[state.crosses] * np.abs(grid.x_pu[crossing]) + np.abs(grid.shift[crossing])
        chain = np.sort(steps)[::-1][: len(np.unique(island)) - 1].sum()
        return widths + chain + np.abs(grid.shift[state.branch])

    def _from_reference(self, buses: Ints, injections: Floats) -> Floats:
        """Each bus's angle at most, by way of flows bounded through shift factors."""
        state = self.state
        live = np.flatnonzero(state.grid_factors.live)
        ptdf, caps = state.on(live.tolist()), np.full(len(state.grid_factors.live), np.inf)
        flows = _range_by_units(state, ptdf) + spanned(ptdf.by_injection, injections)
        caps[live] = np.abs(flows).max(axis=0)
        paths, references = _Paths(state, caps).graph, state.grid_factors.reference
        return dijkstra(paths, directed=False, indices=references, min_only=True)[buses]


def _injection(state: StateFactors, flow: Floats) -> Floats:
    """t = f for a circuit, and t = share × f for a CVSR."""
    by_share = _ends(flow[:, None] * np.array([state.min_share, state.max_share]))
    return np.where(state.is_site, by_share, flow)


def _ends(values: Floats) -> Floats:
    flat = values.reshape(-1, values.shape[-1])
    return np.array([flat.min(axis=0), flat.max(axis=0)])


def _or_nothing(ranges: Floats) -> Floats:
    return np.array([np.minimum(ranges[0], 0), np.maximum(ranges[1], 0)])


def _within(old: Floats, new: Floats) -> Floats:
    """Where the two do not meet, the choice is infeasible, and any range is as true as another."""
    outwards = np.array([[-1], [1]]) * ROUNDING_SHARE * (1 + np.abs(new))
    return np.clip(new + outwards, old[0], old[1])
