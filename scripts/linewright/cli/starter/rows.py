"""The rows of the suggested tables. Every cost here is an assumption, and its note says so."""

from typing import Any

import numpy as np

from linewright.cli.starter.reinforcement import x_beside
from linewright.network.case import Network

Row = dict[str, Any]
# Up to this many kV: ohms for a mile of line, and M$ for a mile.
LINE_RATES = ((170, 0.75, 0.7), (300, 0.7, 1.35), (450, 0.55, 2.3), (np.inf, 0.5, 3.0))
ASSUMED_KV, ASSUMED_MVA = 138.0, 100.0
TRANSFORMER_MUSD_PER_MVA = 0.012
CVSR_MUSD_PER_MVA, CVSR_SHARE = 0.01, 0.2  # the paper's $10/kVA
SHIFTER_MUSD_PER_MVA, SHIFTER_DEG = 0.025, 20
UPGRADE_COST_SHARE, UPGRADE_FACTOR = 0.4, 1.5  # of a new line's cost, and on the rating


def is_a_line(network: Network, k: int) -> bool:
    branches, kv = network.branches, network.buses.base_kv
    same_level = kv[branches.from_bus[k]] == kv[branches.to_bus[k]]
    return bool(same_level and branches.tap[k] == 1 and branches.shift_deg[k] == 0)


def rates_at(network: Network, bus: int) -> tuple[float, float, float]:
    """The bus's kV, and the per-unit reactance and the M$ of a mile of line there."""
    kv = network.buses.base_kv[bus] or ASSUMED_KV
    _, ohms, musd = next(rates for rates in LINE_RATES if kv <= rates[0])
    return kv, ohms * network.base_mva / kv**2, musd


def miles_of(network: Network, k: int) -> float:
    estimate = network.branches.x_pu[k] / rates_at(network, network.branches.from_bus[k])[1]
    return round(float(network.length_mi.get(k, max(1.0, estimate))), 1)


def line_row(network: Network, k: int, circuits: int = 1) -> Row:
    branches, miles = network.branches, None
    rating = branches.rate_a_mw[k]
    if is_a_line(network, k):
        (kv, _, rate), miles = rates_at(network, branches.from_bus[k]), miles_of(network, k)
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
        "note": note,
    }


def corridor_row(network: Network, start: int, end: int, miles: float, rating_mw: float) -> Row:
    (kv, x_pu, rate), bus = rates_at(network, start), network.buses.id
    return {
        "id": f"new {bus[start]} to {bus[end]}",
        "from_bus": bus[start],
        "to_bus": bus[end],
        "x_pu": f"{miles * x_pu:.4g}",
        "rating_mw": f"{rating_mw:.8g}",
        "cost_musd": round(miles * rate, 2),
        "max_circuits": 1,
        "length_mi": round(miles, 1),
        "note": f"assumed: a new corridor, {rate} M$ a mile at {kv:g} kV, length from coordinates",
    }


def cvsr_row(network: Network, k: int) -> Row:
    return _device(network, k, CVSR_MUSD_PER_MVA, max_share=CVSR_SHARE)


def shifter_row(network: Network, k: int) -> Row:
    return _device(network, k, SHIFTER_MUSD_PER_MVA, max_deg=SHIFTER_DEG)


def upgrade_row(network: Network, k: int) -> Row:
    cost = f"{UPGRADE_COST_SHARE:.0%} of a new line's cost"
    return {
        "branch": network.branches.id[k],
        **_ends(network, k),
        "rating_mw": f"{UPGRADE_FACTOR * network.branches.rate_a_mw[k]:.8g}",
        "cost_musd": round(UPGRADE_COST_SHARE * line_row(network, k)["cost_musd"], 2),
        "note": f"assumed: {UPGRADE_FACTOR} times the rating, for {cost}",
    }


def _device(network: Network, k: int, musd_per_mva: float, **reach: float) -> Row:
    mva = network.branches.rate_a_mw[k] or ASSUMED_MVA
    return {
        "branch": network.branches.id[k],
        **_ends(network, k),
        "cost_musd": round(mva * musd_per_mva, 3),
        **reach,
        "note": f"assumed: {musd_per_mva * 1000:g} $/kVA for {mva:.6g} MVA",
    }


def _ends(network: Network, k: int) -> dict[str, str]:
    bus, branches = network.buses.id, network.branches
    return {"from_bus": bus[branches.from_bus[k]], "to_bus": bus[branches.to_bus[k]]}
