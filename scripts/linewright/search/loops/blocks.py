"""The blocks that a search plans with in place of the hours. Their optimum is a lower bound."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace

import numpy as np

from linewright.network.arrays import ints
from linewright.operation.built_grid import BuiltGrid
from linewright.operation.built_plan import BuiltPlan
from linewright.operation.check import Dispatch
from linewright.problem.contingency import Outage
from linewright.problem.mean_block import mean_block
from linewright.problem.period import Period
from linewright.problem.problem import Problem, StageOutage, State, Year
from linewright.search.dispatched_plan import DispatchedPlan
from linewright.search.loops.partition import CostedYear, Partition, refitted
from linewright.search.loops.year_run import YearRun
from linewright.search.tree.warm_start import WarmStart, Watched
from linewright.search.tuning import YearBlocks


@dataclass(frozen=True)
class Blocks:
    partitions: dict[Year, Partition]
    periods: tuple[tuple[Year, Period], ...]
    aside: tuple[StageOutage, ...] = ()  # outages that the hours have added to those set aside
    is_cleared: bool = False  # whether that was done on these very blocks
    missed_musd: float = 0.0  # of the cost of the plan that they were last fitted to

    @classmethod
    def first(cls, problem: Problem) -> "Blocks":
        """The blocks of the first search.

        With no plan to choose, the extreme hours are all that a search is needed for.
        """
        partitions = {}
        for year in problem.years:
            hours, extreme = problem.hours(year), list(problem.single_hours(year))
            if problem.has_choices and len(extreme) < len(hours):
                partitions[year] = Partition.first(
                    hours, extreme[: YearBlocks.first_alone], YearBlocks.first_groups
                )
            else:
                partitions[year] = Partition(tuple(extreme))
        return cls.of(problem, partitions)

    @classmethod
    def of(cls, problem: Problem, partitions: dict[Year, Partition]) -> "Blocks":
        """Blocks that leave hours out weigh nothing."""
        periods = []
        for year, partition in partitions.items():
            hours, is_whole = problem.hours(year), _is_whole(problem, year, partition)
            for n, at in enumerate(partition.blocks, 1):
                block = mean_block(problem.grid, hours, at, str(n))
                periods.append((year, replace(block, hours=block.hours if is_whole else 0.0)))
        return cls(partitions, tuple(periods))

    def laid_on(self, problem: Problem) -> Problem:
        return problem.with_periods(self.periods).without(self.aside)

    @property
    def groups(self) -> int:
        return max(len(partition.groups) for partition in self.partitions.values())

    @property
    def single_hours(self) -> int:
        return sum(period.hour is not None for _, period in self.periods)

    @property
    def has_means(self) -> bool:
        return self.single_hours < len(self.periods)

    def left_out(self, problem: Problem) -> list[Year]:
        return [
            y for y, partition in self.partitions.items() if not _is_whole(problem, y, partition)
        ]

    def has_the_failures_of(self, problem: Problem, year_run: YearRun) -> bool:
        """Whether each hour of the cycles that a plan fails in is a block, so that none is new."""
        return all(
            np.isin(cycle, self.partitions[year].alone).all()
            for year, hours in year_run.worst_hours.items()
            for cycle in problem.hours(year).cycles(ints(hours))
        )

    def refined(self, problem: Problem, year_runs: Sequence[YearRun], groups: int) -> "Blocks":
        """New blocks: with the hours that the last plan failed in, fitted to it and to the
        cheapest.
        """
        fitted_to = [
            *year_runs[-1:],
            *sorted(year_runs[:-1], key=lambda year_run: year_run.total_musd),
        ]
        fitted_to = [year_run for n, year_run in enumerate(fitted_to) if not n or year_run.holds]
        partitions = {}
        for year, old in self.partitions.items():
            failed = [
                h
                for year_run in year_runs[-1:]
                for h in year_run.worst_hours[year]
                if h not in old.alone
            ]
            if problem.has_cycles and year_runs and not failed:  # it is the energy that they lack
                cycles = problem.hours(year).cycles(ints(year_runs[-1].worst_hours[year]))
                failed = next((c.tolist() for c in cycles if not np.isin(c, old.alone).all()), [])
                new = old.with_alone(failed)
            else:
                new = old.with_alone(failed[: YearBlocks.most_new_alone])
            years = [
                CostedYear(
                    BuiltGrid.of(problem, year_run.plan[year.stage]),
                    year_run.binding[year],
                    year_run.cost_per_h[year],
                    year_run.held_mw[year],
                )
                for year_run in fitted_to[: YearBlocks.most_fitted_plans]
            ]
            partitions[year] = (
                refitted(problem.hours(year), new, years, groups) if new.groups else new
            )
        return replace(Blocks.of(problem, partitions), aside=self.aside)


def with_weighed_hours(problem: Problem) -> Problem:
    """The problem with its single hours, and means of the others, so that a plan has a cost."""
    partitions = {
        year: Partition.first(
            problem.hours(year), list(problem.single_hours(year)), YearBlocks.first_groups
        )
        for year in problem.years
    }
    return Blocks.of(problem, partitions).laid_on(problem)


def start_from(
    problem: Problem, best: DispatchedPlan, known: Collection[Outage]
) -> tuple[DispatchedPlan | None, WarmStart]:
    """A plan on new blocks, if it is secure there; and the states that a search will need.

    Those are the states that bind it, and those of the `known` outages that call for its projects.
    """
    critical: Watched = {}
    plan, futures = best.plan, list(problem.futures)
    held_mw = {year: best.hours(problem, year).held_mw for year in problem.years}

    def dispatch(built: BuiltPlan, state: State, outages: list[Outage]) -> Dispatch:
        period = problem.period(state)
        by_hour = held_mw.get(Year(state.stage, futures.index(period.future)))
        stores_at_mw = None if by_hour is None else by_hour[period.rows].mean(axis=0)
        found = built.dispatcher(state, stores_at_mw).operate(period.min_mw, {}, outages, True)
        for outage, duals in found.duals.items():
            if outage.name and duals.binds:
                limits = frozenset(duals.by_branch) & set(duals.watched)
                critical.setdefault(state._replace(outage=outage), limits)
        return found.dispatch

    whole = BuiltPlan(problem, plan)
    dispatches = {s: dispatch(whole, s, whole.outages(s)) for s in problem.intact_states}
    for j in np.flatnonzero((optional := plan & ~problem.required).any(axis=0)):
        less = BuiltPlan(problem, plan & (np.arange(plan.shape[1]) != j))
        for state in (state for state in dispatches if optional[state.stage, j]):
            dispatch(less, state, [outage for outage in less.outages(state) if outage in known])
    checked = DispatchedPlan.of(problem, plan, dispatches).checked_in(problem)
    return None if checked.insecure else checked, WarmStart(critical=critical)


def _is_whole(problem: Problem, year: Year, partition: Partition) -> bool:
    return sum(map(len, partition.blocks)) == len(problem.hours(year))
