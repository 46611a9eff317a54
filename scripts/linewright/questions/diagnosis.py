"""Why a study has no plan, in MW, and what would help."""

from dataclasses import dataclass

import numpy as np

from linewright.network.dc import RatingClass
from linewright.network.tolerances import SECURE_MW
from linewright.operation.built_grid import BuiltGrid
from linewright.operation.check import Action
from linewright.operation.ranking import best_balance
from linewright.problem.contingency import INTACT
from linewright.problem.plans import violations
from linewright.problem.problem import Problem, State
from linewright.questions.findings import (
    SUGGEST,
    Cause,
    Finding,
    buses_in_words,
    by_corridor,
    corridor,
    corridor_label,
    describe,
    finding,
    in_mw,
)
from linewright.questions.least_overload import assess, least_overload
from linewright.study.deadline import within
from linewright.study.errors import counted, listed


@dataclass(frozen=True)
class Diagnosis:
    headline: str
    findings: list[Finding]
    advice: list[str]

    def text(self) -> str:
        lines = [self.headline, *(f"- {finding.message}" for finding in self.findings)]
        return "\n".join([*lines, "What would help:", *(f"- {line}" for line in self.advice)])


def diagnose(problem: Problem, seconds: float = np.inf) -> Diagnosis | None:
    """Find why a study has no secure plan.

    None if it comes upon a secure plan, which means that the solver was wrong.
    """
    findings: list[Finding] = []
    advice: list[str] = []
    by_stage: dict[int, dict[State, Action]] = {}
    plan, headline, stage = problem.required.copy(), "No plan exists, whatever is built.", 0
    forbidden = list(dict.fromkeys(p.name for p in problem.projects if p.is_forbidden))
    required = [project.name for project in problem.projects if project.is_required]
    if forbidden or required:
        headline = "No plan exists with the projects that the study forbids and requires."
    lacks_energy = False
    with within(seconds) as outcome:
        for stage in range(len(problem.stages)):
            findings += (unbalanced := _unbalanced(problem, stage, advice))
            for least in () if unbalanced else least_overload(problem, stage):
                by_stage[stage], plan[stage] = least.insecure, least.built
        if not (findings or any(by_stage.values())) and problem.has_cycles:
            by_stage = {
                t: assess(problem, t, b, stores_idle=True).insecure for t, b in enumerate(plan)
            }
            lacks_energy = any(by_stage.values())
        if lacks_energy:
            headline = (
                "No plan exists. Each hour alone could be made secure, but not with the energy "
                "that the stores hold, or not within the rules of investment. With idle stores:"
            )
            advice += ["Give the stores more mwh, or raise storage_cycle_hours."]
            advice += _blame_the_rules(problem)[1]
        elif not (findings or any(by_stage.values())):
            if not (violations(problem, plan) or (problem.onward.T @ plan != plan).any()):
                return None
            headline, advice = _blame_the_rules(problem)
            for stage, certain in enumerate(problem.required):
                by_stage[stage] = assess(problem, stage, certain).insecure
            if any(by_stage.values()):
                which = "committed and required" if required else "committed"
                headline += f" With only the {which} projects built:"
        elif any(by_stage.values()):
            headline += " The plan with the least overload that was found leaves:"
    if (problem.required == problem.allowed).all() and problem.projects:
        headline = "The plan that the study fixes is not secure."
    if outcome.was_stopped:
        headline = (
            f"No plan exists. The diagnosis stopped in stage {problem.stages[stage].number}, after "
            f"its {seconds:,.0f} s of the time limit, so there may be more causes than it gives."
        )
        advice.append("Raise solver.time_limit_s for a whole diagnosis.")
    advice += [f"Allow {listed(forbidden)}, which forbid rules out."] if forbidden else []
    advice += [f"Do not require {listed(required)}."] if required else []
    insecure = {state: action for actions in by_stage.values() for state, action in actions.items()}
    worst_first = sorted(insecure, key=lambda state: (state.stage, -insecure[state].violation_mw))
    findings += [describe(problem, state, insecure[state]) for state in worst_first]
    advice += _too_late(problem, {found.stage for found in findings}) + _remedies(problem, insecure)
    if insecure or any(found.cause == "island" for found in findings):
        advice.append(f"{SUGGEST}.")
    return Diagnosis(headline, findings, list(dict.fromkeys(advice)))


