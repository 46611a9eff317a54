"""Write a variant's plan by its candidates' names, for the variants that may take it."""

from typing import TYPE_CHECKING

from linewright.pipeline import lending
from linewright.pipeline.job import logged
from linewright.pipeline.store import load, load_all, save

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

with logged(snakemake.log[0]):
    files, source = snakemake.input, snakemake.params.step.source
    searches, aside = load_all(files.searches), load_all(files.aside)
    save(snakemake.output[0], lending.name_plan(source, load(files.task), searches, aside))
