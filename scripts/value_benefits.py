"""Work out each bus's accounts, for a shard of the stages and futures."""

from linewright.pipeline.job import logged, shard_of
from linewright.pipeline.question_jobs import value_sides
from linewright.pipeline.store import load, save

with logged(snakemake.log[0]):
    step, files = snakemake.params.step, snakemake.input
    parts = load(files.problem), load(files.draft), *shard_of(snakemake.wildcards)
    save(snakemake.output[0], value_sides(step, *parts))
