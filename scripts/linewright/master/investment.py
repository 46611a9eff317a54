"""What a plan costs to build, and the rules that it must keep, as linear rows in `z`."""

from collections import defaultdict
from itertools import product
from typing import NamedTuple

import numpy as np

from linewright.network.arrays import Floats
from linewright.problem.problem import Plan, Problem


class Rule(NamedTuple):
    """`Σ terms[stage, project] z[stage, project] ≤ most`."""

    terms: dict[tuple[int, int], float]
    most: float


def investment_rules(problem: Problem) -> dict[str, list[Rule]]:
    stages, projects = range(len(problem.stages)), range(len(problem.projects))
    later_circuits = [j for j in projects if problem.projects[j].circuit > 0]
    parents = {t: s.parent for t, s in enumerate(problem.stages) if s.parent is not None}
    rivals = defaultdict[tuple[int, str], dict[tuple[int, int], float]](dict)
    for t, j in product(problem.last_stages, projects):
        for name in problem.projects[j].rivalries:
            rivals[t, name][t, j] = 1.0
    rules = {
        "builds_stay": [
            Rule({(parents[t], j): 1, (t, j): -1}, 0) for t in parents for j in projects
        ],
        "circuits_in_order": [
            Rule({(t, j): 1, (t, j - 1): -1}, 0) for t in stages for j in later_circuits
        ],
        "budget": [
            _budget(problem, t, stage.budget_musd)
            for t, stage in enumerate(problem.stages)
            if stage.budget_musd is not None and projects
        ],
        "one_of_each_group": [Rule(terms, 1) for terms in rivals.values() if len(terms) > 1],
    }
    # A candidate stands in no stage if its first circuit does not stand in the last.
    not_all = [
        Rule({(t, j): 1 for j in chosen}, len(chosen) - 1)
        for chosen in problem.not_all_of
        for t in problem.last_stages
    ]
    requires = [
        Rule({(t, j): 1, (t, other): -1}, 0)
        for t in stages
        for j in projects
        for other in problem.projects[j].requires
    ]
    not_again = [_differs_from(plan) for plan in problem.costed]
    seldom = {"not_all_of": not_all, "requires": requires, "not_again": not_again}
    return rules | {name: some for name, some in seldom.items() if some}


def investment_prices(problem: Problem) -> tuple[Floats, float]:
    """The discounted investment is `Σ price[stage, project] z[stage, project] + constant`."""
    worth, price = problem.worth_musd, problem.worth_musd.copy()
    for t, stage in enumerate(problem.stages):
        if stage.parent is not None:
            price[stage.parent] -= worth[t]
    return price, -float(worth[0, problem.already_built].sum())


def _differs_from(plan: Plan) -> Rule:
    """`Σ z where it builds − Σ z where it does not ≤ all that it builds − 1`."""
    terms = {(t, j): 1.0 if is_built else -1.0 for (t, j), is_built in np.ndenumerate(plan)}
    return Rule(terms, plan.sum() - 1.0)


def _budget(problem: Problem, t: int, budget_musd: float) -> Rule:
    cost = dict(enumerate(problem.project_cost_musd.tolist()))
    terms = {(t, j): musd for j, musd in cost.items()}
    if (parent := problem.stages[t].parent) is not None:
        return Rule(terms | {(parent, j): -musd for j, musd in cost.items()}, budget_musd)
    return Rule(terms, budget_musd + problem.project_cost_musd[problem.already_built].sum())
