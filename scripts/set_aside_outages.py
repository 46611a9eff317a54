"""Find the fewest outages to leave out, so that some plan survives the rest."""

from typing import TYPE_CHECKING

from linewright.pipeline import problem_jobs
from linewright.pipeline.job import logged
from linewright.pipeline.store import load, load_all, save

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

with logged(snakemake.log[0]):
    step, files = snakemake.params.step, snakemake.input
    stages, rankings = load_all(files.stages), load_all(files.rankings)
    problem = problem_jobs.problem_of(step, load(files.network), stages, rankings)
    save(snakemake.output[0], problem_jobs.set_outages_aside(step, problem))
