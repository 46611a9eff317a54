"""From a variant's inputs to its planning problem."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from linewright.formats.case import read_case
from linewright.grid.arrays import Flags, flags
from linewright.grid.network import Network
from linewright.problem.candidates import Candidates, read_candidates
from linewright.problem.criteria import read_criteria, with_limits
from linewright.problem.grid_with_candidates import data_warnings, grid_with_candidates, moves_mw
from linewright.problem.misfits import misfits
from linewright.problem.outages import OutageList
from linewright.problem.plans import breaches, read_plan
from linewright.problem.problem import Problem, Project, Stage
from linewright.problem.scaling import ScaledStage, scale_stage
from linewright.study.errors import Faults, listed
from linewright.study.load import Variant
from linewright.study.solvers import solver_of, takes_limits

# For each stage, by its position in the study: its branches from the worst outage down.
Rankings = dict[int, Sequence[int]]


def read_problem(variant: Variant, network: Network | None = None) -> Problem:
    """Read and check everything. No ranking is made, so `{worst: n}` keeps all its outages."""
    network = network or read_case(variant)
    faults, scaled = Faults(), {}
    for stage in range(len(variant.settings.stages)):
        with faults.collecting():
            scaled[stage] = scale_stage(network, variant, stage)
    if faults.found:
        with faults.collecting():
            read_candidates(network, variant)
        faults.raise_any()
    return build_problem(network, variant, scaled, {})


def build_problem(
    network: Network, variant: Variant, scaled: dict[int, ScaledStage], rankings: Rankings
) -> Problem:
    """The problem over the stages in `scaled`."""
    settings, faults, candidates = variant.settings, Faults(), None
    with faults.collecting():
        candidates = read_candidates(network, variant)
    known = candidates or Candidates()
    projects, criteria = known.projects, read_criteria(network, variant, candidates, faults)
    names = tuple(project.id for project in projects if project.is_line)
    units = next(iter(scaled.values())).units
    grid = grid_with_candidates(network, units, settings.security, known.circuits, names)
    grid = replace(grid, move_mw=moves_mw(network, grid, variant, faults))
    grid = with_limits(grid, criteria)
    outages = OutageList(network, grid, variant, criteria, faults)
    stages = tuple(
        replace(
            _timed(variant, t),
            periods=own.periods,
            outages=outages.of_stage(projects, own.rows, rankings.get(t)) if candidates else (),
            hourly=own.rows if own.is_hourly else (),
        )
        for t, own in scaled.items()
    )
    is_lower = np.minimum(grid.emergency_mw, grid.short_term_mw) < grid.normal_mw
    if settings.security.new_lines and is_lower.any():
        faults.add(
            f"{variant.place('security', 'new_lines')}: needs emergency ratings no lower than "
            f"the normal ones, and short-term ones too; they are lower on "
            f"{listed(grid.name[k] for k in np.flatnonzero(is_lower))}"
        )
    critical = settings.decomposed.critical
    if settings.method == "decomposed" and isinstance(critical, list):
        faults.each(variant.place("decomposed", "critical"), network.branch, critical)
    committed = Counter(p.exclusive_group for p in projects if p.committed_year)
    for group in (name for name, count in committed.items() if name and count > 1):
        faults.add(f"{variant.place('candidates')}: several of the group {group} are committed")
    faults.raise_any()
    warnings = [*network.warnings, *data_warnings(network, settings.security), *known.warnings]
    warnings += misfits(network, grid)
    warnings += criteria.warnings + outages.warnings
    if not takes_limits(solver_of(settings.solver.name)):
        warnings.append(
            f"the solver {settings.solver.name} cannot be given solver.gap or time_limit_s, so "
            "each master runs to that solver's own gap, however long it takes"
        )
    warnings += [warning for own in scaled.values() for warning in own.warnings]
    required = np.array([_required(projects, stage.year) for stage in stages])
    problem = Problem(
        grid=grid,
        projects=projects,
        stages=stages,
        required=required,
        allowed=np.array([_allowed(projects, stage.year) for stage in stages]),
        already_built=np.zeros(len(projects), dtype=bool),
        skipped=tuple(outages.skipped),
        ranked=tuple(outages.ranked),
    )
    if settings.plan:
        given = read_plan(variant.file(settings.plan), problem, warnings)
        for breach in breaches(problem, given):
            faults.add(f"{variant.file(settings.plan)}: {breach}")
        faults.raise_any()
        problem = replace(problem, required=given, allowed=given)
    return replace(problem, warnings=tuple(dict.fromkeys(warnings)))


def _timed(variant: Variant, stage: int) -> Stage:
    settings = variant.settings
    year, own = settings.first_year(stage), settings.stages[stage]
    worth = [(1 + settings.discount_rate) ** -(y - 1) for y in range(year, year + own.years)]
    return Stage(stage + 1, year, own.years, worth[0], sum(worth), own.budget_musd, (), ())


def _required(projects: Sequence[Project], year: int) -> Flags:
    return flags(p.committed_year is not None and p.committed_year <= year for p in projects)


def _allowed(projects: Sequence[Project], year: int) -> Flags:
    return flags((p.committed_year or p.earliest_year) <= year for p in projects)
