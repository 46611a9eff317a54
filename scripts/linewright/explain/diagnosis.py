"""Why a study has no plan, in MW, and what would help."""

from collections import defaultdict
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from linewright.explain.least_overload import assess, least_overload
from linewright.flow.built import BuiltGrid
from linewright.problem.plans import breaches
from linewright.problem.problem import INTACT, Problem, State
from linewright.security.check import SECURE_MW, Action
from linewright.security.ranking import best_balance
from linewright.study.errors import counted, listed

Cause = Literal[
    "too_little_generation", "too_much_minimum_output", "island", "overload", "imbalance"
]


@dataclass(frozen=True)
class Finding:
    stage: int
    block: str
    future: str
    outage: str
    cause: Cause
    mw: float
    message: str
    overloads_mw: dict[str, float] = field(default_factory=dict)


@dataclass(frozen=True)
class Diagnosis:
    headline: str
    findings: list[Finding]
    advice: list[str]

    def text(self) -> str:
        lines = [self.headline, *(f"- {finding.message}" for finding in self.findings)]
        return "\n".join([*lines, "What would help:", *(f"- {line}" for line in self.advice)])


def diagnose(problem: Problem) -> Diagnosis | None:
    """None if it comes upon a secure plan, which means that the solver was wrong."""
    findings: list[Finding] = []
    advice: list[str] = []
    insecure: dict[State, Action] = {}
    plan = problem.required.copy()
    for stage in range(len(problem.stages)):
        unbalanced = _unbalanced(problem, stage, advice)
        findings += unbalanced
        if not unbalanced:
            least = least_overload(problem, stage)
            insecure, plan[stage] = insecure | least.insecure, least.built
    if not (findings or insecure or breaches(problem, plan) or (plan[:-1] & ~plan[1:]).any()):
        return None
    headline = "No plan exists, whatever is built."
    if (problem.required == problem.allowed).all() and problem.projects:
        headline = "The plan that the study fixes is not secure."
    elif insecure:
        headline += " The plan with the least overload that was found leaves:"
    elif not findings:
        headline, advice = _blame_the_rules(problem)
        for stage, required in enumerate(problem.required):
            insecure |= assess(problem, stage, required).insecure
    worst_first = sorted(insecure, key=lambda state: (state.stage, -insecure[state].breach_mw))
    findings += [describe(problem, state, insecure[state]) for state in worst_first]
    return Diagnosis(headline, findings, list(dict.fromkeys(advice + _remedies(problem, insecure))))


def _finding(
    problem: Problem, state: State, cause: Cause, mw: float, what: str, **more: dict[str, float]
) -> Finding:
    period, number = problem.period(state), problem.stages[state.stage].number
    message = f"{problem.period_label(state)}: {what}"
    outage = state.outage.name
    return Finding(
        number, period.block, period.future, outage, cause, round(mw, 4), message, **more
    )


def _mw(value: float) -> str:
    return f"{value:.1f} MW" if value >= 0.1 else f"{value:.2g} MW"


def _unbalanced(problem: Problem, stage: int, advice: list[str]) -> list[Finding]:
    """Islands that cannot balance, even with every line built and no limit on any branch."""
    built, found = BuiltGrid.of(problem, problem.allowed[stage] & problem.is_line), []
    island, number = built.factors.island, problem.stages[stage].number
    main = np.bincount(island).argmax()
    for p, period in enumerate(problem.stages[stage].periods):
        surplus = best_balance(built, period, INTACT).imbalance_mw()
        for at in np.flatnonzero(np.abs(surplus) > SECURE_MW):
            mw, load, short = (
                abs(surplus[at]),
                period.demand_mw[island == at].sum(),
                surplus[at] < 0,
            )
            cause: Cause = "too_little_generation" if short else "too_much_minimum_output"
            what = (
                f"generation is {_mw(mw)} short of the load of {load:.1f} MW"
                if short
                else f"the units' minimum output is {_mw(mw)} above the load of {load:.1f} MW"
            )
            if at != main:
                buses = [
                    problem.grid.bus_label(bus) for bus in np.flatnonzero(island == at).tolist()
                ]
                where = f"{'bus' if len(buses) == 1 else 'buses'} {listed(buses)}"
                cause, what = "island", f"in the island of {where}, {what}"
                advice.append(f"Add a candidate line that joins {where} to the rest of the grid.")
            elif short:
                advice.append(
                    f"Add generation in stage {number} (generation_scale, or a plant in a "
                    "forecast table), or price unserved load (unserved_price_per_mwh)."
                )
            else:
                advice.append(f"Raise the load of block {period.block}, or lower the units' Pmin.")
            found.append(_finding(problem, State(stage, p), cause, mw, what))
    return found


