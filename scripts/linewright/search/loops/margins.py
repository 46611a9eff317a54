"""Lower MW limits for the branches that AC overloads, as far as some plan can keep them."""

from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np

from linewright.network.tolerances import SECURE_MW
from linewright.operation.ac_states import AcStates, Overload
from linewright.problem.plans import violations
from linewright.problem.problem import Limit, Plan, Problem, StageOutage, State
from linewright.search.dispatched_plan import DispatchedPlan
from linewright.search.loops.any_plan import AnyPlan
from linewright.search.loops.known_plan import BlockRuns, if_all_secure, operate_blocks
from linewright.search.tuning import AcMargins

Cause = Literal["reactive", "unavoidable", "unfinished"]


@dataclass(frozen=True)
class Margin:
    limit_mw: float
    branch: int
    rated_mw: float
    state: State  # that called for it, with this loading
    loading: float


@dataclass(frozen=True)
class Margins:
    lowered: dict[Limit, Margin] = field(default_factory=dict)
    floors_mw: dict[Limit, float] = field(default_factory=dict)  # no plan was found to keep these

    def laid_on(self, problem: Problem) -> Problem:
        return problem.with_limits(
            {limit: margin.limit_mw for limit, margin in self.lowered.items()}
        )

    def cause(self, overload: Overload) -> Cause:
        """Why an overload has no margin yet."""
        if overload.cure_mw <= AcMargins.least_share * overload.rated_mw:
            return "reactive"
        is_refused = overload.cure_mw <= self.floors_mw.get(overload.limit, 0)
        return "unavoidable" if is_refused else "unfinished"

    def wanted(self, flows: AcStates) -> dict[Limit, Margin]:
        """For each limit, the lowest cure that may still be possible."""
        found: dict[Limit, Margin] = {}
        for state, flow in flows.items():
            for k, overload in flow.overloads.items() if flow else ():
                is_lowest = (
                    overload.limit not in found or overload.cure_mw < found[overload.limit].limit_mw
                )
                if is_lowest and self.cause(overload) == "unfinished":
                    found[overload.limit] = Margin(
                        overload.cure_mw, k, overload.rated_mw, state, overload.loading
                    )
        return found

    def with_more(self, more: dict[Limit, Margin]) -> "Margins":
        return replace(self, lowered=self.lowered | more)


def lower_limits(
    problem: Problem, margins: Margins, best: DispatchedPlan, flows: AcStates
) -> tuple[Margins, DispatchedPlan | None]:
    """Lower limits, and return a plan that keeps them all, or none if no limit can be lowered."""
    wanted = margins.wanted(flows)
    narrowed = margins.with_more(wanted).laid_on(problem)
    operations = _operate(narrowed, best.plan, best, give_up=True)
    carried_plan, blamed = (
        if_all_secure(problem, best.plan, operations),
        _blamed(problem, operations),
    )
    if carried_plan := carried_plan or _any_plan(narrowed, blamed, AcMargins.work_for_all):
        is_spare = best.is_for_security_alone and bool((carried_plan.plan == best.plan).all())
        return margins.with_more(wanted), replace(carried_plan, is_for_security_alone=is_spare)
    plan, refused = _strongest_plan(problem, best), dict[Limit, Margin]()
    while wanted:
        operations = _operate(margins.with_more(wanted).laid_on(problem), plan, best)
        if carried_plan := if_all_secure(problem, plan, operations):
            is_spare = best.is_for_security_alone or bool((plan != best.plan).any())
            carried_plan = replace(carried_plan, is_for_security_alone=is_spare)
            break
        blamed |= _blamed(problem, operations)
        floors = _floors_mw(wanted, operations) or dict.fromkeys(wanted, np.inf)
        refused = {limit: wanted[limit] for limit in floors} | refused
        margins = replace(margins, floors_mw=margins.floors_mw | floors)
        wanted = margins.wanted(flows)
    margins = margins.with_more(wanted)
    for limit, margin in list(refused.items())[: AcMargins.most_asked_alone]:
        more = margins.with_more({limit: margin})
        if other := _any_plan(
            more.laid_on(problem), blamed | {problem.key(margin.state)}, AcMargins.work_for_one
        ):
            floors = {other: mw for other, mw in more.floors_mw.items() if other != limit}
            margins, carried_plan = replace(more, floors_mw=floors), other
    return margins, carried_plan


def _any_plan(problem: Problem, likely: set[StageOutage], work: float) -> DispatchedPlan | None:
    """The `likely` outages are asked about alone first, which is far quicker where they bar it."""
    if not problem.has_choices:
        return None
    search = AnyPlan(problem)
    few = search.surviving(likely, work)
    return few.plan and search.surviving(problem.outages, work).plan


def _blamed(problem: Problem, operations: BlockRuns) -> set[StageOutage]:
    """The outages that bind the periods that are insecure."""
    return {
        problem.key(period._replace(outage=outage))
        for period, (_, operation) in operations.items()
        for outage, duals in operation.duals.items()
        if duals.binds and not operation.secure
    }


def _strongest_plan(problem: Problem, best: DispatchedPlan) -> Plan:
    """Everything, if that is allowed and does no harm."""
    everything = problem.allowed
    if not violations(problem, everything):
        operations = _operate(problem, everything, best, give_up=True)
        return everything if if_all_secure(problem, everything, operations) else best.plan
    return best.plan


def _operate(
    problem: Problem, plan: Plan, start: DispatchedPlan, give_up: bool = False
) -> BlockRuns:
    starts = {state: dispatch.output_mw for state, dispatch in start.dispatches.items()}
    return operate_blocks(problem, plan, starts, give_up)


def _floors_mw(wanted: dict[Limit, Margin], operations: BlockRuns) -> dict[Limit, float]:
    """What the least violation leaves on the wanted limits. If it lies elsewhere, duals say who."""
    broken, blamed = dict[Limit, float](), dict[Limit, float]()
    for dispatcher, operation in (pair for pair in operations.values() if not pair[1].secure):
        for outage, rows in dispatcher.states.items():
            duals, grid = operation.duals[outage].by_branch, dispatcher.built.grid
            for k in (
                k for k in rows.limit_rows if (grid.limit_name(k), outage.rating_class) in wanted
            ):
                limit, over = (
                    (grid.limit_name(k), outage.rating_class),
                    abs(rows.flows[k]) - rows.rating_mw[k],
                )
                least = (
                    wanted[limit].limit_mw
                    + AcMargins.least_share * grid.rated_mw[outage.rating_class, k]
                )
                if over > SECURE_MW:
                    carried = abs(rows.flows[k]) / dispatcher.period.rating.get(k, 1.0)
                    broken[limit] = max(broken.get(limit, least), carried)
                elif k in duals:
                    blamed[limit] = least + operation.violation_mw
    return broken or blamed
