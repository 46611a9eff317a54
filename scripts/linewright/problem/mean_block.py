"""A block that stands for several hours, and costs no more than they do under any plan.

With the plan fixed, every law and limit is linear. So the mean of the hours' secure dispatches is
secure for their mean load, within their mean limits, and it fills the mean of each cost segment.
"""

from dataclasses import replace

import numpy as np

from linewright.network.arrays import Ints
from linewright.network.costs import Curves
from linewright.network.dc import Grid
from linewright.problem.hours import Hours
from linewright.problem.period import Period, Spread


def mean_block(grid: Grid, hours: Hours, at: Ints, name: str = "") -> Period:
    if len(at) == 1:
        return hours.period(int(at[0]))
    (low, high), demand, curves = hours.limits_mw(at), hours.demand_mw(at), hours.widest.curves
    width, least = hours.filled_mw(high).mean(axis=0), low.mean(axis=0)
    unit, price, width = (
        by_segment[width > 0] for by_segment in (curves.unit, curves.price_per_mwh, width)
    )
    before = np.cumsum(width) - width
    start = least[unit] + before - before[np.searchsorted(unit, unit)]
    movable = grid.units.of_kind("generator") & (grid.move_mw > 0)
    rated, rating = hours.rated.tolist(), hours.rating[at]
    case_load = hours.loads.of_the_case_mw(at)
    return replace(
        hours.widest,
        block=f"{name} (the mean of {len(at):,} hours)",
        hours=float(len(at)),
        demand_mw=demand.mean(axis=0),
        case_load_mw=case_load.mean(axis=0),
        load_factor=hours.loads.factors(at),
        min_mw=least,
        max_mw=least + np.bincount(unit, width, len(least)),
        curves=Curves(float(hours.at_minimum_per_h(at).mean()), unit, start, width, price),
        rating=dict(zip(rated, rating.mean(axis=0).tolist(), strict=True)),
        held_mw=None if hours.held_mw is None else hours.held_mw[at].mean(axis=0),
        spread=Spread(
            hours=at,
            demand_mw=np.array([demand.min(axis=0), demand.max(axis=0)]),
            output_mw=np.array([low.min(axis=0), high.max(axis=0)]),
            case_load_mw=np.abs(case_load).max(axis=0),
            rating=dict(zip(rated, rating.max(axis=0).tolist(), strict=True)),
            picks_up_alike=not np.ptp(high[:, movable], axis=0).any(),
        ),
    )
