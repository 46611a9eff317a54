"""A few snapshots that are harder than some hours: what holds in them holds in those hours.

Each has the hours' lowest availabilities and ratings. Their loads are the corners of a prism that
encloses the hours' loads. An hour's load is then a mean of the corners' loads, so the same mean of
their secure dispatches is secure in that hour.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from linewright.network.arrays import Floats, Ints
from linewright.network.dc import Grid
from linewright.network.tolerances import ROUNDING_MW
from linewright.problem.hours import Hours


@dataclass(frozen=True)
class Envelopes:
    """The corners of several groups of hours, as the rows of one profile."""

    corners: Hours
    rows: list[Ints]  # for each group. Empty if it has no envelope, or none with fewer corners

    @classmethod
    def of(cls, grid: Grid, hours: Hours, groups: Sequence[Ints], has_pickup: bool) -> "Envelopes":
        """A lossy DC line runs only forward in them, as a mean of both ways would burn power."""
        levels = [_levels(grid, hours, at, has_pickup) for at in groups]
        counts = [len(of_group) for of_group in levels]
        availability, rating = (
            np.repeat([factors[at].min(axis=0) for at in groups], counts, axis=0)
            for factors in (hours.availability, hours.rating)
        )
        low, backward = hours.widest.min_mw.copy(), list(grid.units.backward.values())
        low[backward] = hours.widest.max_mw[backward]
        corners = replace(
            hours,
            times=("",) * sum(counts),
            widest=replace(hours.widest, min_mw=low),
            loads=replace(hours.loads, level=np.vstack(levels)),
            availability=availability,
            rating=rating,
        )
        return cls(corners, np.split(corners.every, np.cumsum(counts)[:-1]))


def _levels(grid: Grid, hours: Hours, at: Ints, has_pickup: bool) -> Floats:
    """The load levels of a group's corners. None where a mean of dispatches might not be one."""
    loads, none = hours.loads, np.zeros((0, hours.loads.level.shape[1]))
    if hours.held_mw is not None:
        return none
    low, high = (limit[:, hours.varying] for limit in hours.limits_mw(at))
    is_weighed = grid.move_mw[hours.varying] > 0
    if np.ptp(low, axis=0).any() or (has_pickup and np.ptp(high[:, is_weighed], axis=0).any()):
        return none
    size_mw = np.bincount(loads.group, np.abs(loads.following_mw), loads.level.shape[1]) + 1e-3
    levels = _corners(loads.level[at] * size_mw) / size_mw
    # What may be dropped of a load is concave in it only above 0.
    buses = hours.shed_at[hours.widest.max_mw[hours.shedding] > 0]
    is_negative = (replace(loads, level=levels).mw(np.arange(len(levels)), buses) < 0).any()
    return none if is_negative or 2 * len(levels) > len(at) else levels


def _corners(points: Floats) -> Floats:
    """Of a prism around these rows: a range along their main axis, times a diamond across it.

    Across it, with `w` each axis's half width:  Σ |u − middle| / w  ≤  the most of any point.
    """
    mean = points.mean(axis=0)
    axes = np.linalg.svd(points - mean, full_matrices=False)[2]
    along = (points - mean) @ axes.T
    middle, half = (along.max(axis=0) + along.min(axis=0)) / 2, np.ptp(along, axis=0) / 2
    wide = np.flatnonzero(half > ROUNDING_MW)
    main, across = wide[:1], wide[1:]
    reach = (np.abs(along - middle)[:, across] / half[across]).sum(axis=1).max()
    steps = half[:, None] * axes
    ends, sides = (
        np.vstack([step, -step]) if len(step) else np.zeros((1, len(mean)))
        for step in (steps[main], reach * steps[across])
    )
    return mean + middle @ axes + (ends[:, None] + sides).reshape(-1, len(mean))
