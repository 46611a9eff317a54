"""For the page's map: each branch's loading, intact and in its worst outage."""

from typing import TYPE_CHECKING

from linewright.pipeline import report_jobs
from linewright.pipeline.job import logged
from linewright.pipeline.store import load, save

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

with logged(snakemake.log[0]):
    draft = load(snakemake.input.draft)
    save(snakemake.output[0], report_jobs.find_loadings(snakemake.params.step, draft))
