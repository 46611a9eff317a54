"""The paper's own linear form of a CVSR's law, which `integrated` keeps as the reference."""

from typing import Any

import numpy as np
import pyomo.environ as pyo

from linewright.master.bounds import Bounds
from linewright.master.shift_factors import StateFactors


def cvsr_as_in_the_paper(
    block: Any, state: StateFactors, bounds: Bounds, n: int, installed: Any
) -> None:
    """Zhang, Tomsovic and Dimitrovski, section III-B, with angles in MW: `theta` is `angle / x`.

    `w` is the change in flow, `z` is `theta` once the CVSR is installed, and `y` is 1 when
    `theta` is negative. The bound on `theta` is derived, where the paper takes π/3.
    """
    q = block.injections[n]
    theta, w, add = block.flow_or_angle[n] + q, -q, block.cvsr_law.add
    least, most = float(state.min_share[n]), float(state.max_share[n])
    theta_max = float(np.abs([bounds.unbuilt[:, n], bounds.flow[:, n]]).max()) * (1 + max(most, 0))
    b_min, b_max = (-share / (1 + share) for share in (most, least))
    big_m = (max(b_max, 0) - min(b_min, 0)) * theta_max
    z, y = block.switch.add(), block.switch.add()
    y.domain = pyo.Binary
    block.direction[n] = y, 0
    add(-big_m * y + z * b_min <= w)
    add(w <= z * b_max + big_m * y)
    add(-big_m * (1 - y) + z * b_max <= w)
    add(w <= z * b_min + big_m * (1 - y))
    add(-installed * theta_max <= z)
    add(z <= installed * theta_max)
    add(theta - (1 - installed) * theta_max <= z)
    add(z <= theta + (1 - installed) * theta_max)
