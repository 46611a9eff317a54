"""Write the outages in order of harm."""

from linewright.pipeline.job import logged
from linewright.pipeline.report_jobs import ranking_text
from linewright.pipeline.store import load, load_all, write_atomically

with logged(snakemake.log[0]):
    source, files = snakemake.params.source, snakemake.input
    text = ranking_text(source, load(files.network), load_all(files.scores))
    write_atomically(snakemake.output[0], text)
