"""A plan with the way to run it, and what a master or a repair hands to the check."""

from dataclasses import dataclass, field, replace

from linewright.model.relaxation import Relaxation
from linewright.problem.problem import Plan, Problem, State
from linewright.security.check import Action, Dispatch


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


@dataclass(frozen=True)
class Proposal:
    solution: DispatchedPlan | None
    bound_musd: float  # infinite if the master has no solution
    relaxation: Relaxation  # for the next master
    secure: bool = False  # as far as its own dispatch can tell
    exhausted: bool = False  # another master would find nothing new
    cut_short: bool = False  # the solver ran out of time
    seconds: float = 0.0
