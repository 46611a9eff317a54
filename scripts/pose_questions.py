"""Gather what a variant's alternatives and re-plans start from."""

from linewright.pipeline.job import logged
from linewright.pipeline.question_jobs import pose_questions
from linewright.pipeline.store import load_all, save

with logged(snakemake.log[0]):
    step, files = snakemake.params.step, snakemake.input
    parts = load_all([files.problem, files.searches[-1], files.draft, files.proven])
    save(snakemake.output[0], pose_questions(step, *parts))
