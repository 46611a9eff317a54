"""What is asked of a proven plan. Each search here runs by the rules of `search.smk`."""


checkpoint pose_questions:
    """Gather what a variant's alternatives and re-plans start from."""
    input:
        network=network,
        stages=stages,
        rankings=rankings_if_needed,
        searches=finished_searches,
        draft=f"{RESULT}/draft.pkl",
        proven=f"{RESULT}/proven.pkl",
        files=files_read,
    output:
        f"{RESULT}/asked.pkl",
    params:
        step=step,
    log:
        f"{RESULT}/pose.log",
    benchmark:
        f"{RESULT}/pose.tsv"
    threads: 1
    priority: LINK
    resources:
        mem_mb=mem_mb,
        runtime=runtime,
    localrule: True
    conda:
        SOFTWARE
    script:
        "../scripts/pose_questions.py"


rule build_question:
    """Add the row that makes an alternative or a re-plan of a finished search."""
    input:
        asked=before_the_questions("asked.pkl"),
        task=earlier_task,
        search=earlier_stage,
    output:
        f"{SEARCH}/task.pkl",
    wildcard_constraints:
        key=QUESTION_KEY,
    params:
        step=step,
    log:
        f"{SEARCH}/task.log",
    benchmark:
        f"{SEARCH}/task.tsv"
    threads: 1
    priority: LINK
    resources:
        mem_mb=mem_mb,
        runtime=runtime,
    localrule: True
    conda:
        SOFTWARE
    script:
        "../scripts/build_question.py"


rule prove_answer:
    """Verify the plan of an alternative or a re-plan."""
    input:
        network=network,
        asked=before_the_questions("asked.pkl"),
        task=f"{SEARCH}/task.pkl",
        search=lambda wildcards: last_review(wildcards.key)[0],
        files=files_read,
    output:
        f"{SEARCH}/answer.pkl",
    params:
        step=step,
    log:
        f"{SEARCH}/answer.log",
    benchmark:
        f"{SEARCH}/answer.tsv"
    threads: 1
    priority: SEARCHING
    resources:
        mem_mb=mem_mb,
        runtime=runtime,
    localrule: IS_SMALL
    conda:
        SOFTWARE
    script:
        "../scripts/prove_answer.py"


checkpoint gather_answers:
    """Gather the alternatives and the re-plans of one plan, and see if any is cheaper."""
    input:
        asked=before_the_questions("asked.pkl"),
        own=own_answer,
        alternatives=alternatives,
        replans=replans,
    output:
        f"{RESULT}/answers-{{most}}-{{replan}}.pkl",
    wildcard_constraints:
        most=r"\d+",
        replan="0|1",
    params:
        may_adopt=lambda w: not RUN.steps[w.key.partition("-")[0]].source.variant.settings.plan,
    log:
        f"{RESULT}/answers-{{most}}-{{replan}}.log",
    benchmark:
        f"{RESULT}/answers-{{most}}-{{replan}}.tsv"
    threads: 1
    priority: PROOF
    resources:
        mem_mb=mem_mb,
        runtime=runtime,
    localrule: True
    conda:
        SOFTWARE
    script:
        "../scripts/gather_answers.py"


rule adopt_plan:
    """Make the cheapest plan that any question has found the variant's own."""
    input:
        network=network,
        stages=stages,
        rankings=rankings_if_needed,
        draft=before_the_questions("draft.pkl"),
        answers=lambda wildcards: cheapest_plan(wildcards)[1],
        searches=own_and_cheaper_search,
    output:
        draft=f"{RESULT}/draft.pkl",
        plan=f"{RESULT}/plan.pkl",
    wildcard_constraints:
        key=ASKED_KEY,
    params:
        step=step,
    log:
        f"{RESULT}/adopt.log",
    benchmark:
        f"{RESULT}/adopt.tsv"
    threads: 1
    priority: PROOF
    resources:
        mem_mb=mem_mb,
        runtime=runtime,
    localrule: IS_SMALL
    conda:
        SOFTWARE
    script:
        "../scripts/adopt_plan.py"


