"""Running a study: through the pipeline's own jobs in this process, or as a user does."""

import csv
import json
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

from linewright.pipeline import proof_jobs
from linewright.pipeline.in_process import InProcess
from linewright.pipeline.run import Run
from linewright.search.loops import iteration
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
    jobs = InProcess(run, source, ranked)
    searches = jobs.search_stages(search, aside := jobs.set_aside_outages())
    draft = jobs.conclude_variant(aside, searches)
    if source.asks_for_plans:
        draft = jobs.adopt_plan(search, searches[-1], draft)
    files = proof_jobs.prove(jobs.step, draft)
    if not future:
        files |= jobs.answer_questions(draft, files)
    if into:
        proof_jobs.publish(into, files, source.provenance)
    return replace(draft, files=files, summary=json.loads(files["summary.json"]))


def search(task):
    loop = iteration.start(task)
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
