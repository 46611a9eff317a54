"""Put the proven files in the variant's folder."""

from pathlib import Path

from linewright.pipeline.job import logged
from linewright.pipeline.proof_jobs import publish
from linewright.pipeline.store import load

with logged(snakemake.log[0]):
    files = load(snakemake.input.proven)
    del files["ranking.csv"]  # it has a rule of its own
    publish(Path(snakemake.output[0]).parent, files, snakemake.params.provenance)
