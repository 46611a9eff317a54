"""Solving a snapshot's LP until its limits hold, and its CVSRs and DC lines each run one way."""

from collections.abc import Iterator, Sequence

import numpy as np

from linewright.operation.program import Program
from linewright.operation.state_rows import EITHER, StateRows
from linewright.operation.tuning import Dispatching


def settle(program: Program, states: Sequence[StateRows]) -> bool:
    """Solve until no limit is broken and each DC line runs one way. False if there is no solution.

    A lossy line that runs both ways at once burns power, as no real one can. So each is held to
    the way that it leans, and if that fails, every choice of ways is tried.
    """
    for state in states:
        state.release()
    if not _within_limits(program, states):
        return False
    program.unrestricted = program.objective
    while both := _running_both_ways(states):
        for state, (lesser, _) in both:
            state.stop(lesser)
        if not _within_limits(program, states):
            for state in states:
                state.release()
            return _one_way_each(program, states, iter(range(Dispatching.most_nodes)))
    return True


def _within_limits(program: Program, states: Sequence[StateRows]) -> bool:
    while program.solve():
        added = [state.take_solution() for state in states]
        if not any(added):
            return True
    return False


def _running_both_ways(states: Sequence[StateRows]) -> list[tuple[StateRows, tuple[int, int]]]:
    return [(state, units) for state in states for units in state.running_both_ways()]


def _one_way_each(program: Program, states: Sequence[StateRows], nodes: Iterator[int]) -> bool:
    if next(nodes, None) is None:
        program.gave_up = True
        return False
    if not _within_limits(program, states):
        return False
    for state, units in _running_both_ways(states)[:1]:
        for unit in units:
            state.stop(unit)
            if _one_way_each(program, states, nodes):
                return True
            state.release(unit)
        return False
    return True


def settle_lifted(program: Program, states: Sequence[StateRows]) -> bool:
    """Solve with the CVSRs' laws lifted.

    If this has no solution, no choice of directions has one.
    """
    for state in states:
        for site in state.directions:
            state.direct(site, EITHER)
    return settle(program, states)


def settle_as_they_flow(program: Program, states: Sequence[StateRows]) -> bool:
    """Solve with each CVSR held to its direction in the last solution."""
    for state in states:
        state.direct_as(state.flows)
    return settle(program, states)


def settle_from_rest(program: Program, states: Sequence[StateRows]) -> bool:
    """Solve with the directions of a solution with no CVSR moved, so that one does no harm."""
    with program.held_at_zero(np.concatenate([state.cvsr_columns for state in states])):
        if not settle_lifted(program, states):
            return False
    return settle_as_they_flow(program, states)


def turn_idle_cvsrs(program: Program, states: Sequence[StateRows]) -> None:
    """A flow held at zero by its direction may do better the other way round."""
    objective = np.inf
    while program.objective < objective - 1e-6:
        objective = program.objective
        idle = [
            (state, site, direction)
            for state in states
            for site, direction in state.directions.items()
            if abs(state.flows[state.view.built.sites[site]]) < 1e-7
        ]
        for turn in (-1, 1) if idle else ():
            for state, site, direction in idle:
                state.direct(site, turn * direction)
            if settle(program, states):
                break


def settle_least_violation(program: Program, states: Sequence[StateRows]) -> float:
    program.seek_least_violation()
    if not settle(program, states):
        # Directions from different solutions can contradict one another; these cannot.
        settle_lifted(program, states)
        for state in states:
            unmoved = state.view.built.controls(
                state.controls()[: len(state.view.built.grid.units)]
            )
            state.direct_as(state.view.flows(unmoved, state.demand_mw))
        settle(program, states)
    return program.violation


def settle_cheapest_within(program: Program, states: Sequence[StateRows], violation: float) -> None:
    """Among the solutions with the least violation, the cheapest."""
    for margin in (1e-7, 1e-5):
        program.seek_least_cost(violation + margin * (1 + violation / 100))
        if settle(program, states):
            return
    settle_least_violation(program, states)
