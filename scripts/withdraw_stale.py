"""Remove the results of an earlier study, and give this one's warnings."""

from linewright.pipeline.job import logged, say
from linewright.pipeline.results_folder import withdraw_stale

with logged(snakemake.log[0]):
    withdraw_stale(run := snakemake.params.run)
    run.store_the_survey()
    for warning in run.survey.warnings:
        say(f"warning: {warning}")
