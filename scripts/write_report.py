"""Write the page."""

from pathlib import Path

from linewright.pipeline.job import logged
from linewright.pipeline.report_jobs import write_report
from linewright.pipeline.store import load_all

with logged(snakemake.log[0]):
    files, page = snakemake.input, Path(snakemake.output[0])
    explained = [load_all(files[f"reasons_{n}"]) for n in range(len(files.drafts))]
    parts = load_all(files.drafts), load_all(files.loadings), explained
    write_report(page, snakemake.params.study, *parts)
