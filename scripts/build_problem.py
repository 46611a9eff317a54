"""Turn a variant's inputs into its planning problem."""

from linewright.pipeline.job import logged
from linewright.pipeline.problem_jobs import prepare
from linewright.pipeline.store import load, load_all, save

with logged(snakemake.log[0]):
    step, files = snakemake.params.step, snakemake.input
    network, scores, whole = load(files.network), load_all(files.scores), load_all(files.whole)
    save(snakemake.output[0], prepare(step.source, network, scores, *whole))
