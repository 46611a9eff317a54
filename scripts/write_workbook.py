"""Gather the result tables of all variants in one workbook."""

from pathlib import Path
from typing import TYPE_CHECKING

from linewright.pipeline.job import logged
from linewright.pipeline.store import write_atomically
from linewright.report.workbook import workbook

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

with logged(snakemake.log[0]):
    output = Path(snakemake.output[0])
    write_atomically(output, workbook(output.parent, snakemake.params.variants))
