"""Write the reasons, the nodal prices and the cost in each future."""

from pathlib import Path
from typing import TYPE_CHECKING

from linewright.pipeline import report_jobs
from linewright.pipeline.job import logged
from linewright.pipeline.reason_turns import mark_unfinished
from linewright.pipeline.store import load, load_all

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

with logged(snakemake.log[0]):
    files, folder = snakemake.input, Path(snakemake.output[0]).parent
    reasons, alone = load_all(files.reasons), load_all(files.alone)
    draft, network = load(files.draft), load(files.network)
    report_jobs.write_explanations(folder, snakemake.params.step, draft, network, reasons, alone)
    if report_jobs.are_unfinished(reasons):
        mark_unfinished(list(map(Path, files.reasons)))
