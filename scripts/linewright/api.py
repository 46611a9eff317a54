"""Linewright from Python: run a study, and read its results as DataFrames."""

import os
import sys
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from linewright.study.errors import LinewrightError, suggestion

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class Results:
    """The files of `results/<name>/`."""

    folder: Path

    @property
    def comparison(self) -> "pd.DataFrame":
        """A row for each variant: its status, costs and saving."""
        from linewright.report.workbook import read_table

        return read_table(self.folder / "comparison.csv")

    @property
    def variants(self) -> list[str]:
        return list(self.comparison["variant"])

    def summary(self, variant: str) -> dict[str, Any]:
        """A variant's `summary.json`."""
        from linewright.verification.written import read_summary

        return read_summary(self.folder / _known("variant", variant, self.variants))

    def table(self, name: str, variant: str | None = None) -> "pd.DataFrame":
        """A table such as `plan` or `flows`: one variant's, or all with a `variant` column."""
        from linewright.report.workbook import TABLES, of_all_variants, read_table

        _known("table", name, list(TABLES))
        if variant is None:
            return of_all_variants(self.folder, self.variants, name)
        return read_table(self.folder / _known("variant", variant, self.variants) / f"{name}.csv")


def read_results(folder: str | os.PathLike[str]) -> Results:
    """The results of an earlier run, from a folder such as `results/rts24`."""
    if not Path(folder, "comparison.csv").is_file():
        raise LinewrightError(f"{folder}: holds no finished run, as it has no comparison.csv")
    return Results(Path(folder).absolute())


def run(
    study: str | os.PathLike[str], cores: int | None = None, folder: str | os.PathLike[str] = "."
) -> Results:
    """Plan a study, with its results under `folder/results/`.

    A study with no secure plan is a result, whose status says so. Bad input raises `InputError`,
    and a run that breaks off raises `LinewrightError`.
    """
    import subprocess

    from linewright.pipeline.run import RESULTS, read_everything
    from linewright.study.load import load_study

    loaded = load_study(Path(study))
    read_everything(loaded)
    Path(folder).mkdir(parents=True, exist_ok=True)
    command = [sys.executable, "-P", "-m", "linewright", "run", str(Path(study).absolute())]
    errors = []
    with subprocess.Popen(
        [*command, "--cores", str(cores or "all")],
        cwd=folder,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
    ) as process:
        for line in process.stdout or ():
            print(line, end="", flush=True)
            errors += [line.removeprefix("error: ")] * line.startswith("error: ")
    if errors or process.returncode not in (0, 1):
        raise LinewrightError("".join(errors).strip() or "the run was interrupted")
    return read_results(Path(folder, RESULTS, loaded.name))


def _known(kind: str, name: str, names: list[str]) -> str:
    if name not in names:
        hint = suggestion(name, names) or f"; there are {', '.join(names)}"
        raise LinewrightError(f"there is no {kind} '{name}'{hint}")
    return name
