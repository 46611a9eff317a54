"""A `Network` as the text of a MATPOWER case."""

from collections.abc import Iterable, Sequence

import numpy as np

from linewright.formats.matpower.reader import COLUMNS
from linewright.grid.costs import Cost, Piecewise
from linewright.grid.network import Network


def matpower_text(network: Network, name: str, about: str) -> str:
    buses, branches, units, number = (
        network.buses,
        network.branches,
        network.generators,
        network.buses.number,
    )
    kind = np.ones(len(number))
    kind[units.bus[units.in_service & units.holds_voltage]] = 2
    kind[buses.is_reference], kind[~buses.in_service] = 3, 4
    bus = _rows(
        *(number, kind, buses.demand_mw, buses.demand_mvar, buses.shunt_mw, buses.shunt_mvar),
        *(buses.area, 1, 0, buses.base_kv, 1, buses.max_voltage_pu, buses.min_voltage_pu),
    )
    gen = _rows(
        *(number[units.bus], units.output_mw, units.output_mvar, units.max_mvar, units.min_mvar),
        *(units.voltage_pu, network.base_mva, units.in_service, units.max_mw, units.min_mw),
        *[0] * 11,
    )
    costs = [_cost_row(cost) for cost in units.cost]
    # MATPOWER needs a generator on every reference bus, even in an island that has none.
    for at in np.setdiff1d(np.flatnonzero(buses.is_reference), units.bus[units.in_service]):
        gen.append([number[at], 0, 0, 0, 0, 1, network.base_mva, 1, *[0] * 13])
        costs.append(_cost_row(None))
    branch = _rows(
        *(number[branches.from_bus], number[branches.to_bus], branches.r_pu, branches.x_pu),
        *(branches.b_pu, branches.rate_a_mw, branches.rate_b_mw, branches.rate_c_mw),
        *(np.where(branches.tap == 1, 0, branches.tap), branches.shift_deg, branches.in_service),
        *(-360, 360),
    )
    dcline = [
        [
            *(number[line.from_bus], number[line.to_bus], 1, line.sent_mw),
            *(line.sent_mw * (1 - line.loss_share) - line.fixed_loss_mw, 0, 0, 1, 1),
            *(line.min_mw, line.max_mw, 0, 0, 0, 0, line.fixed_loss_mw, line.loss_share),
        ]
        for line in network.dclines
    ]
    width = max(map(len, costs), default=0)
    parts = [
        f"function mpc = {name}\n% {about}",
        f"mpc.version = '2';\nmpc.baseMVA = {network.base_mva:g};",
        _table("bus", bus),
        _table("gen", gen),
        _table("branch", branch),
        _table("gencost", [row + [0] * (width - len(row)) for row in costs]),
    ]
    return "\n\n".join(parts + [_table("dcline", dcline)] * bool(dcline)) + "\n"


def _rows(*columns: np.ndarray | float) -> list[list[float]]:
    rows: list[list[float]] = np.column_stack(np.broadcast_arrays(*columns)).tolist()
    return rows


def _cost_row(cost: Cost | None) -> list[float]:
    if isinstance(cost, Piecewise):
        return [1, 0, 0, len(cost.mw), *np.column_stack([cost.mw, cost.per_h]).ravel()]
    orders = [*reversed(cost.coefficients if cost and cost.coefficients else (0.0,)), 0.0]
    return [2, 0, 0, len(orders), *orders]


def _table(name: str, rows: Iterable[Sequence[float]]) -> str:
    titles = "%\t" + "\t".join(COLUMNS[name][0].split()) + "\n" if name in COLUMNS else ""
    lines = ("\t" + "\t".join(f"{value + 0.0:.14g}" for value in row) + ";\n" for row in rows)
    return f"{titles}mpc.{name} = [\n{''.join(lines).replace('inf', 'Inf')}];"
