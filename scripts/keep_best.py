"""Prove the best plan so far, and put it in the variant's folder."""

from linewright.pipeline.job import logged
from linewright.pipeline.proof_jobs import conclude_variant, keep_best
from linewright.pipeline.store import load

with logged(snakemake.log[0]):
    step, files = snakemake.params.step, snakemake.input
    draft = conclude_variant(step, load(files.problem), [load(files.review)])
    keep_best(step, draft, snakemake.params.folders)
