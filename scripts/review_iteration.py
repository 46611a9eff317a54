"""Update the bound and the best plan, and decide whether the search goes on."""

from typing import TYPE_CHECKING

from linewright.pipeline import search_jobs
from linewright.pipeline.job import logged
from linewright.pipeline.store import load, load_all, save

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

with logged(snakemake.log[0]):
    files = snakemake.input
    task, proposals = load(files.task), load_all(files.proposals)
    previous, checks = load_all(files.previous), load_all(files.checks)
    save(
        snakemake.output[0],
        search_jobs.review(task, previous, proposals, checks, snakemake.params.label),
    )
