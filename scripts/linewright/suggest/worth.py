"""What a project would save in a year, to first order, by the prices of the intact dispatch."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from linewright.network.arrays import Floats, Ints, floats
from linewright.network.case import Network
from linewright.operation.dispatch import Dispatcher
from linewright.problem.contingency import INTACT
from linewright.suggest import rows

MOST_STUDIED = 300  # branches


@dataclass(frozen=True)
class Worth:
    """M$ a year on each of the case's branches, and its highest loading."""

    line: Floats
    cvsr: Floats
    upgrade: Floats
    shifter: Floats
    loading: Floats


class Prices:
    """Each array has a row for each block. Money is in M$ a year."""

    def __init__(self, network: Network, dispatchers: Sequence[Dispatcher]) -> None:
        self.network, self.factors = network, dispatchers[0].built.factors
        weight = floats(dispatcher.period.hours / 1e6 for dispatcher in dispatchers)[:, None]
        self.flows = np.array([dispatcher.states[INTACT].flows for dispatcher in dispatchers])
        self.by_bus = weight * [dispatcher.prices_per_mwh() for dispatcher in dispatchers]
        self.by_flow = np.zeros(self.flows.shape)  # what one MW more on a branch would cost
        for row, solved in zip(self.by_flow, dispatchers, strict=True):
            duals = solved.states[INTACT].flow_duals(solved.program.duals())
            row[list(duals)] = -floats(duals.values())
        self.by_flow *= weight

    def on_branches(self) -> Worth:
        """What a device on each branch would be worth.

        With `d` the share of a transfer across a branch that goes round it, and `G` the cost of a
        voltage in series with it:

            a twin carries f / (2 − d), and earns the difference of its ends' prices
            a CVSR is a voltage of share × x × f,  and a phase shifter is any within its range
        """
        grid, count = self.factors.grid, len(self.network.branches.id)
        binding = np.flatnonzero(self.by_flow.any(axis=0))
        by_voltage = self.by_flow[:, binding] @ self.factors.responses_to_sources(binding)
        earned = (self.by_bus[:, grid.to_bus] - self.by_bus[:, grid.from_bus]) * self.flows
        cvsr = np.maximum(-by_voltage * rows.CVSR_SHARE * grid.x_pu * self.flows, 0).sum(axis=0)
        rating, detour = np.nan_to_num(grid.normal_mw, posinf=0), np.zeros(len(grid.name))
        at_stake = (np.abs(earned) + np.abs(by_voltage * grid.x_pu) * rating).sum(axis=0)
        studied = np.argsort(-at_stake, kind="stable")[:MOST_STUDIED]
        self_response = self.factors.responses_to_sources(studied)[np.arange(len(studied)), studied]
        detour[studied] = np.clip(-self_response * grid.x_pu[studied], 0, 1)
        # A shifter goes no further than to move half of its branch's rating.
        most = np.radians(rows.SHIFTER_DEG) * self.network.base_mva
        turn = np.minimum(most, rating / 2 * np.abs(grid.x_pu) / np.maximum(detour, 1e-9))
        figures = (
            earned.sum(axis=0) / (2 - detour),
            cvsr,
            np.abs(self.by_flow).sum(axis=0) * (rows.UPGRADE_FACTOR - 1) * rating,
            np.abs(by_voltage).sum(axis=0) * turn * (detour > 1e-3),
            np.abs(self.flows).max(axis=0) / grid.normal_mw,
        )
        return Worth(*(np.maximum(figure[:count], 0).round(6) for figure in figures))

    def at_most(self, starts: Ints, ends: Ints, rating_mw: Floats) -> Floats:
        """The most that new circuits could be worth, were each full in every block."""
        return np.abs(self.by_bus[:, ends] - self.by_bus[:, starts]).sum(axis=0) * rating_mw

    def of_circuit(self, start: int, end: int, x_pu: float, rating_mw: float) -> float:
        """What one new circuit would be worth.

        It carries the angle across it over its reactance and the grid's. With `p` the flows of one
        MW between its ends, those are  Σ x p f  and  Σ x p².
        """
        factors, transfer = self.factors, np.zeros(self.factors.grid.bus_count)
        transfer[[start, end]] = 1.0, -1.0
        path = factors.flows(transfer) - factors.flows(0 * transfer)
        flow = self.flows @ (factors.x_pu * path) / (x_pu + factors.x_pu @ path**2)
        return float(
            flow.clip(-rating_mw, rating_mw) @ (self.by_bus[:, end] - self.by_bus[:, start])
        )
