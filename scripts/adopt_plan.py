"""Make the cheapest plan that any question has found the variant's own."""

from typing import TYPE_CHECKING

from linewright.pipeline import question_jobs
from linewright.pipeline.job import logged
from linewright.pipeline.store import load, load_all, save

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

with logged(snakemake.log[0]):
    step, files = snakemake.params.step, snakemake.input
    inputs = load(files.network), load_all(files.stages), load_all(files.rankings)
    found = load(files.draft), load(files.answers), load_all(files.searches)
    draft = question_jobs.adopt_plan(step, *inputs, *found)
    save(snakemake.output.draft, draft)
    save(snakemake.output.plan, draft.named_plan)
