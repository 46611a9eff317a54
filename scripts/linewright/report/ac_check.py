"""AC power flows of the planned states, beside those of the grid with nothing built.

Generators hold their voltage set points with no reactive limit, and share the losses in
proportion to their output.
"""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd

from linewright.formats.pandapower.files import hushed
from linewright.grid.network import Network
from linewright.problem.problem import Problem, State
from linewright.report.expanded import expanded_network
from linewright.report.tables import by_period, tidy
from linewright.search.dispatched_plan import DispatchedPlan
from linewright.study.deadline import check_the_deadline

Row = tuple[Any, ...]
# The tolerance is in per unit, and no tighter than rounding across a tie allows.
OPTIONS = {"trafo_model": "pi", "max_iteration": 30, "tolerance_mva": 1e-7, "numba": False}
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
            with hushed():
                figures = _figures(case, problem.rating_mw(state)[kept])
            cells = figures or [None] * len(FIGURES.split())
            pair.append((state, state.outage.name, grid, figures is not None, *cells))
        yield pair


def _figures(case: Network, rating_mw: np.ndarray) -> list[Any] | None:
    import pandapower as pp

    from linewright.formats.pandapower.writer import pandapower_net

    net = pandapower_net(case)
    net.gen["slack_weight"] = np.maximum(net.gen.p_mw, 0) + 1e-3
    for shared in (True, False) if case.buses.is_reference.sum() == 1 else (False,):
        try:
            pp.runpp(net, distributed_slack=shared, **OPTIONS)
            break
        except (pp.LoadflowNotConverged, UserWarning, FloatingPointError, ValueError):
            continue
    else:
        return None
    mva = np.zeros(len(rating_mw))
    for results, sides in ((net.res_line, ("from", "to")), (net.res_trafo, ("hv", "lv"))):
        ends = [np.hypot(results[f"p_{side}_mw"], results[f"q_{side}_mvar"]) for side in sides]
        mva[results.index] = np.nan_to_num(np.maximum(*ends).to_numpy(dtype=float))
    loading, buses = mva / rating_mw, case.buses
    voltage = net.res_bus.vm_pu[buses.number].to_numpy()
    outside = (voltage < buses.min_voltage_pu - 1e-4) | (voltage > buses.max_voltage_pu + 1e-4)
    return [
        tidy(loading.max(initial=0.0)),
        case.branches.id[loading.argmax()] if len(loading) else None,
        int((loading > 1 + 1e-4).sum()),
        tidy(np.nanmin(voltage)),
        tidy(np.nanmax(voltage)),
        int(outside.sum()),
        tidy(net.res_line.pl_mw.sum() + net.res_trafo.pl_mw.sum(), 2),
    ]
