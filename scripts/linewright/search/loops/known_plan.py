"""A plan that comes from outside a search: another variant's, or one to start from."""

from collections import Counter
from collections.abc import Collection, Mapping
from dataclasses import dataclass

import numpy as np

from linewright.network.arrays import Floats
from linewright.operation.built_plan import BuiltPlan
from linewright.operation.dispatch import Dispatcher, Operation
from linewright.problem.plans import violations
from linewright.problem.problem import Plan, Problem, StageOutage, State
from linewright.search.dispatched_plan import DispatchedPlan
from linewright.search.loops.year_run import with_every_hour


@dataclass(frozen=True)
class NamedPlan:
    """A plan by its candidates' names, so that a problem with other candidates can read it."""

    circuits: list[Counter[str]]  # that stand in each stage
    total_musd: float  # where it was found
    is_for_security_alone: bool = False

    @classmethod
    def of(cls, problem: Problem, *parts: DispatchedPlan) -> "NamedPlan":
        """The plan of all stages, or of each stage in turn."""
        plan, total_musd = np.vstack([p.plan for p in parts]), sum(p.total_musd for p in parts)
        names = ([problem.projects[j].name for j in np.flatnonzero(built)] for built in plan)
        return cls(
            [Counter(standing) for standing in names], total_musd, parts[0].is_for_security_alone
        )

    def in_problem(self, problem: Problem) -> Plan | None:
        """The plan, or None if the problem lacks a circuit of it or its rules forbid it."""
        plan = np.zeros_like(problem.allowed)
        for built, standing in zip(plan, self.circuits, strict=True):
            built[:] = [project.circuit < standing[project.name] for project in problem.projects]
            if built.sum() < standing.total():
                return None
        plan |= problem.required
        return None if violations(problem, plan) else plan


BlockRuns = dict[State, tuple[Dispatcher, Operation]]


def if_secure(
    problem: Problem, plan: Plan, aside: Collection[StageOutage] = ()
) -> DispatchedPlan | None:
    """The plan with a checked dispatch of every block and hour, or None if it has none."""
    held = problem.without(aside)
    starts = {
        state: held.period(state).min_mw
        for state in held.intact_states
        if not held.stages[state.stage].hourly
    }
    on_blocks = if_all_secure(held, plan, operate_blocks(held, plan, starts, give_up=True))
    if on_blocks is None:
        return None
    if (whole := with_every_hour(problem, on_blocks, aside)) is None:
        return None
    checked = whole.checked_in(held)
    return None if checked.insecure else checked


def operate_blocks(
    problem: Problem, plan: Plan, starts_mw: Mapping[State, Floats], give_up: bool = False
) -> BlockRuns:
    """Dispatch these periods against every outage. With `give_up`, stop at one that is insecure."""
    built, found = BuiltPlan(problem, plan), BlockRuns()
    for state, start in starts_mw.items():
        dispatcher = built.dispatcher(state)
        found[state] = dispatcher, dispatcher.operate(start, {}, built.outages(state), give_up)
        if give_up and not found[state][1].secure:
            break
    return found


def if_all_secure(problem: Problem, plan: Plan, blocks: BlockRuns) -> DispatchedPlan | None:
    if not all(operation.secure for _, operation in blocks.values()):
        return None
    dispatches = {state: operation.dispatch for state, (_, operation) in blocks.items()}
    return DispatchedPlan.of(problem, plan, dispatches)
