"""Put the proven files in the variant's folder."""

from pathlib import Path
from typing import TYPE_CHECKING

from linewright.pipeline import proof_jobs
from linewright.pipeline.job import logged
from linewright.pipeline.store import load

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

with logged(snakemake.log[0]):
    files = load(snakemake.input.proven)
    del files["ranking.csv"]  # it has a rule of its own
    proof_jobs.publish(Path(snakemake.output[0]).parent, files, snakemake.params.provenance)
