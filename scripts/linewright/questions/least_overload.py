"""The plan for one stage that leaves the least overload, by local search from building it all."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from linewright.network.arrays import Flags, flags
from linewright.network.tolerances import SECURE_MW
from linewright.operation.built_plan import BuiltPlan
from linewright.operation.check import Action
from linewright.operation.dispatch import Dispatcher, operate_intact_first
from linewright.problem.contingency import Outage
from linewright.problem.problem import Problem, State
from linewright.problem.requirements import those_that_can_stand, with_all_required

# Trials × branches × states: a small grid tries every line, a national one the likeliest few.
SEARCH_EFFORT = 1e8
HELPFUL_SHARE = 0.02


@dataclass(frozen=True)
class Shortfall:
    built: Flags
    insecure: dict[State, Action]
    harm: dict[int, float]  # for each project: the violation that a little less of it would save

    @property
    def violation_mw(self) -> float:
        return sum(action.violation_mw for action in self.insecure.values())


def least_overload(problem: Problem, stage: int) -> Iterator[Shortfall]:
    """Ever better answers. Budgets and groups are ignored, and a harmful line is left out."""
    asked, required = problem.stages[stage], problem.required[stage]
    size = len(problem.grid.name) * len(asked.periods) * (1 + len(asked.outages))
    most_trials = max(3, int(SEARCH_EFFORT / size))
    optional = problem.allowed[stage] & ~required
    most = with_all_required(problem.projects, required | (optional & ~problem.sets_reactance))
    if asked.outages:
        yield assess(problem.only(()), stage, most)
    for best in _assessing(problem, stage, most):
        if best.insecure:
            yield best
    yield best
    tried: set[bytes] = set()
    while best.insecure and len(tried) < most_trials:
        untried = [b for b in _neighbours(problem, best, optional) if b.tobytes() not in tried]
        if not untried:
            break
        tried.add(untried[0].tobytes())
        trial = assess(problem, stage, untried[0])
        if trial.violation_mw < best.violation_mw - SECURE_MW:
            yield (best := trial)


def _neighbours(problem: Problem, best: Shortfall, optional: Flags) -> list[Flags]:
    """First with the CVSRs that reach an overload, then with one line less, likeliest first."""
    helpful = best.built.copy()
    helpful[[j for j in best.harm if optional[j] and problem.sets_reactance[j]]] = True
    helpful = with_all_required(problem.projects, helpful)
    found = [helpful] if (helpful != best.built).any() else []
    may_harm = flags(
        project.adds_branch or project.limits_mw is not None for project in problem.projects
    )
    lines = np.flatnonzero(best.built & optional & may_harm).tolist()
    for j in sorted(lines, key=lambda j: -best.harm.get(j, 0.0)):
        if j + 1 not in lines or problem.projects[j + 1].circuit == 0:
            less = best.built & (np.arange(len(helpful)) != j)
            found.append(those_that_can_stand(problem.projects, less))
    return found


def assess(problem: Problem, stage: int, built: Flags, stores_idle: bool = False) -> Shortfall:
    """What stays insecure in a stage when these projects are run as well as they can be.

    In a year, stores have all the energy that an hour could ask for, unless they are idle.
    """
    *_, whole = _assessing(problem, stage, built, stores_idle)
    return whole


def _assessing(
    problem: Problem, stage: int, built: Flags, stores_idle: bool = False
) -> Iterator[Shortfall]:
    """The same as far as it has come: first the states that the dispatch met, and then all."""
    insecure: dict[State, Action] = {}
    harm: dict[int, float] = {}
    whole, plain = (
        BuiltPlan.throughout(problem, some) for some in (built, built & ~problem.sets_reactance)
    )
    for p, period in enumerate(problem.stages[stage].periods):
        grid, outages = whole.grid(state := State(stage, p)), whole.outages(state)
        period = period.with_idle_stores(grid.grid) if stores_idle else period
        start = (
            Dispatcher(plain.grid(state), period).operate(period.min_mw, {}, ()).dispatch.output_mw
        )
        dispatcher, operation = operate_intact_first(grid, period, start, outages)
        if operation.secure:
            continue
        output = operation.dispatch.output_mw
        met = {State(stage, p, o): Action.of(rows, output) for o, rows in dispatcher.states.items()}
        yield Shortfall(
            built, insecure | {s: action for s, action in met.items() if not action.secure}, harm
        )
        actions = whole.check(state, operation.dispatch)
        insecure |= {state: action for state, action in actions.items() if not action.secure}
        for outage, state_duals in operation.duals.items():
            _add_harm(harm, problem, dispatcher, outage, state_duals.by_branch)
    yield Shortfall(built, insecure, harm)


def _add_harm(
    harm: dict[int, float],
    problem: Problem,
    dispatcher: Dispatcher,
    outage: Outage,
    duals: dict[int, float],
) -> None:
    rows, grid, sites = dispatcher.states[outage], problem.grid, problem.project_branch
    for branch, dual in duals.items():
        factors = rows.view.shift_factors(branch)
        reach = factors[grid.from_bus[sites]] - factors[grid.to_bus[sites]] - (sites == branch)
        for j in np.flatnonzero((np.abs(reach) > HELPFUL_SHARE) & (sites >= 0)).tolist():
            harm[j] = harm.get(j, 0.0) + dual * reach[j] * rows.flows[sites[j]]
