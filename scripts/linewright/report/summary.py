"""`summary.json`: a variant's verdict and costs."""

import json
from dataclasses import asdict
from typing import Any

import numpy as np

from linewright.network.arrays import Floats
from linewright.network.tolerances import VERIFIED_MW
from linewright.network.topology import radial
from linewright.problem.kinds import KINDS
from linewright.problem.one_circuit import hanging_loads
from linewright.problem.problem import Plan, Problem
from linewright.questions.before_forecast import BeforeForecast
from linewright.questions.findings import Finding, by_corridor
from linewright.questions.verdict import Verdict
from linewright.report.scope import scope
from linewright.search.dispatched_plan import DispatchedPlan
from linewright.search.loops.task import relative_gap
from linewright.study.errors import counted, listed
from linewright.study.schema import Settings
from linewright.verification.written import FORMAT


def summary_text(summary: dict[str, Any]) -> str:
    return json.dumps(summary, indent=2, ensure_ascii=False, allow_nan=False) + "\n"


def summarise(
    problem: Problem, verdict: Verdict, settings: Settings, before: BeforeForecast
) -> dict[str, Any]:
    solution, bound, diagnosis = verdict.solution, verdict.bound_musd, verdict.diagnosis
    plan = solution.plan if solution else problem.required
    checked = [
        {outage.name for outage in stage.outages_with(built)}
        for stage, built in zip(problem.stages, plan, strict=True)
    ]
    skipped = [k for k in problem.skipped if problem.grid.name[k] not in checked[-1]]
    stages = [_stage(problem, solution, t) for t in range(len(plan))] if solution else []
    hanging = hanging_loads(problem, plan) if solution else []
    return {
        "format": FORMAT,
        "status": verdict.status,
        "method": settings.method,
        "total_musd": solution and solution.total_musd,
        "investment_musd": solution and solution.investment_musd,
        "operating_musd": solution and solution.operating_musd,
        "price_musd": solution and round(sum(stage["price_musd"] for stage in stages), 6),
        "unserved_musd": solution and round(sum(stage["unserved_musd"] for stage in stages), 6),
        "years": sum(stage.years for stage in problem.stages),
        "has_lifetimes": problem.has_lifetimes,
        "plan_is_given": bool(settings.plan),
        "chosen_for_security_alone": bool(
            solution and solution.is_for_security_alone and verdict.status != "optimal"
        ),
        "what_ifs": settings.model_dump(include={"forbid", "require", "cost_scale"}),
        "lower_bound_musd": bound,
        "gap": relative_gap(solution.total_musd, bound) if solution and bound is not None else None,
        **_gap_in_money(solution, bound),
        "unserved_mwh": solution and round(sum(stage["unserved_mwh"] for stage in stages), 3),
        "unserved_mwh_by_bus": _dropped_by_bus(problem, solution, "unserved"),
        "interrupted_mwh_by_bus": _dropped_by_bus(problem, solution, "interruptible"),
        "outages_checked": max(map(len, checked)),
        "hours_checked": max((len(problem.hours(year)) for year in problem.years), default=None),
        "outages_skipped": [problem.grid.name[k] for k in skipped],
        "no_longer_radial": _no_longer_radial(problem, plan, skipped) if solution else [],
        "outages_set_aside": [_set_aside(it, verdict, before) for it in verdict.set_aside.values()],
        "forecast_changes": list(before.changes),
        "overloaded_before_forecast": before.was_overloaded,
        "has_budget": any(stage.budget_musd is not None for stage in problem.stages),
        "missing_mw": _missing_mw(problem, verdict),
        "set_aside_is_least": verdict.aside.is_least,
        "movable": _movable(problem) + _interruptible(problem) + _stores(problem, plan),
        "scope": scope(problem, plan if solution else problem.allowed, settings.security),
        "note": verdict.note or None,
        "diagnosis": diagnosis and diagnosis.text(),
        "findings": [asdict(finding) for finding in diagnosis.findings] if diagnosis else [],
        "stages": stages,
        "loads_on_one_circuit": hanging,
        "warnings": list(dict.fromkeys([*problem.warnings, *hanging])),
    }


def _set_aside(finding: Finding, verdict: Verdict, before: BeforeForecast) -> dict[str, Any]:
    stages = [t for t, name in verdict.aside.outages if name == finding.outage]
    failed = None if before.failed is None else finding.outage in before.failed
    return asdict(finding) | {"stages": stages, "failed_before_forecast": failed}


def _gap_in_money(solution: DispatchedPlan | None, bound: float | None) -> dict[str, float | None]:
    """A share of a total that is mostly fuel says little about the choice of projects."""
    if solution is None or bound is None:
        return {"gap_musd": None, "gap_of_investment": None}
    gap, investment = round(max(solution.total_musd - bound, 0.0), 6), solution.investment_musd
    return {"gap_musd": gap, "gap_of_investment": gap / investment if investment > 0 else None}


