"""One plan tried in every hour: in shards, and then as a whole."""

import time
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from linewright.network.arrays import Flags, Floats, Ints, ints
from linewright.operation.built_grid import BuiltGrid
from linewright.operation.hourly.dispatch import dispatch_hours, groups_of_like_hours
from linewright.operation.hourly.one_hour import as_an_hour
from linewright.operation.hourly.operation import HourlyOperation
from linewright.operation.tuning import Dispatching
from linewright.problem.contingency import Outage
from linewright.problem.problem import Plan, Problem, StageOutage, Year
from linewright.search.dispatched_plan import DispatchedPlan
from linewright.search.tuning import Batching, YearBlocks


@dataclass(frozen=True)
class HoursRun:
    """The result of an `hours` job."""

    parts: list[tuple[Year, HourlyOperation]]


@dataclass(frozen=True)
class YearRun:
    """What is kept of a plan's run through every hour, to fit the next blocks to."""

    plan: Plan
    total_musd: float  # infinite if it fails
    is_exact: bool  # whether no dispatch could be cheaper
    least_musd: float  # that it can cost, as far as its hours prove that
    single_hours: int  # how many blocks were one hour each at the time
    cost_per_h: dict[Year, Floats]  # NaN in the hours that fail
    held_mw: dict[Year, Floats | None]  # each hour's outputs, if the plan has stores
    binding: dict[Year, list[Outage]]
    worst_hours: dict[Year, list[int]]  # of those that fail: the worst for each overloaded branch

    @property
    def holds(self) -> bool:
        return self.total_musd < np.inf

    @property
    def is_costed(self) -> bool:
        """Whether no blocks could tell more of what this plan costs."""
        return self.least_musd > -np.inf

    @classmethod
    def of(cls, problem: Problem, run: DispatchedPlan, single_hours: int) -> "YearRun":
        costs, binding, worst, is_exact = {}, {}, {}, True
        for year, operation in run.years.items():
            dispatches, outages = operation.dispatches, problem.stages[year.stage].outages
            failing = dispatches.failing
            costs[year] = np.where(np.isin(dispatches.hour, failing), np.nan, dispatches.cost_per_h)
            binding[year] = [outages[n] for n in np.unique(dispatches.binds.indices)]
            duals = (dispatches.intact_duals + dispatches.outage_duals)[failing].toarray()
            cause = np.hstack([np.zeros((len(failing), 1)), duals]).argmax(axis=1)
            worst[year] = failing[np.sort(np.unique(cause, return_index=True)[1])].tolist()
            is_exact &= bool(
                np.allclose(dispatches.cost_per_h, dispatches.least_per_h, rtol=1e-9, atol=1e-4)
            )
        total = np.inf if any(worst.values()) else run.total_musd
        held = {year: run.hours(problem, year).held_mw for year in run.years}
        return cls(
            run.plan,
            total,
            is_exact,
            _least_musd(problem, run, holds=total < np.inf),
            single_hours,
            costs,
            held,
            binding,
            worst,
        )


def least_operating_musd(problem: Problem, run: DispatchedPlan, years: Iterable[Year]) -> float:
    """What no dispatch of this plan can go below in these years."""
    return sum(
        problem.stages[year.stage].weight(problem.hours(year).widest)
        * float(run.years[year].dispatches.least_per_h.sum())
        for year in years
    )


def _least_musd(problem: Problem, run: DispatchedPlan, holds: bool) -> float:
    """Infinite if it is proven that the stores cannot run one way at a time.

    A stage of blocks comes with no proof that its dispatch is the cheapest.
    """
    if any(year.dispatches.least_per_h.max() == np.inf for year in run.years.values()):
        return np.inf
    if not (holds and all(stage.hourly for stage in problem.stages)):
        return -np.inf
    return run.investment_musd + least_operating_musd(problem, run, problem.years)


def hours_to_run(problem: Problem, plan: Plan, earlier: DispatchedPlan | None) -> dict[Year, Ints]:
    """All hours, or those that an earlier run of this plan, against these outages, failed in."""
    if earlier is None or (earlier.plan != plan).any():
        return {year: problem.hours(year).every for year in problem.years}
    return {year: np.sort(run.dispatches.failing) for year, run in earlier.years.items()}


