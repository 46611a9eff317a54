"""Write the page and the workbook."""

from pathlib import Path
from typing import TYPE_CHECKING

from linewright.pipeline import report_jobs
from linewright.pipeline.job import logged
from linewright.pipeline.store import load_all

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

with logged(snakemake.log[0]):
    drafts, networks = load_all(snakemake.input.drafts), load_all(snakemake.input.networks)
    report_jobs.write_report(
        Path(snakemake.output.page).parent, snakemake.params.study, drafts, networks
    )
