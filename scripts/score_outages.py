"""For a shard of the outages: the OPF with each one, and its loading when intact."""

from typing import TYPE_CHECKING

from linewright.pipeline import problem_jobs
from linewright.pipeline.job import logged
from linewright.pipeline.store import load, save

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

with logged(snakemake.log[0]):
    shard, shards = int(snakemake.wildcards.shard) - 1, int(snakemake.wildcards.shards)
    network, stage = load(snakemake.input.network), load(snakemake.input.stages[0])
    save(
        snakemake.output[0],
        problem_jobs.score_shard(snakemake.params.step, network, stage, shard, shards),
    )
