"""Nodal prices: the cost of one more MW at each bus, secured against every outage.

Where several limits bind at once, several sets of prices fit one dispatch. The LP that gives them
is built from the plan and the period alone, so it picks the same set whatever the search did.
"""

from collections.abc import Iterator

import numpy as np

from linewright.network.arrays import Floats
from linewright.operation.built_plan import BuiltPlan
from linewright.operation.check import as_run
from linewright.operation.dispatch import Dispatcher, Hint, operate_intact_first
from linewright.operation.hourly.operation import Dispatches
from linewright.operation.state_rows import FORWARD, REVERSE
from linewright.problem.contingency import Outage
from linewright.problem.period import Period
from linewright.problem.problem import Problem, State, Year
from linewright.search.dispatched_plan import DispatchedPlan
from linewright.search.loops.year_run import run_share
from linewright.study.errors import LinewrightError

Cycles = dict[tuple[Year, int], Dispatches]  # those that have been run, by their numbers


def nodal_prices(problem: Problem, solution: DispatchedPlan) -> Iterator[tuple[State, Floats]]:
    cycles = Cycles()
    for period in problem.intact_states:
        if (prices := prices_in(problem, solution, period, cycles)) is None:
            raise LinewrightError(f"no prices were found for {problem.period_label(period)}")
        yield period, prices


def prices_in(
    problem: Problem, solution: DispatchedPlan, period: State, cycles: Cycles | None = None
) -> Floats | None:
    """$/MWh at each bus. None if the LP finds no secure dispatch, though the plan has one.

    CVSRs' flows start in the directions that they have in the plan's own dispatch.
    """
    built, data = BuiltPlan(problem, solution.plan), problem.period(period)
    grid, outages = built.grid(period), built.outages(period)
    if grid.grid.stores and data.hour is not None:
        return _in_its_cycle(problem, solution, period, {} if cycles is None else cycles)
    start = solution.dispatches[period].output_mw if grid.adjustable else data.min_mw
    dispatcher, found = operate_intact_first(grid, data, start, outages, give_up=True)
    if not found.secure and grid.adjustable:
        dispatcher = Dispatcher(grid, data)
        found = dispatcher.operate(start, _as_planned(problem, solution, period), outages, True)
    if not found.secure or dispatcher.program.gave_up:
        return None
    return capped(problem, data, dispatcher.prices_per_mwh())


def _in_its_cycle(
    problem: Problem, solution: DispatchedPlan, state: State, cycles: Cycles
) -> Floats | None:
    """With stores, an hour's prices depend on the rest of its cycle."""
    period = problem.period(state)
    year = Year(state.stage, list(problem.futures).index(period.future))
    if (cycle := (year, period.rows.item() // problem.hours(year).cycle_hours)) not in cycles:
        ((_, found),) = run_share(problem, solution.plan, (), {year: period.rows}, with_prices=True)
        cycles[cycle] = found.dispatches
    if len((run := cycles[cycle]).failing):
        return None
    return capped(problem, period, run.price_per_mwh[run.hour == period.hour][0])


def capped(problem: Problem, period: Period, prices: Floats) -> Floats:
    """One more MW may also be shed, so it costs no more than that."""
    unserved, curves = problem.grid.units.of_kind("unserved"), period.curves
    return np.minimum(prices, curves.price_per_mwh[unserved[curves.unit]].min(initial=np.inf))


def _as_planned(problem: Problem, solution: DispatchedPlan, period: State) -> dict[Outage, Hint]:
    """The directions of the CVSRs' flows in the intact state, and in each that the plan acts in."""
    built, dispatch, hints = solution.plan[period.stage], solution.dispatches[period], {}
    for state in (period, *(state for state in solution.actions if state.intact == period)):
        output, shares = as_run(problem, built, state, dispatch, solution.actions.get(state))
        view = BuiltPlan(problem, solution.plan).grid(state, shares).after(state.outage)
        demand = problem.period(state).after(state.outage).demand_mw
        flows = view.flows(view.built.controls(output), demand)
        ways = {j: FORWARD if flows[problem.projects[j].branch] >= 0 else REVERSE for j in shares}
        hints[state.outage] = Hint(directions=ways)
    return hints
