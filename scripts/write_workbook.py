"""Gather the result tables of all variants in one workbook."""

from pathlib import Path

from linewright.pipeline.job import logged
from linewright.pipeline.store import write_atomically
from linewright.report.workbook import workbook

with logged(snakemake.log[0]):
    output = Path(snakemake.output[0])
    write_atomically(output, workbook(output.parent, snakemake.params.variants))
