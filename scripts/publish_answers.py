"""Write the tables that answer one of a variant's questions."""

from pathlib import Path

from linewright.pipeline.job import logged
from linewright.pipeline.question_jobs import answer_files
from linewright.pipeline.store import load, load_all, write_all

with logged(snakemake.log[0]):
    params, files = snakemake.params, snakemake.input
    tables = answer_files(params.question, params.source, load(files.draft), load_all(files.parts))
    write_all(Path(snakemake.output[0]).parent, tables)
