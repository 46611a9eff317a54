"""Prove a plan from its files and the study alone."""

from linewright.pipeline.job import logged
from linewright.pipeline.proof_jobs import prove
from linewright.pipeline.store import load, save

with logged(snakemake.log[0]):
    save(snakemake.output[0], prove(snakemake.params.step, load(snakemake.input.draft)))
