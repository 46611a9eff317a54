"""Running a study: through the library in this process, or as a user does."""

import csv
import json
import subprocess
import sys
from dataclasses import replace
from functools import cache
from pathlib import Path

from linewright.formats.case import read_case
from linewright.pipeline import question_jobs
from linewright.pipeline.problem_jobs import prepare, score_shard, start_search
from linewright.pipeline.proof_jobs import conclude_variant, prove, publish
from linewright.pipeline.run import Run
from linewright.pipeline.steps import alternatives_to, replans_of
from linewright.search.loops import iteration, methods
from linewright.study.load import load_study

ROOT = Path(__file__).parents[2]
CONFIG, FAULTS = ROOT / "config", ROOT / "tests" / "data" / "faults"
LINEWRIGHT = [sys.executable, "-m", "linewright"]


def variant_of(study, name=None, **overrides):
    variants = load_study(study, overrides).variants
    return variants[name] if name else next(iter(variants.values()))


def plan(study, name=None, into=None, ranked=False, future=None, **overrides):
    """The verified draft of a variant with its answers, or of one of its futures alone."""
    run = Run(load_study(study, overrides), cores=1).checked()
    name = name or next(iter(run.sources))
    source = run.foresight[name][future] if future else run.sources[name]
    step, network = run.steps[source.result], read_case(source.variant)
    stages = source.rankings if ranked or source.needs_ranking else ()
    scores = [score_shard(run.steps[key], network, 0, 1) for key in stages]
    whole = source.whole and prepare(source.whole, network, scores if source.needs_ranking else [])
    prepared, searches = prepare(source, network, scores, whole), []
    for key in source.searches:
        if not searches or searches[-1].best:
            searches.append(search(start_search(run.steps[key], prepared, *searches[-1:])))
    draft = conclude_variant(step, prepared, searches)
    if source.asks_for_plans:
        draft = with_other_plans(run, step, prepared, searches[-1], draft)
    files = prove(step, draft)
    for question in () if future else source.variant.settings.questions.asked:
        part = files
        if question == "benefits":
            part = question_jobs.value_sides(step, prepared, draft, 0, 1)
        elif question == "headroom":
            part = question_jobs.probe_buses(source, draft, 0, 1)
        files |= question_jobs.answer_files(question, source, draft, [part])
    if into:
        publish(into, files, source.provenance)
    return replace(draft, files=files, summary=json.loads(files["summary.json"]))


def with_other_plans(run, step, prepared, last, draft):
    settings, key = step.source.variant.settings, step.source.searched
    asked = question_jobs.pose_questions(step, prepared, last, draft, prove(step, draft))

    @cache
    def answer(key):
        earlier = [answer(run.steps[key].earlier)] if run.steps[key].earlier else []
        tasks, loops = ([found[n] for found in earlier] for n in (0, 1))
        loop = search(task := question_jobs.start_question(run.steps[key], asked, tasks, loops))
        return task, loop, question_jobs.prove_answer(run.steps[key], prepared, asked, task, loop)

    own, searches, most = asked.first, [last], settings.questions.alternatives
    while True:
        keys = alternatives_to(key, own.plan, most, lambda key: answer(key)[2].plan)
        keys += replans_of(key, asked.replanned(own.plan) * settings.questions.replan)
        found = question_jobs.gather_answers(
            own, {k: answer(k)[2] for k in keys}, not settings.plan
        )
        if not found.cheaper:
            return question_jobs.adopt_plan(step, prepared, draft, found, searches)
        _, cheaper, own = answer(key := found.cheaper)
        searches = [last, cheaper]


def search(task):
    loop = methods.start(task)
    while loop.next:
        assert len(loop.iterations) < 100, "the search does not end"
        loop = iteration.iterate(task, loop)
    return loop


def command(*words, cwd, status=0, program=LINEWRIGHT, env=None):
    """What a command prints, once it has ended with this status and without a traceback."""
    done = subprocess.run(
        [*program, *map(str, words)], cwd=cwd, env=env, capture_output=True, text=True, timeout=600
    )
    output = done.stdout + done.stderr
    assert done.returncode == status, output
    assert "Traceback" not in output, output
    return output


def summary(folder, variant="base", name="toy"):
    return json.loads((folder / "results" / name / variant / "summary.json").read_text())


def rows(source):
    """The rows of a CSV file, or of CSV text."""
    text = source if isinstance(source, str) else source.read_text(encoding="utf-8")
    return list(csv.DictReader(text.splitlines()))


def built(draft):
    return {
        (r["kind"], r["id"], int(r["stage"])): int(r["circuits"])
        for r in rows(draft.files["plan.csv"])
    }
