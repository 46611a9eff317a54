"""Set the variants side by side."""

from pathlib import Path

from linewright.pipeline.job import logged
from linewright.pipeline.store import write_atomically
from linewright.report.comparison import Published, comparison_csv, projects_csv

with logged(snakemake.log[0]):
    study, output = snakemake.params.study, snakemake.output
    variants = [Published.read(Path(output.comparison).parent, name) for name in study.variants]
    write_atomically(output.projects, projects_csv(variants))
    write_atomically(output.comparison, comparison_csv(variants, study.against))
