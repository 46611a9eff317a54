"""Write the page and the workbook."""

from typing import TYPE_CHECKING

from pathlib import Path
from linewright.pipeline import extend
from linewright.pipeline.store import load_all
from linewright.pipeline.job import logged

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

with logged(snakemake.log[0]):
    drafts, networks = load_all(snakemake.input.drafts), load_all(snakemake.input.networks)
    extend.write_report(Path(snakemake.output.page).parent, snakemake.params.study, drafts, networks)
