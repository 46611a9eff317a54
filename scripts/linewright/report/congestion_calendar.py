"""When each corridor binds in a year: by month and hour of the day, with dates."""

import datetime
from dataclasses import dataclass

import numpy as np

from linewright.network.arrays import Floats, Ints, ints
from linewright.problem.hours import Hours
from linewright.problem.problem import Problem
from linewright.questions.findings import by_corridor, corridor_label
from linewright.search.dispatched_plan import DispatchedPlan
from linewright.study.clock import local_times

MOST_CORRIDORS = 20
YEAR_OF_LENGTH = {8760: 2001, 8784: 2000}  # any common year, and any leap year


class Corridor:
    """The circuits between two buses, or an interface. It binds where any of them does."""

    def __init__(self, label: str, intact: Floats, after: Floats, rent: float, dates: "_Dates"):
        """`intact` and `after` are its price in each hour, with no outage and after one."""
        price = intact + after
        at = np.flatnonzero(price > 0)
        self.label, self.rent_musd, self.usd_per_mw = label, rent, price.sum()
        self.hours, self.hours_intact = len(at), np.count_nonzero(intact > 0)
        self.hours_after_outage = np.count_nonzero(after > 0)
        self.first, self.last = dates.name(at.item(0)), dates.name(at.item(-1))
        self.dearest = dates.name(int(price.argmax()))
        counts, every = dates.counts(at), dates.counts(np.arange(len(price)))
        # A month from 0, an hour of the day, and how often it binds then.
        self.shares = [(m, h, counts[m, h] / every[m, h]) for m, h in np.argwhere(counts).tolist()]
        month = datetime.date(2000, 1 + int(counts.sum(axis=1).argmax()), 1)
        busiest = f"in {month:%B}, and at {counts.sum(axis=0).argmax():02}:00"
        self.busiest = busiest if dates.times else ""


@dataclass(frozen=True)
class Calendar:
    """One stage's year in one future. Its corridors go by their rent, the highest first."""

    title: str
    corridors: list[Corridor]
    count: int  # of all the corridors that bind
    dates_are_assumed: bool


def calendars(problem: Problem, solution: DispatchedPlan) -> list[Calendar]:
    found = []
    for year, operation in solution.years.items():
        run, dates = operation.dispatches, _Dates(problem.hours(year))
        rent = run.rent_per_h.sum(axis=0) / 1e6
        binding = np.union1d(run.intact_duals.indices, run.outage_duals.indices).tolist()
        by_rent = list(by_corridor(problem.grid, {k: rent[k] for k in binding}).items())
        corridors = []
        for circuits, rent_musd in by_rent[:MOST_CORRIDORS]:
            intact = run.intact_duals[:, list(circuits)].sum(axis=1)
            after = run.outage_duals[:, list(circuits)].sum(axis=1)
            label = corridor_label(problem.grid, circuits)
            corridors.append(Corridor(label, intact, after, rent_musd, dates))
        future = problem.hours(year).widest.future
        title = f"Stage {problem.stages[year.stage].number}" + (f", {future}" if future else "")
        found.append(Calendar(title, corridors, len(by_rent), dates.are_assumed))
    return found


class _Dates:
    """A whole year with no times of its own is taken to start on 1 January."""

    def __init__(self, hours: Hours) -> None:
        self.hours, self.times = hours, local_times(hours.times)
        self.are_assumed = self.times is None and len(hours) in YEAR_OF_LENGTH
        if self.are_assumed:
            start = datetime.datetime(YEAR_OF_LENGTH[len(hours)], 1, 1)
            self.times = [start + datetime.timedelta(hours=h) for h in range(len(hours))]
        self._cell: Ints = ints(24 * (time.month - 1) + time.hour for time in self.times or ())

    def name(self, hour: int) -> str:
        if self.times is None:
            return self.hours.name(hour)
        time = self.times[hour]
        return f"{time.day} {time:%b}{'' if self.are_assumed else f' {time.year}'}, {time:%H:%M}"

    def counts(self, hours: Ints) -> Ints:
        """How many of these hours fall in each month (a row) and each hour of the day."""
        return np.bincount(self._cell[hours if self.times else []], minlength=288).reshape(12, 24)