def job_count(problem: Problem, wanted: dict[Year, Ints]) -> int:
    hours = sum(map(len, wanted.values()))
    jobs = 2 * int(np.ceil(hours * len(problem.grid.name) / YearBlocks.work_for_a_job / 2))
    return max(1, min(jobs, Batching.most_jobs, hours // Dispatching.hours_in_a_group))


def run_share(
    problem: Problem,
    plan: Plan,
    aside: Collection[StageOutage],
    wanted: dict[Year, Ints],
    part: int = 0,
    parts: int = 1,
    tune_s: float = np.inf,
    with_prices: bool = False,
) -> Iterator[tuple[Year, HourlyOperation]]:
    until = time.monotonic() + tune_s
    for n, (year, at) in enumerate(wanted.items()):
        hours, built = problem.hours(year), plan[year.stage]
        grid = BuiltGrid.of(problem, built)
        groups = groups_of_like_hours(hours, at, in_cycles=bool(grid.grid.stores))
        if groups := groups[(part + n) % parts :: parts]:
            outages, places = _outages(problem, year, built, aside)
            for operation in dispatch_hours(grid, hours, outages, groups, until, with_prices):
                yield year, operation.among(places, len(problem.stages[year.stage].outages))


def with_every_hour(
    problem: Problem, on_blocks: DispatchedPlan, aside: Collection[StageOutage]
) -> DispatchedPlan | None:
    """The plan with its years' dispatch too, in one job. None once a year fails."""
    years = {}
    for year in problem.years:
        parts = run_share(problem, on_blocks.plan, aside, {year: problem.hours(year).every})
        years[year] = HourlyOperation.joined([operation for _, operation in parts])
        if len(years[year].dispatches.failing):
            return None
    return DispatchedPlan.of(problem, on_blocks.plan, on_blocks.dispatches, years)


def whole_years(
    problem: Problem,
    blocks: Problem,
    on_blocks: DispatchedPlan,
    shares: Sequence[tuple[Year, HourlyOperation]],
    earlier: DispatchedPlan | None,
) -> DispatchedPlan:
    """Where a block is one hour, the search may have found a better way to run it."""
    plan, years = on_blocks.plan, {}
    for year in problem.years:
        parts, hours = (
            [operation for its_year, operation in shares if its_year == year],
            problem.hours(year),
        )
        done = np.concatenate([ints([]), *(operation.dispatches.hour for operation in parts)])
        if earlier and len(done) < len(hours):
            parts.append(earlier.years[year].within(np.setdiff1d(hours.every, done)))
        grid, outages = BuiltGrid.of(problem, plan[year.stage]), problem.stages[year.stage].outages
        searched, singles = [], blocks.single_hours(year)
        if stores := grid.grid.stores:  # only whole cycles, in which none runs both ways
            outputs = {
                hour: on_blocks.dispatches[state].output_mw for hour, state in singles.items()
            }
            sound = [h for h in singles if not any(s.runs_both_ways(outputs[h]) for s in stores)]
            cycles = (c.tolist() for c in hours.cycles(ints(sound)) if np.isin(c, sound).all())
            singles = {hour: singles[hour] for cycle in cycles for hour in cycle}
        for hour, state in singles.items():
            acts = {
                s.outage: action for s, action in on_blocks.actions.items() if s.intact == state
            }
            searched.append(
                as_an_hour(grid, hours, outages, hour, on_blocks.dispatches[state], acts)
            )
        together = hours.cycle_hours if grid.grid.stores else 1
        years[year] = HourlyOperation.joined(parts).with_better(searched, together)
    hourly = {year.stage for year in years}
    dispatches = {
        s: dispatch for s, dispatch in on_blocks.dispatches.items() if s.stage not in hourly
    }
    actions = {s: action for s, action in on_blocks.actions.items() if s.stage not in hourly}
    return replace(DispatchedPlan.of(problem, plan, dispatches, years), actions=actions)


def _outages(
    problem: Problem, year: Year, built: Flags, aside: Collection[StageOutage]
) -> tuple[list[Outage], Ints]:
    every, number = problem.stages[year.stage].outages, problem.stages[year.stage].number
    places = ints(
        n for n, o in enumerate(every) if o.applies(built) and (number, o.name) not in aside
    )
    return [every[n] for n in places], places
