"""The hours of a year, dealt into blocks whose means come as near to their cost as they can.

A block's duals give a plane that lies below the cost of every hour, and is exact at its own mean:

    plane[h] = constant + prices · load[h] + Σ min(0, cost − price) × what is available − duals · F

Each hour goes to the block whose plane is highest there, which can only raise the blocks' total.
A new block starts from an hour that the planes miss. Any partition gives a valid bound.
"""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from linewright.network.arrays import Floats, Ints, ints
from linewright.operation.built_grid import BuiltGrid
from linewright.operation.dispatch import Dispatcher
from linewright.problem.contingency import Outage
from linewright.problem.hours import Hours
from linewright.problem.likeness import clusters, halves, injections_mw
from linewright.problem.mean_block import mean_block
from linewright.search.tuning import YearBlocks
from linewright.study.errors import LinewrightError


@dataclass(frozen=True)
class Partition:
    """`alone` holds the hours that a plan may fail in, each as a block of its own."""

    alone: tuple[int, ...]
    groups: tuple[Ints, ...] = ()

    @classmethod
    def first(cls, hours: Hours, alone: Sequence[int], count: int) -> "Partition":
        rest = np.setdiff1d(hours.every, alone)
        found = clusters(injections_mw(hours)[rest], count) if len(rest) and count else []
        return cls(tuple(alone), tuple(rest[group] for group in found))

    @property
    def blocks(self) -> list[Ints]:
        return [*(ints([hour]) for hour in self.alone), *self.groups]

    def with_alone(self, more: Sequence[int]) -> "Partition":
        groups = (np.setdiff1d(group, more) for group in self.groups)
        return Partition(tuple(dict.fromkeys([*self.alone, *more])), tuple(filter(len, groups)))


@dataclass(frozen=True)
class CostedYear:
    """What one plan's year has shown."""

    built: BuiltGrid
    outages: Sequence[Outage]  # those that have bound some hour
    cost_per_h: Floats  # NaN in the hours that fail
    held_mw: Floats | None = None  # each hour's outputs, if the plan has stores


def refitted(hours: Hours, old: Partition, years: Sequence[CostedYear], count: int) -> Partition:
    """A new partition with `count` groups, or with every hour on its own if there are no more."""
    rest, groups = np.setdiff1d(hours.every, old.alone), list(old.groups)
    if count >= len(rest):
        return Partition(old.alone, tuple(rest[:, None]))
    planes, rounds = _Planes(hours, years, rest), YearBlocks.last_rounds
    while rounds and (found := planes.of(groups)) is not None:
        best, missed = (
            found[0].argmax(axis=0),
            np.nan_to_num(found[1] - found[0].max(axis=0)).clip(0),
        )
        more = min(count - len(groups), 1 + int(YearBlocks.growth_in_a_fit * len(groups)))
        seeds = [_typical(rest[best == n], missed[best == n]) for n in _worst(best, missed, more)]
        new = planes.of(seeds, found[2]) if seeds else None
        best = best if new is None else np.vstack([found[0], new[0]]).argmax(axis=0)
        before, groups = len(groups), [rest[best == n] for n in np.unique(best)]
        rounds -= len(groups) <= before
    # Where the planes say no more, as with a CVSR, the largest groups are halved.
    features = injections_mw(hours)
    while len(groups) < count:
        groups += halves(features, groups.pop(int(np.argmax([len(group) for group in groups]))))
    return Partition(old.alone, tuple(groups))


def _worst(best: Ints, missed: Floats, most: int) -> list[int]:
    total = np.bincount(best, missed)
    return [int(n) for n in np.argsort(-total, kind="stable")[: max(most, 0)] if total[n] > 1e-6]


def _typical(at: Ints, missed: Floats) -> Ints:
    """The hour in the middle of what is missed."""
    order = np.argsort(missed, kind="stable")
    return at[order[[np.searchsorted(np.cumsum(missed[order]), missed.sum() / 2)]]]


class _Planes:
    def __init__(self, hours: Hours, years: Sequence[CostedYear], at: Ints) -> None:
        self.hours, self.at = hours, at
        self.years = [
            replace(year, built=year.built.parked(), cost_per_h=year.cost_per_h[at])
            for year in years
        ]

    def of(
        self, groups: Sequence[Ints], years: Sequence[CostedYear] | None = None
    ) -> tuple[Floats, Floats, list[CostedYear]] | None:
        """Each group's plane (a row) and the hours' cost, over the plans that can run them all."""
        planes, kept = [], []
        for year in years or self.years:
            with suppress(LinewrightError):
                planes.append([self._plane(year, group) for group in groups])
                kept.append(year)
        if not kept or len(kept) < len(years or ()):
            return None
        return np.sum(planes, axis=0), np.sum([year.cost_per_h for year in kept], axis=0), kept

    def _plane(self, year: CostedYear, group: Ints) -> Floats:
        hours, built = replace(self.hours, held_mw=year.held_mw), year.built
        dispatcher = Dispatcher(built, block := mean_block(built.grid, hours, group))
        found = dispatcher.operate(block.min_mw, {}, year.outages, give_up=True)
        if not found.secure:
            raise LinewrightError("this plan cannot run the block")
        prices = dispatcher.prices_per_mwh()
        by_unit = prices @ built.grid.units.injects
        by_unit[list(built.grid.idle)] = 0.0  # so that they earn nothing
        plane = hours.cost_at_prices(prices, by_unit)
        for store in built.grid.stores if year.held_mw is not None else ():
            plane -= by_unit[store.output] * np.asarray(year.held_mw)[:, store.output]
        for outage, duals in found.duals.items():
            for column, k in enumerate(hours.rated.tolist()):
                if dual := duals.by_branch.get(k):
                    plane -= (
                        abs(dual)
                        * built.grid.limits_mw[outage.rating_class][k]
                        * hours.rating[:, column]
                    )
        return (plane + found.cost_per_h - plane[group].mean())[self.at]
