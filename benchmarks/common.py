"""Running the pipeline from an empty cache, and reading what it measured of itself."""

import csv
import json
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from linewright.pipeline.proof_jobs import Draft
from linewright.pipeline.store import load
from linewright.problem.from_study import read_problem
from linewright.problem.problem import Problem
from linewright.study.load import load_study
from linewright.study.yaml_file import read_yaml

ROOT = Path(__file__).parents[1]
Row = tuple[str, ...]


@dataclass(frozen=True)
class Timed:
    """One variant. `seconds` is up to its verified plan, and `report_s` for all that follows."""

    summary: dict[str, Any]
    draft: Draft
    seconds: float
    report_s: float
    page_mb: float
    peak_mb: float

    def outcome(self) -> str:
        total, gap = self.summary["total_musd"], self.summary["gap"]
        cost = "" if total is None else f", {total:,.2f} M$"
        return f"{self.summary['status']}{cost}" + ("" if gap is None else f", gap {gap:.4%}")


def timed(
    study: str, variant: str = "base", report: bool = False, cores: int = 2, **changes: Any
) -> Timed:
    """Run one variant of a study in `config/`, in a new folder."""
    content = read_yaml(ROOT / "config" / f"{study}.yaml").content
    chosen = content.get("variants", {"base": {}})[variant]
    content |= changes | {"name": "bench", "variants": {variant: chosen}}
    text = json.dumps(content).replace("../cases", str(ROOT / "cases"))
    with tempfile.TemporaryDirectory() as name:
        folder, times = Path(name), []
        (folder / "study.yaml").write_text(text)
        results = folder / "results"
        for targets in [["results/bench/comparison.csv"], *([[]] if report else [])]:
            command = [
                sys.executable,
                "-m",
                "linewright",
                "run",
                "study.yaml",
                "-c",
                str(cores),
                *targets,
            ]
            started = time.monotonic()
            done = subprocess.run(command, cwd=folder, capture_output=True, text=True)
            times.append(time.monotonic() - started)
            if "error:" in done.stderr:
                raise RuntimeError(done.stderr)
        page = results / "bench" / "report.html"
        return Timed(
            summary=json.loads((results / "bench" / variant / "summary.json").read_text()),
            draft=load(next(results.glob(".cache/results/*/draft.pkl"))),
            seconds=times[0],
            report_s=sum(times[1:]),
            page_mb=page.stat().st_size / 1e6 if report else 0.0,
            peak_mb=peak_mb(results),
        )


def peak_mb(results: Path) -> float:
    """Of any one job."""
    return max(map(_peak_mb, results.glob(".cache/**/*.tsv")))


def _peak_mb(path: Path) -> float:
    rows = csv.DictReader(path.read_text().splitlines(), delimiter="\t")
    return max(float(row["max_rss"]) if row["max_rss"][0].isdigit() else 0.0 for row in rows)


def print_table(rows: Iterable[Row]) -> None:
    for at, row in enumerate(rows):
        print(
            f"| {' | '.join(row)} |" + (("\n" + "|---" * len(row) + "|") if at == 0 else ""),
            flush=True,
        )
    print()


def problem_of(study: str, **changes: Any) -> Problem:
    variants = load_study(ROOT / "config" / f"{study}.yaml", changes).variants
    return read_problem(next(iter(variants.values())))


def bare_case(case: str, **security: Any) -> Problem:
    """A public case at its own load, with no candidates."""
    return problem_of("garver", case=case, candidates=None, security={"outages": "all", **security})
