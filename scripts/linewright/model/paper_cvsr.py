"""The law of a CVSR, `q = share × flow`, in two linear forms."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import pyomo.environ as pyo


@dataclass(frozen=True)
class Site:
    """One CVSR in one state, where `flow + q = angle / x` and `low ≤ flow ≤ high`."""

    flow: Any
    q: Any
    installed: Any
    min_share: float
    max_share: float
    low: float
    high: float
    signed: bool


CvsrLaw = Callable[[Any, Site], None]


def by_direction(block: Any, site: Site) -> None:
    """Exact if the direction is binary, and its convex hull if it is not."""
    flow, q, low, high = site.flow, site.q, site.low, site.high
    least, most, add = site.min_share, site.max_share, block.cvsr_law.add
    if low >= 0 or high <= 0:
        forward = site.installed if low >= 0 else 0
    else:
        forward = block.switch.add()
        forward.domain = pyo.Binary if site.signed else pyo.UnitInterval
        add(forward <= site.installed)
    reverse = site.installed - forward
    add(q <= most * max(high, 0) * forward)
    add(q >= most * min(low, 0) * reverse)
    if high > 0:
        add(q <= most * (flow - low * (1 - forward)))
    if low < 0:
        add(q >= most * (flow - high * (1 - reverse)))
    if least > 0:
        add(q >= least * (flow - high * (1 - forward)) + most * min(low, 0) * reverse)
        add(q <= least * (flow - low * (1 - reverse)) + most * max(high, 0) * forward)


def as_in_the_paper(block: Any, site: Site) -> None:
    """Zhang, Tomsovic and Dimitrovski, section III-B, with angles in MW: `theta` is `angle / x`.

    `w` is the change in flow, `z` is `theta` once the CVSR is installed, and `y` is 1 when
    `theta` is negative. The bound on `theta` is derived, where the paper takes π/3.
    """
    theta, w, add = site.flow + site.q, -site.q, block.cvsr_law.add
    theta_max = max(-site.low, site.high) * (1 + site.max_share)
    b_min, b_max = (-share / (1 + share) for share in (site.max_share, site.min_share))
    big_m = -b_min * theta_max
    z, y = block.switch.add(), block.switch.add()
    y.domain = pyo.Binary
    add(-big_m * y + z * b_min <= w)
    add(w <= z * b_max + big_m * y)
    add(-big_m * (1 - y) + z * b_max <= w)
    add(w <= z * b_min + big_m * (1 - y))
    add(-site.installed * theta_max <= z)
    add(z <= site.installed * theta_max)
    add(theta - (1 - site.installed) * theta_max <= z)
    add(z <= theta + (1 - site.installed) * theta_max)
