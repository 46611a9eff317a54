"""From a variant's inputs to its planning problem."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from functools import cache
from itertools import compress

import numpy as np

from linewright.formats.case import read_case
from linewright.network.arrays import Flags, flags, floats
from linewright.network.case import Network
from linewright.problem.candidates import Candidates, read_candidates
from linewright.problem.criteria import read_criteria, with_limits
from linewright.problem.grid_with_candidates import data_warnings, grid_with_candidates, moves_mw
from linewright.problem.misfits import misfits
from linewright.problem.one_circuit import hanging_loads
from linewright.problem.outages import OutageList
from linewright.problem.oversights import oversights
from linewright.problem.plans import read_plan, read_start, violations
from linewright.problem.problem import Plan, Problem, Stage
from linewright.problem.project import Project
from linewright.problem.requirements import those_that_can_stand, with_all_required
from linewright.problem.scaling import ScaledStage, scale_stage
from linewright.problem.unlimited import with_room_for_unlimited_units
from linewright.problem.what_ifs import ruled_out, with_what_ifs
from linewright.study.errors import Faults
from linewright.study.load import Variant
from linewright.study.schema import Settings
from linewright.study.solvers import solver_of, takes_limits

Rankings = Sequence[Sequence[int]]  # for each stage: its branches, from the worst outage down


def read_problem(
    variant: Variant, network: Network | None = None, rankings: Rankings = ()
) -> Problem:
    """Read and check everything. With no rankings, `{worst: n}` keeps all its outages."""
    network = network or read_case(variant)
    faults, scaled = Faults(), {}
    for stage in range(len(variant.settings.stages)):
        with faults.collecting():
            scaled[stage] = scale_stage(network, variant, stage)
    if faults.found:
        with faults.collecting():
            read_candidates(network, variant)
        faults.raise_any()
    return build_problem(network, variant, scaled, rankings)


def build_problem(
    network: Network, variant: Variant, scaled: dict[int, ScaledStage], rankings: Rankings = ()
) -> Problem:
    settings, faults, candidates = variant.settings, Faults(), None
    with faults.collecting():
        candidates = read_candidates(network, variant, next(iter(scaled.values())).units)
    known, criteria = (
        candidates or Candidates(),
        read_criteria(network, variant, candidates, faults),
    )
    offered = with_what_ifs(known.projects, variant, faults) if candidates else []
    projects = tuple(_in_the_study(project, settings, criteria.monitored) for project in offered)
    names = tuple(project.id for project in projects if project.adds_branch)
    scaled = {t: stage.with_units(known.units) for t, stage in scaled.items()}
    units = next(iter(scaled.values())).units
    grid = grid_with_candidates(network, units, settings.security, known.circuits, names)
    grid = replace(grid, move_mw=moves_mw(network, grid, variant, faults))
    grid = with_limits(grid, criteria)
    outages = OutageList(network, grid, projects, variant, criteria, faults)
    can_stand = {
        t: those_that_can_stand(projects, _allowed(projects, settings.first_year(t)))
        for t in scaled
    }
    stages = tuple(
        replace(
            _timed(settings, t, projects),
            parent=t - 1 if t else None,
            periods=stage.periods,
            outages=outages.of_stage(stage.rows, rankings[t] if rankings else None, can_stand[t])
            if candidates
            else (),
            hourly=stage.rows if stage.is_hourly else (),
            new_load_mw=stage.new_load_mw,
        )
        for t, stage in scaled.items()
    )
    critical = settings.decomposed.critical
    if settings.method == "decomposed" and isinstance(critical, list):
        faults.each(variant.place("decomposed", "critical"), network.branch, critical)
    committed = Counter(name for p in projects if p.committed_year for name in p.rivalries)
    for group in (name for name, count in committed.items() if count > 1):
        faults.add(f"{variant.place('candidates')}: several of {group} are committed")
    faults.raise_any()
    warnings = [*network.warnings, *data_warnings(network, settings.security), *known.warnings]
    warnings += misfits(network, grid)
    warnings += criteria.warnings + outages.warnings
    if not takes_limits(solver_of(settings.solver.name)):
        warnings.append(
            f"the solver {settings.solver.name} cannot be given solver.gap or time_limit_s, so "
            "each master runs to that solver's own gap, however long it takes"
        )
    warnings += [warning for stage in scaled.values() for warning in stage.warnings]
    required, allowed = _required_and_allowed(projects, stages, variant)
    problem = Problem(
        grid=grid,
        projects=projects,
        stages=stages,
        required=required,
        allowed=allowed,
        already_built=np.zeros(len(projects), dtype=bool),
        skipped=tuple(outages.skipped),
        ranked=tuple(outages.ranked),
    )
    if settings.plan:
        given = read_plan(variant.file(settings.plan), problem, warnings)
        for violation in violations(problem, given):
            faults.add(f"{variant.file(settings.plan)}: {violation}")
        faults.raise_any()
        problem = replace(problem, required=given, allowed=given)
    elif settings.start_plan and settings.method == "certified":
        start = read_start(variant.file(settings.start_plan), problem, warnings)
        problem = replace(problem, start=start)
    warnings += hanging_loads(problem, problem.allowed)  # then it does so in every plan
    warnings += oversights(network, problem, settings.first_year(len(settings.stages) - 1))
    problem = with_room_for_unlimited_units(problem)
    return replace(problem, warnings=tuple(dict.fromkeys(warnings)))


def _in_the_study(project: Project, settings: Settings, monitored: Flags) -> Project:
    """The project with the study's life and upkeep, and no limits on an unmonitored branch."""
    if project.limits_mw and not monitored[project.branch]:
        project = replace(project, limits_mw=(np.inf, np.inf, np.inf))
    upkeep = settings.upkeep_share if project.upkeep_share is None else project.upkeep_share
    return replace(
        project, life_years=project.life_years or settings.life_years, upkeep_share=upkeep
    )


