"""Gather the alternatives and the re-plans of one plan."""

from pathlib import Path

from linewright.pipeline.job import logged
from linewright.pipeline.question_jobs import gather_answers
from linewright.pipeline.store import load, save

with logged(snakemake.log[0]):
    files = snakemake.input
    own = load(files.own[0]) if files.own else load(files.asked).first
    answers = {Path(file).parent.name: load(file) for file in (*files.alternatives, *files.replans)}
    save(snakemake.output[0], gather_answers(own, answers, snakemake.params.may_adopt))
