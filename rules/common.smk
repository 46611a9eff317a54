"""Reads the study, and sets what every rule shares."""

import logging
import shlex
import sys
from pathlib import Path

from snakemake_interface_executor_plugins.settings import ExecMode

sys.path.insert(0, str(Path(workflow.basedir, "scripts")))

from linewright.pipeline import folder, store
from linewright.pipeline.keys import input_files
from linewright.pipeline.run import CACHE
from linewright.pipeline.session import Session, stop
from linewright.study.errors import InputError


def open_session():
    """Snakemake would merge a given study over the default one, so the file is read afresh."""
    overrides = dict(workflow.config_settings.config or {})
    given = overrides.pop("study_file", None)
    studies = [given] if given else workflow.config_settings.configfiles
    if len(studies) > 1:
        stop(InputError("--configfile takes one study"))
    study = Path(studies[0]) if studies else Path(workflow.basedir, "config", "config.yaml")
    if study.is_relative_to(Path.cwd()):
        study = study.relative_to(Path.cwd())
    resources = workflow.resource_settings
    cores = resources.nodes if resources.nodes and not resources.cores else resources.cores
    leads = workflow.workflow_settings.exec_mode == ExecMode.DEFAULT
    return Session(study, overrides, cores or 1, leads)


def quieten():
    """Jobs print their own progress. Snakemake's account stays in its log file, and in --verbose."""

    def worth_showing(record):
        text = str(record.msg)
        said_by_the_job = "CalledProcessError" in text and "exit status 1." in text
        is_chatter = record.levelno < logging.ERROR or said_by_the_job or "Exiting because" in text
        return not is_chatter or "Nothing to be done" in text

    for handler in logger.handlers:
        if not isinstance(handler, logging.FileHandler) and not workflow.output_settings.verbose:
            handler.addFilter(worth_showing)


SESSION = open_session()
RUN = SESSION.run

# Snakemake puts the interpreter's path into a shell command as it is.
sys.executable = shlex.quote(sys.executable)

# --archive and --report call conda for any rule that names an environment, wanted or not.
DEPLOYMENT = {str(method) for method in workflow.deployment_settings.deployment_method}
SOFTWARE = "../config/environment.yaml" if "conda" in DEPLOYMENT or not workflow.dag_settings else None


wildcard_constraints:
    key="[0-9a-f]{16}",
    iteration=r"\d+",
    shard=r"\d+",
    shards=r"\d+",
    variant=r"[^/]+",
