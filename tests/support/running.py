"""Running a study: through the pipeline's own jobs in this process, or as a user does."""

import csv
import json
import subprocess
import sys
from pathlib import Path

from linewright.pipeline import finish, prepare
from linewright.pipeline.run import Run
from linewright.planning import search
from linewright.study.load import load_study

ROOT = Path(__file__).parents[2]
CONFIG = ROOT / "config"
LINEWRIGHT = [sys.executable, "-m", "linewright"]


def variant_of(study, name=None, **overrides):
    variants = load_study(study, overrides).variants
    return variants[name] if name else next(iter(variants.values()))


def plan(study, name=None, into=None, **overrides):
    """The draft of one variant's result, once it has passed verification."""
    run = Run(load_study(study, overrides), cores=1)
    source = run.sources[name] if name else next(iter(run.sources.values()))
    whole = run.steps[source.result]
    network, scaled, rankings, searches = prepare.import_case(whole), [], [], []
    for stage in whole.stages:
        step = run.steps[source.stage(stage)]
        scaled.append(prepare.scale(step, network))
        scores = prepare.score_shard(step, network, scaled[-1], 0, 1)
        rankings.append(prepare.merge_ranking(step, [scores]))
    for key, stages in source.searches.items():
        own = ([items[t] for t in stages] for items in (scaled, rankings))
        task = prepare.pose_task(run.steps[key], network, *own, searches[-1:])
        progress = search.start(task)
        while progress.next:
            assert len(progress.iterations) < 60, "the search does not end"
            proposal = search.advance(task, progress)
            findings = list(search.check_shard(task, proposal))
            progress = search.review(task, progress, proposal, findings)
        searches.append(progress)
        if progress.best is None:
            break
    problem = prepare.pose_problem(whole, network, scaled, rankings)
    draft = finish.draft_result(whole, problem, rankings, searches)
    files = finish.prove(whole, draft)
    if into:
        finish.publish(into, draft, files, source.provenance)
    return draft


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
