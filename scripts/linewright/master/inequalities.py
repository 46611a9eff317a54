"""Every row of a state that ties it to the plan, written once for Pyomo and for highspy.

A row is in these symbols, and each form of the master gives them its own variables:

    z[j]      1 if project `j` is built in the state's stage
    t[n]      the injection at position `n` among the state's
    r[n]      its flow or angle, over `Bounds.per_mw`
    d[n]      1 if a CVSR's flow runs forward
    g[u]      the output of unit `u`
    f[k]      the flow of branch `k`
    level[i]  the pick-up of island `i`
    u[i]      from 0 to 1: how far part `i` of what an outage needs is from part 0
"""

from itertools import pairwise, product
from typing import Literal, NamedTuple

import numpy as np

from linewright.master.bounds import Bounds
from linewright.master.laws import LIMIT_ROWS, Laws, Row
from linewright.master.limits import PlannedLimit
from linewright.master.shift_factors import StateFactors
from linewright.problem.contingency import Outage

Symbol = tuple[Literal["z", "t", "r", "d", "g", "f", "level", "u"], int]
BOTH_SIGNS = 1.0, -1.0


class Inequality(NamedTuple):
    """`Σ terms[symbol] × symbol ≤ most`."""

    terms: dict[Symbol, float]
    most: float


def law(state: StateFactors, n: int, row: Row) -> Inequality:
    """`a t + b r ≤ unbuilt (1 − z) + built z + forward d`: see `laws.py`.

    A further circuit of a candidate has the flow of the one before for `r`, and its `z` for the 1.
    """
    j = state.projects[n]
    terms: dict[Symbol, float] = {("t", n): row.a, ("z", j): row.unbuilt - row.built}
    if row.forward:
        terms["d", n] = -row.forward
    if not state.follows[n]:
        return Inequality(terms | {("r", n): row.b} if row.b else terms, row.unbuilt)
    if row.b:
        terms |= {("t", n - 1): row.b, ("z", j - 1): -row.unbuilt}
    return Inequality(terms, 0.0)


def forward_only_if_built(state: StateFactors, n: int) -> Inequality:
    """`d ≤ z`."""
    return Inequality({("d", n): 1.0, ("z", state.projects[n]): -1.0}, 0.0)


def until_replaced(state: StateFactors, bounds: Bounds) -> list[Inequality]:
    """A branch that projects `j` replace has a circuit's law, with `1 − max z[j]` for its `z`:

    min(f, 0) (1 − z[j]) ≤ t ≤ max(f, 0) (1 − z[j]),  and its two rows of Kirchhoff's law
    """
    if not state.replaceable:
        return []
    laws, found = Laws.of(state, bounds, state.lawful), []
    for n in state.replaceable:
        for k in range(laws.a.shape[1]):
            row = laws.row(n, k)
            kept = max(row.built, 0.0) if k < LIMIT_ROWS else row.built
            terms: dict[Symbol, float] = {("t", n): row.a, ("r", n): row.b}
            terms = {symbol: value for symbol, value in terms.items() if value}
            found += _by_whether_it_stands(terms, kept, row.unbuilt, state.replacers(n))
    return found


def _by_whether_it_stands(
    terms: dict[Symbol, float], kept: float, replaced: float, replacers: list[int]
) -> list[Inequality]:
    """`Σ terms ≤ kept + (replaced − kept) max z`,  as  z[j] ≤ max z ≤ Σ z."""
    groups = [replacers] if replaced > kept else [[j] for j in replacers]
    return [Inequality(terms | {("z", j): kept - replaced for j in g}, kept) for g in groups]


def parts(outage: Outage) -> int:
    """How many `u` a state has."""
    return max((1 + max(link.one, link.other) for link in outage.needs), default=0)


