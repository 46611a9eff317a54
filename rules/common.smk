"""Reads the study, and sets what every rule shares."""

import logging
import os
import sys
from pathlib import Path

from snakemake.scheduling import job_scheduler
from snakemake.workflow import NOTHING_TO_BE_DONE_MSG
from snakemake_interface_executor_plugins.settings import ExecMode

sys.path.insert(0, str(Path(workflow.basedir, "scripts")))

from linewright.pipeline import results_folder, snakemake_gaps, store
from linewright.pipeline.keys import input_files
from linewright.pipeline.run import CACHE
from linewright.pipeline.launch import STUDY, Launch, stop
from linewright.pipeline.snakemake_gaps import EXTRA, LINK, MASTER, PROOF, SEARCHING
from linewright.study.errors import InputError


def open_launch():
    """Snakemake would merge a given study over the default one, so the file is read afresh."""
    overrides = dict(workflow.config_settings.config or {})
    given = os.environ.get(STUDY)
    studies = [given] if given else workflow.config_settings.configfiles
    if len(studies) > 1:
        stop(InputError("--configfile takes one study"))
    study = Path(studies[0]) if studies else Path(workflow.basedir, "config", "config.yaml")
    if study.is_relative_to(Path.cwd()):
        study = study.relative_to(Path.cwd())
    resources = workflow.resource_settings
    queued = resources.cores is None and resources.nodes is not None
    cores = resources.nodes if queued else resources.cores
    leads = workflow.workflow_settings.exec_mode == ExecMode.DEFAULT
    return Launch(study, overrides, cores or 1, queued, leads)


LAUNCH = open_launch()
RUN = LAUNCH.run
SOFTWARE = snakemake_gaps.conda_environment(
    wanted="conda" in map(str, workflow.deployment_settings.deployment_method),
    packing=snakemake_gaps.is_packing(),
)

snakemake_gaps.quote_the_interpreter()
LAUNCH.log_filter = snakemake_gaps.OnlyProblems(
    lambda: workflow.execution_settings is not None,
    NOTHING_TO_BE_DONE_MSG,
    [getattr(job_scheduler, "_ERROR_MSG_FINAL", "")],
)
shown = workflow.output_settings
if LAUNCH.leads and not (shown.dryrun or shown.verbose):
    for handler in logger.handlers:
        if not isinstance(handler, logging.FileHandler):
            handler.addFilter(LAUNCH.log_filter)
            LAUNCH.terminal_logs += [handler] * isinstance(handler, logging.StreamHandler)


wildcard_constraints:
    key="[0-9a-f]{16}",
    iteration=r"\d+",
    move="ac|margins",
    part=r"\d+",
    shard=r"\d+",
    shards=r"\d+",
    variant=r"[^/]+",
