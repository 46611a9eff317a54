"""A secure dispatch in which an outage gets an action only once it needs one.

An outage first asks the intact dispatch itself to keep its limits, which takes a row for each and
no columns. That asks too much where units may act, so the LP's user gives an outage a state of its
own once such a row holds the solution back.
"""

from dataclasses import dataclass, field

import numpy as np

from linewright.network.arrays import ints
from linewright.operation.limit_rows import LimitRows
from linewright.operation.program import Program
from linewright.operation.screen import Screen
from linewright.operation.secure_dispatch import SecureDispatch
from linewright.operation.state_rows import StateRows
from linewright.problem.contingency import INTACT, OF_RATING_CLASS, Outage
from linewright.problem.snapshots import Snapshots


@dataclass
class Known:
    """The limits that an earlier LP of like snapshots needed, and the outages with actions."""

    watched: dict[Outage, list[int]] = field(default_factory=dict)
    acting: list[Outage] = field(default_factory=list)


class LazyActions(SecureDispatch):
    def __init__(
        self, screen: Screen, snapshots: Snapshots, program: Program, known: Known
    ) -> None:
        super().__init__(screen.built, snapshots, program)
        self.screen, self.intact = screen, self.add_state(INTACT)
        self.ratings = [self.built.rating_mw(self.snapshots, o) for o in OF_RATING_CLASS]
        self.unaided: dict[Outage, LimitRows] = {}  # the outages with no action
        self.is_screened = screen.is_plain.copy()  # the plain outages that have no state
        self.unscreened = [screen.outages[n] for n in np.flatnonzero(~screen.is_plain)]
        for outage in known.acting:
            self.give_an_action(outage)
        for outage, branches in known.watched.items():
            self.rows_of(outage).watch(branches)

    def rows_of(self, outage: Outage) -> LimitRows:
        if outage not in self.states and outage not in self.unaided:
            rating = self.ratings[outage.rating_class]
            self.unaided[outage] = self.intact.after(self.screen.grid_after(outage), rating)
        return self.states.get(outage) or self.unaided[outage]

    def give_an_action(self, outage: Outage) -> StateRows:
        rows = self.add_state(outage, view=self.screen.grid_after(outage))
        self.is_screened[self.screen.place[outage]] = False
        if unaided := self.unaided.pop(outage, None):
            self.program.lift(ints(unaided.limit_rows.values()))
            rows.watch(unaided.limit_rows)
        return rows
