"""Each project's reason: what happens when the plan is run again without it."""

from collections.abc import Iterator, Sequence, Set
from dataclasses import dataclass, replace
from itertools import compress, islice
from typing import Any

import numpy as np

from linewright.network.arrays import Flags, Floats, Ints
from linewright.operation.built_grid import BuiltGrid
from linewright.operation.built_plan import BuiltPlan
from linewright.operation.dispatch import Dispatcher, Operation, operate_intact_first
from linewright.problem.contingency import INTACT
from linewright.problem.kinds import KINDS
from linewright.problem.plans import plan_rows
from linewright.problem.problem import Plan, Problem, State, Year
from linewright.problem.project import Project
from linewright.problem.requirements import those_that_can_stand
from linewright.questions.benefit import Benefit
from linewright.questions.findings import Finding, worst_state
from linewright.questions.prices import capped
from linewright.questions.year_without import YearWithout, year_without
from linewright.search.dispatched_plan import DispatchedPlan
from linewright.search.loops.shown_hours import showing
from linewright.study.deadline import OutOfTime, check_the_deadline
from linewright.study.errors import LinewrightError, counted, joined

NEAREST = 30


@dataclass(frozen=True)
class Rerun:
    """The plan without a project, dispatched anew, in the state that its reason is about.

    That is the state that fails, or else the intact period in which the project saves most an hour.
    """

    state: State
    built: Flags
    output_mw: Floats
    flows_mw: Floats
    more_per_h: float = np.inf  # than with the project. Infinite if it fails
    prices: Floats | None = None
    hour: tuple[Year, int] | None = None  # if that is not among the problem's periods


@dataclass(frozen=True)
class Reason:
    """For one row of the plan: what breaks without it, or else what it saves."""

    row: int
    price_musd: float
    mandate: str  # `Committed`, `Required`, or empty for one that the search chose
    full_price_musd: float | None = None  # undiscounted, where the study charges only a part
    violation: Finding | None = None
    benefit: Benefit | None = None  # in the stages before any violation
    unexplained: str = ""  # why it has neither
    is_cut_short: bool = False  # whether more time would add to it
    years: tuple[YearWithout, ...] = ()  # in the stages with profiles
    rerun: Rerun | None = None
    required_by: tuple[str, ...] = ()  # these are left out with it

    @property
    def saving_musd(self) -> float | None:
        return self.benefit.musd if self.benefit else None

    @property
    def ratio(self) -> float | None:
        """Benefit over cost. A project that security needs has none, nor one that others do."""
        if self.violation or self.required_by or self.benefit is None or self.price_musd <= 0:
            return None
        return self.benefit.musd / self.price_musd

    @property
    def hours_insecure(self) -> int | None:
        """How many hours fail without the project, in the stage and future with the most."""
        return max((len(baseline.failing) for baseline in self.years), default=None)

    @property
    def hours_dearer(self) -> int | None:
        return max((len(baseline.dearer) for baseline in self.years), default=None)

    def text(self) -> str:
        mandate = f"{self.mandate}. " if self.mandate else ""
        if self.required_by:
            return f"{mandate}Required by {joined(self.required_by)}.{self._together()}"
        if self.unexplained:
            return f"{mandate}Its reason was not found, since {self.unexplained}."
        if self.violation:
            saves = round(self.saving_musd or 0.0, 2) > 0
            before = f" Before that stage it {self._saving()}, discounted." if saves else ""
            often = f" It is needed in {counted(n, 'hour')}." if (n := self.hours_insecure) else ""
            return f"{mandate}Without it, in {self.violation.message}.{often}{before}"
        against = f"a price of {self.price_musd:,.2f} M$ (both discounted)"
        if self.full_price_musd is not None:
            against = (
                f"a charge of {self.price_musd:,.2f} M$ for its years in the study (both "
                f"discounted). Its full price is {self.full_price_musd:,.2f} M$"
            )
        dearer = f" {counted(n, 'hour')} would cost more." if (n := self.hours_dearer) else ""
        return f"{mandate}It {self._saving()}, against {against}.{dearer}"

    def _together(self) -> str:
        """What happens without the project and all that requires it."""
        if self.violation:
            return f" Without them all, in {self.violation.message}."
        return f" The whole {self._saving()}, discounted." if self.benefit else ""

    def _saving(self) -> str:
        """Such as `saves 3.00 M$ of operating cost`. Avoided load shedding is named as such."""
        benefit = self.benefit or Benefit()
        total, shedding = round(benefit.musd, 2), round(benefit.unserved_musd, 2)
        start = f"{'saves' if total >= 0 else 'adds'} {abs(total):,.2f} M$"
        if not shedding:
            return f"{start} of operating cost"
        production = round(benefit.production_musd, 2)
        shed = "avoided load shedding" if shedding > 0 else "more load shedding"
        return (
            f"{start} ({abs(shedding):,.2f} of {shed}, and {abs(production):,.2f} "
            f"{'less' if production >= 0 else 'more'} of production cost)"
        )


