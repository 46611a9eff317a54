"""Running a study: through the pipeline's own jobs in this process, or as a user does."""

import csv
import json
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

from linewright.pipeline import problem_jobs, proof_jobs
from linewright.pipeline.run import Run
from linewright.search.loops import methods
from linewright.search.loops.ac_loop import narrowed
from linewright.search.loops.proposal import Allowance, Proposal, that_count
from linewright.study.load import load_study

ROOT = Path(__file__).parents[2]
CONFIG, FAULTS = ROOT / "config", ROOT / "tests" / "data" / "faults"
LINEWRIGHT = [sys.executable, "-m", "linewright"]


def variant_of(study, name=None, **overrides):
    variants = load_study(study, overrides).variants
    return variants[name] if name else next(iter(variants.values()))


def plan(study, name=None, into=None, ranked=False, future=None, **overrides):
    """The verified draft of one variant's result, or of one of its futures alone."""
    run = Run(load_study(study, overrides), cores=1)
    name = name or next(iter(run.sources))
    source = run.foresight[name][future] if future else run.sources[name]
    whole = run.steps[source.result]
    network, scaled, rankings, searches = problem_jobs.import_case(whole), [], [], []
    for stage in whole.stages:
        step = run.steps[source.stage(stage)]
        scaled.append(problem_jobs.scale(step, network))
        if ranked or source.needs_ranking:
            scores = problem_jobs.score_shard(step, network, scaled[-1], 0, 1)
            rankings.append(problem_jobs.merge_ranking(step, [scores]))
    problem = problem_jobs.problem_of(whole, network, scaled, rankings)
    aside = [problem_jobs.set_outages_aside(whole, problem)] if source.set_aside else []
    for key, stages in source.searches.items():
        of_the_stages = ([items[t] for t in stages if items] for items in (scaled, rankings))
        task = problem_jobs.build_task(
            run.steps[key], network, *of_the_stages, searches[-1:], aside
        )
        progress = search(task)
        searches.append(progress)
        if progress.best is None:
            break
    draft = proof_jobs.draft_result(whole, network, scaled, rankings, aside, searches)
    files = proof_jobs.prove(whole, draft)
    if into:
        proof_jobs.publish(into, files, source.provenance)
    return replace(draft, files=files, summary=json.loads(files["summary.json"]))


def search(task):
    """As on one core: the masters go first, and the searches only if the tree is not finished."""
    progress = methods.start(task)
    while progress.next:
        assert len(progress.record) < 100, "the search does not end"
        left, done = narrowed(task, progress).goal.seconds_left(progress.seconds), {}
        for job in sorted(progress.next.jobs, key=lambda job: job.move == "search"):
            if job.move != "search" or len(that_count([*done.values(), Proposal(None)])) > len(
                done
            ):
                done[job] = methods.advance(task, progress, job, Allowance(left, left))
        proposals = [done[job] for job in progress.next.jobs if job in done]
        findings = list(methods.check_shard(task, progress, proposals))
        progress = methods.review(task, progress, proposals, findings)
    return progress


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
