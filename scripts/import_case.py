"""Read the case into one form, whatever its format."""

from typing import TYPE_CHECKING

from linewright.pipeline import problem_jobs
from linewright.pipeline.job import logged
from linewright.pipeline.store import save

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

with logged(snakemake.log[0]):
    save(snakemake.output[0], problem_jobs.import_case(snakemake.params.step))
