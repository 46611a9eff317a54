"""Cache keys. Each is a hash of all that one step depends on, so that none can be forgotten.

The import and the ranking are handed only the part of the study that its key holds. The other keys
hold the whole study, but for the parts that they name.
"""

import hashlib
import json
from dataclasses import dataclass, replace
from functools import cache, cached_property
from importlib import metadata
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

from pydantic import BaseModel

import linewright
from linewright.formats.case import FROM_THE_CASE, case_file, files_of, security_files
from linewright.pipeline.store import file_digest
from linewright.problem.candidates import candidate_tables, may_have_lifetimes
from linewright.study.deadline import seconds_for
from linewright.study.errors import LinewrightError
from linewright.study.load import Variant
from linewright.study.schema import Worst

PACKAGE = Path(linewright.__file__).parent
Section = TypeVar("Section", bound=BaseModel)
AFTER_THE_SEARCH = {"questions": True, "report": True, "solver": {"shards"}}


class Phase(NamedTuple):
    """What a phase's results depend on, beyond those of the phases before it."""

    library: str  # its packages and files
    workflow: str  # its rules and scripts
    packages: str


PHASES = {
    "grid": Phase(
        "study network formats problem pipeline/keys.py pipeline/store.py pipeline/run.py "
        "pipeline/problem_jobs.py pipeline/steps.py",
        "rules/inputs.smk rules/prepare.smk scripts/import_case.py",
        "numpy scipy pandapower pypowsybl xarray",
    ),
    "security": Phase("operation", "scripts/rank_outages.py", "highspy lightsim2grid"),
    "search": Phase(
        "master search pipeline/search_jobs.py pipeline/resuming.py",
        "rules/search.smk scripts/build_problem.py scripts/start_search.py "
        "scripts/advance_search.py scripts/check_security.py scripts/review_iteration.py "
        "scripts/offer_plan.py",
        "pyomo pyscipopt",
    ),
    "report": Phase(
        "questions suggest verification report pipeline cli api.py __init__.py",
        "rules scripts/*.py",
        "pandas plotly snakemake",
    ),
}


def workflow_folder() -> Path:
    """Where the Snakefile is: inside an installed package, or at the top of a checkout."""
    packed = PACKAGE / "workflow"
    return packed if packed.is_dir() else PACKAGE.parents[1]


def key_of(*parts: Any) -> str:
    return hashlib.sha256(json.dumps(parts, default=_plain).encode()).hexdigest()[:16]


def _plain(value: Any) -> Any:
    return value.model_dump() if hasattr(value, "model_dump") else str(value)


@cache
def version_of(package: str) -> str | None:
    try:
        return metadata.version(package)
    except metadata.PackageNotFoundError:
        return None


def code_files(phase: str) -> list[Path]:
    library, workflow, _ = PHASES[phase]
    named = [PACKAGE / part for part in library.split()]
    named += [path for part in workflow.split() for path in workflow_folder().glob(part)]
    files = (file for path in named for file in (path, *path.rglob("*")))
    return [file for file in files if file.is_file() and "__pycache__" not in file.parts]


@cache
def code_key(phase: str) -> str:
    contents = sorted((file.name, file_digest(file)) for file in code_files(phase))
    return key_of(contents, [version_of(package) for package in PHASES[phase].packages.split()])


def input_files(variant: Variant) -> dict[str, Path]:
    """Every file that a variant reads, under the name that the study gives it."""
    settings, case = variant.settings, case_file(variant)
    names = [
        settings.generators,
        settings.buses,
        None if settings.storage == FROM_THE_CASE else settings.storage,
        *variant.other_plants,
        *candidate_tables(variant),
        settings.plan,
        settings.start_plan,
        settings.forecast,
    ]
    names += [future.forecast for future in settings.futures.values()]
    names += [*variant.other_forecasts, *settings.profile_files, *_shown_only(variant)]
    files = {name: variant.file(name) for name in names if name} | security_files(variant)
    return ({settings.case: case} if case else {}) | files


def _shown_only(variant: Variant) -> list[str | None]:
    """The files that no plan depends on."""
    return [variant.settings.report.coordinates, variant.settings.questions.areas]


def _only(section: Section, keys: str, **more: Any) -> Section:
    """The section with these keys, and the defaults for all others."""
    return section.model_construct(**{key: getattr(section, key) for key in keys.split()}, **more)


def _digest(path: Path) -> str:
    if not path.is_dir():
        return file_digest(path)
    members = [(file.name, file_digest(file)) for file in files_of(path)]
    return hashlib.sha256(json.dumps(members).encode()).hexdigest()


