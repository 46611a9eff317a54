"""`linewright run`: Snakemake on the installed workflow, in this process."""

import os
from collections.abc import Sequence
from pathlib import Path

from linewright.pipeline import folder
from linewright.pipeline.keys import workflow_folder
from linewright.pipeline.session import STUDY, Session

PREAMBLE = ("Using workflow specific profile", "Using profile", "Assuming unrestricted shared")


def run(
    study: Path, cores: str = "all", slurm: bool = False, snakemake_options: Sequence[str] = ()
) -> int:
    from snakemake.cli import main as snakemake
    from snakemake.logging import logger

    logger.addFilter(lambda record: not str(record.msg).startswith(PREAMBLE))
    if Path(folder.CACHE).is_dir():
        folder.lock().close()
    os.environ[STUDY] = str(study.absolute())
    workflow = workflow_folder()
    options = ["--snakefile", str(workflow / "Snakefile"), "--quiet", "host"]
    options += ["--workflow-profile", str(workflow / "config" / "profiles" / "local")]
    if slurm:
        options += ["--profile", str(workflow / "config" / "profiles" / "slurm")]
    try:
        snakemake([*options, "--cores", cores, *snakemake_options])
    except SystemExit as stop:
        if stop.code:
            return stop.code if isinstance(stop.code, int) else 1
    if Session.latest and Session.latest.had_nothing_to_do:
        Session.latest.finish()
    return 0
