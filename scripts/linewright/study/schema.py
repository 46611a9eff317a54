"""The one schema of a study: its keys, their defaults, and the source of the JSON Schema."""

import json
import re
import sys
from typing import Annotated, Any, Literal, Self, get_args, get_origin

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    ValidationError,
    WrapValidator,
    model_validator,
)

from linewright.study import limits
from linewright.study.errors import suggestion
from linewright.study.text import composed, label_fault

QUESTIONS = "alternatives", "replan", "benefits", "headroom"


def _as_text(value: Any) -> Any:
    if isinstance(value, bool):
        return str(value).lower()
    return getattr(value, "text", str(value)) if isinstance(value, int | float) else value


def _as_number(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError("must be a number")
    return value


def _label(text: str) -> str:
    if fault := label_fault(text):
        raise ValueError(fault)
    return text


def _folder_name(text: str) -> str:
    if not re.fullmatch(r"\w([\w .+-]*[\w+-])?", text) or len(text.encode()) > limits.NAME_LENGTH:
        raise ValueError(
            f"{text!r} cannot name a folder: use up to {limits.NAME_LENGTH} letters, digits, "
            "spaces and '_.+-', starting with a letter or a digit"
        )
    if not text.isascii() and sys.getfilesystemencoding() == "ascii":
        raise ValueError(f"{text!a} cannot name a folder under an ASCII locale; set PYTHONUTF8=1")
    if text.lower().endswith((".csv", ".html", ".xlsx", ".txt", ".md")):
        raise ValueError(f"{text!r} cannot name a folder: it ends like a result file")
    return text


def _one_year(blocks: dict[str, "Block"]) -> dict[str, "Block"]:
    hours = sum(block.hours for block in blocks.values())
    if hours > limits.HOURS_IN_A_LEAP_YEAR + 1e-6:
        raise ValueError(f"the blocks hold {hours:g} hours, more than one year")
    return blocks


def _either(forms: str) -> WrapValidator:
    """One message for a key of several forms, in place of one for each form."""

    def validate(value: Any, handler: Any) -> Any:
        try:
            return handler(value)
        except ValidationError:
            raise ValueError(f"must be {forms}, not {str(value)[:60]}") from None

    return WrapValidator(validate)


Text = Annotated[str, BeforeValidator(_as_text)]
Name = Annotated[Text, AfterValidator(composed)]
Label = Annotated[Name, AfterValidator(_label)]
FolderName = Annotated[Name, AfterValidator(_folder_name)]
Element = Annotated[str, BeforeValidator(_as_text, json_schema_input_type=int | str)]
Amount = Annotated[float, Field(ge=0, le=1e12), BeforeValidator(_as_number)]
Positive = Annotated[float, Field(gt=0, le=1e12), BeforeValidator(_as_number)]
Share = Annotated[float, Field(ge=0, le=1), BeforeValidator(_as_number)]
Count = Annotated[int, Field(ge=0), BeforeValidator(_as_number)]
Names = Annotated[list[Name], BeforeValidator(lambda given: [] if given is None else given)]
ByStage = Annotated[Amount | list[Amount], _either("a number, or a list with one for each stage")]


def _words(annotation: Any) -> set[str]:
    arguments = get_args(annotation)
    if get_origin(annotation) is Literal:
        return set(arguments)
    return {word for argument in arguments for word in _words(argument)}


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

    @model_validator(mode="before")
    @classmethod
    def _words_in_any_case(cls, given: Any) -> Any:
        """`LINEAR` is `linear`. Only a key's own words are changed, never a name or a file."""
        if not isinstance(given, dict):
            return given
        lowered = dict(given)
        for key, field in cls.model_fields.items():
            if isinstance(text := given.get(key), str) and text.lower() in _words(field.annotation):
                lowered[key] = text.lower()
        return lowered


class Block(Section):
    """Hours of each year that share one load level."""

    load: Amount = 1.0
    hours: Amount
    area_load: dict[Element, Amount] = {}
    bus_load: dict[Element, Amount] = {}
    availability: dict[Element, Share] = {}
    rating: dict[Element, Annotated[Amount, Field(ge=1e-3, le=100)]] = {}


Blocks = Annotated[
    dict[Label, Block], Field(min_length=1, max_length=limits.BLOCKS), AfterValidator(_one_year)
]


Files = Annotated[
    Text | Annotated[list[Text], Field(min_length=1)], _either("a file, or a list of files")
]


class Stage(Section):
    """Years that share one grid and one forecast. Scales are relative to the case."""

    years: Annotated[Count, Field(ge=1, le=limits.STAGE_YEARS)]
    load_scale: Amount = 1.0
    generation_scale: Amount = 1.0
    budget_musd: Amount | None = None
    blocks: Blocks | None = None
    profiles: Files | None = None
    critical_blocks: list[Name] | None = None
    carbon_price_per_t: Amount = 0.0


class Future(Section):
    """One way that load and generation may develop. Its scales multiply the stages'."""

    probability: Share
    load_scale: ByStage = 1.0
    generation_scale: ByStage = 1.0
    forecast: Text | None = None

    def scales(self, stage: int) -> list[float]:
        """The load's scale and the generation's in one stage."""
        both = (self.load_scale, self.generation_scale)
        return [scale[stage] if isinstance(scale, list) else scale for scale in both]

    def in_stage(self, stage: int) -> Self:
        """The future with one stage's figure in place of each list."""
        return self.model_copy(update={k: v[stage] for k, v in self if isinstance(v, list)})


class Candidates(Section):
    """The tables of projects to choose from."""

    lines: Files | None = None
    cvsr: Files | None = None
    upgrades: Files | None = None
    phase_shifters: Files | None = None
    dclines: Files | None = None
    substations: Files | None = None
    plants: Files | None = None
    storage: Files | None = None

    def tables(self, key: str) -> list[str]:
        given = getattr(self, key) or []
        return [given] if isinstance(given, str) else given


class Worst(Section):
    """The first outages of each stage's ranking."""

    worst: Count


class Branches(Section):
    """A choice of the existing branches. Every part is optional."""

    min_kv: Amount | None = None
    areas: Annotated[list[Count], Field(min_length=1)] | None = None
    exclude: list[Element] = []


class Interface(Section):
    """A limit, either way, on the sum of some branches' flows."""

    branches: Annotated[list[Element], Field(min_length=1)]
    limit_mw: Positive
    emergency_mw: Positive | None = None


Rating = Annotated[
    Positive | Literal["rate_b", "rate_c"], _either("a factor above 0, rate_b or rate_c")
]


# See `Security._outages_by_default`. A result's `settings_hash` leaves out `false`.
UnlessListed = Annotated[bool, Field(json_schema_extra={"default": True})]


def gives_contingencies(file: object) -> bool:
    return not str(file).lower().endswith((".sub", ".mon"))


class Security(Section):
    """The outages that a plan must survive, and what may be done after one."""

    outages: Annotated[
        Literal["all", "none"] | list[Element] | Worst | Branches,
        _either("all, none, a list of branches, {worst: n}, or {min_kv, areas, exclude}"),
    ] = "all"
    exclude: list[Element] = []
    unfixable: Literal["stop", "set_aside"] = "stop"
    ranking: Literal["cost", "loading"] = "cost"
    emergency_rating: Rating = 1.0
    short_term_rating: Rating | None = None
    monitored: Branches | None = None
    interfaces: dict[Label, Interface] = {}
    files: list[Text] = []
    ac: bool = False
    fixed_generators: Annotated[
        Literal["none", "all"] | list[Element], _either("none, all, or a list of generators")
    ] = "none"
    new_lines: UnlessListed = False
    generators: bool = False
    dclines: UnlessListed = False
    groups: dict[Label, Annotated[list[Element], Field(min_length=1)]] = {}
    redispatch_limit_mw: Annotated[
        Amount | dict[Element, Amount] | None, _either("MW for every unit, or {generator: MW}")
    ] = None
    storage_action_hours: Annotated[Positive, Field(le=limits.CYCLE_HOURS)] | None = 1.0

    @model_validator(mode="before")
    @classmethod
    def _outages_by_default(cls, given: Any) -> Any:
        """Files of outages take the place of `all`. New circuits and DC lines are lost too,
        unless the study lists its outages or has none.
        """
        if not isinstance(given, dict):
            return given
        files = given.get("files")
        has_own = isinstance(files, list) and any(map(gives_contingencies, files))
        outages = given.get("outages", "none" if has_own else "all")
        covers = not isinstance(outages, list) and (has_own or str(outages).lower() != "none")
        return {"outages": outages, "new_lines": covers, "dclines": covers} | given


class Decomposed(Section):
    """The outages that the paper's method puts into each stage's master."""

    critical: Annotated[Count | list[Element], _either("a count or a list of branches")] = 2
    critical_blocks: list[Name] | None = None


class Solver(Section):
    """The MILP solver, and when to stop."""

    name: Annotated[str, Field(pattern=r"^\w+$"), AfterValidator(str.lower)] = "highs"
    gap: Annotated[Amount, Field(lt=1)] = 1e-4
    gap_musd: Amount | None = None
    time_limit_s: Positive | None = None
    shards: Annotated[Count, Field(ge=1, le=limits.SHARDS)] | None = None


class BusFilter(Section):
    """A choice of the buses. Each part is optional."""

    min_kv: Amount | None = None
    areas: Annotated[list[Count], Field(min_length=1)] | None = None


class Questions(Section):
    """What is asked of the plan. If one of them finds a cheaper plan, that takes its place."""

    alternatives: Annotated[Count, Field(le=limits.ALTERNATIVES)] = 0
    replan: bool = False
    benefits: bool = False
    areas: Text | None = None
    headroom: Annotated[
        Literal["all"] | Annotated[list[Element], Field(min_length=1)] | BusFilter | None,
        _either("all, a list of buses, or {min_kv, areas}"),
    ] = None

    @property
    def asked(self) -> list[str]:
        return [name for name in QUESTIONS if getattr(self, name)]


class Report(Section):
    """What the report shows. No key here changes a plan."""

    title: Text | None = None
    against: Name | None = None
    coordinates: Text | None = None
    worst_outages: Count = 10
    ac_check: bool = True
    ac_outages: Count = 5


class Settings(Section):
    """Everything that one variant is planned from."""

    case: Text
    limit_set: Text | None = None
    generators: Text | None = None
    buses: Text | None = None
    generation_cost: Literal["piecewise", "linear"] = "piecewise"
    cost_segments: Annotated[Count, Field(ge=1, le=limits.COST_SEGMENTS)] = 10
    candidates: Annotated[Candidates, BeforeValidator(lambda given: given or {})] = Candidates()
    plan: Text | None = None
    start_plan: Text | None = None
    forbid: Names = []
    require: Names = []
    cost_scale: Annotated[dict[Name, Amount], BeforeValidator(lambda given: given or {})] = {}
    discount_rate: Annotated[Amount, Field(le=1)] = 0.05
    life_years: Annotated[Count, Field(ge=1, le=limits.LIFE_YEARS)] | None = None
    upkeep_share: Share = 0.0
    stages: Annotated[list[Stage], Field(min_length=1, max_length=limits.STAGES)]
    blocks: Blocks | None = None
    profiles: Files | None = None
    storage: Text | None = None
    storage_cycle_hours: Annotated[Count, Field(ge=1, le=limits.CYCLE_HOURS)] = 24
    forecast: Text | None = None
    futures: Annotated[dict[Label, Future], Field(max_length=limits.FUTURES)] = {}
    unserved_price_per_mwh: Positive | None = None
    security: Security = Security()
    method: Literal["certified", "decomposed", "integrated"] = "certified"
    decomposed: Decomposed = Decomposed()
    solver: Solver = Solver()
    questions: Annotated[Questions, BeforeValidator(lambda given: given or {})] = Questions()
    report: Report = Report()

    def blocks_of(self, stage: int) -> dict[str, Block]:
        given = self.stages[stage]
        return {} if given.profiles else given.blocks or self.blocks or {}

    def profiles_of(self, stage: int) -> list[str]:
        of_stage = self.stages[stage]
        given = [] if of_stage.blocks else of_stage.profiles or self.profiles or []
        return [given] if isinstance(given, str) else given

    @property
    def profile_files(self) -> list[str]:
        return [name for stage in range(len(self.stages)) for name in self.profiles_of(stage)]

    def critical_blocks_of(self, stage: int) -> list[str]:
        of_stage, common = self.stages[stage].critical_blocks, self.decomposed.critical_blocks
        chosen = common if of_stage is None else of_stage
        return [name for name in self.blocks_of(stage) if chosen is None or name in chosen]

    def first_year(self, stage: int) -> int:
        return 1 + sum(earlier.years for earlier in self.stages[:stage])

    @model_validator(mode="after")
    def _blocks_agree(self) -> Self:
        anywhere = {name for n in range(len(self.stages)) for name in self.blocks_of(n)}
        if self.blocks and self.profiles:
            raise ValueError("profiles: takes the place of blocks; give one of the two")
        for n, stage in enumerate(self.stages):
            if stage.blocks and stage.profiles:
                raise ValueError(f"stages[{n + 1}]: has both blocks and profiles; give one")
            if not (self.blocks_of(n) or self.profiles_of(n)):
                raise ValueError(
                    "blocks: is missing; give it, or profiles, for the study or for every stage"
                )
            _known_blocks(
                f"stages[{n + 1}].critical_blocks", stage.critical_blocks, set(self.blocks_of(n))
            )
        if self.method == "decomposed":
            _known_blocks("decomposed.critical_blocks", self.decomposed.critical_blocks, anywhere)
        return self

    @model_validator(mode="after")
    def _periods_are_few(self) -> Self:
        in_a_future = sum(len(self.blocks_of(t)) or limits.BLOCKS for t in range(len(self.stages)))
        if (periods := in_a_future * max(len(self.futures), 1)) > limits.PERIODS:
            raise ValueError(
                f"stages: their blocks, in all futures, make {periods:,} periods, and the limit is "
                f"{limits.PERIODS:,} (profiles count as {limits.BLOCKS} blocks); take fewer"
            )
        return self

    @model_validator(mode="after")
    def _method_agrees(self) -> Self:
        tables = (
            table for table in self.candidates if table[0] not in ("lines", "cvsr", "substations")
        )
        beyond_the_paper = {f"candidates.{key}": table for key, table in tables}
        beyond_the_paper |= {"security.ac": self.security.ac, "profiles": self.profile_files}
        beyond_the_paper |= {"storage": self.storage}
        for key, is_used in beyond_the_paper.items():
            if is_used and self.method == "decomposed" and not self.plan:
                raise ValueError(f"method: decomposed does not support {key}; use certified")
        return self

    @model_validator(mode="after")
    def _futures_agree(self) -> Self:
        total = sum(future.probability for future in self.futures.values())
        if self.futures and abs(total - 1) > 1e-6:
            raise ValueError(f"futures: the probabilities add up to {total:g}, not to 1")
        for name, future in self.futures.items():
            for scale in (future.load_scale, future.generation_scale):
                if isinstance(scale, list) and len(scale) != len(self.stages):
                    raise ValueError(f"futures.{name}: a list of scales needs one for each stage")
        return self


def _known_blocks(place: str, names: list[str] | None, known: set[str]) -> None:
    for name in names or []:
        if name not in known:
            raise ValueError(f"{place}: there is no block '{name}'{suggestion(name, known)}")


class Outline(Section):
    """The keys that belong to the study as a whole, which no variant can change."""

    name: FolderName | None = None
    variants: Annotated[
        dict[FolderName, dict[str, Any] | None] | None,
        Field(min_length=1, max_length=limits.VARIANTS),
    ] = None


class StudyFile(Settings, Outline):
    """A Linewright study."""


if __name__ == "__main__":
    print(json.dumps(StudyFile.model_json_schema(), indent=2))
