"""The data behind the picture of the grid: where buses are, and how branches are loaded."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from itertools import compress, groupby
from typing import Any

import numpy as np

from linewright.network.arrays import Flags, Floats
from linewright.network.dc import Grid
from linewright.operation.built_grid import BuiltGrid
from linewright.operation.check import Checker
from linewright.problem.contingency import ANY_OUTAGE, INTACT
from linewright.problem.expanded import highest_period
from linewright.problem.kinds import KINDS
from linewright.problem.problem import Problem, State
from linewright.problem.project import Project
from linewright.search.dispatched_plan import DispatchedPlan
from linewright.study.deadline import within
from linewright.study.errors import LinewrightError

# Branches × outages up to which the picture also shows each branch's worst outage.
WORST_CASE_UP_TO = 5e7
Stage = dict[str, Any]


def stage_loadings(problem: Problem, solution: DispatchedPlan, seconds: float) -> list[Stage]:
    """The worst outages are left out of a stage that they take too long for."""
    stages = list[Stage]()
    for t, stage in enumerate(problem.stages):
        period, built = highest_period(problem, t), solution.plan[t]
        sides = {"before": np.zeros_like(built), "after": built}
        each_s = seconds / len(problem.stages) / len(sides)
        devices = [
            {"kind": it.kind, "ends": (it.from_bus, it.to_bus), "words": in_words(problem, it)}
            for it in compress(problem.projects, built & ~problem.adds_branch)
        ]
        label = f"Stage {stage.number}, from year {stage.year}"
        stages.append({"label": label, "period": problem.period_label(period), "projects": devices})
        for side, standing in sides.items():
            stages[-1][side] = _loadings(problem, solution, period, standing, each_s)
    return stages


def in_words(problem: Problem, project: Project) -> str:
    return KINDS[project.kind].words(project, problem.grid)


def map_data(grid: Grid, stages: list[Stage], points: Floats) -> dict[str, Any]:
    span = np.ptp(points, axis=0).max() or 1.0
    x, y = np.round((points - points.min(axis=0)) / span * 1000, 2).T
    return {
        "bus": list(grid.bus_id),
        "busName": {bus: name for bus, name in enumerate(grid.bus_name) if name},
        "branchName": {k: name for k, name in enumerate(grid.branch_name) if name},
        "x": x.tolist(),
        "y": y.tolist(),
        "name": list(grid.name),
        "start": grid.from_bus.tolist(),
        "end": grid.to_bus.tolist(),
        "stages": stages,
    }


def headroom_data(grid: Grid, rows: Sequence[Mapping[str, str]]) -> list[dict[str, Any]]:
    """The rows of `headroom.csv`, as lists for each stage."""
    place = {bus_id: bus for bus, bus_id in enumerate(grid.bus_id)}
    stages: list[dict[str, Any]] = []
    for _, group in groupby(rows, key=lambda row: row["stage"]):
        of_stage = list(group)
        stages.append(
            {"bus": [place[row["bus"]] for row in of_stage]}
            | {"hangs": [row["on_one_circuit"] == "True" for row in of_stage]}
            | {use: [float(row[f"{use}_mw"]) for row in of_stage] for use in ("load", "plant")}
        )
    return stages


def _loadings(
    problem: Problem, solution: DispatchedPlan, period: State, built: Flags, seconds: float
) -> dict[str, Any]:
    """Each branch's loading in percent at the planned dispatch, and -1 out of service.

    Corrective actions are taken.
    """
    grid, dispatch = problem.grid, solution.dispatches[period]
    built_grid = BuiltGrid.of(problem, built, dispatch.shares)
    checker = Checker(built_grid, problem.period(period), dispatch.output_mw)
    normal = built_grid.rating_mw(checker.period, INTACT)
    emergency = built_grid.rating_mw(checker.period, ANY_OUTAGE)
    intact, worst = np.abs(checker.flows) / normal, None
    outages = problem.stages[period.stage].outages_with(built)
    if 0 < len(outages) * len(grid.name) <= WORST_CASE_UP_TO:
        with within(seconds), suppress(LinewrightError):
            worst = np.maximum(intact, checker.worst_flows_mw(outages) / emergency)

    def percent(loading: Floats) -> Any:
        return np.where(built_grid.live, np.ceil(100 * loading - 0.01), -1).astype(int).tolist()

    return {"intact": percent(intact), "worst": None if worst is None else percent(worst)}
