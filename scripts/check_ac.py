"""Run an AC power flow on each stage. It advises, and never changes the status."""

from pathlib import Path
from typing import TYPE_CHECKING

from linewright.pipeline import report_jobs
from linewright.pipeline.job import logged
from linewright.pipeline.store import load, write_atomically

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

with logged(snakemake.log[0]):
    draft, network = load(snakemake.input.draft), load(snakemake.input.network)
    output = Path(snakemake.output[0])
    step, settings = snakemake.params.step, snakemake.params.settings
    write_atomically(output, report_jobs.ac_check(output.parent, step, draft, network, settings))
