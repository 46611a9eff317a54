"""Run a share of the best plan's states in AC, or lower the limits that they break."""

from pathlib import Path
from typing import TYPE_CHECKING

from linewright.pipeline import search_jobs
from linewright.pipeline.job import logged
from linewright.pipeline.store import load, load_all, save
from linewright.search.rounds import Job

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

with logged(snakemake.log[0]):
    task, previous = load(snakemake.input.task), load_all(snakemake.input.previous)
    job = Job(snakemake.wildcards.move, int(snakemake.wildcards.part) - 1)
    output, cores = Path(snakemake.output[0]), snakemake.params.cores
    save(
        output, search_jobs.advance(task, previous, job, output, cores, snakemake.resources.runtime)
    )
