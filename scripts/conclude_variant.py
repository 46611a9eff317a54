"""Write a variant's plan and its operation, or why there is none."""

from linewright.pipeline.job import logged
from linewright.pipeline.proof_jobs import conclude_variant
from linewright.pipeline.store import load, load_all, save

with logged(snakemake.log[0]):
    step, files = snakemake.params.step, snakemake.input
    parts = load(files.problem), load_all(files.searches), load_all(files.others)
    save(snakemake.output[0], conclude_variant(step, *parts))
