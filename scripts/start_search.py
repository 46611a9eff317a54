"""Write the task of one search, which goes on from any that the cache holds."""

from pathlib import Path

from linewright.pipeline.job import logged
from linewright.pipeline.problem_jobs import start_search
from linewright.pipeline.resuming import with_earlier_search
from linewright.pipeline.store import load, load_all, save

with logged(snakemake.log[0]):
    step, files = snakemake.params.step, snakemake.input
    task = start_search(step, load(files.problem), *load_all(files.earlier))
    output = Path(snakemake.output[0])
    save(output, with_earlier_search(task, step.source, output.parent, snakemake.params.searches))
