"""An AC power flow of a case, island by island and within the generators' reactive limits.

The generators that hold a voltage share the losses in proportion to their output.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import spsolve

from linewright.network.ac_chord import Chord, Solution
from linewright.network.ac_equations import Equations, Phasors, newton_raphson
from linewright.network.arrays import Flags, Floats, Ints
from linewright.network.case import Network
from linewright.network.topology import components

LIMIT_TOLERANCE_PU = 1e-6
CHORD_FROM = 500  # buses: on fewer, Newton-Raphson is as quick


@dataclass(frozen=True)
class _Island:
    """An island's solutions: a first one, and another each time that buses reach their limits."""

    solutions: list[Solution]
    beyond_pu: float  # what the last bus that holds a voltage gives beyond its limits


@dataclass(frozen=True)
class AcFlow:
    voltage_pu: Phasors
    power_mva: Phasors  # from each branch's from bus to its to bus, at its more loaded end
    losses_mw: float
    short_mvar: float  # what the last bus that holds a voltage gives beyond its limits
    islands: dict[bytes, _Island]  # by their buses


@dataclass(frozen=True)
class _Buses:
    """The buses of an AC power flow, in per unit.

    `power` leaves out the reactive output of the units that hold a voltage.
    """

    power: Phasors
    set_point: Floats  # NaN where no voltage is held
    min_q: Floats
    max_q: Floats
    weight: Floats  # of each bus in the losses
    is_reference: Flags


def ac_flow(case: Network, reactive_limits: bool, intact: AcFlow | None = None) -> AcFlow | None:
    """Run an AC power flow, and return None if it does not converge.

    Each island needs one reference bus. For a contingency, `intact` is the flow to start from.
    """
    branches, buses, count = case.branches, _buses(case), len(case.buses.id)
    start_bus, end_bus, live = branches.from_bus, branches.to_bus, branches.in_service
    # The pi model, behind an ideal transformer t at the from end:
    #   I_from = (y + jb/2) V_from / |t|² − y V_to / t*      I_to = (y + jb/2) V_to − y V_from / t
    z = branches.r_pu + 1j * branches.x_pu
    y = np.divide(1, z, out=np.zeros_like(z), where=live)
    t = branches.tap * np.exp(1j * np.radians(branches.shift_deg))
    y_tt = y + 0.5j * branches.b_pu * live
    y_ff, y_ft, y_tf = y_tt / branches.tap**2, -y / t.conj(), -y / t
    shunt = (case.buses.shunt_mw + 1j * case.buses.shunt_mvar) / case.base_mva
    every = np.arange(count)
    rows = np.concatenate([start_bus, start_bus, end_bus, end_bus, every])
    columns = np.concatenate([start_bus, end_bus, start_bus, end_bus, every])
    entries = np.concatenate([y_ff, y_ft, y_tf, y_tt, shunt])
    admittance = sparse.csr_matrix((entries, (rows, columns)), (count, count))
    island = components(count, start_bus[live], end_bus[live])
    voltage, islands = intact.voltage_pu.copy() if intact else _dc_start(case, buses), {}
    for label in np.flatnonzero(np.bincount(island) > 1):
        at = np.flatnonzero(island == label)
        before = intact.islands.get(at.tobytes()) if intact and len(at) >= CHORD_FROM else None
        solved = _solve(admittance, buses, at, voltage[at], reactive_limits, before)
        if solved is None:
            return ac_flow(case, reactive_limits) if intact else None
        islands[at.tobytes()], voltage[at] = solved, solved.solutions[-1].voltage
    v_from, v_to = voltage[start_bus], voltage[end_bus]
    sent = v_from * (y_ff * v_from + y_ft * v_to).conj() * case.base_mva
    received = v_to * (y_tf * v_from + y_tt * v_to).conj() * case.base_mva
    return AcFlow(
        voltage,
        np.where(abs(sent) >= abs(received), sent, -received),
        float((sent + received).real.sum()),
        sum(solved.beyond_pu for solved in islands.values()) * case.base_mva,
        islands,
    )


