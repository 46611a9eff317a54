"""Solve the master MILP, and dispatch its plan with warm LPs."""

from typing import TYPE_CHECKING

from linewright.pipeline import search_jobs
from linewright.pipeline.job import logged
from linewright.pipeline.store import load, load_all, save

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

with logged(snakemake.log[0]):
    task, previous = load(snakemake.input.task), load_all(snakemake.input.previous)
    save(snakemake.output[0], search_jobs.advance(task, previous, snakemake.resources.runtime))
