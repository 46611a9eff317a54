"""`linewright suggest`: a copy of a study, with tables of suggested candidates beside its own."""

import os
import shlex
from collections import defaultdict
from pathlib import Path

from linewright.cli.init import refuse_to_overwrite, say, write_new
from linewright.formats.case import is_named
from linewright.network.case import Network
from linewright.pipeline.keys import Source, input_files
from linewright.pipeline.survey import read_everything
from linewright.problem.kinds import KINDS
from linewright.questions.findings import Finding
from linewright.study.errors import InputError, joined
from linewright.study.load import Study, Variant, load_study
from linewright.study.paths import with_files_moved
from linewright.study.yaml_file import yaml_text
from linewright.suggest import candidates
from linewright.suggest.offer import as_csv, in_numbers

Files = dict[str, str]  # the names of the suggested tables, by their keys under `candidates`


def suggest(study: Path, folder: Path) -> int:
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder}: is a file; choose a folder")
    refuse_to_overwrite(folder, ["study.yaml"])
    given, networks = load_study(study), dict[str, Network]()
    problems, by_grid = read_everything(given, networks), defaultdict[str, list[Variant]](list)
    for variant in given.variants.values():
        by_grid[Source.of(variant).case].append(variant)
    contents, files, told = dict[str, bytes](), dict[str, Files](), list[str]()
    for variants in by_grid.values():
        if not (tried := _to_secure(given, variants)):
            continue
        tables = {"lines"} | {
            key for v in variants for key, names in v.settings.candidates if names
        }
        network, own = networks[tried[0].name], [problems[variant.name] for variant in variants]
        found = candidates.suggest(network, tried, own, tables, say)
        prefix = f"{variants[0].name}_" if len(by_grid) > 1 else ""
        filled = {table: rows for table, rows in found.tables.items() if rows}
        names = {table: f"{prefix}suggested_{table}.csv" for table in filled}
        contents |= {names[table]: as_csv(rows, table) for table, rows in filled.items()}
        files |= {variant.name: names for variant in variants}
        told.append(f"Suggested {joined(in_numbers(filled) or ['nothing'])} for {network.source}.")
        for variant in tried:
            told += _verdict(variant, found.left[variant.name])
    if not files:
        raise InputError(f"{study}: every variant has a given plan or no lines; none takes more")
    contents["study.yaml"] = _study_text(given, folder, files).encode()
    write_new(folder, contents)
    say("\n".join(told))
    say(f"Wrote {', '.join(contents)} in {folder}. The costs are assumptions: see the notes.")
    say(f"Next: linewright run {shlex.quote(str(folder / 'study.yaml'))}")
    return 0


def _to_secure(study: Study, variants: list[Variant]) -> list[Variant]:
    """Those that may build lines, less each that has all the choices of another."""
    sources = [
        Source.of(variant)
        for variant in variants
        if not variant.settings.plan and "lines" not in _switched_off(study, variant.name)
    ]
    kept: list[Source] = []
    for source in sorted(sources, key=lambda source: len(source.choices)):
        if not any(other.has_no_more_choice_than(source) for other in kept):
            kept.append(source)
    return [source.variant for source in kept]


def _switched_off(study: Study, name: str) -> set[str]:
    """The kinds of table that a variant sets to null. It gets no suggestions of those."""
    changes = (study.variants[name].document.content.get("variants") or {}).get(name) or {}
    if "candidates" in changes and changes["candidates"] is None:
        return {kind.table for kind in KINDS.values()}
    return {key for key, names in changes.get("candidates", {}).items() if not names}


def _verdict(variant: Variant, findings: list[Finding]) -> list[str]:
    settings, (first, *others) = variant.settings, candidates.verdict(findings)
    if not findings and any(stage.budget_musd is not None for stage in settings.stages):
        first += " It may cost more than the budgets allow."
    if not findings and settings.security.ac:
        first += " It was not run in AC."
    return [f"{variant.name}: {first}", *(f"  {line}" for line in others)]


def _study_text(study: Study, folder: Path, files: dict[str, Files]) -> str:
    """The study's own files stay where they are."""
    variants = study.variants.values()
    moved = {
        name: os.path.relpath(path.resolve(), folder.resolve())
        for variant in variants
        for name, path in input_files(variant).items()
        if not is_named(name)
    }
    content = {"name": study.name} | with_files_moved(next(iter(variants)).document.content, moved)
    content["name"], tables = study.name, {}
    for name, variant in study.variants.items():
        given, off = variant.settings.candidates, _switched_off(study, name)
        tables[name] = with_files_moved(given.model_dump(exclude_none=True), moved)
        for key, file in files.get(name, {}).items():
            is_off = key in off or ("lines" in off and key == "substations")
            is_wanted = key in ("lines", "substations") or given.tables(key)
            if is_wanted and not (is_off or variant.settings.plan):
                tables[name][key] = [*(moved.get(own, own) for own in given.tables(key)), file]
    content["candidates"] = common = next(iter(tables.values()))
    for name, changes in (content.get("variants") or {}).items():
        own = tables[str(name)]
        differing = {key: own.get(key) for key in common | own if own.get(key) != common.get(key)}
        others = {key: value for key, value in (changes or {}).items() if key != "candidates"}
        content["variants"][name] = others | ({"candidates": differing} if differing else {})
    return f"# {study.path.name}, with suggested candidates beside its own.\n{yaml_text(content)}"
