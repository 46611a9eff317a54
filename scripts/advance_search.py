"""Run one job of an iteration. Its output's name gives its move and its part."""

from pathlib import Path
from typing import TYPE_CHECKING, cast

from linewright.pipeline import search_jobs
from linewright.pipeline.job import logged
from linewright.pipeline.store import load, load_all, save
from linewright.search.loops.rounds import Job, Move

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

with logged(snakemake.log[0]):
    task, previous = load(snakemake.input.task), load_all(snakemake.input.previous)
    output, cores = Path(snakemake.output[0]), snakemake.params.cores
    job = Job(cast(Move, output.stem.partition("-")[0]), int(snakemake.wildcards.part) - 1)
    save(
        output, search_jobs.advance(task, previous, job, output, cores, snakemake.resources.runtime)
    )
