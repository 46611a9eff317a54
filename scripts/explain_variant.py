"""Write the reasons, the nodal prices, the curtailment and each future's cost."""

from pathlib import Path

from linewright.pipeline.job import logged
from linewright.pipeline.reason_turns import mark_unfinished
from linewright.pipeline.report_jobs import are_unfinished, write_explanations
from linewright.pipeline.store import load, load_all

with logged(snakemake.log[0]):
    step, files = snakemake.params.step, snakemake.input
    folder, reasons = Path(snakemake.output[0]).parent, load_all(files.reasons)
    write_explanations(folder, step, load(files.draft), reasons, load_all(files.alone))
    if are_unfinished(reasons):
        mark_unfinished(list(map(Path, files.reasons)))
