"""Reads the study, and sets what every rule shares."""

import logging
import os
import shlex
import sys
from pathlib import Path

from snakemake_interface_executor_plugins.settings import ExecMode

sys.path.insert(0, str(Path(workflow.basedir, "scripts")))

from linewright.pipeline import results_folder, store
from linewright.pipeline.keys import input_files
from linewright.pipeline.run import CACHE
from linewright.pipeline.launch import STUDY, Launch, stop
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


def is_news(record):
    """Jobs print their own progress. Snakemake's account stays in its log file and in --verbose."""
    text = str(record.msg).strip()
    if text.startswith("Nothing to be done"):
        LAUNCH.had_nothing_to_do = True
    if LAUNCH.started:
        said_by_the_job = "CalledProcessError" in text and "exit status 1." in text
        return record.levelno > logging.INFO and not (said_by_the_job or text.startswith(CHATTER))
    return not text.startswith(CHATTER)


LAUNCH = open_launch()
RUN = LAUNCH.run
CHATTER = (
    *("Building DAG", "Using shell", "Provided ", "Rules claiming", "Conda environments", "Job stats"),
    *("Exiting because", "Complete log", "Will exit after", "Job failed", "Shutting down"),
)

if LAUNCH.leads and not (workflow.output_settings.dryrun or workflow.output_settings.verbose):
    for handler in logger.handlers:
        if not isinstance(handler, logging.FileHandler):
            handler.addFilter(is_news)

# Snakemake puts the interpreter's path into a shell command as it is.
sys.executable = shlex.quote(sys.executable)

# --archive and --report call conda for any rule that names an environment, wanted or not.
PACKING = any(word.startswith(("--archive", "--report")) for word in sys.argv)
WANTS_CONDA = "conda" in map(str, workflow.deployment_settings.deployment_method)
SOFTWARE = None if PACKING and not WANTS_CONDA else "../config/environment.yaml"


wildcard_constraints:
    key="[0-9a-f]{16}",
    iteration=r"\d+",
    shard=r"\d+",
    shards=r"\d+",
    variant=r"[^/]+",
