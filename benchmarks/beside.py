"""Run any study with this checkout and with an earlier commit, one after the other."""

import argparse
import csv
import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import accumulate
from pathlib import Path
from typing import Any

from benchmarks.common import ROOT, Row, print_table
from linewright.pipeline.keys import input_files
from linewright.report.headline import money, percent
from linewright.study.errors import InputError, show
from linewright.study.load import load_study
from linewright.study.yaml_file import read_yaml

LATEST_RELEASE = "485754b"
HEADER = "Code", "Status", "Plan, M$", "Bound, M$", "Gap", "First plan", "Search", "Whole run"


@dataclass(frozen=True)
class Course:
    """One run. `record` has the search's seconds, plan and bound after each iteration."""

    summary: dict[str, Any]
    record: list[tuple[float, float | None, float | None]]
    seconds: float
    after_s: float  # from the end of the search

    def cells(self) -> Row:
        plan, bound = self.summary["total_musd"], self.summary["lower_bound_musd"]
        first = next((f"{at:.0f} s" for at, musd, _ in self.record if musd is not None), "-")
        times = first, f"{self.record[-1][0]:.0f} s", f"{self.seconds:.0f} s"
        return (
            self.summary["status"],
            money(plan),
            money(bound),
            percent(self.summary["gap"]),
            *times,
        )


@contextmanager
def checked_out(commit: str) -> Iterator[Path]:
    with tempfile.TemporaryDirectory() as folder:
        packed = subprocess.run(["git", "archive", commit], cwd=ROOT, stdout=subprocess.PIPE)
        if packed.returncode:
            raise InputError(f"{commit}: is no commit of this clone")
        subprocess.run(["tar", "-x", "-C", folder], input=packed.stdout, check=True)
        yield Path(folder)


def course(code: Path, study: Path, variant: str, cores: int = 2, **solver: float | None) -> Course:
    """One variant with its report, from an empty cache, by the workflow in `code`."""
    content = with_own_paths(study, variant)
    changes = (content.get("variants") or {}).get(variant) or {}
    if given := {key: value for key, value in solver.items() if value}:
        changes["solver"] = (changes.get("solver") or {}) | given
    content |= {"name": "bench", "variants": {variant: changes}}
    with tempfile.TemporaryDirectory() as name:
        Path(name, "study.yaml").write_text(json.dumps(content))
        command = [sys.executable, "-m", "linewright", "run", "study.yaml", "--cores", str(cores)]
        environment, started = os.environ | {"PYTHONPATH": str(code / "scripts")}, time.monotonic()
        done = subprocess.run(command, cwd=name, env=environment, capture_output=True, text=True)
        seconds, results = time.monotonic() - started, Path(name, "results", "bench", variant)
        if "error:" in done.stderr:
            raise RuntimeError(done.stderr)
        rows = list(csv.DictReader((results / "iterations.csv").read_text().splitlines()))
        times = accumulate(float(row["seconds"]) for row in rows)
        plans, bounds = (
            [float(row[key]) if row[key] else None for row in rows]
            for key in ("best_musd", "bound_musd")
        )
        summary = json.loads((results / "summary.json").read_text())
        reviews = Path(name).glob("results/.cache/searches/*/*/review.pkl")
        after_s = time.time() - max(path.stat().st_mtime for path in reviews)
        return Course(summary, list(zip(times, plans, bounds, strict=True)), seconds, after_s)


def with_own_paths(study: Path, variant: str) -> dict[str, Any]:
    """The study's content, with the variant's files named so that they are found from anywhere."""
    chosen = load_study(study, {}).variants[variant]
    paths = {name: str(path.resolve()) for name, path in input_files(chosen).items()}
    return dict(_with_paths(read_yaml(study).content, paths))


def _with_paths(value: Any, paths: dict[str, str]) -> Any:
    if isinstance(value, dict):
        return {key: _with_paths(inner, paths) for key, inner in value.items()}
    return paths.get(value, value) if isinstance(value, str) else value


def beside(
    study: Path, commit: str, variants: list[str], limit_s: float | None = None, cores: int = 2
) -> Iterator[Row]:
    known = list(load_study(study, {}).variants)
    if unknown := set(variants) - set(known):
        raise InputError(f"{study}: has no variant {min(unknown)}; it has {', '.join(known)}")
    with checked_out(commit) as earlier:
        yield "Variant", *HEADER, "Ratio"
        for variant in variants or known:
            before, now = (
                course(code, study, variant, cores, time_limit_s=limit_s)
                for code in (earlier, ROOT)
            )
            yield f"`{variant}`", commit, *before.cells(), ""
            yield "", "now", *now.cells(), f"{now.seconds / before.seconds:.2f}"


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("study", type=Path)
    parser.add_argument("variants", nargs="*", help="by default, all")
    parser.add_argument("--commit", default=LATEST_RELEASE)
    parser.add_argument("--limit", type=float, help="a time limit in seconds")
    parser.add_argument("--cores", type=int, default=2)
    given = parser.parse_args()
    try:
        print_table(beside(given.study, given.commit, given.variants, given.limit, given.cores))
    except InputError as error:
        sys.exit(show(error))
