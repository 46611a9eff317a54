"""Take in an iteration's results, and decide whether the search goes on."""

from linewright.pipeline.job import logged
from linewright.pipeline.search_jobs import review
from linewright.pipeline.store import load, load_all, save

with logged(snakemake.log[0]):
    files = snakemake.input
    parts = load_all(files.previous), load_all(files.proposals), load_all(files.checks)
    save(snakemake.output[0], review(load(files.task), *parts, snakemake.params.label))
