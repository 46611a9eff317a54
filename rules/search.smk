"""One iteration: searches and masters side by side, the check of their best plan, and a review."""


rule solve_master:
    """Raise the bound: explore a share of the tree, or solve the master MILP."""
    input:
        task=f"{SEARCH}/task.pkl",
        previous=previous_review,
    output:
        f"{ITERATION}/master-{{part}}.pkl",
    params:
        cores=RUN.cores,
    log:
        f"{ITERATION}/master-{{part}}.log",
    benchmark:
        f"{ITERATION}/master-{{part}}.tsv"
    threads: 1
    priority: in_turn(MASTER)
    resources:
        mem_mb=solver_mem_mb,
        runtime=solver_runtime,
    conda:
        SOFTWARE
    script:
        "../scripts/advance_search.py"


# Find a secure plan, or a cheaper one than the best.
use rule solve_master as search_plans with:
    output:
        f"{ITERATION}/search-{{part}}.pkl",
    log:
        f"{ITERATION}/search-{{part}}.log",
    benchmark:
        f"{ITERATION}/search-{{part}}.tsv"
    priority: in_turn(SEARCHING)


# Find the cheapest further builds that clear the worst state (decomposed).
use rule solve_master as repair_plan with:
    output:
        f"{ITERATION}/repair-{{part}}.pkl",
    log:
        f"{ITERATION}/repair-{{part}}.log",
    benchmark:
        f"{ITERATION}/repair-{{part}}.tsv"
    localrule: IS_SMALL


# Run a share of the best plan's states in AC, or lower the limits that they break.
use rule solve_master as hold_in_ac with:
    output:
        f"{ITERATION}/{{move}}-{{part}}.pkl",
    log:
        f"{ITERATION}/{{move}}-{{part}}.log",
    benchmark:
        f"{ITERATION}/{{move}}-{{part}}.tsv"


# Run a share of the year's hours with the best plan on blocks, against every outage.
use rule solve_master as dispatch_hours with:
    output:
        f"{ITERATION}/hours-{{part}}.pkl",
    log:
        f"{ITERATION}/hours-{{part}}.log",
    benchmark:
        f"{ITERATION}/hours-{{part}}.tsv"


# Feed back the hours that fail, and what the blocks got wrong.
use rule solve_master as refine_blocks with:
    output:
        f"{ITERATION}/blocks-{{part}}.pkl",
    log:
        f"{ITERATION}/blocks-{{part}}.log",
    benchmark:
        f"{ITERATION}/blocks-{{part}}.tsv"


rule check_security:
    """For a shard of the outages, in every block: the least action, or the least overload."""
    input:
        task=f"{SEARCH}/task.pkl",
        previous=previous_review,
        proposals=proposals,
    output:
        f"{ITERATION}/check-{{shard}}-of-{{shards}}.pkl",
    log:
        f"{ITERATION}/check-{{shard}}-of-{{shards}}.log",
    benchmark:
        f"{ITERATION}/check-{{shard}}-of-{{shards}}.tsv"
    threads: 1
    priority: LINK
    resources:
        mem_mb=mem_mb,
        runtime=runtime,
    localrule: IS_SMALL
    conda:
        SOFTWARE
    script:
        "../scripts/check_security.py"


checkpoint review_iteration:
    """Update the bound and the best plan, and decide whether the search goes on."""
    input:
        task=f"{SEARCH}/task.pkl",
        previous=previous_review,
        proposals=proposals,
        checks=check_shards,
        kept=best_plan_kept,
    output:
        f"{ITERATION}/review.pkl",
    params:
        label=lambda wildcards: RUN.label(wildcards.key),
    log:
        f"{ITERATION}/review.log",
    benchmark:
        f"{ITERATION}/review.tsv"
    threads: 1
    priority: LINK
    resources:
        mem_mb=mem_mb,
        runtime=runtime,
    localrule: True
    conda:
        SOFTWARE
    script:
        "../scripts/review_iteration.py"


rule keep_best:
    """Prove the best plan so far, and put it in the variant's folder."""
    input:
        network=network,
        stages=stages,
        rankings=rankings_if_needed,
        aside=set_aside,
        review=f"{ITERATION}/review.pkl",
    output:
        touch(f"{ITERATION}/kept"),
    params:
        step=step,
        folders=variant_folders,
    log:
        f"{ITERATION}/keep.log",
    benchmark:
        f"{ITERATION}/keep.tsv"
    threads: 1
    priority: LINK
    resources:
        mem_mb=mem_mb,
        runtime=runtime,
    localrule: IS_SMALL
    conda:
        SOFTWARE
    script:
        "../scripts/keep_best.py"
