"""From a study file to the settings of each variant."""

import os
import typing
import unicodedata
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError

from linewright.study.errors import Faults, InputError, one_of, suggestion
from linewright.study.schema import Outline, Settings, StudyFile
from linewright.study.text import composed
from linewright.study.yaml_file import NAME_OF_A_DICT, Document, Keys, read_yaml

Model = TypeVar("Model", bound=BaseModel)
REPLACED_WHOLE = {"blocks", "futures", "outages", "groups", "redispatch_limit_mw"}
REPLACED_WHOLE |= {"interfaces", "monitored", "headroom"}


@dataclass(frozen=True)
class Variant:
    name: str
    settings: Settings
    document: Document
    # Forecasts that do not apply, but whose plants a key may name: those of the other futures.
    other_forecasts: tuple[str, ...] = ()
    # The keys under `candidates` that only other variants have. A what-if may name those kinds.
    other_tables: frozenset[str] = frozenset()
    # The tables of candidate plants that only other variants have. A key may name those plants.
    other_plants: tuple[str, ...] = ()

    def file(self, name: str) -> Path:
        """A file that the study names. Paths are relative to the study file."""
        folder, name = self.document.path.parent, name.replace("\\", "/")
        # A file that came from a Mac may have its accents saved the other way.
        forms = [
            folder / form for form in (name, composed(name), unicodedata.normalize("NFD", name))
        ]
        return _shortest(next((path for path in forms if os.path.lexists(path)), forms[0]))

    def place(self, *keys: str | int) -> str:
        """Where this variant's value of a key is written."""
        in_variant: Keys = ("variants", self.name, *keys)
        return self.document.place(in_variant if in_variant in self.document.lines else keys)


@dataclass(frozen=True)
class Study:
    name: str
    path: Path
    variants: dict[str, Variant]

    @property
    def against(self) -> str | None:
        """The variant that savings are given against, if the study names one."""
        named = (variant.settings.report.against for variant in self.variants.values())
        return next(filter(None, named), None)


def load_study(
    source: Path | Document,
    overrides: dict[str, Any] | None = None,
    defaults: dict[str, Any] | None = None,
) -> Study:
    document = read_yaml(source) if isinstance(source, Path) else source
    path = document.path
    if not isinstance(document.content, dict):
        raise InputError(f"{path}: a study is a list of 'key: value' lines, such as 'case: grid.m'")
    common = overlay(overlay(defaults or {}, document.content), overrides or {})
    whole = {key: common.pop(key, None) for key in Outline.model_fields}
    if whole["name"] is None:
        whole["name"] = path.stem
    outline = _validated(Outline, whole, document, ())
    faults, variants = Faults(), dict[str, Variant]()
    for name, changes in (outline.variants or {"base": {}}).items():
        if name.lower() in map(str.lower, variants):
            faults.add(f"{document.place(('variants', name))}: differs from another in case alone")
        with faults.collecting():
            content = overlay(common, changes or {})
            settings = _validated(Settings, content, document, ("variants", name))
            variants[name] = Variant(name, settings, document)
    faults.raise_any()
    for variant in variants.values():
        if against := variant.settings.report.against:
            one_of("variant", against, variants, variant.place("report", "against"))
    offered = {key for variant in variants.values() for key in _tables(variant)}
    plants = {n: None for v in variants.values() for n in v.settings.candidates.tables("plants")}
    for name, variant in variants.items():
        own = variant.settings.candidates.tables("plants")
        variants[name] = replace(
            variant,
            other_tables=frozenset(offered - _tables(variant)),
            other_plants=tuple(table for table in plants if table not in own),
        )
    return Study(str(outline.name), path, variants)


def _tables(variant: Variant) -> set[str]:
    return {key for key, table in variant.settings.candidates if table}


def study_name(study: Path | Mapping[str, Any]) -> str | None:
    """The name of a study that may be faulty in other ways."""
    try:
        given = (read_yaml(study).content if isinstance(study, Path) else study)["name"]
    except (InputError, KeyError, TypeError):
        if isinstance(study, Path) and not study.is_file():
            return None
        given = study.stem if isinstance(study, Path) else NAME_OF_A_DICT
    try:
        return Outline(name=given).name
    except ValidationError:
        return None


def overlay(base: dict[str, Any], changes: dict[str, Any]) -> dict[str, Any]:
    """`changes` laid over `base`, key by key. Lists and named collections are replaced whole."""
    merged = dict(base)
    for given, other in (("blocks", "profiles"), ("profiles", "blocks")):
        if changes.get(given):
            merged.pop(other, None)
    for key, value in changes.items():
        nested = isinstance(value, dict) and isinstance(base.get(key), dict)
        merged[key] = overlay(base[key], value) if nested and key not in REPLACED_WHOLE else value
    return merged


def _shortest(path: Path) -> Path:
    """The path without its `..` steps, unless a link makes them matter."""
    short = Path(os.path.normpath(path))
    return short if os.path.realpath(short) == os.path.realpath(path) else path


def _validated(model: type[Model], content: Any, document: Document, prefix: Keys) -> Model:
    try:
        return model.model_validate(content)
    except ValidationError as error:
        faults = []
        for detail in error.errors():
            keys = tuple(key for key in detail["loc"] if key != "[key]")
            written = keys[:-1] if detail["type"] == "missing" else keys
            in_variant = bool(written) and (*prefix, *written) in document.lines
            place = document.place((*prefix, *keys) if in_variant else keys)
            faults.append(f"{place}: {_cause(dict(detail), keys)}")
        raise InputError(*faults) from None


def _cause(detail: dict[str, Any], keys: Keys) -> str:
    match detail["type"]:
        case "extra_forbidden" if keys in (("name",), ("variants",)):
            return "belongs to the study as a whole, not to a variant"
        case "extra_forbidden":
            return "unknown key" + _nearest_key(keys)
        case "missing":
            return "is missing"
        case "value_error":
            return str(detail["ctx"]["error"])
        case "model_type" | "dict_type":
            return "must hold keys and values, such as {key: value}"
        case "too_long":
            return f"has more entries than the limit of {detail['ctx']['max_length']}"
        case "too_short":
            return "must not be empty"
    cause = detail["msg"].replace("Input should", "must").split(", unable")[0]
    return f"{cause}, not {str(detail['input'])[:60]!r}"


def _nearest_key(keys: Keys) -> str:
    section: type[BaseModel] = StudyFile
    for key in keys[:-1]:
        if key in section.model_fields:
            section = next(_models_in(section.model_fields[str(key)].annotation), section)
    word = str(keys[-1])
    for name, entry in section.model_fields.items():
        if any(word in inner.model_fields for inner in _models_in(entry.annotation)):
            return f"; did you mean '{name}.{word}'?"
    known = ", ".join(section.model_fields)
    return suggestion(word, section.model_fields) or f"; the keys here are {known}"


def _models_in(annotation: Any) -> Iterator[type[BaseModel]]:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation
    for argument in typing.get_args(annotation):
        yield from _models_in(argument)
