"""Set the variants side by side."""

from pathlib import Path
from typing import TYPE_CHECKING

from linewright.pipeline.job import logged
from linewright.pipeline.store import write_atomically
from linewright.report.comparison import comparison_csv

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

with logged(snakemake.log[0]):
    output = Path(snakemake.output[0])
    write_atomically(output, comparison_csv(output.parent, snakemake.params.variants))
