"""`linewright run`: Snakemake on the installed workflow, in this process."""

import logging
import os
from collections.abc import Sequence
from pathlib import Path

import yaml

from linewright.pipeline.warm_jobs import first_server

HAS_CAVEATS = 3  # the exit status under --strict


def run(
    study: Path,
    cores: str | None = None,
    slurm: bool = False,
    strict: bool = False,
    snakemake_options: Sequence[str] = (),
) -> int:
    first_server()
    from snakemake.cli import main as snakemake
    from snakemake.logging import logger

    from linewright.pipeline import results_folder
    from linewright.pipeline.keys import workflow_folder
    from linewright.pipeline.launch import STUDY, Launch

    profiles = workflow_folder() / "config" / "profiles"
    if Path(results_folder.CACHE).is_dir():
        results_folder.lock().close()
    os.environ[STUDY] = str(study.absolute())
    # What Snakemake says before it has read the Snakefile is about its own defaults.
    logger.addFilter(lambda record: bool(Launch.latest) or record.levelno > logging.INFO)
    options = ["--snakefile", str(workflow_folder() / "Snakefile"), "--quiet", "host"]
    options += [*_as_flags(profiles / "local"), "--workflow-profile", "none"]
    if slurm:
        options += ["--profile", str(profiles / "slurm")]
    # On a cluster, --cores would cap the cores of all queued jobs together.
    clustered = slurm or any(it.startswith(("--profile", "--executor")) for it in snakemake_options)
    options += ["--cores", cores or "all"] if cores or not clustered else []
    try:
        snakemake([*options, *snakemake_options])
    except SystemExit as stop:
        if stop.code:
            return stop.code if isinstance(stop.code, int) else 1
    if (launch := Launch.latest) and launch.log_filter and launch.log_filter.had_nothing_to_do:
        launch.finish()
    return HAS_CAVEATS if strict and launch and launch.has_caveats else 0


def _as_flags(profile: Path) -> list[str]:
    """Snakemake announces every profile that it reads."""
    flags = []
    for name, value in yaml.safe_load((profile / "config.yaml").read_text()).items():
        flags += [f"--{name}"] if value is True else [f"--{name}", str(value)]
    return flags
