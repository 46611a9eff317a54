"""Grow load and generation to one stage, and cut it into its blocks."""

from typing import TYPE_CHECKING

from linewright.pipeline import problem_jobs
from linewright.pipeline.job import logged
from linewright.pipeline.store import load, save

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

with logged(snakemake.log[0]):
    save(
        snakemake.output[0],
        problem_jobs.scale(snakemake.params.step, load(snakemake.input.network)),
    )
