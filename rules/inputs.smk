"""Which files each job reads. A `key` wildcard stands for one slice of one variant."""

from functools import cache

SEARCH = f"{CACHE}/searches/{{key}}"
ITERATION = f"{SEARCH}/{{iteration}}"
RESULT = f"{CACHE}/results/{{key}}"
VARIANT = f"{FOLDER}/{{variant}}"
LOGS = f"{CACHE}/logs/{RUN.study.name}"


def step(wildcards):
    """A job names its slice by key, or its variant by name."""
    key = wildcards.get("key") or RUN.sources[wildcards.variant].result
    return LAUNCH.checked_run().steps[key]


def source(wildcards):
    return LAUNCH.checked_run().sources[wildcards.variant]


def undated(paths):
    """Keys follow the files' content, so their dates do not count. A brace would be a wildcard."""
    return [ancient(str(path)) for path in paths if "{" not in str(path)]


def files_read(wildcards):
    return undated(input_files(step(wildcards).source.variant).values())


def network(wildcards):
    return f"{CACHE}/cases/{step(wildcards).source.case}/network.pkl"


def problem(wildcards, key=None):
    asked = RUN.steps[key] if key else step(wildcards)
    return f"{CACHE}/problems/{asked.source.problem}/problem.pkl"


def problem_to_search(wildcards):
    """A stage's task stands when a later stage is appended, although the problem is then new."""
    path, asked = problem(wildcards), workflow.dag_settings
    stands = Path(SEARCH.format(**wildcards), "task.pkl").exists() and not Path(path).exists()
    return [] if stands and not (asked.forceall or asked.forcerun) else ancient(path)


def problem_of_all_futures(wildcards):
    whole = step(wildcards).source.whole
    return [problem(wildcards, whole.problem)] if whole else []


def sharded(pattern, key, runs_years=False, **more):
    count = RUN.shards(key, runs_years)
    return expand(pattern, key=key, shard=range(1, count + 1), shards=count, **more)


def scores(wildcards):
    keys = step(wildcards).source.rankings
    return [path for key in keys for path in sharded(rules.rank_outages.output[0], key)]


def scores_if_needed(wildcards):
    return scores(wildcards) if step(wildcards).source.needs_ranking else []


def ranking_priority(wildcards):
    """A ranking that no search needs is an extra."""
    return 0 if RUN.needs_ranking(step(wildcards)) else EXTRA - 2


def in_turn(priority):
    """Each variant's first job goes before any second one, so their time limits run together.

    A future's own search is an extra, as no verdict waits for it.
    """
    return lambda wildcards: (
        (EXTRA if step(wildcards).source.whole else priority) - int(wildcards.part)
    )


def ranking_to_verify_with(wildcards):
    is_needed = step(wildcards).source.needs_ranking
    return [f"{FOLDER}/{wildcards.variant}/ranking.csv"] if is_needed else []


@cache
def _outline(path, modified):
    return store.load(path).outline()


def reviewed(key, iteration):
    """An iteration's file and content. Until its checkpoint has run, Snakemake waits for it."""
    path = str(checkpoints.review_iteration.get(key=key, iteration=iteration).output[0])
    return path, _outline(path, Path(path).stat().st_mtime_ns)


def last_review(key):
    """The loop: ask for one iteration after another, until one ends the search."""
    iteration = 1
    while reviewed(key, iteration)[1].next:
        iteration += 1
    return reviewed(key, iteration)


def earlier_stage(wildcards):
    earlier = step(wildcards).earlier
    return [last_review(earlier)[0]] if earlier else []


def finished_searches(wildcards):
    """Each stage's search in turn, up to any that ends without a plan."""
    found = []
    for key in step(wildcards).source.searches:
        path, loop = last_review(key)
        found.append(path)
        if loop.best is None:
            break
    return found


def other_variants_plans(wildcards):
    source = step(wildcards).source
    if not (source.lesser or source.related):
        return []
    others = other_variants.variants_to_wait_for(source, last_review(*source.searches)[1])
    return [
        f"{CACHE}/results/{other.result}/plan.pkl"
        if other.asks_for_plans and other in source.lesser
        else f"{CACHE}/searches/{list(other.searches)[-1]}/plan.pkl"
        for other in others
    ]


def previous(wildcards):
    before = int(wildcards.iteration) - 1
    return [reviewed(wildcards.key, before)] if before else []


def previous_review(wildcards):
    return [path for path, _ in previous(wildcards)]


def proposals(wildcards):
    """One for each job that the last review asked for."""
    asked = [loop.next for _, loop in previous(wildcards)] or [RUN.first_batch(wildcards.key)]
    folder = ITERATION.format(**wildcards)
    return [f"{folder}/{move}-{part + 1}.pkl" for move, part in asked[0].jobs]


def check_shards(wildcards):
    return sharded(rules.check_security.output[0], wildcards.key, iteration=wildcards.iteration)


def best_plan_kept(wildcards):
    """A better plan is proven and written out while the next master is being solved."""
    for _, loop in previous(wildcards):
        if RUN.is_worth_keeping(wildcards.key, loop):
            before = int(wildcards.iteration) - 1
            return rules.keep_best.output[0].format(key=wildcards.key, iteration=before)
    return []


def variant_folders(wildcards):
    return [f"{RUN.folder}/{name}" for name in RUN.names_of(wildcards.key)]


def of_result(name):
    return lambda wildcards: f"{CACHE}/results/{step(wildcards).source.result}/{name}"


