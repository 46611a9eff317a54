"""The tables and the summary of a plan in AC."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd

from linewright.network.case import Network
from linewright.operation.ac_states import AcCheck, AcState, AcStates
from linewright.problem.problem import Problem, State
from linewright.report.tables import by_period, tidy
from linewright.search.dispatched_plan import DispatchedPlan
from linewright.search.loops.margins import Margins

Row = tuple[Any, ...]
FIGURES = (
    "max_loading most_loaded overloaded_branches min_voltage_pu max_voltage_pu "
    "buses_outside_voltage losses_mw"
)
CAUSES = {
    "reactive": "reactive power overloads it, however few MW it is given",
    "unavoidable": "no plan was found that carries few enough MW there",
    "unfinished": "the search ended before it was given a margin",
}


def pairs_of_rows(
    network: Network, problem: Problem, solution: DispatchedPlan, states: list[State], limited: bool
) -> Iterator[list[Row]]:
    """For each state: with the plan, and with nothing built."""
    expanded, unexpanded = (
        AcCheck(network, problem, plan, solution.dispatches, solution.actions, limited).of(states)
        for plan in (solution.plan, np.zeros_like(solution.plan))
    )
    for one, other in zip(expanded, unexpanded, strict=True):
        yield [_row(problem, "expanded", *one), _row(problem, "unexpanded", *other)]


def ac_table(problem: Problem, pairs: Sequence[list[Row]], others: AcStates) -> pd.DataFrame:
    rows = [row for pair in pairs for row in pair]
    paired = {row[0] for row in rows}
    rows += [_row(problem, "expanded", *pair) for pair in others.items() if pair[0] not in paired]
    return by_period(problem, rows, f"outage grid converged {FIGURES}", later="short_term")


def _row(problem: Problem, grid: str, state: State, flow: AcState | None) -> Row:
    cells: list[Any] = [None] * len(FIGURES.split())
    if flow:
        branch = None if flow.most_loaded is None else problem.grid.name[flow.most_loaded]
        voltages = tidy(flow.min_voltage_pu), tidy(flow.max_voltage_pu), flow.buses_outside_voltage
        cells = [tidy(flow.max_loading), branch, flow.over_rating, *voltages]
        cells.append(tidy(flow.losses_mw, 2))
    return state, state.outage.name, grid, flow is not None, *cells, state.outage.short_term


def margins_table(problem: Problem, margins: Margins) -> pd.DataFrame:
    """Each lowered limit, with the state that called for it."""
    grid, rows = problem.grid, []
    upgrades = {p.name: p.limits_mw for p in problem.projects if p.limits_mw}
    for (name, rating), margin in sorted(margins.lowered.items()):
        k, rated, state = margin.branch, margin.rated_mw, margin.state
        limit = upgrades[name][rating] if name in upgrades else grid.limits_mw[rating][k]
        figures = tidy(rated), tidy(limit, 7), tidy(rated - limit), tidy(margin.loading)
        rows.append((state, state.outage.name, name, *grid.ends(k), rating.label, *figures))
    columns = "outage branch from_bus to_bus rating rating_mva limit_mw margin_mw ac_loading"
    return by_period(problem, rows, columns)


def overloads_table(problem: Problem, margins: Margins, flows: AcStates) -> pd.DataFrame:
    """Every overload that is left, and every state that does not converge."""
    rows: list[Row] = []
    for state, flow in flows.items():
        start = state, state.outage.name, state.outage.short_term
        if flow is None:
            rows.append((*start, None, None, "no_convergence"))
        for k, overload in flow.overloads.items() if flow else ():
            cause = margins.cause(overload)
            rows.append((*start, problem.grid.name[k], tidy(overload.loading), cause))
    return by_period(problem, rows, "outage short_term branch loading cause")


def ac_summary(problem: Problem, margins: Margins, flows: AcStates) -> dict[str, Any]:
    """Each overloaded branch stands once, in its worst state."""
    overloads = [
        (overload.loading, k, state, margins.cause(overload))
        for state, flow in flows.items()
        for k, overload in (flow.overloads.items() if flow else ())
    ]
    worst: dict[str, dict[str, Any]] = {}
    for loading, k, state, cause in sorted(overloads, key=lambda overload: -overload[0]):
        if (name := problem.grid.name[k]) not in worst:
            what = f"{problem.grid.label(k)} is at {loading:.0%} in {problem.state_label(state)}"
            worst[name] = {"branch": name, "outage": state.outage.name, "loading": tidy(loading)}
            worst[name] |= {"cause": cause, "message": f"{what}: {CAUSES[cause]}"}
    intact = [flow.max_loading for state, flow in flows.items() if flow and state.is_intact]
    return {
        "states": len(flows),
        "hours": min((len(problem.single_hours(year)) for year in problem.years), default=None),
        "margins": len(margins.lowered),
        "max_intact_loading": tidy(max(intact)) if intact else None,
        "overloaded_states": len({state for _, _, state, _ in overloads}),
        "unconverged_states": sum(flow is None for flow in flows.values()),
        "states_short_of_mvar": sum(bool(flow and flow.short_mvar) for flow in flows.values()),
        "overloads": list(worst.values()),
    }