def _timed(settings: Settings, stage: int, projects: Sequence[Project]) -> Stage:
    """A stage with its discount and its charges, and no periods yet.

    With `A(n)` the worth of n yearly payments, and n the years that are left, a project costs

    cost × (A(n) / A(life) + upkeep × A(n))
    """

    @cache
    def worth(years: int) -> float:
        return sum((1 + settings.discount_rate) ** -y for y in range(years))

    year, given = settings.first_year(stage), settings.stages[stage]
    left = worth(settings.first_year(len(settings.stages)) - year)
    charged = floats(
        (left / worth(project.life_years) if project.life_years else 1)
        + (project.upkeep_share or 0) * left
        for project in projects
    )
    discount = (1 + settings.discount_rate) ** -(year - 1)
    return Stage(
        stage + 1,
        year,
        given.years,
        discount,
        discount * worth(given.years),
        given.budget_musd,
        charged,
        (),
        (),
    )


def _required_and_allowed(
    projects: Sequence[Project], stages: Sequence[Stage], variant: Variant
) -> tuple[Plan, Plan]:
    """What stands in every plan, and what may stand in some, once `requires` is followed."""
    certain = np.array([_required(projects, stage, variant.settings) for stage in stages])
    offered = np.array([_allowed(projects, stage.year) for stage in stages])
    faults, place = Faults(), variant.place("candidates")
    for j, project in enumerate(projects):
        for other in (j, *project.requires):
            if len(missing := np.flatnonzero(certain[:, j] & ~offered[:, other])):
                lacking = "all that it" if other == j else f"{projects[other].name}, which it"
                faults.add(
                    f"{place}: {project.name} must stand in year {stages[missing[0]].year}, and "
                    f"{lacking} requires, cannot be built by then"
                )
    required = with_all_required(projects, certain)
    rivals = Counter(name for p in compress(projects, required[-1]) for name in p.rivalries)
    for group in (name for name, count in rivals.items() if count > 1):
        faults.add(f"{place}: what must be built requires several of {group}")
    faults.raise_any()
    return required, those_that_can_stand(projects, offered)


def _required(projects: Sequence[Project], stage: Stage, settings: Settings) -> Flags:
    is_last = stage.number == len(settings.stages)
    return flags(p.is_committed_by(stage.year) or (p.is_required and is_last) for p in projects)


def _allowed(projects: Sequence[Project], year: int) -> Flags:
    barred = ruled_out(projects)
    return flags(
        (p.committed_year or p.earliest_year) <= year and p.name not in barred for p in projects
    )