def _unbalanced(problem: Problem, stage: int, advice: list[str]) -> list[Finding]:
    """Islands that cannot balance, even with everything built and no limit on any branch."""
    built, found = BuiltGrid.of(problem, problem.allowed[stage] & ~problem.sets_reactance), []
    island, number = built.factors.island, problem.stages[stage].number
    main = np.bincount(island).argmax()
    for p, period in enumerate(problem.stages[stage].periods):
        surplus = best_balance(built, period.as_built(built.grid), INTACT).imbalance_mw()
        for at in np.flatnonzero(np.abs(surplus) > SECURE_MW):
            mw, load, short = (
                abs(surplus[at]),
                period.demand_mw[island == at].sum(),
                surplus[at] < 0,
            )
            cause: Cause = "too_little_generation" if short else "too_much_minimum_output"
            what = (
                f"generation is {in_mw(mw)} short of the load of {load:.1f} MW"
                if short
                else f"the units' minimum output is {in_mw(mw)} above the load of {load:.1f} MW"
            )
            if at != main:
                where = buses_in_words(problem.grid, np.flatnonzero(island == at).tolist())
                cause, what = "island", f"in the island of {where}, {what}"
                advice.append(f"Add a candidate line that joins {where} to the rest of the grid.")
            elif short:
                advice.append(
                    f"Add generation in stage {number} (generation_scale, or a plant in a "
                    "forecast table), offer candidates.plants, or price unserved load "
                    "(unserved_price_per_mwh)."
                )
            else:
                advice.append(f"Raise the load of {period.label}, or lower the units' Pmin.")
            found.append(finding(problem, State(stage, p), cause, mw, what))
    return found


def _blame_the_rules(problem: Problem) -> tuple[str, list[str]]:
    budgets = [stage for stage in problem.stages if stage.budget_musd is not None]
    groups = sorted({p.exclusive_group for p in problem.projects if p.exclusive_group})
    advice = [f"Raise stage {s.number}'s budget_musd above {s.budget_musd:g}." for s in budgets]
    advice += [f"Allow several projects of the exclusive group {name}." for name in groups]
    blamed = (["the budget"] if budgets else []) + (["the exclusive groups"] if groups else [])
    rules = " and ".join(blamed) or "the rule that what is built stays"
    return f"Each stage could be made secure, but no plan does so within {rules}.", advice


def _too_late(problem: Problem, failing: set[int]) -> list[str]:
    """The candidates that only their `earliest_year` keeps from the first stage that fails."""
    year = next((stage.year for stage in problem.stages if stage.number in failing), np.inf)
    late = {p.name: None for p in problem.projects if p.earliest_year > year and not p.is_forbidden}
    advice = f"Bring the earliest_year of {listed(late)} forward to {year}, where a stage fails."
    return [advice] if late else []


def _remedies(problem: Problem, insecure: dict[State, Action]) -> list[str]:
    grid, advice, worst = problem.grid, [], dict[frozenset[str], tuple[float, str]]()
    for action in insecure.values():
        for circuits, mw in by_corridor(grid, action.overload_mw).items():
            ends = corridor(grid, circuits[0])
            worst[ends] = max(worst.get(ends, (0.0, "")), (mw, corridor_label(grid, circuits)))
    by_size = sorted(worst.values(), key=lambda entry: -entry[0])
    if named := [f"{label}, for {in_mw(mw)}" for mw, label in by_size if mw > SECURE_MW]:
        advice.append(f"Add candidate lines beside or around {listed(named, most=12)}.")
    names = {state.outage.name: None for state in sorted(insecure, key=State.order)}
    lost_circuits = {s.outage.name: s.outage for s in insecure if s.outage.name.startswith("line:")}
    if twinless := [problem.outage_label(outage) for outage in lost_circuits.values()]:
        advice.insert(
            0,
            f"Offer a twin for the new {listed(twinless)}, whose own loss is not survived: raise "
            "its max_circuits, or add a second route. To accept that loss, set "
            "security.new_lines: false.",
        )
    if links := [name for name in names if name.startswith("dcline:")]:
        advice.insert(
            0,
            f"Offer a twin for {listed(links)}, whose own loss is not survived. To accept that "
            "loss, set security.dclines: false.",
        )
    if lost := [name.removeprefix("branch:") for name in names if name.startswith("branch:")]:
        advice.append(
            f"Accept the risk of {counted(len(lost), 'outage')} with "
            f"security.exclude: [{', '.join(lost)}]"
        )
    if any(names):
        advice.append("Plan for the other outages with security.unfixable: set_aside.")
    if any(state.outage.short_term for state in insecure):
        advice.append("Raise security.short_term_rating, if the equipment allows it.")
    generators = grid.units.of_kind("generator")
    if (
        any(state.outage.rating_class == RatingClass.EMERGENCY for state in insecure)
        and np.isfinite(grid.move_mw[generators]).any()
    ):
        advice.append(
            "Let more units move after an outage (fixed_generators, redispatch_limit_mw)."
        )
    if any(action.imbalance_mw > SECURE_MW for action in insecure.values()):
        advice.append("Add generation in reserve, or a second line to what an outage cuts off.")
    return advice
