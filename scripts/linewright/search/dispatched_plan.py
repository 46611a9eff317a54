"""A plan with the way to run it."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import numpy as np

from linewright.network.arrays import Floats
from linewright.network.tolerances import BROKEN_MW, CHEAPER_MUSD
from linewright.operation.built_plan import BuiltPlan
from linewright.operation.check import Action, Dispatch, as_run
from linewright.operation.dispatch import Operation
from linewright.operation.hourly.operation import HourlyOperation
from linewright.problem.hours import Hours
from linewright.problem.period import Period
from linewright.problem.problem import Plan, Problem, State, Year


@dataclass(frozen=True)
class DispatchedPlan:
    plan: Plan
    dispatches: dict[State, Dispatch]  # for each intact state
    investment_musd: float
    operating_musd: float
    actions: dict[State, Action] = field(default_factory=dict)  # once it has been checked
    years: dict[Year, HourlyOperation] = field(default_factory=dict)  # in the stages with profiles
    is_for_security_alone: bool = False  # whether it was chosen with no regard to its cost

    @classmethod
    def of(
        cls,
        problem: Problem,
        plan: Plan,
        dispatches: dict[State, Dispatch],
        years: dict[Year, HourlyOperation] | None = None,
    ) -> "DispatchedPlan":
        found = cls(plan, dispatches, problem.investment_musd(plan), 0.0, years=years or {})
        costs = (
            problem.stages[t].weight(period) * cost for t, period, cost, _ in found.running(problem)
        )
        return replace(found, operating_musd=sum(costs))

    @property
    def total_musd(self) -> float:
        return self.investment_musd + self.operating_musd

    @property
    def insecure(self) -> dict[State, Action]:
        return {state: action for state, action in self.actions.items() if not action.secure}

    def running(self, problem: Problem) -> Iterator[tuple[int, Period, float, Floats]]:
        """For each block and each year of hours: its stage, a period with its weight, its cost in
        $/h and its outputs. Those of a year are sums over its hours.
        """
        for state, dispatch in self.dispatches.items():
            period = problem.period(state)
            yield (
                state.stage,
                period,
                period.curves.cost_per_h(dispatch.output_mw),
                dispatch.output_mw,
            )
        for year, run in ((year, operation.dispatches) for year, operation in self.years.items()):
            cost, output = float(run.cost_per_h.sum()), run.output_mw.sum(axis=0)
            yield year.stage, problem.hours(year).widest, cost, output

    def hours(self, problem: Problem, year: Year) -> Hours:
        """A year, with any stores held to the way that this plan runs them."""
        if not problem.as_built(self.plan[year.stage]).stores:
            return problem.hours(year)
        return replace(problem.hours(year), held_mw=self.years[year].dispatches.output_mw.toarray())

    def is_cheaper_than(self, other: "DispatchedPlan | None") -> bool:
        return other is None or self.total_musd < other.total_musd - CHEAPER_MUSD

    def runs_as(self, other: "DispatchedPlan", problem: Problem, state: State) -> bool:
        """Whether both plans have the same projects, outputs and CVSR settings in a state."""
        if (self.plan != other.plan)[state.stage].any():
            return False
        built = self.plan[state.stage]
        (output, shares), (other_output, other_shares) = (
            as_run(problem, built, state, run.dispatches[state.intact], run.actions.get(state))
            for run in (self, other)
        )
        return shares == other_shares and np.allclose(output, other_output, 0, BROKEN_MW)

    def checked(self, actions: dict[State, Action]) -> "DispatchedPlan":
        """The plan with its check's findings. CVSRs that the check reset when intact stay so."""
        dispatches = {
            state: replace(dispatch, shares=dispatch.shares | actions.get(state, Action()).shares)
            for state, dispatch in self.dispatches.items()
        }
        ordered = {state: actions[state] for state in sorted(actions, key=State.order)}
        return replace(self, dispatches=dispatches, actions=ordered)

    def checked_in(self, problem: Problem) -> "DispatchedPlan":
        return self.checked(self.actions_in(problem))

    def actions_in(self, problem: Problem) -> dict[State, Action]:
        built = BuiltPlan(problem, self.plan)
        checks = (built.check(state, dispatch) for state, dispatch in self.dispatches.items())
        return {state: action for found in checks for state, action in found.items()}


def least_cost_musd(problem: Problem, plan: Plan, operations: dict[State, Operation]) -> float:
    """What a plan costs at least, by its dispatch. That is exact only with no CVSR to direct, and
    no store that was held.
    """
    is_undecided = any(operation.least_cost_per_h == -np.inf for operation in operations.values())
    is_undecided |= any(problem.period(s).spread for s in operations) and bool(
        problem.grid.units.backward
    )
    is_undecided |= any(problem.as_built(plan[year.stage]).stores for year in problem.years)
    if is_undecided or (plan & problem.sets_reactance).any():
        return -np.inf
    if not all(operation.secure for operation in operations.values()):
        return np.inf
    running = sum(
        problem.weight(s) * operation.least_cost_per_h for s, operation in operations.items()
    )
    return problem.investment_musd(plan) + running