@dataclass(frozen=True)
class Source:
    """A variant, with the content that its files had when the run began."""

    variant: Variant
    digests: dict[str, str]
    whole: "Source | None" = None  # if it is one future alone: the variant with them all
    # The variants whose plans it may take: always, and only if its own is not proven.
    lesser: tuple["Source", ...] = ()
    related: tuple["Source", ...] = ()

    @classmethod
    def of(cls, variant: Variant, whole: "Source | None" = None) -> "Source":
        files = input_files(variant).items()
        digests = {name: _digest(path) for name, path in files if path.is_file() or path.is_dir()}
        return cls(variant, digests, whole)

    @property
    def needs_ranking(self) -> bool:
        settings = self.variant.settings
        return settings.method == "decomposed" or isinstance(settings.security.outages, Worst)

    @property
    def ranking_seconds(self) -> float:
        """The time that each stage's ranking may take.

        A ranking that the search needs is never cut short.
        """
        settings = self.variant.settings
        limit_s = None if self.needs_ranking else settings.solver.time_limit_s
        return seconds_for("ranking", limit_s) / len(settings.stages)

    def confirm(self) -> None:
        """Call after reading: work on a file that has since changed must not enter the cache."""
        now = Source.of(self.variant).digests
        for name in (name for name, digest in self.digests.items() if now.get(name) != digest):
            raise LinewrightError(f"{name} changed while the study was running; run it again")

    def with_settings(self, **changes: Any) -> "Source":
        """A variant that a question is put to. It reads no other files, and takes no other plan."""
        return self._with(settings=self.variant.settings.model_copy(update=changes))

    def _with(self, **changes: Any) -> "Source":
        names = input_files(variant := replace(self.variant, **changes))
        return Source(variant, {n: digest for n, digest in self.digests.items() if n in names})

    def _key(self, but_for: dict[str, Any] | None = None) -> str:
        """The key of the settings and of the files that they name."""
        variant = self.variant
        settings = variant.settings.model_dump(exclude=but_for, warnings=False)
        text = json.dumps([settings, variant.other_forecasts, variant.other_plants])
        return key_of(text, [d for name, d in self.digests.items() if json.dumps(name) in text])

    @cached_property
    def reopened(self) -> "Source":
        """The variant with a search that proves its plan, in place of a given or heuristic one."""
        settings = self.variant.settings
        method = (
            "certified" if settings.plan or settings.method == "decomposed" else settings.method
        )
        return self.with_settings(plan=None, start_plan=None, method=method)

    @cached_property
    def for_the_case(self) -> "Source":
        settings = self.variant.settings
        storage = FROM_THE_CASE if settings.storage == FROM_THE_CASE else None
        read = _only(settings, "case limit_set generators buses", storage=storage, stages=[])
        return self._with(settings=read, other_forecasts=(), other_plants=())

    def for_the_ranking(self, stage: int) -> "Source":
        """One stage of the grid as it is. Candidate plants and stores are among its units."""
        settings, given = self.variant.settings, self.variant.settings.stages[stage]
        keys = "case limit_set generators buses storage storage_cycle_hours forecast "
        keys += "generation_cost cost_segments unserved_price_per_mwh "
        keys += "" if given.blocks or given.profiles else "blocks profiles"
        own = given.model_copy(update={"budget_musd": None, "critical_blocks": None})
        outages = settings.security.outages
        read = _only(
            settings,
            keys,
            stages=[*(_only(earlier, "years") for earlier in settings.stages[:stage]), own],
            futures={name: future.in_stage(stage) for name, future in settings.futures.items()},
            candidates=_only(settings.candidates, "plants storage"),
            security=_only(
                settings.security,
                "emergency_rating exclude monitored interfaces files storage_action_hours",
                outages="all" if isinstance(outages, Worst) else outages,
            ),
        )
        return self._with(settings=read)

    @cached_property
    def case(self) -> str:
        return key_of(code_key("grid"), self.for_the_case._key())

    @cached_property
    def rankings(self) -> list[str]:
        """For each stage."""
        code, stages = (code_key("grid"), code_key("security")), self.variant.settings.stages
        parts = map(self.for_the_ranking, range(len(stages)))
        return [key_of(code, part._key(), self.ranking_seconds) for part in parts]

    @cached_property
    def operation(self) -> str:
        """All that gives a plan its cost and its security, but for the candidates themselves."""
        choice = "candidates plan start_plan forbid require method decomposed solver"
        others = AFTER_THE_SEARCH | dict.fromkeys(choice.split(), True)
        others["stages"] = {"__all__": {"budget_musd", "critical_blocks"}}
        return self._with(other_plants=())._key(but_for=others)

    @cached_property
    def choices(self) -> dict[str, Any]:
        """The content of the tables of each kind of candidate."""
        given = self.variant.settings.candidates
        return {key: tuple(map(self.digests.get, given.tables(key))) for key, on in given if on}

    @cached_property
    def lineage(self) -> str:
        """The problem, the method and the first plan, whatever the gap and the time limit."""
        goal = {"solver": {"gap", "gap_musd", "time_limit_s", "shards"}}
        code = [code_key(phase) for phase in ("grid", "security", "search")]
        return key_of(code, self._key(but_for=AFTER_THE_SEARCH | goal))

    def has_no_more_choice_than(self, other: "Source") -> bool:
        """Whether every plan of this variant is one of the other's too, at the same cost."""
        settings, others = self.variant.settings, other.variant.settings
        stages = zip(settings.stages, others.stages, strict=False)
        return (
            self.operation == other.operation
            and self.choices.items() <= other.choices.items()
            and self.choices.get("substations") == other.choices.get("substations")
            and set(settings.forbid) >= set(others.forbid)
            and set(settings.require) >= set(others.require)
            and all(
                theirs.budget_musd is None
                or (ours.budget_musd is not None and ours.budget_musd <= theirs.budget_musd)
                for ours, theirs in stages
            )
        )

    @cached_property
    def _question(self) -> str:
        """What every search depends on, whatever its stages."""
        by_stage = dict.fromkeys(("stages", "futures", "blocks", "profiles"), True)
        return key_of(code_key("search"), self._key(AFTER_THE_SEARCH | by_stage), self._last_year)

    @cached_property
    def _last_year(self) -> int | None:
        """An earlier stage depends on it only through `require`, a life or an upkeep.

        Any other method's search has every stage in its key anyway.
        """
        settings = self.variant.settings
        if settings.method == "decomposed" and (
            settings.require or may_have_lifetimes(self.variant)
        ):
            return settings.first_year(len(settings.stages))
        return None

    @cached_property
    def problem(self) -> str:
        """A future alone sets aside what its whole variant does, so that their costs compare."""
        whole = self.whole and self.whole.problem
        return key_of(self._question, self.rankings, self.variant.settings.stages, whole)

    @cached_property
    def searches(self) -> dict[str, list[int]]:
        """Each search's key, in order, and the stages that it plans."""
        settings = self.variant.settings
        if settings.method != "decomposed" or settings.plan:
            return {key_of(self.problem): list(range(len(settings.stages)))}
        key, found = self._question if settings.security.unfixable == "stop" else self.problem, {}
        for t, stage in enumerate(settings.stages):
            found[key := key_of(key, self.rankings[t], stage)] = [t]
        return found

    @cached_property
    def searched(self) -> str:
        """The key of the variant's result before any question."""
        others = [(s.variant.name, list(s.searches)) for s in (*self.lesser, *self.related)]
        asking = [s.result for s in self.lesser if s.asks_for_plans]
        return key_of(code_key("report"), list(self.searches), others, asking)

    @property
    def asks_for_plans(self) -> bool:
        questions = self.variant.settings.questions
        return bool(questions.alternatives or questions.replan) and not self.whole

    @cached_property
    def result(self) -> str:
        """The key of what is published, whose plan may be one that a question has found."""
        questions = self.variant.settings.questions
        asked = f"-asked-{questions.alternatives}-{questions.replan:d}"
        return self.searched + (asked if self.asks_for_plans else "")

    @cached_property
    def headroom(self) -> str:
        return key_of(self.variant.settings.questions.headroom)

    @cached_property
    def provenance(self) -> dict[str, Any]:
        """What a summary records of the inputs and the software behind it."""
        settings = self.variant.settings
        solved = settings.model_dump(
            exclude={"report", "questions", "solver"}, exclude_defaults=True
        )
        solved["solver"] = settings.solver.model_dump(exclude={"shards"}, exclude_defaults=True)
        digests = {n: d for n, d in self.digests.items() if n not in _shown_only(self.variant)}
        packages = [package for phase in PHASES.values() for package in phase.packages.split()]
        versions = {package: version_of(package) for package in sorted(packages)}
        return {
            "input_sha256": digests,
            "settings_hash": key_of(solved),
            "code_hash": key_of([code_key(phase) for phase in PHASES]),
            "versions": {"linewright": linewright.__version__}
            | {package: version for package, version in versions.items() if version},
        }
