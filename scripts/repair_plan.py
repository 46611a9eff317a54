"""Find the cheapest further builds that clear the worst state (decomposed)."""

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
    job, output = Job("repair", int(snakemake.wildcards.part) - 1), Path(snakemake.output[0])
    cores, runtime = snakemake.params.cores, snakemake.resources.runtime
    save(output, search_jobs.advance(task, previous, job, output, cores, runtime))
