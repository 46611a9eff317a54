"""The single moves on a plan that every heuristic makes: one project more, or one fewer."""

from collections.abc import Iterator
from itertools import islice

import numpy as np

from linewright.network.arrays import Flags, flags
from linewright.network.topology import islands
from linewright.problem.problem import Plan, Problem
from linewright.problem.requirements import those_that_can_stand


def can_be_added(problem: Problem, plan: Plan) -> Plan:
    """The projects that may be built next in each stage. A candidate's circuits go in order."""
    is_first = flags(project.circuit == 0 for project in problem.projects)
    return problem.allowed & ~plan & (is_first | np.roll(plan, 1, axis=1))


def is_guessed(problem: Problem) -> Flags:
    """The projects whose effect a `Guide` can guess: all but CVSRs, rebuilds and stores."""
    stored = {store.output for store in problem.grid.units.stores}
    return flags(
        p.shares is None and p.replaces is None and stored.isdisjoint(p.units)
        for p in problem.projects
    )


def joins_islands(problem: Problem) -> Flags:
    """The circuits without which the grid may fall apart, which no guess foresees."""
    island = islands(problem.grid, problem.grid.exists)
    return problem.adds_branch & flags(
        island[p.from_bus] != island[p.to_bus] for p in problem.projects
    )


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


def moves_of(problem: Problem, plan: Plan, j: int, rivals: Flags) -> Iterator[Plan]:
    """The plan without a project that it has. Or else with it: in place of each of the `rivals`
    that shares a bus with it, and then beside them all.
    """
    if plan[:, j].any():
        yield from removals(problem, plan, j)
        return
    is_possible, new = can_be_added(problem, plan)[:, j], problem.new_in(plan) & rivals
    ends = {problem.projects[j].from_bus, problem.projects[j].to_bus}
    for stage, k in np.argwhere(new & is_possible[:, None]).tolist():
        if ends & {problem.projects[k].from_bus, problem.projects[k].to_bus}:
            swaps = islice(removals(problem, with_project(problem, plan, j, stage), k), 1)
            yield from (swapped for swapped in swaps if swapped[stage, j])
    yield from (with_project(problem, plan, j, t) for t in np.flatnonzero(is_possible)[:1])
