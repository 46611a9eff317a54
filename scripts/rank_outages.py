"""Order a stage's outages by OPF cost or by loading."""

from typing import TYPE_CHECKING

from linewright.pipeline import problem_jobs
from linewright.pipeline.job import logged
from linewright.pipeline.store import load_all, save

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

with logged(snakemake.log[0]):
    save(
        snakemake.output[0],
        problem_jobs.merge_ranking(snakemake.params.step, load_all(snakemake.input)),
    )
