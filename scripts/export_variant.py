"""Write each stage's expanded grid, and run it again."""

from pathlib import Path

from linewright.pipeline.job import logged
from linewright.pipeline.report_jobs import confirm_grids, write_grids
from linewright.pipeline.store import load

with logged(snakemake.log[0]):
    folder, draft = Path(snakemake.output[0]), load(snakemake.input.draft)
    write_grids(folder, draft)
    confirm_grids(folder, snakemake.params.step, draft)
