"""The data behind the picture of the grid: where buses are, and how branches are loaded."""

from typing import Any

import numpy as np

from linewright.flow.built import BuiltGrid
from linewright.grid.arrays import Flags, Floats
from linewright.problem.problem import Problem, State
from linewright.report.expanded import highest_period
from linewright.search.dispatched_plan import DispatchedPlan
from linewright.security.check import Checker

# Branches × outages up to which the picture also shows each branch's worst outage.
WORST_CASE_UP_TO = 5e7


def map_data(problem: Problem, solution: DispatchedPlan, points: Floats) -> dict[str, Any]:
    grid = problem.grid
    span = np.ptp(points, axis=0).max() or 1.0
    x, y = np.round((points - points.min(axis=0)) / span * 1000, 2).T
    stages = []
    for t, stage in enumerate(problem.stages):
        period, built = highest_period(problem, t), solution.plan[t]
        stages.append(
            {
                "label": f"Stage {stage.number}, from year {stage.year}",
                "period": problem.period_label(period),
                "before": _loadings(problem, solution, period, np.zeros_like(built)),
                "after": _loadings(problem, solution, period, built),
                "cvsrs": problem.project_branch[built & ~problem.is_line].tolist(),
            }
        )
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


def _loadings(
    problem: Problem, solution: DispatchedPlan, period: State, built: Flags
) -> dict[str, Any]:
    """In percent at the planned dispatch, and -1 out of service. Corrective actions are taken."""
    grid, dispatch = problem.grid, solution.dispatches[period]
    own = BuiltGrid.of(problem, built, dispatch.shares)
    checker = Checker(own, problem.period(period), dispatch.output_mw)
    intact = worst = np.abs(checker.flows) / grid.normal_mw
    outages = problem.stages[period.stage].outages_with(built)
    has_worst = 0 < len(outages) * len(grid.name) <= WORST_CASE_UP_TO
    if has_worst:
        worst = np.maximum(intact, checker.worst_flows_mw(outages) / grid.emergency_mw)

    def percent(loading: Floats) -> list[int]:
        return list(np.where(own.live, np.ceil(100 * loading - 0.01), -1).astype(int).tolist())

    return {"intact": percent(intact), "worst": percent(worst) if has_worst else None}
