"""The proof of one variant's result files: the plan's rules, every state, and the costs."""

import math
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from linewright.formats.case import read_case
from linewright.grid.network import Network
from linewright.problem.from_study import build_problem
from linewright.problem.plans import breaches, read_plan
from linewright.problem.problem import Plan, Problem, State
from linewright.problem.scaling import scale_stage
from linewright.study.errors import InputError, listed
from linewright.study.load import Variant
from linewright.study.schema import Solver, Worst
from linewright.verification.ac_sample import Listed, confirm_in_ac
from linewright.verification.states import PeriodProof, prove_period
from linewright.verification.written import (
    read_ac_overloads,
    read_margins,
    read_operation,
    read_ranking,
    read_summary,
)

SECURE = ("optimal", "secure")


@dataclass(frozen=True)
class Proof:
    periods: dict[State, PeriodProof]
    faults: list[str]
    set_aside: list[str]  # the outages that the summary leaves out, which are not proven
    states_in_ac: int | None = None  # the sample that a second AC solver has confirmed

    @property
    def state_count(self) -> int:
        return sum(
            1 + len(own.stresses) + len(own.short_term_loading) for own in self.periods.values()
        )


def verify(variant: Variant, folder: Path) -> Proof:
    """Reads the study's own inputs afresh, and nothing of a run but its result files."""
    summary = read_summary(folder)
    if summary.get("status") not in SECURE:
        raise InputError(f"{folder}: has no plan to prove; its status is {summary.get('status')}")
    network, in_ac = read_case(variant), variant.settings.security.ac
    problem = _problem(network, variant, folder)
    problem = problem.with_limits(read_margins(folder, problem) if in_ac else {})
    faults: list[str] = []
    aside = _set_aside(summary, variant, problem, faults)
    problem = problem.without(aside)
    plan = read_plan(folder / "plan.csv", problem, faults)
    faults += breaches(problem, plan)
    operation = read_operation(folder, problem)
    periods = {s: prove_period(problem, plan[s.stage], s, operation) for s in problem.intact_states}
    faults += [fault for period in periods.values() for fault in period.faults]
    faults += _summary_faults(summary, _figures(problem, plan, periods), variant.settings.solver)
    if not in_ac:
        return Proof(periods, faults, aside)
    overloads = read_ac_overloads(folder, problem)
    confirmed, unlisted = confirm_in_ac(network, problem, plan, periods, overloads)
    return Proof(periods, faults + unlisted + _ac_faults(summary, overloads), aside, confirmed)


def _problem(network: Network, variant: Variant, folder: Path) -> Problem:
    stages = range(len(variant.settings.stages))
    scaled = {t: scale_stage(network, variant, t) for t in stages}
    problem = build_problem(network, variant, scaled, {})
    if not isinstance(variant.settings.security.outages, Worst):
        return problem
    ranking = read_ranking(folder, problem)
    for t in stages:
        if tuple(sorted(ranking[t])) != problem.ranked:
            raise InputError(
                f"{folder / 'ranking.csv'}: does not rank every outage of stage {t + 1}"
            )
    return build_problem(network, variant, scaled, dict(ranking))


def _set_aside(
    summary: dict[str, Any], variant: Variant, problem: Problem, faults: list[str]
) -> list[str]:
    entries = summary.get("outages_set_aside") or []
    names = [
        str(own.get("outage") if isinstance(own, dict) else own)
        for own in (entries if isinstance(entries, list) else [entries])
    ]
    if names and variant.settings.security.unfixable != "set_aside":
        faults.append("summary.json sets outages aside, and the study does not allow that")
        return []
    if unknown := [name for name in names if name not in problem.outage_names]:
        faults.append(f"summary.json sets aside outages that the study lacks: {listed(unknown)}")
    return names


def _ac_faults(summary: dict[str, Any], listed_ones: Listed) -> list[str]:
    stated = summary.get("ac") if isinstance(summary.get("ac"), dict) else None
    counts = {
        "overloaded_states": len({state for state, branch in listed_ones if branch}),
        "unconverged_states": sum(not branch for _, branch in listed_ones),
    }
    return [
        f"summary.json does not give ac.{key} as {count}, which ac_overloads.csv lists"
        for key, count in counts.items()
        if (stated or {}).get(key) != count
    ]


def _figures(problem: Problem, plan: Plan, periods: dict[State, PeriodProof]) -> dict[str, float]:
    unserved = problem.grid.units.of_kind("unserved")
    investment, operating, unserved_mwh = problem.investment_musd(plan), 0.0, 0.0
    for state, proof in periods.items():
        period, years = problem.period(state), problem.stages[state.stage].years
        operating += problem.weight(state) * period.curves.cost_per_h(proof.output_mw)
        unserved_mwh += years * period.hours * period.probability * proof.output_mw[unserved].sum()
    return {
        "investment_musd": investment,
        "operating_musd": operating,
        "total_musd": investment + operating,
        "unserved_mwh": unserved_mwh,
        "outages_checked": max(len(proof.stresses) for proof in periods.values()),
    }


def _summary_faults(
    summary: dict[str, Any], figures: dict[str, float], solver: Solver
) -> list[str]:
    def stated(key: str) -> float:
        value = summary.get(key)
        return value if isinstance(value, int | float) else math.nan

    faults = [
        f"summary.json gives {key} as {summary.get(key)}, and the files add up to {value:.6f}"
        for key, value in figures.items()
        if not abs(stated(key) - value) <= 1e-7 * abs(value) + (1 if "mwh" in key else 1e-5)
    ]
    total, bound = stated("total_musd"), stated("lower_bound_musd")
    allowed = min(solver.gap * abs(total), math.inf if solver.gap_musd is None else solver.gap_musd)
    if bound > total:
        faults.append("summary.json gives a lower bound above the plan's cost")
    if summary["status"] == "optimal" and not total - bound <= allowed + 2e-6:
        faults.append("summary.json says optimal, and its bound is not within the study's gap")
    return faults
