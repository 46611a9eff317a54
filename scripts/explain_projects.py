"""Find the reasons for a shard of the plan's projects."""

from linewright.pipeline.job import logged, shard_of
from linewright.pipeline.report_jobs import find_reasons
from linewright.pipeline.store import load, load_all, save

with logged(snakemake.log[0]):
    step, files = snakemake.params.step, snakemake.input
    shard, turn = shard_of(snakemake.wildcards), int(snakemake.wildcards.turn)
    found = find_reasons(step, load(files.draft), *shard, load_all(files.earlier), turn)
    save(snakemake.output[0], found)
