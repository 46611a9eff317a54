"""Write a variant's plan and its operation, or the diagnosis of why there is none."""

from typing import TYPE_CHECKING

from linewright.pipeline import proof_jobs
from linewright.pipeline.job import logged
from linewright.pipeline.store import load, load_all, save

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

with logged(snakemake.log[0]):
    step, files = snakemake.params.step, snakemake.input
    parts = map(load_all, (files.stages, files.rankings, files.aside, files.searches, files.others))
    save(snakemake.output[0], proof_jobs.draft_result(step, load(files.network), *parts))
