"""The few hours that the results give in full, as if they were blocks."""

from dataclasses import replace

import numpy as np

from linewright.operation.built_grid import BuiltGrid
from linewright.operation.check import Dispatch, check_period
from linewright.operation.hourly.operation import Dispatches
from linewright.problem.problem import Problem
from linewright.search.loops.progress import Progress

MOST_CONGESTED = 4  # branches, each with its dearest hour


def with_hours_shown(problem: Problem, progress: Progress) -> Progress:
    """The extreme hours, those that plans have failed in, and the most congested."""
    year, best = progress.year, progress.best
    if year is None or best is None:
        return progress
    wanted = [
        (which, hour)
        for which, operation in best.years.items()
        for hour in sorted(
            {*problem.single_hours(which), *year.blocks.partitions[which].alone}
            | _most_congested(operation.dispatches)
        )
    ]
    progress = replace(
        progress, year=replace(year, shown=tuple(dict.fromkeys([*year.shown, *wanted])))
    )
    shown, dispatches, actions = (
        as_shown(problem, progress),
        dict(best.dispatches),
        dict(best.actions),
    )
    for which, operation in best.years.items():
        built, run = best.plan[which.stage], operation.dispatches
        cvsrs, outages = BuiltGrid.of(problem, built).shares, shown.stages[which.stage].outages
        for hour, state in shown.single_hours(which).items():
            shares = dict(zip(cvsrs, run.shares[hour].tolist(), strict=True))
            dispatches[state] = Dispatch(run.output_mw[[hour]].toarray()[0], shares)
            actions |= check_period(shown, built, state, dispatches[state], outages)
    dispatches = {state: dispatches[state] for state in shown.intact_states}
    return replace(progress, best=replace(best, dispatches=dispatches).checked(actions))


def as_shown(problem: Problem, progress: Progress, with_all_outages: bool = False) -> Problem:
    """The problem with the hours that the results show as its periods.

    With no plan, it has the blocks of the last search.
    """
    if (year := progress.year) is None:
        return problem
    shown = (
        problem.showing(year.shown) if progress.best else problem.with_periods(year.blocks.periods)
    )
    return shown if with_all_outages else shown.without(year.blocks.aside)


def _most_congested(run: Dispatches) -> set[int]:
    duals = (run.intact_duals + run.outage_duals).tocsc()
    total = duals.sum(axis=0)
    worst = [k for k in np.argsort(-total, kind="stable")[:MOST_CONGESTED] if total[k] > 0]
    return {int(duals[:, [k]].toarray().argmax()) for k in worst}
