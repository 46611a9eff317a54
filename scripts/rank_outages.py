"""Score a shard of one stage's outages."""

from linewright.pipeline.job import logged, shard_of
from linewright.pipeline.problem_jobs import score_shard
from linewright.pipeline.store import load, save

with logged(snakemake.log[0]):
    step, files = snakemake.params.step, snakemake.input
    save(
        snakemake.output[0], score_shard(step, load(files.network), *shard_of(snakemake.wildcards))
    )
