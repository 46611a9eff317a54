"""`summary.json`: a variant's verdict and costs."""

import json
from dataclasses import asdict
from typing import Any

import numpy as np

from linewright.explain.verdict import Verdict
from linewright.problem.kinds import KINDS
from linewright.problem.problem import Problem
from linewright.search.dispatched_plan import DispatchedPlan
from linewright.search.progress import relative_gap
from linewright.study.schema import Settings
from linewright.verification.written import FORMAT


def summary_text(summary: dict[str, Any]) -> str:
    return json.dumps(summary, indent=2, ensure_ascii=False, allow_nan=False) + "\n"


def summarise(problem: Problem, verdict: Verdict, settings: Settings) -> dict[str, Any]:
    solution, bound, diagnosis = verdict.solution, verdict.bound_musd, verdict.diagnosis
    plan = solution.plan if solution else problem.required
    checked = [
        {outage.name for outage in stage.outages_with(built)}
        for stage, built in zip(problem.stages, plan, strict=True)
    ]
    skipped = [problem.grid.name[branch] for branch in problem.skipped]
    stages = [_stage(problem, solution, t) for t in range(len(plan))] if solution else []
    return {
        "format": FORMAT,
        "status": verdict.status,
        "method": settings.method,
        "total_musd": solution and solution.total_musd,
        "investment_musd": solution and solution.investment_musd,
        "operating_musd": solution and solution.operating_musd,
        "lower_bound_musd": bound,
        "gap": relative_gap(solution.total_musd, bound) if solution and bound is not None else None,
        "unserved_mwh": solution and round(sum(stage["unserved_mwh"] for stage in stages), 3),
        "outages_checked": max(map(len, checked)),
        "hours_checked": max((len(problem.hours(year)) for year in problem.years), default=None),
        "outages_skipped": [name for name in skipped if name not in checked[-1]],
        "outages_set_aside": [asdict(finding) for finding in verdict.set_aside.values()],
        "set_aside_is_least": verdict.set_aside_is_least,
        "movable": _movable(problem),
        "note": verdict.note or None,
        "diagnosis": diagnosis and diagnosis.text(),
        "findings": [asdict(finding) for finding in diagnosis.findings] if diagnosis else [],
        "stages": stages,
        "warnings": list(problem.warnings),
    }


def _stage(problem: Problem, solution: DispatchedPlan, t: int) -> dict[str, Any]:
    stage, unserved = problem.stages[t], problem.grid.units.of_kind("unserved")
    spent = problem.new_in(solution.plan)[t] * problem.worth_musd[t]
    kinds = np.array([project.kind for project in problem.projects], dtype=str)
    operating = unserved_mwh = 0.0
    for _, period, cost_per_h, output in (own for own in solution.running(problem) if own[0] == t):
        operating += stage.weight(period) * cost_per_h
        unserved_mwh += stage.years * period.hours * period.probability * output[unserved].sum()
    return {
        "stage": stage.number,
        "year": stage.year,
        **{
            f"{kind.table}_musd": round(float(spent[kinds == name].sum()), 6)
            for name, kind in KINDS.items()
        },
        "operating_musd": round(operating, 6),
        "unserved_mwh": round(float(unserved_mwh), 3),
    }


def _movable(problem: Problem) -> str:
    """Which units a verdict of "secure" lets move after an outage."""
    move = problem.grid.move_mw[problem.grid.units.of_kind("generator")]
    moving, limited = int((move > 0).sum()), int(((move > 0) & (move < float("inf"))).sum())
    if not moving:
        return "no generator may move after an outage"
    every = f"all {moving} generators" if moving > 2 else "every generator"
    which = every if moving == len(move) else f"{moving} of {len(move)} generators"
    within = f", {limited} of them within a limit" if limited else ""
    return f"{which} may move after an outage{within}"
