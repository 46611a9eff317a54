"""Make the cheapest plan that any question has found the variant's own."""

from linewright.pipeline.job import logged
from linewright.pipeline.question_jobs import adopt_plan
from linewright.pipeline.store import load, load_all, save

with logged(snakemake.log[0]):
    step, files = snakemake.params.step, snakemake.input
    parts = load(files.problem), load(files.draft), load(files.answers)
    save(snakemake.output.draft, draft := adopt_plan(step, *parts, load_all(files.searches)))
    save(snakemake.output.plan, draft.named_plan)
