"""Put the ranking of the outages in the variant's folder."""

from typing import TYPE_CHECKING

from linewright.pipeline.job import logged
from linewright.pipeline.store import load, load_all, write_atomically
from linewright.report.tables import as_csv, ranking_table

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

with logged(snakemake.log[0]):
    table = ranking_table(load(snakemake.input.network), load_all(snakemake.input.rankings))
    write_atomically(snakemake.output[0], as_csv(table))
