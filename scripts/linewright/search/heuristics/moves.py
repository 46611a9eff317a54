"""The single moves on a plan that every heuristic makes: one project more, or one fewer."""

from collections.abc import Iterator

import numpy as np

from linewright.network.arrays import flags
from linewright.problem.problem import Plan, Problem
from linewright.problem.requirements import those_that_can_stand


def can_be_added(problem: Problem, plan: Plan) -> Plan:
    """The projects that may be built next in each stage. A candidate's circuits go in order."""
    is_first = flags(project.circuit == 0 for project in problem.projects)
    return problem.allowed & ~plan & (is_first | np.roll(plan, 1, axis=1))


def with_project(problem: Problem, plan: Plan, j: int, stage: int) -> Plan:
    """The plan with a project from this stage on, and with all that it requires."""
    more = plan.copy()
    more[np.ix_(problem.onward[stage], [j, *problem.projects[j].requires])] = True
    return more


def removals(problem: Problem, plan: Plan, j: int) -> Iterator[Plan]:
    """The plan without a project in every stage that can spare it, and then in each first alone.

    What requires it goes too.
    """
    if not (can_go := plan[:, j] & ~problem.required[:, j]).any():
        return
    if j + 1 < len(problem.projects) and problem.projects[j + 1].circuit:
        can_go &= ~plan[:, j + 1]
    every, first = (tuple(np.flatnonzero(can_go & at)) for at in (True, problem.new_in(plan)[:, j]))
    for stages in dict.fromkeys([every, *zip(first)] if every else []):
        less = plan.copy()
        less[list(stages), j] = False
        yield those_that_can_stand(problem.projects, less) if problem.has_requirements else less
