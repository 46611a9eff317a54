"""Join the stages, the candidates and the outages into the task of one search."""

from pathlib import Path
from typing import TYPE_CHECKING

from linewright.pipeline import problem_jobs
from linewright.pipeline.job import logged
from linewright.pipeline.resuming import with_earlier_search
from linewright.pipeline.store import load, load_all, save

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

with logged(snakemake.log[0]):
    files = snakemake.input
    parts = map(load_all, (files.stages, files.rankings, files.earlier, files.aside))
    task = problem_jobs.build_task(snakemake.params.step, load(files.network), *parts)
    output, source = Path(snakemake.output[0]), snakemake.params.step.source
    save(output, with_earlier_search(task, source, output.parent, snakemake.params.searches))
