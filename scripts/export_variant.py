"""Write the reasons, the nodal prices, the cost in each future and the expanded grids."""

from pathlib import Path
from typing import TYPE_CHECKING

from linewright.pipeline import report_jobs
from linewright.pipeline.job import logged
from linewright.pipeline.store import load, load_all

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

with logged(snakemake.log[0]):
    files = snakemake.input
    draft, network = load(files.draft), load(files.network)
    reasons, alone = load_all(files.reasons), load_all(files.alone)
    report_jobs.write_explanations_and_grids(
        Path(snakemake.output[0]).parent, draft, network, reasons, alone
    )
