"""Prove the best plan so far, and put it in the variant's folder."""

from typing import TYPE_CHECKING

from linewright.pipeline import proof_jobs
from linewright.pipeline.job import logged
from linewright.pipeline.store import load, load_all

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

with logged(snakemake.log[0]):
    step, files = snakemake.params.step, snakemake.input
    parts = map(load_all, (files.stages, files.rankings, files.aside, [files.review]))
    draft = proof_jobs.draft_result(step, load(files.network), *parts)
    proof_jobs.keep_best(step, draft, snakemake.params.folders)
