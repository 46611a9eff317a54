"""Gather the alternatives and the re-plans of one plan."""

from pathlib import Path
from typing import TYPE_CHECKING

from linewright.pipeline import question_jobs
from linewright.pipeline.job import logged
from linewright.pipeline.store import load, save

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

with logged(snakemake.log[0]):
    files = snakemake.input
    own = load(files.own[0]) if files.own else load(files.asked).first
    answers = {Path(file).parent.name: load(file) for file in (*files.alternatives, *files.replans)}
    answered = question_jobs.gather_answers(own, answers, snakemake.params.may_adopt)
    save(snakemake.output[0], answered)
