"""Generators with no limit, such as an external grid.

Each has a size, which is all load plus all other capacity. That sets its share of a pick-up and the
chords of its cost. Its range is wider, by all that its part of the grid could take or give beyond:

    Σ ratings of the branches that leave the part + Σ ranges that the size leaves out + load added

The part is its bus, with all that unrated branches join to it. So the range holds no plan back.
"""

from dataclasses import replace

import numpy as np

from linewright.network.arrays import Floats, sums_by
from linewright.network.topology import components
from linewright.problem.period import Period
from linewright.problem.problem import Problem


def with_room_for_unlimited_units(problem: Problem) -> Problem:
    """A unit that has an availability is held to that share of its size."""
    grid, stages = problem.grid, problem.stages
    periods = [p for s in stages for p in (*s.periods, *(hours.widest for hours in s.hourly))]
    has_no_end = np.zeros((2, len(grid.units)), dtype=bool)  # below, and above
    for end, unit in {found for period in periods for found in period.unlimited}:
        has_no_end[end, unit] = True
    has_no_end[:, [unit for period in periods for unit in period.curtailable]] = False
    if not has_no_end.any():
        return problem

    rating = np.maximum(grid.normal_mw, grid.emergency_mw)
    for upgrade in (project for project in problem.projects if project.limits_mw):
        rating[upgrade.branch] = max(rating[upgrade.branch], *(upgrade.limits_mw or ())[:2])
    rating *= max([1.0, *(factor for period in periods for factor in period.rating.values())])
    is_unrated = np.isinf(rating) & ~grid.is_interface
    part = components(grid.bus_count, grid.from_bus[is_unrated], grid.to_bus[is_unrated])
    leaves = (part[grid.from_bus] != part[grid.to_bus]) & ~grid.is_interface
    ends = np.append(grid.from_bus[leaves], grid.to_bus[leaves])
    by_part = sums_by(part[ends], np.tile(rating[leaves], 2), grid.bus_count)
    more_mw = by_part[part[grid.units.bus]] + _not_in_a_size_mw(problem, periods)
    below, above = has_no_end * more_mw

    def widened(period: Period) -> Period:
        runs = period.max_mw > period.min_mw
        return period.widened(below * runs, above * runs)

    is_beside = np.isin(part, part[grid.units.bus[has_no_end.any(axis=0)]])
    return replace(
        problem,
        grid=replace(
            grid,
            beyond_size_mw={
                u: (below[u], above[u]) for u in np.flatnonzero(below + above).tolist()
            },
            unlimited_buses=frozenset(np.flatnonzero(is_beside).tolist()),
        ),
        stages=tuple(
            replace(
                stage,
                periods=tuple(map(widened, stage.periods)),
                hourly=tuple(replace(h, widest=widened(h.widest)) for h in stage.hourly),
            )
            for stage in stages
        ),
    )


def _not_in_a_size_mw(problem: Problem, periods: list[Period]) -> float:
    """The ranges of candidates and stores, and the most load that an outage adds."""
    units = problem.grid.units
    ends: Floats = np.max([np.abs([p.min_mw, p.max_mw]).sum(axis=0) for p in periods], axis=0)
    is_left_out = units.is_offered | ~units.of_kind("generator")
    load_mw = np.max([np.abs(period.case_load_mw) for period in periods], axis=0)
    added = (o.most_load_change_mw(load_mw) for stage in problem.stages for o in stage.outages)
    return float(ends[is_left_out].sum()) + max(added, default=0.0)
