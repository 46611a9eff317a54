"""Find the headroom of a shard of the buses."""

from linewright.pipeline.job import logged, shard_of
from linewright.pipeline.question_jobs import probe_buses
from linewright.pipeline.store import load, save

with logged(snakemake.log[0]):
    source, draft = snakemake.params.source, load(snakemake.input.draft)
    save(snakemake.output[0], probe_buses(source, draft, *shard_of(snakemake.wildcards)))
