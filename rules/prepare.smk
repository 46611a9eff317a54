"""From the user's files to a search's task."""


rule import_case:
    """Read the case into one form, whatever its format."""
    input:
        files_read,
    output:
        f"{CACHE}/cases/{{key}}/network.pkl",
    params:
        step=step,
    log:
        f"{CACHE}/cases/{{key}}/import.log",
    resources:
        **RESOURCES,
    localrule: True
    conda:
        SOFTWARE
    script:
        "../scripts/import_case.py"


rule rank_outages:
    """For a shard of a stage's outages: the OPF with each one, and its loading when intact."""
    input:
        network=network,
        files=files_read,
    output:
        f"{CACHE}/rankings/{{key}}/{{shard}}-of-{{shards}}.pkl",
    params:
        step=step,
    log:
        f"{CACHE}/rankings/{{key}}/rank-{{shard}}-of-{{shards}}.log",
    benchmark:
        f"{CACHE}/rankings/{{key}}/rank-{{shard}}-of-{{shards}}.tsv"
    priority: ranking_priority
    resources:
        **RESOURCES,
    localrule: IS_SMALL
    conda:
        SOFTWARE
    script:
        "../scripts/rank_outages.py"


rule build_problem:
    """Join the stages, the candidates and the outages, and set aside any that no plan survives."""
    input:
        network=network,
        scores=scores_if_needed,
        whole=problem_of_all_futures,
        files=files_read,
    output:
        f"{CACHE}/problems/{{key}}/problem.pkl",
    params:
        step=step,
    log:
        f"{CACHE}/problems/{{key}}/problem.log",
    benchmark:
        f"{CACHE}/problems/{{key}}/problem.tsv"
    priority: LINK
    resources:
        **RESOURCES,
    localrule: IS_SMALL
    conda:
        SOFTWARE
    script:
        "../scripts/build_problem.py"


rule start_search:
    """Write the task of one search: all the stages, or for `decomposed` one of them."""
    input:
        problem=problem_to_search,
        earlier=earlier_stage,
    output:
        f"{SEARCH}/task.pkl",
    wildcard_constraints:
        key=KEY,
    params:
        step=step,
        searches=lambda _: RUN.searches,
    log:
        f"{SEARCH}/task.log",
    priority: LINK
    resources:
        **RESOURCES,
    localrule: True
    conda:
        SOFTWARE
    script:
        "../scripts/start_search.py"
