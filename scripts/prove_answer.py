"""Verify the plan of an alternative or a re-plan."""

from linewright.pipeline.job import logged
from linewright.pipeline.question_jobs import prove_answer
from linewright.pipeline.store import load_all, save

with logged(snakemake.log[0]):
    step, files = snakemake.params.step, snakemake.input
    parts = load_all([files.problem, files.asked, files.task, files.search])
    save(snakemake.output[0], prove_answer(step, *parts))
