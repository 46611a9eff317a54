"""The check of a study's inputs before a run, and what the rules need to know from it."""

from dataclasses import dataclass, replace
from pathlib import Path

from linewright.formats.bus_table import read_coordinates
from linewright.formats.case import read_case
from linewright.network.case import Network
from linewright.pipeline.keys import input_files
from linewright.pipeline.store import RESULTS
from linewright.problem.from_study import read_problem
from linewright.problem.problem import Problem
from linewright.questions.area_benefits import baseline_keys
from linewright.questions.areas import read_areas
from linewright.questions.headroom import asked_buses
from linewright.study.errors import Faults, InputError, UnknownName
from linewright.study.load import Study, Variant

# Branches × outages below which a job is not worth a wait in a cluster's queue.
WORK_FOR_THE_QUEUE = 20_000_000


@dataclass(frozen=True)
class Size:
    branches: int
    units: int
    outages: int
    periods: int
    projects: int
    has_choices: bool
    hours: int  # of all profiles, in all stages and futures

    @classmethod
    def of(cls, problem: Problem) -> "Size":
        outages = max(len(stage.events) for stage in problem.stages)
        grid, periods = problem.grid, len(problem.intact_states)
        return cls(
            len(grid.name),
            len(grid.units),
            outages,
            periods,
            len(problem.projects),
            problem.has_choices,
            sum(len(problem.hours(year)) for year in problem.years),
        )

    @property
    def is_small(self) -> bool:
        states = max(self.outages, self.branches // 2, 20 * self.hours)
        return self.branches * states < WORK_FOR_THE_QUEUE


@dataclass(frozen=True)
class Survey:
    """The sizes and the warnings of a study whose inputs have passed the check."""

    sizes: dict[str, Size]  # by variant
    warnings: list[str]

    @classmethod
    def of(cls, study: Study) -> "Survey":
        problems = read_everything(study)
        warnings = (warning for problem in problems.values() for warning in problem.warnings)
        sizes = {name: Size.of(problem) for name, problem in problems.items()}
        return cls(sizes, list(dict.fromkeys(warnings)))


def read_everything(study: Study, cases: dict[str, Network] | None = None) -> dict[str, Problem]:
    """Read every input, and raise all the faults together. `cases` gets each variant's network."""
    faults, problems = Faults(), {}
    networks: dict[tuple[str | None, ...], Network] = {}
    for name, variant in study.variants.items():
        settings = variant.settings
        with faults.collecting():
            _find_solver(variant)
        with faults.collecting():
            _refuse_own_results(variant, Path(RESULTS, study.name))
        with faults.collecting():
            case = (
                settings.case,
                settings.limit_set,
                settings.generators,
                settings.buses,
                settings.storage,
            )
            network = networks[case] = networks.get(case) or read_case(variant)
            if cases is not None:
                cases[name] = network
            with faults.collecting():
                read_coordinates(network, variant)
            warnings: list[str] = []
            with faults.collecting():
                read_areas(network, variant, warnings)
            with faults.collecting():
                asked_buses(network, variant)
            if settings.questions.headroom and settings.security.ac:
                warnings.append("headroom keeps the plan's AC margins, and is not itself run in AC")
            problem = read_problem(variant, network)
            problems[name] = replace(problem, warnings=(*problem.warnings, *warnings))
            _refuse_benefits_with_no_baseline(variant, network)
    faults.raise_any()
    return problems


def _refuse_benefits_with_no_baseline(variant: Variant, network: Network) -> None:
    """Some contingency files cannot go with unserved load, which the baseline needs."""
    settings = variant.settings
    if settings.questions.benefits and settings.security.files:
        baseline = settings.model_copy(update=baseline_keys(variant))
        try:
            read_problem(replace(variant, settings=baseline), network)
        except InputError as error:
            place = variant.place("questions", "benefits")
            raise InputError(
                f"{place}: its baseline may shed load, but {error.faults[0]}"
            ) from None


def _refuse_own_results(variant: Variant, folder: Path) -> None:
    for path in input_files(variant).values():
        if path.resolve().is_relative_to(folder.resolve()):
            raise InputError(f"{path}: is among the results that this study replaces; use a copy")


def _find_solver(variant: Variant) -> None:
    if variant.settings.solver.name != "highs":
        from linewright.master.solver import find_solver

        try:
            find_solver(variant.settings.solver.name)
        except UnknownName as error:
            raise InputError(f"{variant.place('solver', 'name')}: {error}") from None
