"""AC power flows of the planned states, beside those of the grid with nothing built.

Generators hold their voltage set points with no reactive limit, and share the losses in
proportion to their output.
"""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd

from linewright.flow.ac import ac_flow
from linewright.grid.arrays import Floats
from linewright.grid.network import Network
from linewright.problem.problem import Problem, State
from linewright.report.expanded import expanded_network
from linewright.report.tables import by_period, tidy
from linewright.search.dispatched_plan import DispatchedPlan
from linewright.study.deadline import check_the_deadline

Row = tuple[Any, ...]
FIGURES = (
    "max_loading most_loaded overloaded_branches min_voltage_pu max_voltage_pu "
    "buses_outside_voltage losses_mw"
)


def ac_table(problem: Problem, pairs: Sequence[list[Row]]) -> pd.DataFrame:
    rows = [row for pair in pairs for row in pair]
    return by_period(problem, rows, f"outage grid converged {FIGURES}")


def ac_rows(
    network: Network, problem: Problem, solution: DispatchedPlan, states: list[State]
) -> Iterator[list[Row]]:
    """For each state: with the plan, and with nothing built."""
    for state in states:
        check_the_deadline()
        plan, pair = solution.plan[state.stage], list[Row]()
        for grid, built in (("expanded", plan), ("unexpanded", np.zeros_like(plan))):
            case = expanded_network(network, problem, solution, state, built)
            kept = [
                *range(len(network.branches.id)),
                *problem.project_branch[built & problem.is_line],
            ]
            figures = _figures(case, problem.rating_mw(state)[kept])
            cells = figures or [None] * len(FIGURES.split())
            pair.append((state, state.outage.name, grid, figures is not None, *cells))
        yield pair


def _figures(case: Network, rating_mw: Floats) -> list[Any] | None:
    if (flow := ac_flow(case, reactive_limits=False)) is None:
        return None
    loading, buses = flow.mva / rating_mw, case.buses
    voltage = np.where(buses.in_service, np.abs(flow.voltage_pu), np.nan)
    outside = (voltage < buses.min_voltage_pu - 1e-4) | (voltage > buses.max_voltage_pu + 1e-4)
    return [
        tidy(loading.max(initial=0.0)),
        case.branches.id[loading.argmax()] if len(loading) else None,
        int((loading > 1 + 1e-4).sum()),
        tidy(np.nanmin(voltage)),
        tidy(np.nanmax(voltage)),
        int(outside.sum()),
        tidy(flow.losses_mw, 2),
    ]
