"""A year run again without some projects: the hours that call for them."""

from dataclasses import dataclass

import numpy as np

from linewright.network.arrays import Floats, Ints
from linewright.operation.hourly.operation import Dispatches
from linewright.problem.problem import Plan, Problem, Year
from linewright.questions.benefit import Benefit
from linewright.search.dispatched_plan import DispatchedPlan
from linewright.search.loops.year_run import run_share

DEARER_USD = 1.0


@dataclass(frozen=True)
class YearWithout:
    """An hour that fails is run with the least violation that was found."""

    year: Year
    failing: Ints  # from the worst down
    violation_mw: Floats  # in each hour
    dearer_usd: Floats  # than with the plan, and 0 in an hour that fails
    curtailed_mwh: float
    benefit: Benefit

    @property
    def dearer(self) -> Ints:
        """The hours that cost more without the project, from the dearest down."""
        order = np.argsort(-self.dearer_usd.round(2), kind="stable")
        return order[self.dearer_usd[order] >= DEARER_USD]


def year_without(problem: Problem, solution: DispatchedPlan, less: Plan, year: Year) -> YearWithout:
    planned = run = solution.years[year].dispatches
    if (less != solution.plan)[year.stage].any():
        shares = run_share(problem, less, (), {year: problem.hours(year).every})
        run = Dispatches.joined([operation.dispatches for _, operation in shares])
    dearer = run.cost_per_h - planned.cost_per_h
    dearer[run.failing] = 0.0
    sums = curtailed_mwh(problem, year, run), Benefit.of_year(problem, year, planned, run)
    return YearWithout(year, run.failing, run.violation_mw, dearer, *sums)


def curtailed_mwh(problem: Problem, year: Year, run: Dispatches) -> float:
    hours = problem.hours(year)
    return float(hours.available_mw.sum() - run.output_mw[:, hours.varying].sum())
