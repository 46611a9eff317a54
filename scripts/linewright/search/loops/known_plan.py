"""A plan that comes from outside a search: another variant's, or one to start from."""

from collections import Counter
from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

from linewright.operation.built_grid import BuiltGrid
from linewright.operation.check import Dispatch
from linewright.operation.dispatch import Dispatcher
from linewright.operation.hourly.operation import YearOperation
from linewright.problem.plans import violations
from linewright.problem.problem import Plan, Problem, State
from linewright.search.dispatched_plan import DispatchedPlan
from linewright.search.loops.year_run import run_share


@dataclass(frozen=True)
class NamedPlan:
    """A plan by its candidates' names, so that a problem with other candidates can read it."""

    circuits: list[Counter[str]]  # that stand in each stage
    total_musd: float  # where it was found

    @classmethod
    def of(cls, problem: Problem, plan: Plan, total_musd: float) -> "NamedPlan":
        names = ([problem.projects[j].name for j in np.flatnonzero(built)] for built in plan)
        return cls([Counter(standing) for standing in names], total_musd)

    def in_problem(self, problem: Problem) -> Plan | None:
        """The plan, or None if the problem lacks a circuit of it or its rules forbid it."""
        plan = np.zeros_like(problem.allowed)
        for built, standing in zip(plan, self.circuits, strict=True):
            built[:] = [project.circuit < standing[project.name] for project in problem.projects]
            if built.sum() < standing.total():
                return None
        plan |= problem.required
        return None if violations(problem, plan) else plan


def if_secure(problem: Problem, plan: Plan, aside: Collection[str] = ()) -> DispatchedPlan | None:
    """The plan with a checked dispatch of every block and hour, or None if it has none."""
    held, dispatches = problem.without(aside), dict[State, Dispatch]()
    grids = [BuiltGrid.of(problem, built) for built in plan]
    for state in held.intact_states:
        if not held.stages[state.stage].hourly:
            period, outages = (
                held.period(state),
                held.stages[state.stage].outages_with(plan[state.stage]),
            )
            found = Dispatcher(grids[state.stage], period).operate(period.min_mw, {}, outages, True)
            if not found.secure:
                return None
            dispatches[state] = found.dispatch
    years = {}
    for year in problem.years:
        parts = run_share(problem, plan, aside, {year: problem.hours(year).every})
        years[year] = YearOperation.joined([operation for _, operation in parts])
        if len(years[year].dispatches.failing):
            return None
    checked = DispatchedPlan.of(problem, plan, dispatches, years).checked_in(held)
    return None if checked.insecure else checked
