"""The names by which the MILP indexes its variables, so that a reader can tell what each is."""

from collections import Counter
from collections.abc import Iterable

from linewright.problem.problem import Problem, State

# The stage from 1, the future, the block, the outage, and the rating that holds.
StateName = tuple[int, str, str, str, str]


class Names:
    """`branch`, `bus` and `unit` list a name for each position in the grid."""

    def __init__(self, problem: Problem) -> None:
        self.problem, grid = problem, problem.grid
        self.branch, self.bus = numbered(grid.name), list(grid.bus_id)
        backward = set(grid.units.backward.values())
        self.unit = numbered(
            f"{kind}:{name}:backward" if unit in backward else f"{kind}:{name}"
            for unit, (kind, name) in enumerate(zip(grid.units.kind, grid.units.id, strict=True))
        )

    def build(self, stage: int, project: int) -> tuple[str, str, int, int | str]:
        """The kind, the id, the circuit and the stage, both counted from 1.

        A stage that is one of several build nodes has its first future's name after it.
        """
        candidate = self.problem.projects[project]
        node = self.problem.stages[stage]
        when = node.number if node.probability == 1 else f"{node.number}:{node.periods[0].future}"
        return candidate.kind, candidate.id, candidate.circuit + 1, when

    def states(self, states: Iterable[State]) -> list[StateName]:
        """A block whose name an earlier one has gets `#2`, `#3` and so on after it."""
        so_far, found = Counter[StateName](), []
        for state in states:
            stage, period = self.problem.stages[state.stage].number, self.problem.period(state)
            outage, rating = state.outage.name, state.outage.rating_class.label
            so_far[name := (stage, period.future, period.block, outage, rating)] += 1
            block = period.block if so_far[name] == 1 else f"{period.block}#{so_far[name]}"
            found.append((stage, period.future, block, outage, rating))
        return found


def numbered(names: Iterable[str]) -> list[str]:
    """The names, with `#1`, `#2` and so on after any that comes more than once."""
    names, so_far, found = list(names), Counter[str](), []
    in_all = Counter(names)
    for name in names:
        so_far[name] += 1
        found.append(f"{name}#{so_far[name]}" if in_all[name] > 1 else name)
    return found