def needs(state: StateFactors, bounds: Bounds) -> list[Inequality]:
    """Parts that a link joins have one `u`, so `u[1]` is 0 just if the outage can happen:

        u[0] = 0,   |u − u| ≤ 1 − z for a new link,   |u − u| ≤ Σ z for one that they replace

    Until then a radial branch carries on, as a bypass:  min(f) u[1] ≤ t ≤ max(f) u[1]
    """
    links = state.state.outage.needs
    found = [Inequality({("u", 0): 1.0}, 0.0)] if links else []
    for link, sign in product(links, BOTH_SIGNS):
        terms: dict[Symbol, float] = {("u", link.one): sign, ("u", link.other): -sign}
        if link.once is None:
            found.append(Inequality(terms | _built(list(link.until), -1.0), 0.0))
        else:
            found.append(Inequality(terms | {("z", link.once): 1.0}, 1.0))
    return found + [
        Inequality({("t", n): sign, ("u", 1): -sign * end}, 0.0)
        for n in range(state.lawful, len(state.branch))
        for sign, end in zip((-1.0, 1.0), bounds.flow[:, n].tolist(), strict=True)
    ]


def one_level(state: StateFactors) -> list[Inequality]:
    """Two islands pick up as one once a circuit joins them:  |level − level| ≤ M (1 − z)."""
    if state.pickup is None:
        return []
    most, found = 2 * float(state.most_level), []
    for n, sign in product(np.flatnonzero(state.crosses[: state.lawful]).tolist(), BOTH_SIGNS):
        one, other = state.from_island.item(n), state.to_island.item(n)
        terms: dict[Symbol, float] = {("level", one): sign, ("level", other): -sign}
        if n in state.replaceable:
            found += _by_whether_it_stands(terms, 0.0, most, state.replacers(n))
        else:
            found.append(Inequality(terms | {("z", state.projects[n]): most}, most))
    return found


def of_the_units(state: StateFactors) -> list[Inequality]:
    return _only_if_built(state) + _plants_run_alike(state) + _of_the_stores(state)


def _only_if_built(state: StateFactors) -> list[Inequality]:
    """`low × mean z ≤ g ≤ high × mean z`, for each unit of a candidate."""
    return [
        Inequality({("g", unit): sign, **_built(projects, -sign * end / len(projects))}, 0.0)
        for unit, projects in state.problem.builders.items()
        for sign, end in ((1.0, state.max_mw.item(unit)), (-1.0, state.min_mw.item(unit)))
        if end
    ]


def _plants_run_alike(state: StateFactors) -> list[Inequality]:
    """When intact, for a unit `v` that follows `u`:  0 ≤ g[u] − g[v] ≤ high × (z[u] − z[v])."""
    found, builders = [], state.problem.builders
    for units in state.problem.grid.units.plants if state.state.is_intact else ():
        for u, v in pairwise(units):
            high = state.max_mw.item(u)
            spare = _built(builders[u], -high) | _built(builders[v], high)
            found.append(Inequality({("g", v): 1.0, ("g", u): -1.0}, 0.0))
            found.append(Inequality({("g", u): 1.0, ("g", v): -1.0, **spare}, 0.0))
    return found


def _of_the_stores(state: StateFactors) -> list[Inequality]:
    """The rows of `network/storage.py`, for as many units as are built."""
    grid, found = state.problem.grid, []
    for store in grid.units.stores:
        rows = store.rows_when_intact() if state.state.is_intact else []
        if state.state.outage.may_act and grid.action_hours:
            rows = store.rows_after_an_action(grid.action_hours)
        projects = state.problem.builders.get(store.output, [])
        for terms, most in rows:
            outputs: dict[Symbol, float] = {("g", unit): value for unit, value in terms.items()}
            found.append(Inequality(outputs | _built(projects, -most), 0.0 if projects else most))
    return found


def _built(projects: list[int], each: float) -> dict[Symbol, float]:
    return {("z", j): each for j in projects if each}


def planned_limit(k: int, planned: PlannedLimit, less_mw: float = 0.0) -> list[Inequality]:
    """`|f| ≤ F + Σ step z + W u[1] − less`: see `limits.py`."""
    steps: dict[Symbol, float] = {("z", j): -mw for j, mw in planned.steps_mw.items()}
    steps |= {("u", 1): -planned.waived_mw} if planned.waived_mw else {}
    return [Inequality({("f", k): sign, **steps}, planned.mw - less_mw) for sign in BOTH_SIGNS]
