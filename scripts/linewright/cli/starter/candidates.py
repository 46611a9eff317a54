"""First candidates for a case that comes with none. Every cost here is an assumption."""

from collections.abc import Callable
from typing import Any

import numpy as np

from linewright.cli.starter.reinforcement import Reinforcement, x_beside
from linewright.grid.network import Network
from linewright.problem.period import INTACT
from linewright.problem.problem import Problem
from linewright.security.ranking import OutageOpf
from linewright.study.errors import listed

SMALL_UP_TO_BRANCHES = 100
MOST_CONGESTED = 15
# Up to this many kV: ohms for a mile of line, and M$ for a mile.
LINE_RATES = ((170, 0.75, 0.7), (300, 0.7, 1.35), (450, 0.55, 2.3), (np.inf, 0.5, 3.0))
ASSUMED_KV, ASSUMED_MVA = 138.0, 100.0
TRANSFORMER_MUSD_PER_MVA = 0.012
CVSR_MUSD_PER_MVA = 0.01  # the paper's $10/kVA


def suggest(
    network: Network, problem: Problem, say: Callable[[str], None]
) -> tuple[list[dict[str, Any]], list[dict[str, Any]]]:
    """Rows for the table of lines, and for the table of CVSR sites."""
    grid = problem.grid
    period = max(problem.stages[0].periods, key=lambda period: float(period.demand_mw.sum()))
    lines = [k for k in np.flatnonzero(grid.exists & (grid.x_pu > 0)) if _is_a_line(network, k)]
    if grid.exists.sum() > SMALL_UP_TO_BRANCHES:
        loading = (
            np.abs(OutageOpf(grid, period).solve(INTACT, grid.normal_mw).flows) / grid.normal_mw
        )
        by_loading = sorted(lines, key=lambda k: -round(loading[k], 6))
        lines = [k for k in by_loading[:MOST_CONGESTED] if loading[k] > 0]
    if (own := network.candidate_lines) and own.rows:
        rows = [
            dict(zip(own.header, map("{:.12g}".format, cells), strict=True))
            for _, cells in own.rows
        ]
        return rows, [_site_row(network, k) for k in sorted(lines)]
    called_for = _called_for(problem, say)
    circuits = dict.fromkeys(lines, 1) | called_for
    rows = [_line_row(network, k, circuits[k], k in called_for) for k in sorted(circuits)]
    sites = sorted(
        {*lines, *(k for k in called_for if grid.x_pu[k] > 0 and _is_a_line(network, k))}
    )
    return rows, [_site_row(network, k) for k in sites]


def _called_for(problem: Problem, say: Callable[[str], None]) -> dict[int, int]:
    """Circuits for an outage may overload the intact grid, so that has the last word."""
    reinforcement = Reinforcement(problem, say)
    reinforcement.for_the_intact_grid()
    reinforcement.for_outages()
    if blocks := reinforcement.for_the_intact_grid():
        say(
            f"warning: no parallel circuit lets the intact grid run in block {listed(blocks)}; "
            "a run will say what is missing"
        )
    return dict(reinforcement.circuits)


def _is_a_line(network: Network, k: int) -> bool:
    branches, kv = network.branches, network.buses.base_kv
    same_level = kv[branches.from_bus[k]] == kv[branches.to_bus[k]]
    return bool(same_level and branches.tap[k] == 1 and branches.shift_deg[k] == 0)


def _ends(network: Network, k: int) -> dict[str, str]:
    bus, branches = network.buses.id, network.branches
    return {"from_bus": bus[branches.from_bus[k]], "to_bus": bus[branches.to_bus[k]]}


def _line_row(network: Network, k: int, circuits: int, called_for: bool) -> dict[str, Any]:
    branches, miles = network.branches, None
    rating = branches.rate_a_mw[k]
    if _is_a_line(network, k):
        kv = network.buses.base_kv[branches.from_bus[k]] or ASSUMED_KV
        _, ohms, rate = next(rates for rates in LINE_RATES if kv <= rates[0])
        estimate = max(1.0, branches.x_pu[k] * kv**2 / network.base_mva / ohms)
        miles = round(network.length_mi.get(k, estimate), 1)
        source = "from the case" if k in network.length_mi else "estimated from reactance"
        cost, note = miles * rate, f"assumed: {rate} M$ a mile at {kv:g} kV, length {source}"
    else:
        cost = (rating or ASSUMED_MVA) * TRANSFORMER_MUSD_PER_MVA
        note = f"assumed: a transformer at {TRANSFORMER_MUSD_PER_MVA * 1000:g} $/kVA"
    return {
        "id": f"beside {branches.id[k]}",
        **_ends(network, k),
        "x_pu": f"{x_beside(branches.x_pu[[k]])[0]:.8g}",
        "rating_mw": f"{rating:.8g}",
        "cost_musd": round(cost, 2),
        "max_circuits": circuits,
        "r_pu": f"{max(branches.r_pu[k], 0):.8g}",
        "b_pu": f"{max(branches.b_pu[k], 0):.8g}",
        "length_mi": miles,
        "tap": f"{branches.tap[k]:.8g}",
        "shift_deg": f"{branches.shift_deg[k]:.8g}",
        "note": note + "; overloads call for it" * called_for,
    }


def _site_row(network: Network, k: int) -> dict[str, Any]:
    mva = network.branches.rate_a_mw[k] or ASSUMED_MVA
    return {
        "branch": network.branches.id[k],
        **_ends(network, k),
        "cost_musd": round(mva * CVSR_MUSD_PER_MVA, 3),
        "max_share": 0.2,
        "note": f"assumed: {CVSR_MUSD_PER_MVA * 1000:g} $/kVA for {mva:.6g} MVA",
    }
