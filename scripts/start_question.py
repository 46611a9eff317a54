"""Write the task of an alternative or a re-plan."""

from linewright.pipeline.job import logged
from linewright.pipeline.question_jobs import start_question
from linewright.pipeline.store import load, load_all, save

with logged(snakemake.log[0]):
    step, files = snakemake.params.step, snakemake.input
    earlier = load_all(files.task), load_all(files.search)
    save(snakemake.output[0], start_question(step, load(files.asked), *earlier))
