"""The outcome of a variant, from the end of its searches."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import TypeVar

import numpy as np

from linewright.problem.problem import Problem, StageOutage, State
from linewright.questions.diagnosis import Diagnosis, diagnose
from linewright.questions.findings import Finding, describe, finding
from linewright.search.dispatched_plan import DispatchedPlan
from linewright.search.heuristics.exchange import thinned
from linewright.search.loops.loop import Loop
from linewright.search.loops.set_aside import SetAside
from linewright.search.loops.task import Iteration, Status
from linewright.study.deadline import seconds_for
from linewright.study.schema import Settings

T = TypeVar("T")


@dataclass(frozen=True)
class Verdict:
    status: Status
    solution: DispatchedPlan | None
    bound_musd: float | None
    note: str
    iterations: tuple[Iteration, ...]
    diagnosis: Diagnosis | None = None
    # Each outage that is set aside, in the state where it is worst. The worst comes first.
    set_aside: dict[State, Finding] = field(default_factory=dict)
    aside: SetAside = field(default_factory=SetAside)  # those outages, stage by stage


def conclude(
    problem: Problem, searches: Sequence[Loop], settings: Settings, aside: SetAside
) -> Verdict:
    """`searches` holds one search over all stages, or one for each stage up to any that failed."""
    last, rest = searches[-1], problem.without(aside.outages)
    spare = None if problem.years else aside.plan  # it has not been run in every hour
    bound = last.bound_musd if np.isfinite(last.bound_musd) and not settings.plan else None
    status, note, solution = (
        "secure" if settings.plan or last.next else last.status,
        last.note,
        None,
    )
    if last.best and len(searches) == 1:
        solution = last.best
    elif last.best:
        solution = _joined(rest, [search.best for search in searches if search.best])
    elif spare and not (spare := spare.checked_in(rest)).insecure:
        spare = thinned(rest, spare, seconds_for("thinning", settings.solver.time_limit_s))
        status, solution = "secure", replace(spare, is_for_security_alone=True)
        note = note or "the search found no plan"
        bound = None if bound is None or bound > spare.total_musd else bound
    if solution is None:
        return _without_a_plan(rest, last, bound, settings.solver.time_limit_s)
    bound = None if bound is None else min(bound, solution.total_musd)
    solution, failed = _with_those_set_aside(problem, solution, set(aside.outages))
    worst = {state.outage.name: state for state in reversed(failed)}
    findings = {state: found for state, found in failed.items() if state in worst.values()}
    is_proven = aside.is_least and not settings.plan  # a given plan says nothing of any other
    is_least = not failed or (is_proven and len(failed) == len(aside.outages))
    if failed and aside.has_cheaper_rivals:
        note = "; ".join(filter(None, [note, "to set other outages aside, as few, may cost less"]))
    aside = replace(aside, outages=tuple(sorted(map(problem.key, failed))), is_least=is_least)
    return Verdict(status, solution, bound, note, last.iterations, None, findings, aside)


def _without_a_plan(
    problem: Problem, last: Loop, bound: float | None, time_limit_s: float | None
) -> Verdict:
    if last.status != "infeasible":
        return Verdict(last.status, None, bound, last.note, last.iterations)
    if diagnosis := diagnose(problem, seconds_for("diagnosis", time_limit_s)):
        return Verdict(last.status, None, bound, last.note, last.iterations, diagnosis)
    note = "the solver says that no plan exists, and a check disagrees; try another solver"
    return Verdict("unknown", None, None, note, last.iterations)


def _with_those_set_aside(
    problem: Problem, solution: DispatchedPlan, outages: set[StageOutage]
) -> tuple[DispatchedPlan, dict[State, Finding]]:
    """Check the plan against the outages that are set aside, for the worst state of each stage.

    One that this plan survives after all is set aside no longer, and gets its actions.
    In a year, the hours that are shown cannot tell that.
    """
    actions = solution.actions_in(problem.only(outages)) if outages else {}
    worst: dict[StageOutage, State] = {}
    for state in sorted(
        actions, key=lambda state: (-round(actions[state].violation_mw, 4), state.order())
    ):
        if not state.is_intact and not actions[state].secure:
            worst.setdefault(problem.key(state), state)
    findings = {state: describe(problem, state, actions[state]) for state in worst.values()}
    for t, stage in enumerate(problem.only(outages - worst.keys()).stages):
        for outage in stage.events.values() if stage.hourly else ():
            if outage.applies(solution.plan[t]):
                worst[stage.number, outage.name] = state = State(t, 0, outage)
                lost = problem.outage_label(outage)
                what = f"the loss of {lost} is survived, but it is not checked in every hour"
                findings[state] = finding(problem, state, "overload", 0.0, what)
    cleared = {s: a for s, a in actions.items() if not s.is_intact and problem.key(s) not in worst}
    return replace(solution, actions=solution.actions | cleared), findings


def _joined(problem: Problem, parts: list[DispatchedPlan]) -> DispatchedPlan:
    def in_order(by_part: list[dict[State, T]]) -> dict[State, T]:
        return {
            state._replace(stage=state.stage + earlier): value
            for earlier, part in enumerate(by_part)
            for state, value in part.items()
        }

    plan = np.vstack([part.plan for part in parts])
    solution = DispatchedPlan.of(problem, plan, in_order([part.dispatches for part in parts]))
    return replace(solution, actions=in_order([part.actions for part in parts]))