def _buses(case: Network) -> _Buses:
    buses, units = case.buses, case.generators
    holds = units.in_service & (units.holds_voltage | buses.is_reference[units.bus])

    def by_bus(values: Floats, where: Flags) -> Floats:
        return np.bincount(units.bus[where], values[where], len(buses.id)) / case.base_mva

    p = by_bus(units.output_mw, units.in_service)
    p -= (buses.demand_mw + buses.fixed_mw) / case.base_mva
    q = by_bus(units.output_mvar, units.in_service & ~holds) - buses.demand_mvar / case.base_mva
    for bus, mw in (injection for line in case.dclines for injection in line.injections_mw()):
        p[bus] += mw / case.base_mva
    set_point = np.where(buses.is_reference, 1.0, np.nan)
    set_point[units.bus[holds][::-1]] = units.voltage_pu[holds][::-1]  # a bus's first unit leads
    weight = by_bus(np.maximum(units.output_mw, 0) + 1e-3, holds) + 1e-9 * buses.is_reference
    low, high = by_bus(units.min_mvar, holds), by_bus(units.max_mvar, holds)
    if not (low.any() or high.any()):  # the case gives none
        low, high = low - np.inf, high + np.inf
    return _Buses(np.asarray(p + 1j * q, complex), set_point, low, high, weight, buses.is_reference)


def _dc_start(case: Network, buses: _Buses) -> Phasors:
    """Angles from  B θ = P + Aᵀ (shift / x),  without which phase shifters defeat Newton."""
    branches, count = case.branches, len(buses.power)
    live = np.flatnonzero(branches.in_service)
    bus = sparse.eye_array(count, format="csr")
    across = sparse.csc_array(bus[branches.from_bus[live]] - bus[branches.to_bus[live]])
    b = 1 / (branches.x_pu * branches.tap)[live]
    power = buses.power.real - case.buses.shunt_mw / case.base_mva
    power = power + across.T @ (b * np.radians(branches.shift_deg[live]))
    free, angle = np.flatnonzero(~buses.is_reference & case.buses.in_service), np.zeros(count)
    if len(free):
        matrix = across[:, free].T @ sparse.diags_array(b) @ across[:, free]
        angle[free] = np.nan_to_num(spsolve(sparse.csc_matrix(matrix), power[free]))
    level = float(np.nanmean(buses.set_point))
    return np.nan_to_num(buses.set_point, nan=level) * np.exp(1j * angle)


def _solve(
    admittance: Any, buses: _Buses, at: Ints, start: Phasors, limited: bool, intact: _Island | None
) -> _Island | None:
    """Solve one island. None if it does not converge.

    A bus at its reactive limit holds that in place of its voltage, and so does the reference bus.
    One bus must go on holding a voltage.
    """
    matrix = admittance if len(at) == len(buses.power) else admittance[at][:, at]
    power, holds, set_point = buses.power[at], ~np.isnan(buses.set_point[at]), buses.set_point[at]
    is_reference, low, high = buses.is_reference[at], buses.min_q[at], buses.max_q[at]
    if limited:  # a bus with no range at all never holds a voltage, if another can
        is_fixed = holds & (low == high)
        if not (holds & ~is_fixed).any():
            is_fixed &= ~is_reference
        power, holds = power + 1j * np.where(is_fixed, low, 0.0), holds & ~is_fixed
    solutions, chord = list[Solution](), Chord(intact.solutions, matrix) if intact else None
    while True:
        weight = buses.weight[at] * holds / (buses.weight[at] @ holds)
        equations = Equations(matrix, power, holds, set_point, weight)
        found = chord.solve(equations, solutions) if chord else None
        if found is None:
            found = newton_raphson(equations, start, is_reference)
        if found is None:
            return None
        solutions.append(Solution(equations, found))
        start, needed = found, equations.added(found).imag
        within = np.clip(needed, low, high)
        excess = np.where(holds & limited, abs(needed - within), 0.0)
        beyond = excess > LIMIT_TOLERANCE_PU
        if (beyond & ~is_reference).any():  # the reference waits, as the others may relieve it
            beyond &= ~is_reference
        if not (holds & ~beyond).any():
            beyond[np.where(holds, excess, np.inf).argmin()] = False
        if not beyond.any():
            return _Island(solutions, float(excess[excess > LIMIT_TOLERANCE_PU].sum()))
        power, holds = power + 1j * np.where(beyond, within, 0.0), holds & ~beyond