def explain(
    problem: Problem,
    solution: DispatchedPlan | None,
    shard: int,
    shards: int,
    earlier: Sequence[Reason] = (),
) -> list[Reason]:
    """Find a reason for each row of the plan that the `earlier` ones lack, whatever goes wrong.

    The dearest go first, in case time runs out. Every row's blocks go before any row's hours,
    since they take a hundredth of the time, and show most projects that security needs.
    """
    if solution is None:
        return []
    found = {reason.row: reason for reason in earlier if not reason.is_cut_short}
    rows = sorted(
        enumerate(plan_rows(problem, solution.plan)), key=lambda row: -row[1]["cost_musd"]
    )
    left = [(n, row) for n, row in rows if n not in found][shard::shards]
    steps = {n: _steps(problem, solution, n, row) for n, row in left}
    found = found if shard == 0 else {}
    for most_steps in (2, None):
        for n, step in steps.items():
            found |= ((n, reason) for reason in islice(step, most_steps))
    return list(found.values())


def _steps(
    problem: Problem, solution: DispatchedPlan, n: int, row: dict[str, Any]
) -> Iterator[Reason]:
    """Ever more of a row's reason, starting with its price."""
    circuits = np.flatnonzero(
        [(p.kind, p.id) == (row["kind"], row["id"]) for p in problem.projects]
    )
    stage = row["stage"] - 1
    new = circuits[problem.new_in(solution.plan)[stage, circuits]]
    price = float(problem.worth_musd[stage, new].sum())
    first = problem.projects[new[0]]
    mandate = "Committed" if first.committed_year else "Required" if first.is_required else ""
    reason = Reason(n, price, mandate)
    if any(problem.projects[j].life_years or problem.projects[j].upkeep_share for j in new):
        reason = replace(reason, full_price_musd=row["cost_musd"])
    fewer = solution.plan.copy()
    for built in fewer[stage:]:
        built[circuits[built[circuits]][-len(new) :]] = False
    less = those_that_can_stand(problem.projects, fewer)
    dependants = compress(problem.projects, (fewer & ~less).sum(axis=0))
    names = (f"{KINDS[project.kind].noun} {project.id}" for project in dependants)
    yield (reason := replace(reason, required_by=tuple(dict.fromkeys(names))))
    try:
        check_the_deadline()
        for further in _leave_out(problem, solution, less, stage, reason):
            yield (reason := further)
    except OutOfTime:
        why = "the reasons' share of the time limit was used up; another run goes on with them"
        yield replace(reason, unexplained="" if reason.violation else why, is_cut_short=True)
    except LinewrightError:
        why = "the solver failed on the plan without it"
        yield replace(reason, unexplained="" if reason.violation else why)