def describe(problem: Problem, state: State, action: Action) -> Finding:
    """What is left of an insecure state after the best that can be done."""
    over = sorted(action.overload_mw.items(), key=lambda pair: -pair[1])
    over = [(k, mw) for k, mw in over if mw > SECURE_MW / 10]
    effects = []
    if action.imbalance_mw > SECURE_MW / 10:
        effects.append(f"leaves {_mw(action.imbalance_mw)} that the movable units cannot balance")
    if over:
        effects.append(
            "overloads " + listed(f"{problem.grid.label(k)} by {_mw(mw)}" for k, mw in over)
        )
    event = f"the loss of {problem.outage_label(state.outage)}"
    what = f"{'the intact grid' if state.is_intact else event} {' and '.join(effects)}"
    by_name = {problem.grid.name[k]: round(mw, 4) for k, mw in over}
    cause: Cause = "imbalance" if action.imbalance_mw > SECURE_MW / 10 else "overload"
    return _finding(problem, state, cause, action.breach_mw, what, overloads_mw=by_name)


def _blame_the_rules(problem: Problem) -> tuple[str, list[str]]:
    budgets = [stage for stage in problem.stages if stage.budget_musd is not None]
    groups = sorted({p.exclusive_group for p in problem.projects if p.exclusive_group})
    advice = [f"Raise stage {s.number}'s budget_musd above {s.budget_musd:g}." for s in budgets]
    advice += [f"Allow several projects of the exclusive group {name}." for name in groups]
    blamed = ["the budget"] * bool(budgets) + ["the exclusive groups"] * bool(groups)
    rules = " and ".join(blamed) or "the rule that what is built stays"
    return (
        f"Each stage could be made secure, but no plan does so within {rules}. "
        "With only the committed projects built:",
        advice,
    )


def _remedies(problem: Problem, insecure: dict[State, Action]) -> list[str]:
    grid, worst = problem.grid, defaultdict[int, float](float)
    for action in insecure.values():
        for branch, mw in action.overload_mw.items():
            worst[branch] = max(worst[branch], mw)
    branches = sorted((k for k in worst if worst[k] > SECURE_MW), key=lambda k: -worst[k])
    advice = []
    if branches:
        beside = listed((f"{grid.label(k)}, for {_mw(worst[k])}" for k in branches), most=12)
        advice.append(f"Add candidate lines beside or around {beside}.")
    names = {state.outage.name: None for state in sorted(insecure, key=State.order)}
    if lost := [name.removeprefix("branch:") for name in names if name.startswith("branch:")]:
        advice.append(
            f"Accept the risk of {counted(len(lost), 'outage')} with "
            f"security.exclude: [{', '.join(lost)}]"
        )
    generators = grid.units.of_kind("generator")
    if any(names) and np.isfinite(grid.move_mw[generators]).any():
        advice.append(
            "Let more units move after an outage (fixed_generators, redispatch_limit_mw)."
        )
    if any(action.imbalance_mw > SECURE_MW for action in insecure.values()):
        advice.append("Add generation in reserve, or a second line to what an outage cuts off.")
    return advice
