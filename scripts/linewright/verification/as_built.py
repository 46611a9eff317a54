"""Verification's own reading of what each kind of project does to the grid."""

from dataclasses import dataclass

import numpy as np

from linewright.network.arrays import Flags, Floats
from linewright.network.dc import Units
from linewright.network.tolerances import VERIFIED_DEG, VERIFIED_MW
from linewright.problem.problem import Problem
from linewright.problem.project import Project


@dataclass
class AsBuilt:
    live: Flags
    limits_mw: Floats  # a row for each moment
    rated_mw: Floats
    runs: Flags  # whether each unit is there
    tolerance: Floats  # on each unit's output
    is_power: Flags  # whether that is in MW
    cvsrs: dict[int, Project]

    @classmethod
    def of(cls, problem: Problem, built: Flags) -> "AsBuilt":
        grid, count = problem.grid, len(problem.grid.units)
        is_shifter = grid.units.of_kind("phase_shifter")
        own = cls(
            live=grid.exists.copy(),
            limits_mw=np.array(grid.limits_mw),
            rated_mw=grid.rated_mw.copy(),
            runs=np.arange(count) < count - grid.units.new,
            tolerance=np.where(is_shifter, VERIFIED_DEG, VERIFIED_MW),
            is_power=~is_shifter,
            cvsrs={},
        )
        for j in np.flatnonzero(built).tolist():
            project = problem.projects[j]
            k, units = project.branch, list(project.units)
            match project.kind:
                case "line":
                    own.live[k] = True
                case "cvsr":
                    own.cvsrs[j] = project
                case "upgrade":
                    own.limits_mw[:, k], own.rated_mw[:, k] = project.limits_mw, project.rated_mw
                case "phase_shifter" | "dcline":
                    own.runs[units] = True
                case other:
                    raise NotImplementedError(f"verification has no reading of a {other}")
        own.tolerance[~own.runs] = 0.0
        return own

    def monitored_mva(self, moment: int) -> Floats:
        return np.where(np.isfinite(self.limits_mw[moment]), self.rated_mw[moment], np.inf)

    def out_of_range(self, units: Units, u: int, value: float, low: float, high: float) -> str:
        name = f"{units.kind[u].replace('_', ' ')} {units.id[u]}"
        if not self.runs[u]:
            return f"{name} is set to {value:g}, and is not built"
        unit = " MW" if self.is_power[u] else "°"
        return f"{name} is at {value:g}{unit}, outside {low:g} to {high:g}"
