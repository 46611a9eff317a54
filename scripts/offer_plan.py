"""Write a variant's plan by its candidates' names."""

from linewright.pipeline.job import logged
from linewright.pipeline.other_variants import offer_plan
from linewright.pipeline.store import load, load_all, save

with logged(snakemake.log[0]):
    step, files = snakemake.params.step, snakemake.input
    save(
        snakemake.output[0], offer_plan(step.source, load(files.problem), load_all(files.searches))
    )
