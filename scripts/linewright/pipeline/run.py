"""One run of a study: which files it needs, under which keys, and how large its jobs are."""

import math
from dataclasses import replace
from functools import cached_property
from pathlib import Path

from linewright.pipeline import store
from linewright.pipeline.keys import Source, code_key, input_files, key_of
from linewright.pipeline.other_variants import with_related_variants
from linewright.pipeline.steps import Step, Steps
from linewright.pipeline.store import CACHE, RESULTS
from linewright.pipeline.survey import WORK_FOR_THE_QUEUE, Size, Survey, read_everything
from linewright.search.loops.ac_loop import AcLoop
from linewright.search.loops.batches import Batch, SearchKind, has_own_tree
from linewright.search.loops.loop import Loop
from linewright.study.errors import InputError
from linewright.study.load import Study

PATHS_FROM = "LINEWRIGHT_PATHS_FROM"  # set for a study that is a dict, stored as JSON
# Branches × outages below which starting a second shard takes longer than the work.
WORK_FOR_A_SHARD = 500_000
BRANCHES_FOR_A_HEADROOM_SHARD = 30
NEARLY_OVER_S = 30.0


class Run:
    """Its keys need only the files' bytes. The inputs are read when `survey` is first asked for."""

    def __init__(self, study: Study, cores: int, queued: bool = False, prefix: str = "") -> None:
        """`prefix` is that of a Snakemake module, which puts it before every relative path."""
        self.study, self.cores, self.queued = study, cores, queued
        self.folder_in_rules = f"{RESULTS}/{study.name}"
        self.folder = prefix + self.folder_in_rules
        self.cache = str(Path(prefix, CACHE).absolute()) if prefix else CACHE
        try:
            every = [Source.of(variant) for variant in study.variants.values()]
        except (InputError, OSError):
            read_everything(study)  # which names this fault's place, and gives all the others
            raise
        self.sources = with_related_variants(every)
        self.steps = Steps()
        # For each variant with several futures: the same study for each future alone.
        self.foresight: dict[str, dict[str, Source]] = {}
        for name, source in self.sources.items():
            self.foresight[name] = _each_future_alone(source)
            for planned in (source, *self.foresight[name].values()):
                self._register(planned)

    @cached_property
    def survey_key(self) -> str:
        """Warnings name files and lines, so the key has those too."""
        given = [
            (source.variant.settings, source.digests, list(source.variant.document.lines.items()))
            for source in self.sources.values()
        ]
        code = [code_key(phase) for phase in ("grid", "search", "report")]
        return key_of(code, self.study.name, self.study.path, self.input_files, given)

    @cached_property
    def survey(self) -> Survey:
        """The stored survey of these very inputs, or else a new one. Bad input raises an error."""
        stored: Survey | None = (
            store.load(self._survey_file) if self._survey_file.exists() else None
        )
        return stored or Survey.of(self.study)

    def store_the_survey(self) -> None:
        """Spare later starts, and a cluster's jobs, from reading the inputs again."""
        if not self._survey_file.exists():
            store.save(self._survey_file, self.survey)

    def checked(self) -> "Run":
        """The run, once its inputs have passed the check."""
        assert self.survey
        return self

    @property
    def _survey_file(self) -> Path:
        return Path(self.cache, "surveys", self.survey_key, "survey.pkl")

    @property
    def is_small(self) -> bool:
        return all(size.is_small for size in self.survey.sizes.values())

    def size(self, key: str | None) -> Size:
        """The size of a step's variant, or with no key that of the largest."""
        sizes = self.survey.sizes
        if key is None:
            return max(sizes.values(), key=lambda size: size.branches)
        return sizes[self.steps[key].source.variant.name]

    def first_batch(self, search: str) -> Batch:
        step, size = self.steps[search], self.size(search)
        settings = step.source.variant.settings
        kind = SearchKind(size.has_choices, size.branches, is_follow_up=step.question is not None)
        return Batch.first(settings.method, settings.solver.name, kind)

    @property
    def input_files(self) -> list[Path]:
        variants = self.study.variants.values()
        return list({path: None for variant in variants for path in input_files(variant).values()})

    @property
    def needs_pyomo(self) -> bool:
        settings = (variant.settings for variant in self.study.variants.values())
        return any(
            given.method == "decomposed" or not has_own_tree(given.method, given.solver.name)
            for given in settings
        )

    @property
    def searches(self) -> list[str]:
        return [key for key, step in self.steps.items() if key in step.source.searches]

    @property
    def cached_questions(self) -> list[str]:
        """The keys of the alternatives and the re-plans that the cache holds."""
        searches = Path(self.cache, "searches")
        results = {source.searched for source in self.sources.values()}
        return sorted(path.name for key in results for path in searches.glob(f"{key}-*"))

    def needs_ranking(self, step: Step) -> bool:
        """Whether any search waits for the ranking of this step's stage."""
        needing = (step.source for step in self.steps.values() if step.source.needs_ranking)
        return any(step.source.rankings[step.stages[0]] in source.rankings for source in needing)

    def names_of(self, search: str) -> list[str]:
        """The variants that share a search."""
        return [name for name, source in self.sources.items() if search in source.searches]

    def is_worth_keeping(self, search: str, loop: Loop) -> bool:
        """A large grid takes long to verify, and its second iteration is often its last.

        A plan that must hold in AC has yet to be run there. A search near its limit will soon
        have its plan verified anyway.
        """
        limit_s = self.steps[search].source.variant.settings.solver.time_limit_s or math.inf
        if limit_s - loop.seconds < min(NEARLY_OVER_S, limit_s / 2):
            return False
        first, done = 1 if self.size(search).is_small else 2, len(loop.iterations)
        is_due = loop.has_improved if done > first else done == first and bool(loop.best)
        return is_due and not isinstance(loop, AcLoop) and bool(self.names_of(search))

    def label(self, search: str) -> str:
        if question := (step := self.steps[search]).question:
            return f"{step.source.variant.name} ({question.label})"
        alone = [
            f"{name} ({future} alone)"
            for name, futures in self.foresight.items()
            for future, source in futures.items()
            if search in source.searches
        ]
        widest = max(len(name) for name in self.sources)
        return ", ".join(self.names_of(search) or alone).ljust(widest)

    def shards(self, key: str, runs_years: bool = False) -> int:
        step, size = self.steps[key], self.size(key)
        least = WORK_FOR_THE_QUEUE if self.queued else WORK_FOR_A_SHARD
        hours = size.hours if runs_years else 0
        # Re-plans run side by side, so they fill the cores already.
        is_one_of_many = step.question and step.question.kind == "replan"
        worth_it = 1 if is_one_of_many else size.branches * (size.outages + 20 * hours) // least
        return step.source.variant.settings.solver.shards or max(1, min(self.cores, worth_it))

    def headroom_shards(self, name: str) -> int:
        """A bus takes far longer than an outage, so all but the smallest grids are shared out."""
        size, given = self.survey.sizes[name], self.sources[name].variant.settings.solver.shards
        return given or max(1, min(self.cores, size.branches // BRANCHES_FOR_A_HEADROOM_SHARD))

    def mem_mb(self, key: str | None, attempt: int, solves: bool = False) -> int:
        size = self.size(key)
        rows = size.periods * (size.units + size.projects) * math.sqrt(size.branches) / 100
        years = size.hours * (size.units + size.branches / 4) / 1e4
        return attempt * int(800 + size.branches / 12 + years + (rows if solves else 0))

    def runtime_min(self, key: str | None, attempt: int, solves: bool = False) -> int:
        size = self.size(key)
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
            questions = source.variant.settings.questions
            given = {"benefits": source.digests.get(questions.areas or "")}
            for question in questions.asked:
                how = given.get(question, getattr(questions, question))
                found[name, question] = key_of(found[name, "plan"], how)
        plans = [(name, found[name, "plan"]) for name in self.sources]
        found["", "comparison"] = key_of(plans, self.study.against)
        found["", "workbook"] = key_of(list(found.items()))
        pages = [(s.variant.settings.report, s.digests) for s in self.sources.values()]
        found["", "report"] = key_of(found["", "workbook"], pages)
        return found

    def _register(self, source: Source) -> None:
        every = list(range(len(source.variant.settings.stages)))
        for key in (source.case, source.problem, source.searched, source.result):
            self.steps.setdefault(key, Step(source, every))
        for stage, key in enumerate(source.rankings):
            self.steps.setdefault(key, Step(source, [stage]))
        earlier = None
        for key, stages in source.searches.items():
            self.steps.setdefault(key, Step(source, stages, earlier))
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
        found[name] = Source.of(alone, source)
    return found if len(found) > 1 else {}
