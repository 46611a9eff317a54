"""For a shard of the outages, in every block: the least action, or the least overload."""

from typing import TYPE_CHECKING

from linewright.pipeline import search_jobs
from linewright.pipeline.job import logged
from linewright.pipeline.store import load, load_all, save

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

with logged(snakemake.log[0]):
    shard, shards = int(snakemake.wildcards.shard) - 1, int(snakemake.wildcards.shards)
    task, proposals = load(snakemake.input.task), load_all(snakemake.input.proposals)
    previous = load_all(snakemake.input.previous)
    save(snakemake.output[0], search_jobs.check(task, previous, proposals, shard, shards))
