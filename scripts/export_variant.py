"""Write each stage's expanded grid for MATPOWER, pandapower and PyPSA."""

from pathlib import Path
from typing import TYPE_CHECKING

from linewright.pipeline import report_jobs
from linewright.pipeline.job import logged
from linewright.pipeline.store import load

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

with logged(snakemake.log[0]):
    draft, network = load(snakemake.input.draft), load(snakemake.input.network)
    report_jobs.write_grids(Path(snakemake.output[0]), draft, network)
    report_jobs.confirm_grids(Path(snakemake.output[0]), snakemake.params.step, draft)
