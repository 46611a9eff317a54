"""Run a plain power flow of every state. A plan that fails stops here."""

from typing import TYPE_CHECKING

from linewright.pipeline import proof_jobs
from linewright.pipeline.job import logged
from linewright.pipeline.store import load, save

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

with logged(snakemake.log[0]):
    save(snakemake.output[0], proof_jobs.prove(snakemake.params.step, load(snakemake.input.draft)))
