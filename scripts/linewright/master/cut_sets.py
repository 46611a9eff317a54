"""Cut-set rows: what a region must take in has to cross its border.

For any set `S` of buses, in any state, with `reach` the most that a circuit can carry into `S`:

    Σ reach z over the candidates that cross  ≥  need(S) − Σ F over the existing branches that cross

`need(S)` is its load less all that its units can give, or what the other units must give beyond
the load outside. A branch that may be replaced counts at its full `F`, which no plan exceeds.
The relaxation keeps these rows already. Their roundings are new to it.
"""

from collections.abc import Sequence

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from linewright.master.bounds import Bounds
from linewright.master.cuts import Cut, rounded, tightened
from linewright.master.linear_master import LinearMaster, fractional
from linewright.master.priced_state import PricedState
from linewright.master.shift_factors import StateFactors
from linewright.master.tuning import Growth
from linewright.network.arrays import Flags, Floats, times
from linewright.problem.problem import State


def rounded_cut_sets(master: LinearMaster, x: Floats, outages: Sequence[State]) -> list[Cut]:
    """The cut-set inequalities that the last solution breaks, the deepest first."""
    columns, cuts = master.columns, []
    for period in master.analysis.problem.intact_states:
        sets = _regions(master.states[period], x[columns.plan[period.stage]])
        tried = [state for state in outages if state.intact == period][: Growth.cut_set_outages]
        for state in [period, *tried] if len(sets) else ():
            factors, bounds = master.analysis.of(state)
            at = columns.plan[state.stage, factors.projects]
            master.program.effort.count_power_flows(len(factors.rating_mw), 5 + len(sets) / 5)
            for reach, least in zip(*_rows(factors, bounds, sets), strict=True):
                values = np.bincount(at, reach, len(x)).astype(float)
                if values @ x - least < reach.max(initial=0.0):
                    cut = tightened(values, least, columns.low, columns.high, columns.whole)
                    cuts.append(cut and (cut if cut.shortfall(x) > 1e-3 else rounded(cut, x)))
    return sorted(
        filter(None, cuts), key=lambda cut: -cut.shortfall(x) / (1e-9 + np.linalg.norm(cut.values))
    )


def _regions(held: PricedState, plan: Floats) -> Flags:
    """Sets of buses (rows) with little room on their borders, at the ends of split circuits."""
    state, grid, size = held.factors, held.factors.problem.grid, held.factors.problem.grid.bus_count
    lines = np.flatnonzero(~state.is_site[: len(state.projects)])
    z, branch = plan[state.projects][lines], state.branch[lines]
    if not (split := fractional(z)).any():
        return np.zeros((0, size), dtype=bool)
    reach = np.abs(held.bounds.injection[:, lines]).max(axis=0)
    room_mw = np.where(
        state.grid_factors.live, state.rating_mw - np.abs(held.flows_and_angles), 0.0
    )
    kept = state.branch[state.replaceable]
    room_mw[kept] = state.rating_mw[kept] - np.abs(held.network.injections()[state.replaceable])
    room_mw[branch] = reach * z - np.abs(held.network.injections()[lines])
    ends = np.sort([grid.from_bus, grid.to_bus], axis=0)
    room = sparse.coo_array((room_mw, tuple(ends)), (size, size))
    room.sum_duplicates()
    found = []
    for level in [*(reach[split].max() * np.linspace(1e-3, 1, Growth.room_levels) ** 2), np.inf]:
        wide = room.data > level
        links = sparse.coo_array(
            (np.ones(wide.sum()), (room.row[wide], room.col[wide])), room.shape
        )
        island = connected_components(links, directed=False)[1]
        one, other = island[ends[:, branch[split], None]] == island
        found += [one, other, one | other]
    return np.array(list({members.tobytes(): members for members in np.vstack(found)}.values()))


def _rows(state: StateFactors, bounds: Bounds, sets: Flags) -> tuple[Floats, Floats]:
    """For each set and each complement that needs new circuits: `reach`, and the right side."""
    grid, limits = state.problem.grid, np.array([state.min_mw, state.max_mw])
    inside = np.vstack([sets, ~sets])
    within, load = times(grid.units.injects.T, inside * 1.0), inside @ state.period.demand_mw
    others, other_load = np.roll(within, len(sets), axis=0), np.roll(load, len(sets))
    short = load - np.maximum(within * limits[0], within * limits[1]).sum(axis=1)
    spare = np.minimum(others * limits[0], others * limits[1]).sum(axis=1) - other_load
    carries = state.grid_factors.live.copy()
    carries[state.branch[len(state.projects) :]] = True
    rows, border = np.nonzero((sets[:, grid.to_bus] != sets[:, grid.from_bus]) & carries)
    least = np.maximum(short, spare) - np.tile(
        np.bincount(rows, state.rating_mw[border], len(sets)), 2
    )
    count, needy = len(state.projects), inside[least > 0] * 1.0
    lines = state.branch[:count]
    crossing = (needy[:, grid.to_bus[lines]] - needy[:, grid.from_bus[lines]]) * ~state.is_site[
        :count
    ]
    low, high = bounds.injection[:, :count]
    return np.maximum(crossing * low, crossing * high), least[least > 0]
