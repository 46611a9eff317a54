"""Check the iteration's best plan against a shard of the outages."""

from linewright.pipeline.job import logged, shard_of
from linewright.pipeline.search_jobs import check
from linewright.pipeline.store import load, load_all, save

with logged(snakemake.log[0]):
    files = snakemake.input
    parts = load(files.task), load_all(files.previous), load_all(files.proposals)
    save(snakemake.output[0], check(*parts, *shard_of(snakemake.wildcards)))
