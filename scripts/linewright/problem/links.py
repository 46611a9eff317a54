"""The rows that link periods: each is over the intact outputs of several, and adds up to 0.

A store's periods are hours, and means of hours, of one year. With `x` the energy that is drawn
from it, and `e` its level, these hold for any real schedule:

    e[h] = e[h − 1] − x[h]          where both hours are periods of their own
    Σ hours[b] x[b] = 0             over periods that make up the year

With a period for each hour the first rows are the whole law.
"""

from collections import defaultdict
from collections.abc import Iterator
from itertools import product

from linewright.problem.problem import Problem, State, Year

Terms = dict[tuple[State, int], float]  # the factor of each period and unit


def linking_rows(problem: Problem) -> Iterator[Terms]:
    for year, store in product(problem.years, problem.grid.units.stores):
        hours, singles = problem.hours(year), problem.single_hours(year)
        for hour, state in singles.items():
            if before := singles.get(hours.before(hour)):
                terms = defaultdict(float, {(state, store.drawn): 1.0, (state, store.level): 1.0})
                terms[before, store.level] -= 1.0
                yield {at: value for at, value in terms.items() if value}
        if states := made_up_of_means(problem, year):
            yield {(s, store.drawn): len(problem.period(s).rows) / len(hours) for s in states}


def made_up_of_means(problem: Problem, year: Year) -> list[State]:
    """The periods of a year if some are means, as they then have all its hours. Or else none."""
    future, periods = problem.hours(year).widest.future, problem.stages[year.stage].periods
    states = [State(year.stage, p) for p, period in enumerate(periods) if period.future == future]
    return states if any(problem.period(state).spread for state in states) else []