def of_futures_alone(name):
    alone = lambda wildcards: RUN.foresight[wildcards.variant].values()
    return lambda wildcards: [f"{CACHE}/results/{s.result}/{name}" for s in alone(wildcards)]


def reasons_of(result):
    return sharded(rules.explain_projects.output[0], result, True, turn=LAUNCH.reason_turns[result])


def reason_shards(wildcards):
    return reasons_of(step(wildcards).source.result)


def every_variants_reasons(wildcards):
    sources = LAUNCH.checked_run().sources.values()
    return {f"reasons_{n}": reasons_of(source.result) for n, source in enumerate(sources)}


def earlier_reasons(wildcards):
    return reason_turns.shards_before(Path(RESULT.format(**wildcards)), int(wildcards.turn))


def plan_found(key):
    best = last_review(key)[1].best
    return best and best.plan


@cache
def _content(path, modified):
    return store.load(path)


def waited_for(checkpoint, **wildcards):
    """A checkpoint's file and content."""
    path = str(checkpoint.get(**wildcards).output[0])
    return path, _content(path, Path(path).stat().st_mtime_ns)


def posed(wildcards):
    """What a result's questions start from, and the plan that they are now about."""
    question = step(wildcards).question
    key = question.result if question else wildcards.key
    _, asked = waited_for(checkpoints.pose_questions, key=key)
    return asked, plan_found(wildcards.key) if question else asked.first.plan


def before_the_questions(name):
    return lambda wildcards: f"{CACHE}/results/{wildcards.key.partition('-')[0]}/{name}"


def earlier_task(wildcards):
    earlier = step(wildcards).earlier
    return [f"{CACHE}/searches/{earlier}/task.pkl"] if earlier else []


def answer_files(keys):
    return [f"{CACHE}/searches/{key}/answer.pkl" for key in keys]


def own_answer(wildcards):
    return answer_files([wildcards.key] if step(wildcards).question else [])


def alternatives(wildcards):
    plan, most = posed(wildcards)[1], int(wildcards.most)
    return answer_files(alternatives_to(wildcards.key, plan, most, plan_found))


def replans(wildcards):
    asked, plan = posed(wildcards)
    projects = asked.replanned(plan) if int(wildcards.replan) else []
    return answer_files(replans_of(wildcards.key, projects))


def cheapest_plan(wildcards):
    """The loop: ask the questions of one plan after another, until none finds a cheaper one."""
    key, _, most, replan = wildcards.key.split("-")
    while True:
        path, answered = waited_for(checkpoints.gather_answers, key=key, most=most, replan=replan)
        if not answered.cheaper:
            return key, path
        key = answered.cheaper


def own_and_cheaper_search(wildcards):
    key, _ = cheapest_plan(wildcards)
    cheaper = [last_review(key)[0]] if RUN.steps[key].question else []
    return [finished_searches(wildcards)[-1], *cheaper]


def valued_shards(wildcards):
    return sharded(rules.value_benefits.output[0], step(wildcards).source.result, True)


def headroom_shards(wildcards):
    """Their folder is named for the buses that are asked about."""
    source = LAUNCH.checked_run().sources[wildcards.variant]
    count, buses = RUN.headroom_shards(wildcards.variant), source.headroom
    pattern = rules.probe_buses.output[0]
    return expand(pattern, key=source.result, buses=buses, shard=range(1, count + 1), shards=count)


ANSWERED_BY = {
    "alternatives": lambda wildcards: [of_result("proven.pkl")(wildcards)],
    "replan": lambda wildcards: [of_result("proven.pkl")(wildcards)],
    "benefits": valued_shards,
    "headroom": headroom_shards,
}


def asker_of_headroom(wildcards):
    asked = wildcards.key, wildcards.buses
    return next(s for s in RUN.sources.values() if (s.result, s.headroom) == asked)


def every_answer():
    asked = ((name, s.variant.settings.questions.asked) for name, s in RUN.sources.items())
    files = results_folder.PUBLISHED
    return [f"{FOLDER}/{name}/{files[one][0]}" for name, questions in asked for one in questions]


def of_every_variant(*names):
    return [f"{FOLDER}/{variant}/{name}" for variant in RUN.sources for name in names]


def stamp(group):
    if IS_A_MODULE:
        return lambda wildcards: LAUNCH.stamp_in_a_module(wildcards.get("variant", ""), group)
    return lambda wildcards: LAUNCH.stamp(wildcards.get("variant", ""), group)


def mem_mb(wildcards, attempt):
    return RUN.mem_mb(wildcards.get("key"), attempt)


def runtime(wildcards, attempt):
    return RUN.runtime_min(wildcards.get("key"), attempt)


RESOURCES = {"mem_mb": mem_mb, "runtime": runtime}


def solver_mem_mb(wildcards, attempt):
    return RUN.mem_mb(wildcards.key, attempt, solves=True)


def search_runtime(wildcards, attempt):
    return RUN.runtime_min(wildcards.key, attempt, solves=True)


def solver_runtime(wildcards, input, attempt):
    """A master that its job's limit cut short gets twice as long the next time."""
    reviews = [Path(path) for path in input.previous if Path(path).exists()]
    cut_short = sum(_outline(str(path), path.stat().st_mtime_ns).cut_short for path in reviews)
    return RUN.runtime_min(wildcards.key, attempt + min(cut_short, 6), solves=True)
