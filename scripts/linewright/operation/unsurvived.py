"""The outages that one fixed plan must give up, so that a dispatch survives all the others."""

import time
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from linewright.network.tolerances import SECURE_MW
from linewright.operation.built_grid import BuiltGrid
from linewright.operation.built_plan import BuiltPlan
from linewright.operation.check import Checker, Dispatch
from linewright.operation.dispatch import Dispatcher, Hint, operate_intact_first
from linewright.problem.contingency import INTACT, Outage
from linewright.problem.period import Period
from linewright.problem.problem import Plan, Problem, StageOutage, State

Violations = dict[str, float]  # MW, by the outage's name


def unsurvived(
    problem: Problem, plan: Plan, seconds: float = np.inf
) -> tuple[dict[StageOutage, float], dict[State, Dispatch]] | None:
    """The outages that a plan does not survive, with each period's dispatch.

    None if the intact grid cannot be run. In a year, stores stay idle when intact.

    After `seconds`, outages that conflict are all given up at once.
    """
    hurry_at = time.monotonic() + seconds
    built, dispatches = BuiltPlan(problem, plan), dict[State, Dispatch]()
    periods = {
        s: problem.period(s).with_idle_stores(built.grid(s).grid) for s in problem.intact_states
    }
    for state, period in periods.items():
        intact = Dispatcher(built.grid(state), period).operate(period.min_mw, {}, (), give_up=True)
        if not intact.secure:
            return None
        dispatches[state] = intact.dispatch
    by_stage = {stage.number: Violations() for stage in problem.stages}
    for state in sorted(dispatches, key=lambda state: -problem.period(state).demand_mw.sum()):
        grid, period, outages = built.grid(state), periods[state], built.outages(state)
        lost = by_stage[problem.stages[state.stage].number]
        lasting = [outage for outage in outages if outage.may_act]
        lost |= _at_any_dispatch(grid, period, dispatches[state], _others(lasting, lost))
        if not (problem.grid.move_mw < period.max_mw - period.min_mw).any():
            outages = [outage for outage in outages if not outage.may_act]
        if outages:
            start, others = dispatches[state], _others(outages, lost)
            more, dispatches[state] = _at_one_dispatch(grid, period, start, others, hurry_at)
            lost |= more
    return {(t, name): mw for t, lost in by_stage.items() for name, mw in lost.items()}, dispatches


def _others(outages: Sequence[Outage], lost: Violations) -> list[Outage]:
    return [outage for outage in outages if outage.name not in lost]


def _at_any_dispatch(
    built: BuiltGrid, period: Period, dispatch: Dispatch, outages: list[Outage]
) -> Violations:
    """The outages that break a limit even if every unit may move."""
    free = replace(built.grid, move_mw=np.full(len(built.grid.units), np.inf))
    as_set = BuiltGrid(free, built.live, built.cvsrs, dispatch.shares)
    failures = Checker(as_set, period, dispatch.output_mw).failures(outages)
    return {outage.name: action.violation_mw for outage, action in failures.items()}


def _at_one_dispatch(
    built: BuiltGrid, period: Period, start: Dispatch, outages: list[Outage], hurry_at: float
) -> tuple[Violations, Dispatch]:
    """Give up those that fail alone, or else the worst of those that conflict, until none fails."""
    lost, hints = Violations(), dict[Outage, Hint]()

    def fails_alone(outage: Outage) -> bool:
        return not operate_intact_first(built, period, start.output_mw, [outage], True)[1].secure

    while True:
        dispatcher = Dispatcher(built, period, intact_holds=True)
        hints[INTACT] = Hint(directions=_directions(built, period, start))
        found = dispatcher.operate(start.output_mw, hints, _others(outages, lost), give_up=True)
        violations = {
            outage: rows.violation_mw() for outage, rows in dispatcher.states.items() if outage.name
        }
        if found.secure or not violations:
            return lost, found.dispatch
        alone = [
            outage
            for outage, mw in violations.items()
            if mw > SECURE_MW and (time.monotonic() > hurry_at or fails_alone(outage))
        ]
        worst = max(violations, key=violations.__getitem__)
        lost |= {outage.name: violations[outage] for outage in alone or [worst]}
        hints = {o: Hint(duals.watched) for o, duals in found.duals.items() if o.name not in lost}


def _directions(built: BuiltGrid, period: Period, dispatch: Dispatch) -> dict[int, int]:
    """The ways through the CVSRs in which the intact grid is known to hold."""
    flows = Checker(built.set_to(dispatch.shares), period, dispatch.output_mw).flows
    return {j: 1 if flows[cvsr.branch] >= 0 else -1 for j, cvsr in built.cvsrs.items()}
