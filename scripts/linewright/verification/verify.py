"""The proof of one variant's result files: the plan's rules, every state, and the costs."""

import math
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from linewright.formats.case import read_case
from linewright.network.case import Network
from linewright.network.tolerances import (
    ROUNDING_MUSD,
    ROUNDING_SHARE,
    VERIFIED_LOADING,
    VERIFIED_MUSD,
    VERIFIED_MW,
)
from linewright.problem.from_study import build_problem
from linewright.problem.plans import breaches, read_plan
from linewright.problem.problem import Plan, Problem, State, Year
from linewright.problem.scaling import scale_stage
from linewright.study.errors import InputError, counted, listed
from linewright.study.load import Variant
from linewright.study.schema import Solver, Worst
from linewright.verification.ac_sample import Listed, Sample, confirm_in_ac
from linewright.verification.hours import FIGURES, YearProof, prove_year
from linewright.verification.states import PeriodProof, prove_period
from linewright.verification.written import (
    read_ac_overloads,
    read_hourly_figures,
    read_margins,
    read_operation,
    read_ranking,
    read_shown_hours,
    read_summary,
)
from linewright.verification.written_hours import read_year

SECURE = ("optimal", "secure")


@dataclass(frozen=True)
class Proof:
    periods: dict[State, PeriodProof]
    faults: list[str]
    set_aside: list[str]  # the outages that the summary leaves out, which are not proven
    states_in_ac: Sample | None = None  # those that a second AC solver has confirmed
    years: dict[Year, YearProof] = field(default_factory=dict)

    @property
    def state_count(self) -> int:
        hourly = {year.stage for year in self.years}
        blocks = (own for state, own in self.periods.items() if state.stage not in hourly)
        in_blocks = sum(1 + len(own.stresses) + len(own.short_term_loading) for own in blocks)
        return in_blocks + sum(int(own.states) for own in self.years.values())


def verify(variant: Variant, folder: Path, is_draft: bool = False) -> Proof:
    """Reads the study's own inputs afresh, and nothing of a run but its result files.

    A draft still lacks `hours.csv`, which is written from the proof.
    """
    summary = read_summary(folder)
    if summary.get("status") not in SECURE:
        raise InputError(f"{folder}: has no plan to prove; its status is {summary.get('status')}")
    network, in_ac = read_case(variant), variant.settings.security.ac
    problem = _problem(network, variant, folder)
    problem = problem.with_limits(read_margins(folder, problem) if in_ac else {})
    faults: list[str] = []
    aside = _set_aside(summary, variant, problem, faults)
    problem = problem.without(aside).showing(read_shown_hours(folder, problem))
    plan = read_plan(folder / "plan.csv", problem, faults)
    faults += breaches(problem, plan)
    operation = read_operation(folder, problem)
    periods = {s: prove_period(problem, plan[s.stage], s, operation) for s in problem.intact_states}
    years = {
        y: prove_year(problem, plan[y.stage], y, read_year(folder, problem, y))
        for y in problem.years
    }
    faults += [fault for own in periods.values() for fault in own.faults]
    faults += [fault for own in years.values() for fault in own.faults]
    if not any(own.faults for own in years.values()):  # a year with faults is not run to its end
        figures = _figures(problem, plan, periods, years)
        faults += _summary_faults(summary, figures, variant.settings.solver)
        faults += [] if is_draft else _hourly_faults(folder, problem, years)
    if not in_ac:
        return Proof(periods, faults, aside, years=years)
    overloads = read_ac_overloads(folder, problem)
    confirmed, unlisted = confirm_in_ac(network, problem, plan, periods, overloads)
    faults += unlisted + _ac_faults(summary, overloads)
    return Proof(periods, faults, aside, confirmed, years)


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


def _hourly_faults(folder: Path, problem: Problem, years: dict[Year, YearProof]) -> list[str]:
    """Every figure of `hours.csv`, against the hours as they were run again."""
    stated, faults = read_hourly_figures(folder, list(FIGURES)) if years else {}, []
    for year, proof in years.items():
        number, future = problem.stages[year.stage].number, problem.hours(year).widest.future
        for hour, found in enumerate(
            zip(*(proof.by_hour[name] for name in FIGURES), strict=True), 1
        ):
            given = stated.pop((str(number), future, str(hour)), [math.nan] * len(FIGURES))
            faults += [
                f"hours.csv does not give hour {hour} of stage {number} its {name}, {value:.4f}"
                for name, value, written in zip(FIGURES, found, given, strict=True)
                if not abs(written - value)
                <= (VERIFIED_LOADING if name == "loading" else VERIFIED_MW)
            ]
    if stated:
        faults.append(f"hours.csv has {counted(len(stated), 'row')} for no hour of the study")
    return faults


def _figures(
    problem: Problem, plan: Plan, periods: dict[State, PeriodProof], years: dict[Year, YearProof]
) -> dict[str, float]:
    unserved = problem.grid.units.of_kind("unserved")
    investment, operating, unserved_mwh = problem.investment_musd(plan), 0.0, 0.0
    for state, proof in periods.items():
        period, times = problem.period(state), problem.stages[state.stage].years
        operating += problem.weight(state) * period.curves.cost_per_h(proof.output_mw)
        unserved_mwh += times * period.hours * period.probability * proof.output_mw[unserved].sum()
    for year, own in years.items():
        operating += problem.hour_weight(year) * own.by_hour["cost_usd"].sum()
        expected = problem.stages[year.stage].years * problem.hours(year).widest.probability
        unserved_mwh += expected * own.by_hour["unserved_mw"].sum()
    return {
        "investment_musd": investment,
        "operating_musd": operating,
        "total_musd": investment + operating,
        "unserved_mwh": unserved_mwh,
        "outages_checked": max((len(proof.stresses) for proof in periods.values()), default=0),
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
        if not abs(stated(key) - value)
        <= ROUNDING_SHARE * abs(value) + (1 if "mwh" in key else VERIFIED_MUSD)
    ]
    total, bound = stated("total_musd"), stated("lower_bound_musd")
    allowed = min(solver.gap * abs(total), math.inf if solver.gap_musd is None else solver.gap_musd)
    if bound > total:
        faults.append("summary.json gives a lower bound above the plan's cost")
    if summary["status"] == "optimal" and not total - bound <= allowed + 2 * ROUNDING_MUSD:
        faults.append("summary.json says optimal, and its bound is not within the study's gap")
    return faults
