"""`linewright init`: a commented study with editable tables, from a case or from the demo."""

import csv
import json
import math
import re
import shlex
from collections.abc import Iterable
from functools import partial
from pathlib import Path
from string import Template
from typing import Any

from linewright.formats.case import contents_of, is_named, read_file, read_named
from linewright.network.case import Network
from linewright.pipeline.keys import workflow_folder
from linewright.pipeline.store import write_all
from linewright.problem.from_study import read_problem
from linewright.study.errors import InputError, UnknownName, counted, joined
from linewright.study.load import Variant
from linewright.study.schema import Settings
from linewright.study.yaml_file import Document
from linewright.suggest.candidates import suggest, verdict
from linewright.suggest.offer import as_csv, in_numbers

TEMPLATE = Path(__file__).parent / "study.yaml.template"
MOST_CIRCUITS = 3  # beside a branch: an outage that needs more is better set aside, and looked at
LEVELS = {"normal": 0.8, "low": 0.6}
HOURS = {"peak": 1760, "normal": 4000, "low": 3000}
TWO_KINDS = {
    "more_tables": "",
    "variants": "  lines_only: {candidates: {cvsr: null}}\n  with_cvsr: {}",
}
EVERY_KIND = {
    "more_tables": "  upgrades: upgrades.csv\n  phase_shifters: phase_shifters.csv\n",
    "variants": "  lines_only: {candidates: {cvsr: null, upgrades: null, phase_shifters: null}}\n"
    "  with_cvsr: {candidates: {upgrades: null, phase_shifters: null}}\n"
    "  all_kinds: {}",
}
SUGGESTED = "lines", "cvsr", "upgrades", "phase_shifters"
RATINGS = {"emergency_rating": 1.1, "short_term_rating": 1.3}

say = partial(print, flush=True)


def init(folder: Path, case: str | None = None) -> int:
    refuse_to_overwrite(folder, ["study.yaml", "lines.csv", "cvsr.csv"])
    values, files = _from_case(case) if case else _demo()
    name = re.sub(r"\W+", "_", folder.resolve().name).strip("_")[:20] or "study"
    text = Template(TEMPLATE.read_text("utf-8")).substitute(
        values | RATINGS | {f"{block}_hours": hours for block, hours in HOURS.items()},
        name=json.dumps(name, ensure_ascii=False),
    )
    new = write_new(folder, files | {"study.yaml": text.encode()})
    study = shlex.quote(str(folder / "study.yaml"))
    written = dict.fromkeys(name.partition("/")[0] for name in ["study.yaml", *new])
    print(f"Wrote {', '.join(written)} in {folder}. {values['about_candidates']}")
    print(f"Next: linewright check {study}\nThen: linewright run {study}")
    return 0


def write_new(folder: Path, files: dict[str, bytes]) -> list[str]:
    """Write the files, less those that are there as they are, as after a run that was killed."""
    there = {name: (folder / name).read_bytes() for name in files if (folder / name).is_file()}
    new = {name: content for name, content in files.items() if there.get(name) != content}
    refuse_to_overwrite(folder, list(new))
    write_all(folder, new)
    return list(new)


def refuse_to_overwrite(folder: Path, names: list[str]) -> None:
    if taken := [name for name in names if (folder / name).exists()]:
        raise InputError(f"{folder}: already holds {', '.join(taken)}; choose another folder")


def _demo() -> tuple[dict[str, Any], dict[str, bytes]]:
    source = workflow_folder() / "cases" / "rts24"
    files = {name: (source / name).read_bytes() for name in ("rts24.m", "lines.csv", "cvsr.csv")}
    about = "The demo is the IEEE 24-bus system, with a candidate beside each line."
    values = {"case": "rts24.m", "generation_cost": "linear", "fixed": "[23, 24]"}
    texts = (files[name].decode().splitlines() for name in ("lines.csv", "cvsr.csv"))
    values["gap_musd"] = _gap_musd(map(csv.DictReader, texts))
    return values | TWO_KINDS | LEVELS | {"about_candidates": about}, files


def _from_case(case: str) -> tuple[dict[str, Any], dict[str, bytes]]:
    try:
        network = read_named(case) if is_named(case) else read_file(Path(case))
    except UnknownName as error:
        raise InputError(f"--case: {error}") from None
    files = {} if is_named(case) else contents_of(Path(case))
    generation_cost = "piecewise"
    try:
        problem = read_problem(_variant(network, generation_cost, {}), network)
    except InputError:
        generation_cost = "linear"
        problem = read_problem(_variant(network, generation_cost, {}), network)
    peak = problem.stages[0].periods[0]
    # A block below the units' minimum output could never balance.
    least = math.ceil(102 * peak.min_mw.sum() / max(peak.demand_mw.sum(), 1e-9)) / 100
    levels = {name: min(1.0, max(level, least)) for name, level in LEVELS.items()}

    say(f"Looking for candidates in {network.source}, of {counted(problem.grid.bus_count, 'bus')}")
    variant, given = _variant(network, generation_cost, levels), network.candidate_lines
    header, rows = (given.header, given.rows) if given else ([], [])
    own_lines = [dict(zip(header, map("{:.12g}".format, row), strict=True)) for _, row in rows]
    problems, wanted = [read_problem(variant, network)], SUGGESTED[1:] if own_lines else SUGGESTED
    found = suggest(network, [variant], problems, wanted, say, MOST_CIRCUITS)
    tables = {table: rows for table, rows in found.tables.items() if table in SUGGESTED}
    tables |= {"lines": own_lines} if own_lines else {}
    for findings in filter(None, found.left.values()):
        say("warning: " + "\n".join(verdict(findings, MOST_CIRCUITS)))
    name = case if is_named(case) else next(iter(files)).partition("/")[0]
    files |= {f"{table}.csv": as_csv(rows, table) for table, rows in tables.items()}
    lines, *others = in_numbers(tables)
    start = f"The case's ne_branch gives {lines}. The " if own_lines else f"The {lines}, "
    values = {
        "case": json.dumps(name, ensure_ascii=False),
        "generation_cost": generation_cost,
        "fixed": "none    ",
        "gap_musd": _gap_musd(tables.values()),
        "about_candidates": f"{start}{joined(others)} are suggestions, "
        "and their costs are assumptions: see each table's notes.",
    }
    return values | EVERY_KIND | levels, files


def _gap_musd(tables: Iterable[Iterable[dict[str, Any]]]) -> str:
    """The lower quartile of the candidates' costs, padded for the study's comment."""
    prices = sorted(filter(None, (float(row["cost_musd"]) for rows in tables for row in rows)))
    return f"{float(f'{prices[len(prices) // 4]:.2g}') if prices else 'null':<24}"


def _variant(network: Network, generation_cost: str, levels: dict[str, float]) -> Variant:
    loads = {"peak": 1.0} | levels
    settings = Settings.model_validate(
        {
            "case": network.source,
            "generation_cost": generation_cost,
            "blocks": {name: {"load": load, "hours": HOURS[name]} for name, load in loads.items()},
            "stages": [{"years": 1}],
            "security": RATINGS,
        }
    )
    return Variant("base", settings, Document(Path("study.yaml")))
