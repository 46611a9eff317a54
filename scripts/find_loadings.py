"""Work out each branch's loading, for the page's map."""

from linewright.pipeline.job import logged
from linewright.pipeline.report_jobs import find_loadings
from linewright.pipeline.store import load, save

with logged(snakemake.log[0]):
    save(snakemake.output[0], find_loadings(snakemake.params.step, load(snakemake.input.draft)))
