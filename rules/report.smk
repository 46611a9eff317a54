"""What people and other tools get from a proven plan. Nothing here changes it."""


rule compare_variants:
    """Set the variants side by side."""
    input:
        summaries=of_every_variant("summary.json"),
        stamp=stamp("comparison"),
    output:
        comparison=report(f"{FOLDER}/comparison.csv", category="Results"),
        projects=f"{FOLDER}/projects.csv",
    params:
        study=RUN.study,
    log:
        f"{LOGS}/compare.log",
    priority: PROOF
    resources:
        **RESOURCES,
    localrule: True
    conda:
        SOFTWARE
    script:
        "../scripts/compare_variants.py"


rule explain_projects:
    """For a shard of the plan's projects: what happens if each is left out."""
    input:
        draft=f"{RESULT}/draft.pkl",
        earlier=earlier_reasons,
    output:
        f"{RESULT}/reasons-{{turn}}/{{shard}}-of-{{shards}}.pkl",
    params:
        step=step,
    log:
        f"{RESULT}/reasons-{{turn}}/{{shard}}-of-{{shards}}.log",
    benchmark:
        f"{RESULT}/reasons-{{turn}}/{{shard}}-of-{{shards}}.tsv"
    priority: EXTRA
    resources:
        **RESOURCES,
    localrule: IS_SMALL
    conda:
        SOFTWARE
    script:
        "../scripts/explain_projects.py"


rule explain_variant:
    """Write the reasons, the nodal prices, the curtailment and the cost in each future."""
    input:
        draft=of_result("draft.pkl"),
        summary=f"{VARIANT}/summary.json",
        reasons=reason_shards,
        due=lambda wildcards: LAUNCH.reasons_due(step(wildcards).source.result),
        alone=of_futures_alone("draft.pkl"),
        alone_proven=of_futures_alone("proven.pkl"),
    output:
        [f"{VARIANT}/{name}" for name in results_folder.EXPLANATIONS],
    params:
        step=step,
    log:
        f"{LOGS}/{{variant}}/explain.log",
    benchmark:
        f"{LOGS}/{{variant}}/explain.tsv"
    priority: EXTRA
    resources:
        **RESOURCES,
    localrule: IS_SMALL
    conda:
        SOFTWARE
    script:
        "../scripts/explain_variant.py"


rule export_variant:
    """Write each stage's expanded grid for MATPOWER, pandapower and PyPSA, and run it again."""
    input:
        draft=of_result("draft.pkl"),
        summary=f"{VARIANT}/summary.json",
    output:
        directory(f"{VARIANT}/networks"),
    params:
        step=step,
    log:
        f"{LOGS}/{{variant}}/export.log",
    benchmark:
        f"{LOGS}/{{variant}}/export.tsv"
    priority: EXTRA - 3  # nothing waits for it
    resources:
        **RESOURCES,
    localrule: IS_SMALL
    conda:
        SOFTWARE
    script:
        "../scripts/export_variant.py"


rule check_ac:
    """Run an AC power flow on each stage. It advises, and never changes the status."""
    input:
        draft=of_result("draft.pkl"),
        summary=f"{VARIANT}/summary.json",
        stamp=stamp("ac"),
    output:
        f"{VARIANT}/ac_check.csv",
    params:
        step=step,
        settings=lambda wildcards: source(wildcards).variant.settings.report,
    log:
        f"{LOGS}/{{variant}}/ac.log",
    benchmark:
        f"{LOGS}/{{variant}}/ac.tsv"
    priority: EXTRA - 1
    resources:
        **RESOURCES,
    localrule: IS_SMALL
    conda:
        SOFTWARE
    script:
        "../scripts/check_ac.py"


rule write_workbook:
    """Gather the result tables of all variants in one workbook."""
    input:
        comparison=f"{FOLDER}/comparison.csv",
        tables=of_every_variant("ranking.csv", "reasons.csv", "ac_check.csv"),
        answers=every_answer(),
        stamp=stamp("workbook"),
    output:
        f"{FOLDER}/results.xlsx",
    params:
        variants=list(RUN.sources),
    log:
        f"{LOGS}/workbook.log",
    benchmark:
        f"{LOGS}/workbook.tsv"
    priority: EXTRA
    resources:
        **RESOURCES,
    localrule: IS_SMALL
    conda:
        SOFTWARE
    script:
        "../scripts/write_workbook.py"


rule find_loadings:
    """For the page's map: each branch's loading, intact and in its worst outage."""
    input:
        draft=f"{RESULT}/draft.pkl",
    output:
        f"{RESULT}/loadings.pkl",
    params:
        step=step,
    log:
        f"{RESULT}/loadings.log",
    benchmark:
        f"{RESULT}/loadings.tsv"
    priority: EXTRA - 1
    resources:
        **RESOURCES,
    localrule: IS_SMALL
    conda:
        SOFTWARE
    script:
        "../scripts/find_loadings.py"


rule write_report:
    """Write the page."""
    input:
        unpack(every_variants_reasons),
        comparison=f"{FOLDER}/comparison.csv",
        tables=of_every_variant("reasons.csv", "ac_check.csv"),
        answers=every_answer(),
        loadings=[f"{CACHE}/results/{s.result}/loadings.pkl" for s in RUN.sources.values()],
        drafts=[f"{CACHE}/results/{s.result}/draft.pkl" for s in RUN.sources.values()],
        stamp=stamp("report"),
    output:
        report(f"{FOLDER}/report.html", category="Results"),
    params:
        study=RUN.study,
    log:
        f"{LOGS}/report.log",
    benchmark:
        f"{LOGS}/report.tsv"
    priority: EXTRA
    resources:
        **RESOURCES,
    localrule: IS_SMALL
    conda:
        SOFTWARE
    script:
        "../scripts/write_report.py"
