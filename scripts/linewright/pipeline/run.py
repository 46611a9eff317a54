"""One run of a study: which files it needs, under which keys, and how large its jobs are."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

from linewright.formats.case import read_case
from linewright.network.case import Network
from linewright.pipeline.keys import Source, input_files, key_of
from linewright.problem.from_study import read_problem
from linewright.problem.problem import Problem
from linewright.report.layout import read_coordinates
from linewright.search.loops.progress import Progress
from linewright.search.loops.rounds import Round, has_own_tree
from linewright.study.errors import Faults, InputError, UnknownName
from linewright.study.load import Study, Variant

RESULTS = "results"
CACHE = f"{RESULTS}/.cache"
PATHS_FROM = "LINEWRIGHT_PATHS_FROM"  # set for a study that is a dict, stored as JSON
# Branches × outages below which starting a second shard takes longer than the work.
WORK_FOR_A_SHARD = 500_000
# The same for a shard that must wait in a cluster's queue. Smaller jobs do not go there.
WORK_FOR_THE_QUEUE = 20_000_000
NEARLY_OVER_S = 30.0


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
class Step:
    """The variant, and the stages of it, that a cache key stands for."""

    source: Source
    stages: list[int]
    size: Size
    earlier: str | None = None  # the search that must end before this one starts

    @property
    def first_round(self) -> Round:
        settings = self.source.variant.settings
        return Round.first(settings.method, settings.solver.name, self.size.has_choices)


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
            case = (settings.case, settings.limit_set, settings.generators)
            network = networks[case] = networks.get(case) or read_case(variant)
            if cases is not None:
                cases[name] = network
            with faults.collecting():
                read_coordinates(network, variant)
            problems[name] = read_problem(variant, network)
    faults.raise_any()
    return problems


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


class Run:
    def __init__(self, study: Study, cores: int, queued: bool = False, prefix: str = "") -> None:
        """`prefix` is that of a Snakemake module, which puts it before every relative path."""
        self.study, self.cores, self.queued = study, cores, queued
        self.folder_in_rules = f"{RESULTS}/{study.name}"
        self.folder = prefix + self.folder_in_rules
        self.cache = str(Path(prefix, CACHE).absolute()) if prefix else CACHE
        problems = read_everything(study)
        self.warnings = list(dict.fromkeys(w for p in problems.values() for w in p.warnings))
        self.sources = {
            name: Source.of(variant, has_lifetimes=problems[name].has_lifetimes)
            for name, variant in study.variants.items()
        }
        self.steps: dict[str, Step] = {}
        # For each variant with several futures: the same study for each future alone.
        self.foresight: dict[str, dict[str, Source]] = {}
        for name, source in self.sources.items():
            self.foresight[name] = _each_future_alone(source)
            for planned in (source, *self.foresight[name].values()):
                self._register(planned, Size.of(problems[name]))
        self.is_small = all(step.size.is_small for step in self.steps.values())

    @property
    def input_files(self) -> list[Path]:
        variants = self.study.variants.values()
        return list({path: None for variant in variants for path in input_files(variant).values()})

    @property
    def needs_pyomo(self) -> bool:
        settings = (variant.settings for variant in self.study.variants.values())
        return not all(has_own_tree(given.method, given.solver.name) for given in settings)

    @property
    def searches(self) -> list[str]:
        return [key for key, step in self.steps.items() if key in step.source.searches]

    def needs_ranking(self, step: Step) -> bool:
        """Whether any search waits for the scores of this step's stage."""
        scores = step.source.scores(step.stages[0])
        needing = (step for step in self.steps.values() if step.source.needs_ranking)
        return any(step.source.scores(step.stages[0]) == scores for step in needing)

    def names_of(self, search: str) -> list[str]:
        """The variants that share a search."""
        return [name for name, source in self.sources.items() if search in source.searches]

    def is_worth_keeping(self, search: str, progress: Progress) -> bool:
        """A large grid takes long to verify, and its second iteration is often its last.

        A plan that must hold in AC has yet to be run there. A search near its limit will soon
        have its plan verified anyway.
        """
        limit_s = self.steps[search].source.variant.settings.solver.time_limit_s or math.inf
        if limit_s - progress.seconds < min(NEARLY_OVER_S, limit_s / 2):
            return False
        first, done = 1 if self.steps[search].size.is_small else 2, len(progress.iterations)
        is_due = progress.has_improved if done > first else done == first and bool(progress.best)
        return is_due and progress.ac is None and bool(self.names_of(search))

    def label(self, search: str) -> str:
        alone = [
            f"{name} ({future} alone)"
            for name, futures in self.foresight.items()
            for future, source in futures.items()
            if search in source.searches
        ]
        widest = max(len(name) for name in self.sources)
        return ", ".join(self.names_of(search) or alone).ljust(widest)

    def shards(self, key: str, runs_years: bool = False) -> int:
        step = self.steps[key]
        least = WORK_FOR_THE_QUEUE if self.queued else WORK_FOR_A_SHARD
        hours = step.size.hours if runs_years else 0
        worth_it = step.size.branches * (step.size.outages + 20 * hours) // least
        return step.source.variant.settings.solver.shards or max(1, min(self.cores, worth_it))

    def mem_mb(self, key: str | None, attempt: int, solves: bool = False) -> int:
        size = self._size(key)
        rows = size.periods * (size.units + size.projects) * math.sqrt(size.branches) / 100
        years = size.hours * (size.units + size.branches / 4) / 1e4
        return attempt * int(800 + size.branches / 12 + years + (rows if solves else 0))

    def runtime_min(self, key: str | None, attempt: int, solves: bool = False) -> int:
        size = self._size(key)
        screening = size.branches * size.outages * (size.periods + size.hours / 30) / 1e7
        searching = 20 + size.projects * size.periods / 10 if solves else 0
        return 2 ** (attempt - 1) * math.ceil(10 + screening + searching)

    @cached_property
    def stamps(self) -> dict[tuple[str, str], str]:
        """For each group of published files, as (variant or '', group): the key of its content."""
        found = {}
        for name, source in self.sources.items():
            report, alone = source.variant.settings.report, self.foresight[name].values()
            found[name, "plan"] = key_of(
                source.result, source.provenance, [s.result for s in alone]
            )
            found[name, "ac"] = key_of(found[name, "plan"], report.ac_check, report.ac_outages)
        found["", "comparison"] = key_of([(name, found[name, "plan"]) for name in self.sources])
        found["", "workbook"] = key_of([(name, found[name, "ac"]) for name in self.sources])
        pages = [(s.variant.settings.report, s.digests) for s in self.sources.values()]
        found["", "report"] = key_of(found["", "comparison"], pages)
        return found

    def _size(self, key: str | None) -> Size:
        sizes = [step.size for step in self.steps.values()]
        return self.steps[key].size if key else max(sizes, key=lambda size: size.branches)

    def _register(self, source: Source, size: Size) -> None:
        every = list(range(len(source.variant.settings.stages)))
        for key in filter(None, (source.case, source.set_aside, source.result)):
            self.steps.setdefault(key, Step(source, every, size))
        for stage in every:
            for key in (source.stage(stage), source.scores(stage), source.ranking(stage)):
                self.steps.setdefault(key, Step(source, [stage], size))
        earlier = None
        for key, stages in source.searches.items():
            self.steps.setdefault(key, Step(source, stages, size, earlier))
            earlier = key


def _each_future_alone(source: Source) -> dict[str, Source]:
    variant, found = source.variant, {}
    for name, future in variant.settings.futures.items():
        certain = {name: future.model_copy(update={"probability": 1.0})}
        settings = variant.settings.model_copy(update={"futures": certain, "plan": None})
        others = (
            other.forecast for other in variant.settings.futures.values() if other is not future
        )
        alone = replace(variant, settings=settings, other_forecasts=tuple(filter(None, others)))
        found[name] = Source.of(alone, source, source.has_lifetimes)
    return found if len(found) > 1 else {}
