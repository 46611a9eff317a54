"""What is asked of a proven plan. Each search here runs by the rules of `search.smk`."""


checkpoint pose_questions:
    """Gather what a variant's alternatives and re-plans start from."""
    input:
        problem=problem,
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
    priority: LINK
    resources:
        **RESOURCES,
    localrule: True
    conda:
        SOFTWARE
    script:
        "../scripts/pose_questions.py"


rule start_question:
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
    priority: LINK
    resources:
        **RESOURCES,
    localrule: True
    conda:
        SOFTWARE
    script:
        "../scripts/start_question.py"


rule prove_answer:
    """Verify the plan of an alternative or a re-plan."""
    input:
        problem=lambda wildcards: problem(wildcards, wildcards.key.partition("-")[0]),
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
    priority: SEARCHING
    resources:
        **RESOURCES,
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
    priority: PROOF
    resources:
        **RESOURCES,
    localrule: True
    conda:
        SOFTWARE
    script:
        "../scripts/gather_answers.py"


rule adopt_plan:
    """Make the cheapest plan that any question has found the variant's own."""
    input:
        problem=problem,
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
    priority: PROOF
    resources:
        **RESOURCES,
    localrule: IS_SMALL
    conda:
        SOFTWARE
    script:
        "../scripts/adopt_plan.py"


rule value_benefits:
    """For a shard of the stages and futures: each bus's accounts, with the plan and without."""
    input:
        problem=problem,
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
    priority: EXTRA
    resources:
        **RESOURCES,
    localrule: IS_SMALL
    conda:
        SOFTWARE
    script:
        "../scripts/value_benefits.py"


rule probe_buses:
    """For a shard of the buses: the most load, and the most plant, that each can take."""
    input:
        draft=f"{RESULT}/draft.pkl",
    output:
        f"{RESULT}/headroom-{{buses}}/{{shard}}-of-{{shards}}.pkl",
    params:
        source=asker_of_headroom,
    log:
        f"{RESULT}/headroom-{{buses}}/{{shard}}-of-{{shards}}.log",
    benchmark:
        f"{RESULT}/headroom-{{buses}}/{{shard}}-of-{{shards}}.tsv"
    priority: EXTRA
    resources:
        mem_mb=solver_mem_mb,
        runtime=search_runtime,
    conda:
        SOFTWARE
    script:
        "../scripts/probe_buses.py"


for question, parts in ANSWERED_BY.items():

    rule:
        """Write the tables that answer one question."""
        name:
            f"publish_{question}"
        input:
            draft=of_result("draft.pkl"),
            proven=of_result("proven.pkl"),
            parts=parts,
            stamp=stamp(question),
        output:
            [f"{VARIANT}/{name}" for name in results_folder.PUBLISHED[question]],
        params:
            question=question,
            source=source,
        log:
            f"{LOGS}/{{variant}}/{question}.log",
        priority: EXTRA if parts in (valued_shards, headroom_shards) else PROOF
        resources:
            **RESOURCES,
        localrule: True
        conda:
            SOFTWARE
        script:
            "../scripts/publish_answers.py"
