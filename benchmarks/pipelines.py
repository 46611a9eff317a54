"""Whole runs: the Polish targets, the 24-bus methods, and the paper's own procedure."""

import tempfile
import time
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from functools import partial
from pathlib import Path

from benchmarks.beside import LATEST_RELEASE, beside
from benchmarks.common import ROOT, Row, problem_of, timed
from linewright.operation.built_plan import BuiltPlan
from linewright.problem.problem import Problem
from linewright.search.dispatched_plan import DispatchedPlan
from linewright.study.yaml_file import read_yaml

SPEED_UP = 20


def _insecure(problem: Problem, solution: DispatchedPlan, shards: int, shard: int) -> set[str]:
    built, found = BuiltPlan(problem, solution.plan), set[str]()
    for state, dispatch in solution.dispatches.items():
        actions = built.check(state, dispatch, built.outages(state)[shard::shards])
        found |= {state.outage.name for state, action in actions.items() if not action.secure}
    return found


def polish() -> Iterator[Row]:
    yield (
        "Polish study",
        "Result",
        "Time to the verified plan",
        "Largest job",
        "Report and AC check",
    )
    for variant in ("lines_only", "with_cvsr"):
        run = timed("polish", variant, report=True)
        after = f"{run.report_s:.0f} s more, a page of {run.page_mb:.1f} MB"
        yield f"`{variant}`", run.outcome(), f"{run.seconds:.0f} s", f"{run.peak_mb:.0f} MB", after
    problem, solution, times = run.draft.problem, run.draft.verdict.solution, []
    assert solution is not None
    for cores in (1, 2):
        started = time.monotonic()
        with ProcessPoolExecutor(cores) as pool:
            left = set().union(
                *pool.map(partial(_insecure, problem, solution, cores), range(cores))
            )
        times.append(time.monotonic() - started)
    both = f"{times[0]:.1f} s on one core, {times[1]:.1f} s on two"
    yield (
        f"The check of that plan in {len(problem.states):,} states",
        f"{len(left)} insecure",
        both,
        "",
        "",
    )


def kinds() -> Iterator[Row]:
    yield "`polish_kinds`", "Result", "Time to the verified plan", "Largest job"
    for variant in ("lines_only", "with_cvsr", "all_kinds"):
        run = timed("polish_kinds", variant)
        yield f"`{variant}`", run.outcome(), f"{run.seconds:.0f} s", f"{run.peak_mb:.0f} MB"


def release() -> Iterator[Row]:
    yield from beside(ROOT / "config" / "polish.yaml", LATEST_RELEASE, ["with_cvsr"])


def polish_more() -> Iterator[Row]:
    yield "Polish study", "Result", "Time", "Largest job"
    for variant in ("lines_only", "with_cvsr"):
        run = timed("polish_two_stage", variant)
        yield (
            f"Two stages, `{variant}`",
            run.outcome(),
            f"{run.seconds:.0f} s",
            f"{run.peak_mb:.0f} MB",
        )
    with tempfile.TemporaryDirectory() as folder:
        halves = {name: f"{folder}/{name}.csv" for name in ("lines", "cvsr")}
        for name, path in halves.items():
            rows = (ROOT / "cases" / "polish" / f"{name}.csv").read_text().splitlines(keepends=True)
            Path(path).write_text("".join(rows[::2]))
        run = timed("polish", "with_cvsr", candidates=halves)
    listed = len({finding["outage"] for finding in run.summary["findings"]})
    result = f"{run.outcome()}, {listed} outages listed"
    yield "Every second candidate removed", result, f"{run.seconds:.0f} s", f"{run.peak_mb:.0f} MB"


def paper() -> Iterator[Row]:
    yield (
        "The paper's procedure",
        "Critical outages",
        "Cost, M$",
        "Time",
        "Insecure outages of 2,252",
    )
    for variant in ("lines_only", "with_cvsr"):
        everything = problem_of("polish")
        for critical in (3, 6):
            run = timed("polish_paper", f"{variant}_{critical}")
            problem, solution = run.draft.problem, run.draft.verdict.solution
            assert solution is not None, run.summary
            stage = replace(problem.stages[0], outages=everything.stages[0].outages)
            left = _insecure(replace(problem, stages=(stage,)), solution, 1, 0)
            cost = f"{solution.total_musd:,.2f}"
            yield f"`{variant}`", str(critical), cost, f"{run.seconds:.0f} s", str(len(left))


def integrated() -> Iterator[Row]:
    yield "24-bus system, two stages, `with_cvsr`", "Result", "Time"
    ours = timed("rts24_two_stage", "with_cvsr")
    yield "`certified`", ours.outcome(), f"{ours.seconds:.0f} s"
    solver = {"gap": 1e-5, "time_limit_s": SPEED_UP * ours.seconds}
    run = timed("rts24_two_stage", "with_cvsr", method="integrated", solver=solver)
    how = "" if run.summary["status"] == "optimal" else "stopped at "
    ratio = f"{how}{run.seconds:.0f} s, {run.seconds / ours.seconds:.0f} times as long"
    yield "`integrated`", run.outcome(), ratio


def decomposed() -> Iterator[Row]:
    counts = ("One critical outage", "Two critical outages")
    yield "24-bus system", "Optimum, M$", "Ranked by", *counts
    for study, stages in (("rts24_one_stage", "One stage"), ("rts24_two_stage", "Two stages")):
        for variant in ("lines_only", "with_cvsr"):
            optimum = timed(study, variant).summary["total_musd"]
            for ranking in ("cost", "loading"):
                totals = [_heuristic_musd(study, variant, ranking, count) for count in (1, 2)]
                cells = [f"{total:,.2f} (+{max(total / optimum - 1, 0):.2%})" for total in totals]
                yield f"{stages}, `{variant}`", f"{optimum:,.2f}", ranking, *cells


def _heuristic_musd(study: str, variant: str, ranking: str, count: int) -> float:
    critical = {"critical": count, "critical_blocks": ["peak", "normal"]}
    security = read_yaml(ROOT / "config" / f"{study}.yaml").content["security"] | {
        "ranking": ranking
    }
    run = timed(study, variant, method="decomposed", decomposed=critical, security=security)
    return float(run.summary["total_musd"])
