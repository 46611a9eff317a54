"""Linewright from Python: run a study, read its results as DataFrames, or take its model."""

import json
import os
import sys
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from linewright.study.errors import LinewrightError, one_of

if TYPE_CHECKING:
    import pandas as pd

    from linewright.study.load import Study

Given = str | os.PathLike[str] | Mapping[str, Any]  # a dict's paths start at the working folder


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
        from linewright.report.stored import open_result

        return open_result(self.folder / one_of("variant", variant, self.variants)).summary

    def table(self, name: str, variant: str | None = None) -> "pd.DataFrame":
        """A table such as `plan` or `flows`: one variant's, or all with a `variant` column."""
        from linewright.report import workbook

        if one_of("table", name, [*workbook.TABLES, *workbook.ANSWERS, "projects"]) == "projects":
            return workbook.read_projects(self.folder)
        if variant is None:
            return workbook.of_all_variants(self.folder, self.variants, name)
        folder = self.folder / one_of("variant", variant, self.variants)
        return workbook.read_table(folder / f"{name}.csv")


def read_results(folder: str | os.PathLike[str]) -> Results:
    """The results of an earlier run, from a folder such as `results/rts24`."""
    if not Path(folder, "comparison.csv").is_file():
        raise LinewrightError(f"{folder}: holds no finished run, as it has no comparison.csv")
    return Results(Path(folder).absolute())


def run(study: Given, cores: int | None = None, folder: str | os.PathLike[str] = ".") -> Results:
    """Plan a study, given as a file or a dict, with its results under `folder/results/`.

    A study with no secure plan is a result, whose status says so. Bad input raises `InputError`,
    and a run that breaks off raises `LinewrightError`.
    """
    from tempfile import TemporaryDirectory

    from linewright.pipeline.run import PATHS_FROM
    from linewright.pipeline.store import RESULTS
    from linewright.pipeline.survey import read_everything
    from linewright.study.yaml_file import plain_data

    loaded = _load(study)
    read_everything(loaded)
    Path(folder).mkdir(parents=True, exist_ok=True)
    if isinstance(study, Mapping):
        with TemporaryDirectory() as temporary:
            (file := Path(temporary, "study.json")).write_text(json.dumps(plain_data(study)))
            _run_the_command(file, cores, Path(folder), {PATHS_FROM: str(Path.cwd())})
    else:
        _run_the_command(Path(study).absolute(), cores, Path(folder), {})
    return read_results(Path(folder, RESULTS, loaded.name))


def model(study: Given, variant: str | None = None) -> Any:
    """A variant's whole problem as a Pyomo `ConcreteModel`: the paper's single MILP, in M$.

    `build[kind, id, circuit, stage]` is 1 if that circuit stands in that stage. With no name, the
    variant is the first. Bad input, and a model too large for the memory, raise `InputError`.
    """
    from linewright.pipeline.whole_problem import model_of

    return model_of(_load(study), variant)


def _load(study: Given) -> "Study":
    from linewright.study.load import load_study
    from linewright.study.yaml_file import read_dict

    return load_study(read_dict(study, Path()) if isinstance(study, Mapping) else Path(study))


def _run_the_command(
    study: Path, cores: int | None, folder: Path, variables: dict[str, str]
) -> None:
    import subprocess

    command = [sys.executable, "-P", "-m", "linewright", "run", str(study)]
    errors = []
    with subprocess.Popen(
        [*command, "--cores", str(cores or "all")],
        cwd=folder,
        env=os.environ | variables,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
    ) as process:
        for line in process.stdout or ():
            print(line, end="", flush=True)
            if line.startswith("error: "):
                errors.append(line.removeprefix("error: "))
    if errors or process.returncode not in (0, 1):
        raise LinewrightError("".join(errors).strip() or "the run was interrupted")