rule publish_alternatives:
    """Write the next cheapest plans."""
    input:
        draft=of_result("draft.pkl"),
        proven=of_result("proven.pkl"),
        stamp=stamp("alternatives"),
    output:
        [f"{VARIANT}/{name}" for name in results_folder.PUBLISHED["alternatives"]],
    log:
        f"{LOGS}/{{variant}}/alternatives.log",
    benchmark:
        f"{LOGS}/{{variant}}/alternatives.tsv"
    threads: 1
    priority: PROOF
    resources:
        mem_mb=mem_mb,
        runtime=runtime,
    localrule: True
    conda:
        SOFTWARE
    script:
        "../scripts/publish_answers.py"


# Write the best plan without each project.
use rule publish_alternatives as publish_replans with:
    input:
        draft=of_result("draft.pkl"),
        proven=of_result("proven.pkl"),
        stamp=stamp("replan"),
    output:
        [f"{VARIANT}/{name}" for name in results_folder.PUBLISHED["replan"]],
    log:
        f"{LOGS}/{{variant}}/replan.log",
    benchmark:
        f"{LOGS}/{{variant}}/replan.tsv"


rule value_benefits:
    """For a shard of the stages and futures: each bus's accounts, with the plan and without."""
    input:
        network=network,
        rankings=rankings_if_needed,
        draft=f"{RESULT}/draft.pkl",
        files=files_read,
    output:
        f"{RESULT}/accounts/{{shard}}-of-{{shards}}.pkl",
    params:
        step=step,
    log:
        f"{RESULT}/accounts/{{shard}}-of-{{shards}}.log",
    benchmark:
        f"{RESULT}/accounts/{{shard}}-of-{{shards}}.tsv"
    threads: 1
    priority: EXTRA
    resources:
        mem_mb=mem_mb,
        runtime=runtime,
    localrule: IS_SMALL
    conda:
        SOFTWARE
    script:
        "../scripts/value_benefits.py"


rule publish_benefits:
    """Sum the benefits by area, and share out the cost."""
    input:
        network=network,
        draft=of_result("draft.pkl"),
        proven=of_result("proven.pkl"),
        accounts=valued_shards,
        stamp=stamp("benefits"),
    output:
        [f"{VARIANT}/{name}" for name in results_folder.PUBLISHED["benefits"]],
    params:
        source=lambda wildcards: RUN.sources[wildcards.variant],
    log:
        f"{LOGS}/{{variant}}/benefits.log",
    benchmark:
        f"{LOGS}/{{variant}}/benefits.tsv"
    threads: 1
    priority: EXTRA
    resources:
        mem_mb=mem_mb,
        runtime=runtime,
    localrule: True
    conda:
        SOFTWARE
    script:
        "../scripts/publish_benefits.py"


rule probe_buses:
    """For a shard of the buses: the most load, and the most plant, that each can take."""
    input:
        network=network,
        draft=f"{RESULT}/draft.pkl",
    output:
        f"{RESULT}/headroom-{{buses}}/{{shard}}-of-{{shards}}.pkl",
    params:
        source=asker_of_headroom,
    log:
        f"{RESULT}/headroom-{{buses}}/{{shard}}-of-{{shards}}.log",
    benchmark:
        f"{RESULT}/headroom-{{buses}}/{{shard}}-of-{{shards}}.tsv"
    threads: 1
    priority: EXTRA
    resources:
        mem_mb=solver_mem_mb,
        runtime=search_runtime,
    conda:
        SOFTWARE
    script:
        "../scripts/probe_buses.py"


rule publish_headroom:
    """Write each bus's headroom."""
    input:
        draft=of_result("draft.pkl"),
        proven=of_result("proven.pkl"),
        shards=headroom_shards,
        stamp=stamp("headroom"),
    output:
        f"{VARIANT}/headroom.csv",
    log:
        f"{LOGS}/{{variant}}/headroom.log",
    benchmark:
        f"{LOGS}/{{variant}}/headroom.tsv"
    threads: 1
    priority: EXTRA
    resources:
        mem_mb=mem_mb,
        runtime=runtime,
    localrule: True
    conda:
        SOFTWARE
    script:
        "../scripts/publish_headroom.py"
