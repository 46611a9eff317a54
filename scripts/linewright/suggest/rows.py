"""The rows of the suggested tables. Every cost here is an assumption, and its note says so."""

from typing import Any

import numpy as np

from linewright.network.case import Network
from linewright.network.dc import TIE_X_PU
from linewright.problem.problem import Problem
from linewright.problem.project import Project

Row = dict[str, Any]
# Up to this many kV: ohms for a mile of line, and M$ for a mile.
LINE_RATES = ((170, 0.75, 0.7), (300, 0.7, 1.35), (450, 0.55, 2.3), (np.inf, 0.5, 3.0))
ASSUMED_KV, ASSUMED_MVA = 138.0, 100.0
TRANSFORMER_MUSD_PER_MVA, TRANSFORMER_X_PU = 0.012, 0.12  # the reactance is on its own rating
SUBSTATION_MUSD_PER_KV = 0.05
CVSR_MUSD_PER_MVA, CVSR_SHARE = 0.01, 0.2  # the paper's $10/kVA
SHIFTER_MUSD_PER_MVA, SHIFTER_DEG = 0.025, 20
UPGRADE_COST_SHARE, UPGRADE_FACTOR = 0.4, 1.5  # of a new line's cost, and on the rating


def is_a_winding(network: Network, k: int) -> bool:
    """Whether it is a leg of a three-winding transformer. Its to-bus is then the star point."""
    return network.branches.id[k].endswith(("-w1", "-w2", "-w3"))


def is_a_line(network: Network, k: int) -> bool:
    branches, kv = network.branches, network.buses.base_kv
    same_level = kv[branches.from_bus[k]] == kv[branches.to_bus[k]]
    is_plain = branches.tap[k] == 1 and branches.shift_deg[k] == 0
    return bool(same_level and is_plain and not is_a_winding(network, k))


def rates_at(network: Network, bus: int) -> tuple[float, float, float]:
    """The bus's kV, and the per-unit reactance and the M$ of a mile of line there."""
    kv = network.buses.base_kv[bus] or ASSUMED_KV
    _, ohms, musd = next(rates for rates in LINE_RATES if kv <= rates[0])
    return kv, ohms * network.base_mva / kv**2, musd


def miles_of(network: Network, k: int) -> float:
    """A line's length by the case, by the map, or else by the reactances of its corridor."""
    branches, start = network.branches, network.branches.from_bus[k]
    corridor = network.corridors.get(frozenset((start, branches.to_bus[k])), [k])
    by_reactance = branches.x_pu[corridor].mean() / rates_at(network, start)[1]
    estimate = network.mapped_mi.get(k, by_reactance)
    return round(float(network.length_mi.get(k, max(1.0, estimate))), 1)


def can_be_doubled(network: Network, k: int) -> bool:
    """A circuit beside a closed tie would carry nothing."""
    return bool(abs(network.branches.x_pu[k]) >= 100 * TIE_X_PU)


def line_row(network: Network, k: int) -> Row:
    """A candidate's reactance must be above 0, so beside a series capacitor it is a bypass."""
    branches, miles, x_pu = network.branches, None, network.branches.x_pu[k]
    rating = branches.rate_a_mw[k]
    if is_a_line(network, k):
        (kv, _, rate), miles = rates_at(network, branches.from_bus[k]), miles_of(network, k)
        source = "from coordinates" if k in network.mapped_mi else "estimated from reactance"
        source = "from the case" if k in network.length_mi else source
        cost, note = miles * rate, f"assumed: {rate} M$ a mile at {kv:g} kV, length {source}"
    else:
        cost = (rating or ASSUMED_MVA) * TRANSFORMER_MUSD_PER_MVA
        note = f"assumed: a transformer at {TRANSFORMER_MUSD_PER_MVA * 1000:g} $/kVA"
    return {
        "id": f"beside {branches.id[k]}",
        **_ends(network, k),
        "x_pu": f"{x_pu if x_pu > 0 else -x_pu / 100:.8g}",
        **ratings_of(network, k),
        "cost_musd": round(cost, 2),
        "max_circuits": 1,
        "r_pu": f"{max(branches.r_pu[k], 0):.8g}",
        "b_pu": f"{max(branches.b_pu[k], 0):.8g}",
        "length_mi": miles,
        "tap": f"{branches.tap[k]:.8g}",
        "shift_deg": f"{branches.shift_deg[k]:.8g}",
        "note": note,
    }


def ratings_of(network: Network, k: int) -> Row:
    """A branch's further ratings are given only where they differ from its first."""
    branches = network.branches
    found = {"rating_mw": f"{branches.rate_a_mw[k]:.8g}"}
    for column in ("rate_b_mw", "rate_c_mw"):
        if (mw := getattr(branches, column)[k]) > branches.rate_a_mw[k] > 0:
            found[column] = f"{mw:.8g}"
    return found


def row_beside(problem: Problem, line: Project) -> Row:
    """A further circuit like a candidate of the study's own."""
    grid, k = problem.grid, line.branch
    ratings = zip(("", "emergency_", "short_term_"), grid.rated_mw[:, k].tolist(), strict=True)
    return {
        "id": f"beside line {line.id}",
        "from_bus": grid.bus_id[line.from_bus],
        "to_bus": grid.bus_id[line.to_bus],
        "x_pu": f"{grid.x_pu[k]:.8g}",
        "rating_mw": 0,
        **{f"{which}rating_mw": f"{mw:.8g}" for which, mw in ratings if mw < np.inf},
        "cost_musd": line.cost_musd,
        "max_circuits": 1,
        "note": f"assumed: the same as line {line.id}",
    }


def substation_row(network: Network, bus: int) -> Row:
    kv = network.buses.base_kv[bus]
    return {
        "bus": network.buses.id[bus],
        "cost_musd": round(SUBSTATION_MUSD_PER_KV * kv, 2),
        "note": f"assumed: {SUBSTATION_MUSD_PER_KV} M$ for each of its {kv:g} kV",
    }


def corridor_row(
    network: Network, start: int, end: int, miles: float, rating_mw: float, source: str
) -> Row:
    """Between two voltages, it is a line at that of `start` and a transformer."""
    (kv, x_pu, rate), bus = rates_at(network, start), network.buses.id
    x_pu, cost, what = miles * x_pu, miles * rate, "a new corridor"
    if network.buses.base_kv[start] != network.buses.base_kv[end]:
        x_pu += TRANSFORMER_X_PU * network.base_mva / rating_mw
        cost += TRANSFORMER_MUSD_PER_MVA * rating_mw
        what += f" and a transformer at {TRANSFORMER_MUSD_PER_MVA * 1000:g} $/kVA"
    return {
        "id": f"new {bus[start]} to {bus[end]}",
        "from_bus": bus[start],
        "to_bus": bus[end],
        "x_pu": f"{x_pu:.4g}",
        "rating_mw": f"{rating_mw:.8g}",
        "cost_musd": round(cost, 2),
        "max_circuits": 1,
        "length_mi": round(miles, 1),
        "note": f"assumed: {what}, {rate} M$ a mile at {kv:g} kV, length {source}",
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
