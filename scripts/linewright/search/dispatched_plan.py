"""A plan with the way to run it."""

from dataclasses import dataclass, field, replace

import numpy as np

from linewright.problem.problem import Plan, Problem, State
from linewright.security.check import Action, Dispatch, check_period
from linewright.security.dispatch import Operation


@dataclass(frozen=True)
class DispatchedPlan:
    plan: Plan
    dispatches: dict[State, Dispatch]  # for each intact state
    investment_musd: float
    operating_musd: float
    actions: dict[State, Action] = field(default_factory=dict)  # once it has been checked

    @classmethod
    def of(
        cls, problem: Problem, plan: Plan, dispatches: dict[State, Dispatch]
    ) -> "DispatchedPlan":
        operating = sum(
            problem.weight(state) * problem.period(state).curves.cost_per_h(dispatch.output_mw)
            for state, dispatch in dispatches.items()
        )
        return cls(plan, dispatches, problem.investment_musd(plan), operating)

    @property
    def total_musd(self) -> float:
        return self.investment_musd + self.operating_musd

    @property
    def insecure(self) -> dict[State, Action]:
        return {state: action for state, action in self.actions.items() if not action.secure}

    def is_cheaper_than(self, other: "DispatchedPlan | None") -> bool:
        return other is None or self.total_musd < other.total_musd - 1e-9

    def checked(self, actions: dict[State, Action]) -> "DispatchedPlan":
        """With its check's findings. CVSRs that the check reset when intact stay so."""
        dispatches = {
            state: replace(own, shares=own.shares | actions.get(state, Action()).shares)
            for state, own in self.dispatches.items()
        }
        ordered = {state: actions[state] for state in sorted(actions, key=State.order)}
        return replace(self, dispatches=dispatches, actions=ordered)

    def checked_in(self, problem: Problem) -> "DispatchedPlan":
        return self.checked(self.actions_in(problem))

    def actions_in(self, problem: Problem) -> dict[State, Action]:
        found: dict[State, Action] = {}
        for state, dispatch in self.dispatches.items():
            built, outages = self.plan[state.stage], problem.stages[state.stage].outages
            found |= check_period(problem, built, state, dispatch, outages)
        return found


def least_cost_musd(problem: Problem, plan: Plan, operations: dict[State, Operation]) -> float:
    """What a plan costs at least, by its dispatch. That is exact only with no CVSR to direct."""
    is_undecided = any(own.least_cost_per_h == -np.inf for own in operations.values())
    if is_undecided or (plan & ~problem.is_line).any():
        return -np.inf
    if not all(operation.secure for operation in operations.values()):
        return np.inf
    running = sum(problem.weight(s) * own.least_cost_per_h for s, own in operations.items())
    return problem.investment_musd(plan) + running
