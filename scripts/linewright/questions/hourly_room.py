"""The hours of a year in which a flat load, or a flat injection, may not fit.

A group of like hours is passed whole if its envelope can be run. The others are cut into smaller
groups, and at last run hour by hour. No load is shed, and CVSRs are at rest.
"""

from dataclasses import replace

import numpy as np

from linewright.network.arrays import Ints, ints
from linewright.operation.lazy_actions import Known
from linewright.operation.screen import Screen
from linewright.problem.hours import Hours
from linewright.problem.likeness import halves, injections_mw
from linewright.questions.envelope import Envelopes
from linewright.questions.hourly_feasibility import violations_mw

PARTS = 4  # of each group, in the next round
WEATHER_WEIGHT = 0.25  # in the likeness of hours: the load decides more of the room
SMALLEST_GROUP = 16  # hours: the corners of fewer cost nearly as much as they do


class YearOfRoom:
    """The groups and their envelopes serve every bus."""

    def __init__(self, screen: Screen, hours: Hours) -> None:
        grid, features = (
            screen.built.grid,
            injections_mw(replace(hours, availability=hours.availability * WEATHER_WEIGHT)),
        )
        high = np.where(grid.units.of_kind("unserved"), 0.0, hours.widest.max_mw)
        self.screen, self.hours = screen, replace(hours, widest=replace(hours.widest, max_mw=high))
        has_pickup = any(outage.needs_pickup for outage in screen.outages)
        self._rounds: list[Envelopes] = []
        self._groups = [hours.every]  # those of the last round
        while True:
            self._rounds.append(Envelopes.of(grid, self.hours, self._groups, has_pickup))
            if min(map(len, self._groups)) < PARTS * SMALLEST_GROUP:
                break
            for _ in range(PARTS // 2):
                self._groups = [half for at in self._groups for half in halves(features, at)]

    def doubtful(self, bus: int, load_mw: float, known: Known) -> Ints:
        """The hours in which no secure dispatch is found with this load, the worst first."""
        left = [0]
        for n, envelopes in enumerate(self._rounds):
            left = [PARTS * group + part for group in left for part in range(PARTS)] if n else left
            rows, corners = [envelopes.rows[group] for group in left], envelopes.corners
            is_failing = np.zeros(len(corners), dtype=bool)
            at = np.concatenate([ints([]), *rows])
            is_failing[at] = violations_mw(self.screen, _with(corners, bus, load_mw), at, known) > 0
            left = [
                g
                for g, own in zip(left, rows, strict=True)
                if not len(own) or is_failing[own].any()
            ]
        hours = np.concatenate([ints([]), *(self._groups[group] for group in left)])
        return self.failing(hours, bus, load_mw, known)

    def failing(self, at: Ints, bus: int, load_mw: float, known: Known) -> Ints:
        """The same, among these hours."""
        found = violations_mw(self.screen, _with(self.hours, bus, load_mw), at, known)
        return at[np.argsort(-found, kind="stable")[: (found > 0).sum()]]


def _with(hours: Hours, bus: int, load_mw: float) -> Hours:
    other_mw = hours.loads.other_mw.copy()
    other_mw[bus] += load_mw
    return replace(hours, loads=replace(hours.loads, other_mw=other_mw))
