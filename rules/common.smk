"""Reads the study, and sets what every rule shares."""

import logging
import os
import re
import sys
from pathlib import Path

from snakemake.scheduling import job_scheduler
from snakemake.workflow import NOTHING_TO_BE_DONE_MSG
from snakemake_interface_executor_plugins.settings import ExecMode

TOP = Path(str(workflow.current_basedir)).parent
IS_A_MODULE = not workflow.modifier.is_main_snakefile()
sys.path.insert(0, str(TOP / "scripts"))

from linewright.pipeline import other_variants, reason_turns, results_folder, snakemake_gaps, store
from linewright.pipeline.keys import input_files
from linewright.pipeline.launch import STUDY, Launch, stop
from linewright.pipeline.scheduler import EXTRA, LINK, MASTER, PROOF, SEARCHING
from linewright.pipeline.steps import ASKED_KEY, KEY, QUESTION_KEY, alternatives_to, replans_of
from linewright.study.errors import InputError


def given_study():
    """The study, and what --config lays over it.

    Snakemake would merge a given study over the default one, so the file is read afresh.
    """
    default = TOP / "config" / "config.yaml"
    if IS_A_MODULE:
        return config or default, {}
    given = os.environ.get(STUDY)
    studies = [given] if given else workflow.config_settings.configfiles
    if len(studies) > 1:
        stop(InputError("--configfile takes one study"))
    study = Path(studies[0]) if studies else default
    if study.is_relative_to(Path.cwd()):
        study = study.relative_to(Path.cwd())
    return study, dict(workflow.config_settings.config or {})


def open_launch():
    resources = workflow.resource_settings
    queued = resources.cores is None and resources.nodes is not None
    cores = resources.nodes if queued else resources.cores
    leads = workflow.workflow_settings.exec_mode == ExecMode.DEFAULT
    prefix = workflow.modifier.path_modifier.replace_prefix("results/").removesuffix("results/")
    return Launch(*given_study(), cores or 1, queued, leads, prefix)


LAUNCH = open_launch()
RUN = LAUNCH.run
CACHE, FOLDER = RUN.cache, RUN.folder_in_rules
# Small jobs stay out of a cluster's queue. Only there must parsing know the study's size.
IS_SMALL = workflow.resource_settings.nodes is None or LAUNCH.checked_run().is_small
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
if LAUNCH.leads and not (IS_A_MODULE or shown.dryrun or shown.verbose):
    for handler in logger.handlers:
        if not isinstance(handler, logging.FileHandler):
            handler.addFilter(LAUNCH.log_filter)
            if isinstance(handler, logging.StreamHandler):
                LAUNCH.terminal_logs.append(handler)


wildcard_constraints:
    key=f"(?:{QUESTION_KEY}|{ASKED_KEY}|{KEY})",
    iteration=r"\d+",
    turn=r"\d+",
    part=r"\d+",
    shard=r"\d+",
    shards=r"\d+",
    variant="|".join(map(re.escape, RUN.sources)),
