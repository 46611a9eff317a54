"""From a finished search to proven result files."""


rule offer_plan:
    """Write a variant's plan by its candidates' names, for the variants that may take it."""
    input:
        problem=problem,
        searches=finished_searches,
    output:
        f"{SEARCH}/plan.pkl",
    params:
        step=step,
    log:
        f"{SEARCH}/plan.log",
    priority: PROOF
    resources:
        **RESOURCES,
    localrule: True
    conda:
        SOFTWARE
    script:
        "../scripts/offer_plan.py"


rule conclude_variant:
    """Write a variant's plan and its operation, or the diagnosis of why there is none."""
    input:
        problem=problem,
        searches=finished_searches,
        others=other_variants_plans,
    output:
        f"{RESULT}/draft.pkl",
    wildcard_constraints:
        key=KEY,
    params:
        step=step,
    log:
        f"{RESULT}/conclude.log",
    benchmark:
        f"{RESULT}/conclude.tsv"
    priority: PROOF
    resources:
        **RESOURCES,
    localrule: IS_SMALL
    conda:
        SOFTWARE
    script:
        "../scripts/conclude_variant.py"


rule verify_plan:
    """Run a plain power flow of every state. A plan that fails stops here."""
    input:
        draft=f"{RESULT}/draft.pkl",
        files=files_read,
    output:
        f"{RESULT}/proven.pkl",
    params:
        step=step,
    log:
        f"{RESULT}/verify.log",
    priority: PROOF
    resources:
        **RESOURCES,
    localrule: IS_SMALL
    conda:
        SOFTWARE
    script:
        "../scripts/verify_plan.py"


if IS_A_MODULE:

    rule withdraw_stale:
        """Remove the results of an earlier study. A module has no `onstart` to do it."""
        output:
            touch(results_folder.withdrawal_marker(RUN)),
        params:
            run=RUN,
        log:
            f"{LOGS}/withdraw.log",
        priority: PROOF
        localrule: True
        conda:
            SOFTWARE
        script:
            "../scripts/withdraw_stale.py"


rule stamp_results:
    """Mark which content the published files have, so that going back to it is noticed too."""
    input:
        results_folder.withdrawal_marker(RUN) if IS_A_MODULE else [],
    output:
        touch(f"{CACHE}/stamps/{{stamp}}"),
    priority: PROOF
    localrule: True


rule publish_ranking:
    """Put the ranking of the outages in the variant's folder."""
    input:
        network=network,
        scores=scores,
        stamp=stamp("plan"),
    output:
        f"{VARIANT}/ranking.csv",
    params:
        source=source,
    log:
        f"{LOGS}/{{variant}}/ranking.log",
    priority: ranking_priority
    resources:
        **RESOURCES,
    localrule: True
    conda:
        SOFTWARE
    script:
        "../scripts/publish_ranking.py"


rule publish_variant:
    """Put the proven files in the variant's folder."""
    input:
        proven=of_result("proven.pkl"),
        ranking=ranking_to_verify_with,
        stamp=stamp("plan"),
    output:
        [f"{VARIANT}/{name}" for name in results_folder.CORE_FILES],
    params:
        provenance=lambda wildcards: source(wildcards).provenance,
    log:
        f"{LOGS}/{{variant}}/publish.log",
    priority: PROOF
    resources:
        **RESOURCES,
    localrule: True
    conda:
        SOFTWARE
    script:
        "../scripts/publish_variant.py"
