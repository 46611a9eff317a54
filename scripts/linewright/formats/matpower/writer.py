"""A `Network` as the text of a MATPOWER case."""

from collections.abc import Iterable, Sequence

import numpy as np

from linewright.formats.matpower.reader import COLUMNS
from linewright.network.arrays import Ints
from linewright.network.case import DcLine, Network
from linewright.network.costs import Cost, Piecewise

DC_LINES = (
    "% Each DC line is a pair of fixed generators at the end of mpc.gen, so that plain rundcpf\n"
    "% gives the planned flows. To let one move, delete its pair, set its status here to 1,\n"
    "% and call toggle_dcline(mpc, 'on').\n"
)


def matpower_text(network: Network, name: str, about: str) -> str:
    buses, number = network.buses, network.buses.number.copy()
    number[number == 0] = number.max() + 1  # MATPOWER counts from 1
    gen, costs = _generator_rows(network, number)
    width = max(map(len, costs), default=0)
    parts = [
        f"function mpc = {name}\n% {about}",
        f"mpc.version = '2';\nmpc.baseMVA = {network.base_mva:.14g};",
        _table("bus", _bus_rows(network, number)),
        _table("gen", gen),
        _table("branch", _branch_rows(network, number)),
        _table("gencost", [row + [0] * (width - len(row)) for row in costs]),
    ]
    if network.dclines:
        parts.append(DC_LINES + _table("dcline", [_dcline_row(d, number) for d in network.dclines]))
    if buses.id != tuple(map(str, number.tolist())):
        parts.append(
            f"% What the study calls each bus, row by row.\n{_texts('bus_name', buses.id)}"
        )
    elif any(buses.name):
        parts.append(_texts("bus_name", buses.name))
    if any(network.branches.name):
        parts.append(_texts("branch_name", network.branches.name))
    return "\n\n".join(parts) + "\n"


def _bus_rows(network: Network, number: Ints) -> list[list[float]]:
    buses, units, kind = network.buses, network.generators, np.ones(len(number))
    kind[units.bus[units.in_service & units.holds_voltage]] = 2
    kind[buses.is_reference], kind[~buses.in_service] = 3, 4
    return _rows(
        *(number, kind, buses.demand_mw, buses.demand_mvar, buses.shunt_mw, buses.shunt_mvar),
        *(buses.area, 1, 0, buses.base_kv, 1, buses.max_voltage_pu, buses.min_voltage_pu),
    )


def _generator_rows(network: Network, number: Ints) -> tuple[list[list[float]], list[list[float]]]:
    units, base = network.generators, network.base_mva
    gen = _rows(
        *(number[units.bus], units.output_mw, units.output_mvar, units.max_mvar, units.min_mvar),
        *(units.voltage_pu, base, units.in_service, units.max_mw, units.min_mw),
        *[0] * 11,
    )
    # MATPOWER needs a generator on every reference bus, even in an island that has none.
    bare = np.setdiff1d(np.flatnonzero(network.buses.is_reference), units.bus[units.in_service])
    fixed = [(bus, 0.0) for bus in bare.tolist()]
    fixed += [end for line in network.dclines for end in line.injections_mw()]
    voltage = np.ones(len(number))
    voltage[units.bus[units.in_service]] = units.voltage_pu[units.in_service]
    gen += [[number[at], mw, 0, 0, 0, voltage[at], base, 1, mw, mw, *[0] * 11] for at, mw in fixed]
    return gen, [_cost_row(cost) for cost in (*units.cost, *[None] * len(fixed))]


def _branch_rows(network: Network, number: Ints) -> list[list[float]]:
    branches = network.branches
    ends = number[branches.from_bus], number[branches.to_bus]
    law = branches.r_pu, branches.x_pu, branches.b_pu
    ratings = branches.rate_a_mw, branches.rate_b_mw, branches.rate_c_mw
    tap = np.where(branches.tap == 1, 0, branches.tap)
    return _rows(*ends, *law, *ratings, tap, branches.shift_deg, branches.in_service, -360, 360)


def _dcline_row(line: DcLine, number: Ints) -> list[float]:
    (_, at_start), (_, at_end) = line.injections_mw()
    ends, losses = number[[line.from_bus, line.to_bus]], (line.fixed_loss_mw, line.loss_share)
    return [*ends, 0, -at_start, at_end, 0, 0, 1, 1, line.min_mw, line.max_mw, 0, 0, 0, 0, *losses]


def _texts(name: str, texts: Iterable[str]) -> str:
    quoted = (text.replace("'", "''") for text in texts)
    return f"mpc.{name} = {{\n" + "".join(f"\t'{text}';\n" for text in quoted) + "};"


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
