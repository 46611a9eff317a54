"""Run an AC power flow on each stage."""

from pathlib import Path

from linewright.pipeline.job import logged
from linewright.pipeline.report_jobs import ac_check
from linewright.pipeline.store import load, write_atomically

with logged(snakemake.log[0]):
    output, params = Path(snakemake.output[0]), snakemake.params
    text = ac_check(output.parent, params.step, load(snakemake.input.draft), params.settings)
    write_atomically(output, text)
