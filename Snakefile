"""Linewright: which lines and series reactors to build, and when, with a proof.

    snakemake --cores 2                                 the default study, config/config.yaml
    snakemake --cores 2 --configfile config/garver.yaml any other study
"""

from snakemake.utils import min_version

min_version("9.27")


include: "rules/common.smk"
include: "rules/inputs.smk"
include: "rules/prepare.smk"
include: "rules/search.smk"
include: "rules/prove.smk"
include: "rules/questions.smk"
include: "rules/report.smk"


rule all:
    """Plan every variant of the study, prove the plans, and report on them."""
    default_target: not IS_A_MODULE
    input:
        lambda _: LAUNCH.targets(),
        LAUNCH.done_marker(),
        undated(RUN.input_files),


onstart:
    LAUNCH.start(workflow)


onsuccess:
    LAUNCH.finish()


onerror:
    LAUNCH.finish(crashed=True)
