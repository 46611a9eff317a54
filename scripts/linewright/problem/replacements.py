"""`replaces`: the existing branches that a plan may take out of service."""

from collections.abc import Iterable, Sequence

from linewright.network.arrays import Flags
from linewright.network.dc import Grid
from linewright.problem.project import Project

Replacers = dict[int, tuple[int, ...]]  # for each such branch: the projects that take it out


def replacers_of(projects: Sequence[Project]) -> Replacers:
    found: Replacers = {}
    for j, project in enumerate(projects):
        if project.replaces is not None:
            found[project.replaces] = (*found.get(project.replaces, ()), j)
    return found


def in_every_plan(grid: Grid, replacers: Replacers) -> Flags:
    """The existing branches that nothing replaces."""
    firm = grid.exists.copy()
    firm[list(replacers)] = False
    return firm


def circuits_in_place(projects: Sequence[Project]) -> dict[int, list[Project]]:
    """For each branch that may be replaced: every circuit of the candidates that do so."""
    replaced = {p.name: p.replaces for p in projects if p.replaces is not None}
    found: dict[int, list[Project]] = {}
    for project in (project for project in projects if project.name in replaced):
        found.setdefault(replaced[project.name], []).append(project)
    return found


def with_rebuilds(branches: Iterable[int], in_place: dict[int, list[Project]]) -> tuple[int, ...]:
    """These branches, and the circuits that may take their place."""
    found = {*branches}
    return tuple(sorted(found.union(*({p.branch for p in in_place.get(k, ())} for k in found))))


def ways_in_place(start: int, end: int, circuits: Sequence[Project]) -> dict[int, float]:
    """The circuits that carry on the flow of a branch from `start` to `end`, with their signs.

    The flow through a loop into another bus is counted once, where it leaves `start`.
    """
    ends = [{p.from_bus, p.to_bus} for p in circuits]
    looped_in = set[int]().union(*(pair for pair in ends if start in pair)) - {end}
    return {
        p.branch: -1.0 if start == p.to_bus or end == p.from_bus else 1.0
        for p, pair in zip(circuits, ends, strict=True)
        if start in pair or looped_in.isdisjoint(pair)
    }
