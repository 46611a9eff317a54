"""Alternatives and re-plans: a finished search again, with one more row.

With `z[j]` 1 if candidate `j` stands in the last stage, each leaves out one of a set `S`:

    Σ z[j] over S  ≤  |S| − 1

For an alternative there is such a set for each earlier plan, with all its candidates. For a
re-plan there is one, of one candidate.
"""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from itertools import chain
from typing import Any

import numpy as np

from linewright.problem.plans import circuits_of, standing, violations
from linewright.problem.problem import Plan, Problem
from linewright.problem.requirements import those_that_can_stand
from linewright.search.loops.task import Status, Task


@dataclass(frozen=True)
class Answer:
    """A verified plan with its status and its bound, or the verdict that there is none."""

    status: Status
    lower_bound_musd: float | None
    note: str | None
    plan: Plan | None = None
    total_musd: float | None = None
    investment_musd: float | None = None
    caveats: tuple[str, ...] = ()  # but for the outages set aside, which are the first plan's
    failing_in_ac: int = 0  # states


@dataclass(frozen=True)
class Asked:
    """What the questions of one variant start from."""

    task: Task  # with every candidate open, and the outages that the plan was held to
    first: Answer  # the plan that the variant's search found
    outages_set_aside: list[dict[str, Any]]  # which verification takes from the summary

    def replanned(self, plan: Plan | None) -> list[int]:
        """The first circuit of each candidate of a plan that is not committed or required."""
        problem = self.task.problem
        built = () if plan is None else standing(problem, plan)
        return [j for j in built if not problem.required[:, j].any()]


@dataclass(frozen=True)
class Answered:
    """The answers to all the questions about one plan."""

    alternatives: list[Answer]
    replans: dict[int, Answer]  # by the project that each does without
    cheaper: str | None  # the question with the cheapest plan, if that beats this one


def cheapest_without(j: int, replan: Answer, others: Iterable[Answer]) -> Answer:
    """A re-plan's bound holds for every plan that lacks its project."""
    lacking = (
        a
        for a in (replan, *others)
        if a.plan is not None and not a.plan[:, j].any() and a.failing_in_ac <= replan.failing_in_ac
    )
    best = min(lacking, key=lambda answer: answer.total_musd or 0.0, default=replan)
    status = "secure" if replan.plan is None and best is not replan else replan.status
    return replace(best, status=status, lower_bound_musd=replan.lower_bound_musd, note=replan.note)


def replan_task(asked: Asked, j: int) -> Task:
    assert asked.first.plan is not None
    return _leaving_out(asked.task, (j,), [asked.first.plan])


def alternative_task(asked: Asked, task: Task, plan: Plan) -> Task:
    """The task with one more plan ruled out."""
    assert asked.first.plan is not None
    return _leaving_out(task, standing(task.problem, plan), [asked.first.plan, plan])


def _leaving_out(task: Task, candidates: tuple[int, ...], known: list[Plan]) -> Task:
    """It starts from a known plan, or from the last less the cheapest candidate that will do."""
    problem = replace(task.problem, not_all_of=(*task.problem.not_all_of, candidates))
    cheapest_first = sorted(candidates, key=lambda j: problem.project_cost_musd[j])
    fewer = (known[-1] & ~circuits_of(problem, j) for j in cheapest_first)
    starts = (those_that_can_stand(problem.projects, plan) for plan in chain(known, fewer))
    start = next((plan for plan in starts if not violations(problem, plan)), None)
    return replace(task, problem=replace(problem, start=start))


def replacements(problem: Problem, plan: Plan, other: Plan) -> list[str]:
    """The candidates of which the other plan builds more circuits."""
    more = np.flatnonzero(other.any(axis=0) & ~plan.any(axis=0))
    return list(dict.fromkeys(problem.projects[j].name for j in more))


def break_even_musd(problem: Problem, plan: Plan, j: int, extra_musd: float) -> float:
    """The cost of one circuit of candidate `j` at which the plan's total rises by `extra_musd`.

    The total gains  Σ discount × charged share  over its circuits, for each M$ of that cost.
    """
    by_stage = np.array([s.probability * s.discount * s.charged_share for s in problem.stages])
    slope = by_stage[problem.new_in(plan) & circuits_of(problem, j)].sum()
    return float(problem.project_cost_musd[j] + extra_musd / slope)
