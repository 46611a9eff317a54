"""The solved state of a file that stores voltages, and no flows."""

import numpy as np

from linewright.network.arrays import Floats
from linewright.network.case import Network, SolvedState

# Stored voltages have too few digits to give the flow through a smaller impedance.
LEAST_IMPEDANCE_PU = 2e-4


def at_voltages(network: Network, magnitude_pu: Floats, angle_deg: Floats) -> SolvedState | None:
    """The flows at a case's stored voltages.

    None for a flat start. With `U = V_from / (tap · e^(j shift))` and `I = (U − V_to) / z`, the
    branch takes in `Re(U I*)` at its from end, and `−Re(V_to I*)` at the other.
    """
    branches = network.branches
    known = np.isfinite(angle_deg) & network.buses.in_service
    if len(np.unique(angle_deg[known])) < 2:
        return None
    impedance = branches.r_pu + 1j * branches.x_pu
    usable = branches.in_service & (np.abs(impedance) >= LEAST_IMPEDANCE_PU)
    with np.errstate(all="ignore"):
        voltage = magnitude_pu * np.exp(1j * np.radians(angle_deg))
        ratio = branches.tap * np.exp(1j * np.radians(branches.shift_deg))
        inner, outer = voltage[branches.from_bus] / ratio, voltage[branches.to_bus]
        current = np.conj(np.where(usable, (inner - outer) / impedance, np.nan))
        ends = ((side * current).real * network.base_mva for side in (inner, -outer))
        return SolvedState("voltages", network.generators.output_mw, *ends)
