"""Write a variant's alternatives, or its re-plans."""

from pathlib import Path
from typing import TYPE_CHECKING

from linewright.pipeline import question_jobs
from linewright.pipeline.job import logged
from linewright.pipeline.store import load, write_all

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

with logged(snakemake.log[0]):
    files = question_jobs.answer_files(load(snakemake.input.draft), load(snakemake.input.proven))
    paths = [Path(name) for name in snakemake.output]
    write_all(paths[0].parent, {path.name: files[path.name] for path in paths})
