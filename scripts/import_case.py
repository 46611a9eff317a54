"""Read the case into one form, whatever its format."""

from linewright.pipeline.job import logged
from linewright.pipeline.problem_jobs import import_case
from linewright.pipeline.store import save

with logged(snakemake.log[0]):
    save(snakemake.output[0], import_case(snakemake.params.step))