def _leave_out(
    problem: Problem, solution: DispatchedPlan, less: Plan, stage: int, reason: Reason
) -> Iterator[Reason]:
    """Ever more of it: the first violation with the lesser plan, and the saving until then."""
    benefit = Benefit()
    for t in range(stage, len(problem.stages)):
        periods = [state for state in problem.intact_states if state.stage == t]
        gone = np.flatnonzero(solution.plan[t] & ~less[t])
        violation, more, rerun = _run_again(problem, solution, less[t], gone, periods)
        if violation and problem.stages[t].hourly and problem.as_built(less[t]).stores:
            violation = None  # the stores were held as planned, and only a year's run frees them
        else:
            reason = replace(reason, rerun=_dearer(reason.rerun, rerun))
        earlier = benefit if t > stage else None
        if violation:
            reason = replace(reason, violation=violation, benefit=earlier)
        if problem.years:
            yield reason
        for year in (year for year in problem.years if year.stage == t):
            run = year_without(problem, solution, less, year)
            reason = replace(reason, years=(*reason.years, run))
            more += run.benefit
            if len(run.failing) and not violation:
                hour = year, int(run.failing[0])
                alone = showing(problem, [hour])
                first = [State(t, 0)]
                violation, _, rerun = _run_again(
                    alone, solution, less[t], gone, first, run.worst_hour_mw
                )
                reason = replace(reason, rerun=replace(rerun, hour=hour)) if violation else reason
        if violation:
            yield replace(reason, violation=violation, benefit=earlier)
            return
        benefit += more
    yield replace(reason, benefit=benefit)


def _run_again(
    problem: Problem,
    solution: DispatchedPlan,
    built: Flags,
    gone: Ints,
    periods: list[State],
    held_mw: Floats | None = None,
) -> tuple[Finding | None, Benefit, Rerun]:
    """The first violation, or else what the projects that are gone save.

    In an hour, stores keep to `held_mw`, or else to the plan.
    """
    less, benefit, dearest = BuiltPlan.throughout(problem, built), Benefit(), None
    near = _nearest(less.grid(periods[0]), problem.projects[gone[0]])
    for period in sorted(periods, key=lambda state: -problem.period(state).demand_mw.sum()):
        dispatcher, operation = _operate(solution, less, period, near, held_mw)
        data, output = problem.period(period), operation.dispatch.output_mw
        if not operation.secure:
            state, violation = worst_state(problem, period, dispatcher, operation)
            rows = dispatcher.states[state.outage]
            return (
                violation,
                benefit,
                Rerun(state, built, rows.controls()[: len(output)], rows.flows),
            )
        planned = solution.dispatches[period].output_mw
        more_per_h = operation.cost_per_h - data.curves.cost_per_h(planned)
        benefit += Benefit.of(
            problem, period.stage, data, more_per_h, output - planned, less.grid(period).grid.idle
        )
        flows, prices = dispatcher.states[INTACT].flows, dispatcher.prices_per_mwh()
        rerun = Rerun(period, built, output, flows, more_per_h, capped(problem, data, prices))
        dearest = _dearer(dearest, rerun)
    assert dearest
    return None, benefit, dearest


def _dearer(known: Rerun | None, new: Rerun) -> Rerun:
    return known if known and known.more_per_h >= new.more_per_h else new


def _operate(
    solution: DispatchedPlan, less: BuiltPlan, period: State, near: Set[int], held_mw: Floats | None
) -> tuple[Dispatcher, Operation]:
    """The outages of the `near` branches go first, with those that the plan had to act on."""
    outages = less.outages(period)
    acted = {state.outage.name for state in solution.actions if state.intact == period}
    likely = [
        outage for outage in outages if outage.name in acted or not near.isdisjoint(outage.branches)
    ]
    start = solution.dispatches[period].output_mw
    held = less.problem.period(period).holding(start if held_mw is None else held_mw)
    dispatcher, found = operate_intact_first(less.grid(period), held, start, likely, True)
    if found.secure and len(likely) < len(outages):
        found = dispatcher.operate(found.dispatch.output_mw, {}, outages, give_up=True)
    if found.secure and dispatcher.program.gave_up:
        raise LinewrightError("HiGHS could not find the cheapest dispatch")
    return dispatcher, found


def _nearest(grid: BuiltGrid, project: Project) -> set[int]:
    """The branches that carry most of a transfer between its ends."""
    transfer = np.zeros(grid.grid.bus_count)
    transfer[[project.to_bus, project.from_bus]] = -1.0, 1.0
    share = np.abs(grid.factors.flows(transfer) - grid.factors.flows(0 * transfer))
    return set(np.argsort(-share, kind="stable")[:NEAREST].tolist())
