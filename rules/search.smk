"""One iteration: searches and masters side by side, the check of their best plan, and a review."""


rule solve_master:
    """Raise the bound: explore a share of the tree, or solve the master MILP."""
    input:
        task=f"{SEARCH}/task.pkl",
        previous=previous_review,
    output:
        f"{ITERATION}/{{move}}-{{part}}.pkl",
    wildcard_constraints:
        move="master",
    params:
        cores=RUN.cores,
    log:
        f"{ITERATION}/{{move}}-{{part}}.log",
    benchmark:
        f"{ITERATION}/{{move}}-{{part}}.tsv"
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
    wildcard_constraints:
        move="search",
    priority: in_turn(SEARCHING)


# Find the cheapest further builds that clear the worst state (decomposed).
use rule solve_master as repair_plan with:
    wildcard_constraints:
        move="repair",
    localrule: IS_SMALL


# Run a share of the best plan's states in AC, or lower the limits that they break.
use rule solve_master as hold_in_ac with:
    wildcard_constraints:
        move="ac|margins",


# Run a share of the year's hours with the best plan on blocks, against every outage.
use rule solve_master as dispatch_hours with:
    wildcard_constraints:
        move="hours",


# Feed back the hours that fail, and what the blocks got wrong.
use rule solve_master as refine_blocks with:
    wildcard_constraints:
        move="blocks",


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
    priority: LINK
    resources:
        **RESOURCES,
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
    priority: LINK
    resources:
        **RESOURCES,
    localrule: True
    conda:
        SOFTWARE
    script:
        "../scripts/review_iteration.py"


rule keep_best:
    """Prove the best plan so far, and put it in the variant's folder."""
    input:
        problem=problem,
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
    priority: LINK
    resources:
        **RESOURCES,
    localrule: IS_SMALL
    conda:
        SOFTWARE
    script:
        "../scripts/keep_best.py"
