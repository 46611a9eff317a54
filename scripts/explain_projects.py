"""For a shard of the plan's projects: what happens if each is left out."""

from typing import TYPE_CHECKING

from linewright.pipeline import report_jobs
from linewright.pipeline.job import logged
from linewright.pipeline.store import load, load_all, save

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

with logged(snakemake.log[0]):
    shard, shards = int(snakemake.wildcards.shard) - 1, int(snakemake.wildcards.shards)
    draft, earlier = load(snakemake.input.draft), load_all(snakemake.input.earlier)
    step, turn = snakemake.params.step, int(snakemake.wildcards.turn)
    save(snakemake.output[0], report_jobs.find_reasons(step, draft, shard, shards, earlier, turn))
