"""Run one job of an iteration."""

from pathlib import Path

from linewright.pipeline.job import logged
from linewright.pipeline.search_jobs import advance
from linewright.pipeline.store import load, load_all, save
from linewright.search.loops.batches import Job

with logged(snakemake.log[0]):
    task, previous = load(snakemake.input.task), load_all(snakemake.input.previous)
    output, cores = Path(snakemake.output[0]), snakemake.params.cores
    job = Job(snakemake.wildcards.move, int(snakemake.wildcards.part) - 1)
    save(output, advance(task, previous, job, output, cores, snakemake.resources.runtime))
