"""The page's table of the worst outages, each with its corrective action in words."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from linewright.operation.built_grid import BuiltGrid
from linewright.operation.check import Checker, as_run
from linewright.problem.kinds import KINDS
from linewright.problem.problem import Problem, State, Year
from linewright.search.dispatched_plan import DispatchedPlan
from linewright.search.loops.shown_hours import in_one_hour

LEAST_MOVE = 0.05  # MW, degrees or percent: a smaller one would be shown as none


@dataclass(frozen=True)
class WorstOutage:
    """An outage in its worst state. The problem and the plan are those that have that state."""

    problem: Problem
    solution: DispatchedPlan
    state: State
    branch: str  # the most loaded before any action
    loading_before: float
    overload_before_mw: float
    loading_after: float

    @property
    def moves(self) -> list[str]:
        return moves_in_words(self.problem, self.solution, self.state)


def worst_of(
    problem: Problem,
    solution: DispatchedPlan,
    outages: pd.DataFrame,
    summary: dict[str, Any],
    most: int,
) -> list[WorstOutage]:
    """Each outage once, the worst first. `outages` is the table of that name.

    That table has only a few hours of a year, so the summary's worst outage is run in its own.
    """
    ordered = outages.sort_values("loading_before", ascending=False, kind="stable")
    rows = ordered.drop_duplicates("outage").to_dict("records")
    rows.sort(key=lambda row: row["outage"] != summary["worst_outage"])
    figures = "branch", "loading_before", "overload_before_mw", "loading_after"
    found = [
        WorstOutage(problem, solution, _state(problem, row), *(row[name] for name in figures))
        for row in rows[:most]
    ]
    if found and found[0].loading_before < summary["worst_loading_before_action"]:
        where = summary["worst_outage_state"]
        year = Year(where["stage"] - 1, list(problem.futures).index(where["future"]))
        if where["hour"]:
            state = State(year.stage, 0, problem.stages[year.stage].events[summary["worst_outage"]])
            found[0] = _examined(*in_one_hour(problem, solution, year, where["hour"] - 1), state)
    return found


def moves_in_words(problem: Problem, solution: DispatchedPlan, state: State) -> list[str]:
    """Each device that a corrective action sets, and then each generator by its move's size."""
    built = solution.plan[state.stage]
    dispatch = solution.dispatches[state.intact]
    grid = problem.grid
    (before, shares), (after, new_shares) = (
        as_run(problem, built, state, dispatch, action)
        for action in (None, solution.actions.get(state))
    )
    before, after = grid.units.netted(before), grid.units.netted(after)
    found = [
        f"{KINDS['cvsr'].words(problem.projects[j], grid)}: from {shares[j]:+.1%} to {share:+.1%}"
        for j, share in new_shares.items()
        if abs(share - shares[j]) >= LEAST_MOVE / 100
    ]
    size, is_generator = np.abs(after - before), grid.units.of_kind("generator")
    for u in (u for u in np.lexsort((-size, is_generator)).tolist() if size[u] >= LEAST_MOVE):
        name, kind = grid.units.id[u], grid.units.kind[u]
        if kind == "generator":
            way, bus = "up" if after[u] > before[u] else "down", grid.bus_label(grid.units.bus[u])
            found.append(f"Generator {name} at bus {bus}: {way} {size[u]:,.1f} MW")
        elif kind == "storage":
            where = f"Store {name} at bus {grid.bus_label(grid.units.bus[u])}"
            found.append(f"{where}: from {before[u]:,.1f} to {after[u]:,.1f} MW")
        elif kind == "interruptible":
            way, bus = "dropped" if after[u] > before[u] else "restored", grid.units.bus[u]
            found.append(f"Load at bus {grid.bus_label(bus)}: {size[u]:,.1f} MW {way}")
        elif kind == "phase_shifter":
            where = grid.label(grid.units.shifts[u][0])
            found.append(f"Phase shifter on {where}: from {before[u]:.1f}° to {after[u]:.1f}°")
        else:
            found.append(f"DC line {name}: from {before[u]:,.1f} to {after[u]:,.1f} MW")
    return found


def _state(problem: Problem, row: dict[Any, Any]) -> State:
    stage = problem.stages[row["stage"] - 1]
    names = [(period.block, period.future) for period in stage.periods]
    period = names.index((row["block"], row.get("future", "")))
    return State(row["stage"] - 1, period, stage.events[row["outage"]])


def _examined(problem: Problem, solution: DispatchedPlan, state: State) -> WorstOutage:
    built, dispatch = solution.plan[state.stage], solution.dispatches[state.intact]
    grid = BuiltGrid.of(problem, built, dispatch.shares)
    checker = Checker(grid, problem.period(state), dispatch.output_mw)
    before = np.abs(checker.flows_before_action(state.outage, grid.after(state.outage)))
    after = np.abs(checker.examine(state.outage)[1])
    is_monitored = np.isfinite(problem.rating_mw(state, built))
    rating = np.where(is_monitored, problem.rated_mw(state, built), np.inf)
    k, over = int((before / rating).argmax()), float((before - rating).max(initial=0.0))
    loadings = before[k] / rating[k], over, (after / rating).max()
    return WorstOutage(problem, solution, state, problem.grid.name[k], *loadings)