def _stage(problem: Problem, solution: DispatchedPlan, t: int) -> dict[str, Any]:
    stage, unserved = problem.stages[t], problem.grid.units.of_kind("unserved")
    spent = problem.new_in(solution.plan)[t] * problem.worth_musd[t]
    kinds = np.array([project.kind for project in problem.projects], dtype=str)
    operating = unserved_mwh = unserved_musd = co2_t = 0.0
    for _, period, cost_per_h, output in (it for it in solution.running(problem) if it[0] == t):
        operating += stage.weight(period) * cost_per_h
        unserved_mwh += stage.years * period.hours * period.probability * output[unserved].sum()
        tonnes = sum(rate * output[unit] for unit, rate in period.co2_t_per_mwh.items())
        co2_t += period.hours * period.probability * tonnes
        shed_price = period.curves.price_per_mwh[unserved[period.curves.unit]].max(initial=0.0)
        unserved_musd += stage.weight(period) * shed_price * output[unserved].sum()
    return {
        "stage": stage.number,
        "year": stage.year,
        **{
            f"{kind.table}_musd": round(float(spent[kinds == name].sum()), 6)
            for name, kind in KINDS.items()
        },
        "operating_musd": round(operating, 6),
        "unserved_mwh": round(float(unserved_mwh), 3),
        "unserved_musd": round(float(unserved_musd), 6),
        "price_musd": round(float(problem.new_in(solution.plan)[t] @ problem.project_cost_musd), 6),
        "co2_t": round(float(co2_t), 3),
    }


def _dropped_by_bus(
    problem: Problem, solution: DispatchedPlan | None, kind: str
) -> dict[str, float]:
    """Each bus that drops such load in any block or hour, even one of no weight. The most first."""
    units = problem.grid.units
    mwh: Floats = np.zeros(len(units))
    sheds = np.zeros(len(units), dtype=bool)
    for t, period, _, output in solution.running(problem) if solution else ():
        mwh += problem.stages[t].years * period.hours * period.probability * output
        sheds |= units.of_kind(kind) & (output > VERIFIED_MW)
    most_first = sorted(np.flatnonzero(sheds).tolist(), key=lambda unit: -mwh[unit])
    return {units.id[unit]: round(float(mwh[unit]), 3) for unit in most_first}


def _no_longer_radial(problem: Problem, plan: Plan, skipped: list[int]) -> list[dict[str, Any]]:
    """The skipped branches that the plan gives a second path, and from when."""
    grid, found = problem.grid, dict[int, dict[str, Any]]()
    for stage, built in zip(problem.stages, plan, strict=True) if skipped else ():
        live = problem.in_service(built)
        is_radial = radial(grid, live)
        doubled = {frozenset(grid.ends(k)) for k in np.flatnonzero(live & ~grid.exists).tolist()}
        for k in (k for k in skipped if live[k] and not is_radial[k] and k not in found):
            found[k] = {"outage": grid.name[k], "label": grid.label(k), "year": stage.year}
            found[k]["is_doubled"] = frozenset(grid.ends(k)) in doubled
    return list(found.values())


def _missing_mw(problem: Problem, verdict: Verdict) -> dict[str, float]:
    """For each corridor, its highest overload in an outage that is set aside. The most first."""
    grid, worst = problem.grid, dict[str, float]()
    rows = {name: k for k, name in enumerate(grid.name)}
    for finding in verdict.set_aside.values():
        overloads = {rows[name]: mw for name, mw in finding.overloads_mw.items()}
        for (k, *_), mw in by_corridor(grid, overloads).items():
            ends = sorted((grid.from_bus[k], grid.to_bus[k]))
            name = "-".join(grid.bus_id[bus] for bus in ends)
            name = grid.label(k) if k in grid.interfaces else name
            worst[name] = max(worst.get(name, 0.0), round(mw, 4))
    return dict(sorted(worst.items(), key=lambda pair: -pair[1]))


def _stores(problem: Problem, plan: Plan) -> str:
    hours = problem.grid.action_hours
    count = sum(s.count for s in problem.as_built(plan[-1]).stores)
    if not (hours and count):
        return ""
    return f", and {counted(count, 'store')} may act with the energy for {hours:g} h"


def _interruptible(problem: Problem) -> str:
    units = problem.grid.units
    if not len(flexible := np.flatnonzero(units.of_kind("interruptible"))):
        return ""
    periods = (p for s in problem.stages for p in (*s.periods, *(h.widest for h in s.hourly)))
    most_mw = max(period.max_mw[flexible].sum() for period in periods)
    where = f"{'buses' if flexible[1:].size else 'bus'} {listed(units.id[u] for u in flexible)}"
    return f", and up to {most_mw:,.1f} MW of interruptible load may be dropped at {where}"


def _movable(problem: Problem) -> str:
    """Which units a verdict of "secure" lets move after an outage."""
    units = problem.grid.units
    move = problem.grid.move_mw[units.of_kind("generator") & ~units.is_offered]
    moving, limited = int((move > 0).sum()), int(((move > 0) & (move < float("inf"))).sum())
    if not moving:
        return "no generator may move after an outage"
    every = f"all {moving} generators" if moving > 2 else "every generator"
    which = every if moving == len(move) else f"{moving} of {len(move)} generators"
    within = f", {limited} of them within a limit" if limited else ""
    return f"{which} may move after an outage{within}"
