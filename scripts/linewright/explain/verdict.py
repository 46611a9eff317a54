"""The outcome of a variant, from the end of its searches."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TypeVar

import numpy as np

from linewright.explain.diagnosis import Diagnosis, diagnose
from linewright.problem.problem import Problem, State
from linewright.search.dispatched_plan import DispatchedPlan
from linewright.search.progress import Iteration, Progress, Status

T = TypeVar("T")


@dataclass(frozen=True)
class Verdict:
    status: Status
    solution: DispatchedPlan | None
    bound_musd: float | None
    note: str
    iterations: tuple[Iteration, ...]
    diagnosis: Diagnosis | None = None


def conclude(
    problem: Problem, searches: Sequence[Progress], plan_is_given: bool = False
) -> Verdict:
    """`searches` holds one search over all stages, or one for each stage up to any that failed."""
    last = searches[-1]
    bound = last.bound_musd if np.isfinite(last.bound_musd) and not plan_is_given else None
    if last.best is None:
        diagnosis = diagnose(problem) if last.status == "infeasible" else None
        if last.status == "infeasible" and diagnosis is None:
            note = "the solver says that no plan exists, and a check disagrees; try another solver"
            return Verdict("unknown", None, None, note, last.iterations)
        return Verdict(last.status, None, bound, last.note, last.iterations, diagnosis)
    solution = _joined(problem, [search.best for search in searches if search.best])
    status = "secure" if plan_is_given or last.next else last.status
    bound = None if bound is None else min(bound, solution.total_musd)
    return Verdict(status, solution, bound, last.note, last.iterations)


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
