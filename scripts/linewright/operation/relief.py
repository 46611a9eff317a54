"""Corrective actions by the units, in a batch of snapshots. One serves as many outages as it can.

The screen passes most outages. The least redispatch clears most of the others.
"""

from typing import NamedTuple, Self

import numpy as np

from linewright.network.arrays import Flags, Floats, Ints, flags, sums_by, times
from linewright.network.dc import Grid
from linewright.network.tolerances import CLEARED_MW
from linewright.operation.batch_program import BatchProgram
from linewright.operation.controls import Controls
from linewright.operation.equipment_rows import room_to_move
from linewright.operation.limit_rows import IMBALANCE_WEIGHT, LimitRows, add_balance
from linewright.operation.screen import Overloads, Screen
from linewright.operation.state_rows import StateRows, runs_both_ways
from linewright.problem.contingency import OF_RATING_CLASS, Outage
from linewright.problem.pickup import Pickup
from linewright.problem.snapshots import Snapshots

PENALTY = 1e4  # on a MW of overload, where a MW of redispatch costs 1


class Redispatch(NamedTuple):
    """An action in each of some snapshots, and the outages (columns) that it clears."""

    rows: Ints
    clears: Flags
    change_mw: Floats


class Relief:
    """`left_mw` has the violation of each outage (a column) that no action was found for.

    CVSRs stay as they are set. An action may run a lossy DC line both ways, which is then marked.
    """

    def __init__(self, screen: Screen, snapshots: Snapshots, output_mw: Floats) -> None:
        self.screen, self.snapshots, self.output_mw = screen, snapshots, output_mw
        self.built = built = screen.built
        self.flows = built.flows(output_mw, snapshots.demand_mw)
        self.left_mw = np.zeros((len(output_mw), len(screen.outages)))
        self.actions: list[Redispatch] = []
        self.runs_both_ways = np.zeros(len(output_mw), dtype=bool)
        self.rating_mw = [built.rating_mw(snapshots, outage) for outage in OF_RATING_CLASS]
        self._may_act = flags(outage.may_act for outage in screen.outages)
        every = np.ones(len(screen.outages), dtype=bool)
        self._over = over = screen.overloads(self.flows, self.rating_mw, CLEARED_MW, every)
        np.add.at(self.left_mw, (over.row, over.outage), over.excess_mw)

    def find(self) -> Self:
        """Seek the actions. Until then `left_mw` has only what the screen has found."""
        acts = self._may_act[self._over.outage]
        if acts.any():
            self._share_actions(Overloads._make(part[acts] for part in self._over))
        for n in np.flatnonzero(~self.screen.is_plain).tolist():
            self._by_itself(n)
        return self

    def note(self, rows: Ints, clears: Flags, change_mw: Floats) -> None:
        self.actions.append(Redispatch(rows, clears, change_mw))
        self.left_mw[rows] *= ~clears
        after = self.output_mw[rows] + change_mw
        self.runs_both_ways[rows] |= runs_both_ways(self.built.grid.units.backward, after)

    def note_one(self, rows: Ints, n: int, after_mw: Floats) -> None:
        """Record the outputs that clear outage `n` in each of these rows."""
        change = after_mw - self.output_mw[rows]
        change[:, list(self.screen.outages[n].units)] = 0.0
        self.note(rows, np.tile(np.arange(self.left_mw.shape[1]) == n, (len(rows), 1)), change)

    def _share_actions(self, first: Overloads) -> None:
        """One action is sought for all of a snapshot's plain outages that are not yet cleared.

        Where it clears none of them, the next is sought for the worst one alone.
        """
        program = _LeastRedispatch(self.screen, self.snapshots, self.output_mw, self.rating_mw)
        program.watch(first)
        waiting = (self.left_mw > 0) & self._may_act
        alone = np.zeros(len(waiting), dtype=bool)
        while len(rows := np.flatnonzero(waiting.any(axis=1))):
            worst = (self.left_mw[rows] * waiting[rows]).argmax(axis=1)
            is_worst = np.arange(len(waiting.T)) == worst[:, None]
            tried = waiting[rows] & (~alone[rows, None] | is_worst)
            after, clears = program.solve(rows, tried, waiting[rows])
            helped = clears.any(axis=1)
            self.note(rows[helped], clears[helped], (after - self.output_mw[rows])[helped])
            waiting[rows] &= ~clears & ~(tried & (tried.sum(axis=1) == 1)[:, None])
            alone[rows] = ~helped

    def _by_itself(self, n: int) -> None:
        """An outage that takes units or load away, or several branches.

        The first action tried is that the units make up any shortfall, by the room that each has.
        """
        outage, grid = self.screen.outages[n], self.built.grid
        view, after = self.screen.grid_after(outage), self.snapshots.after(outage)
        factors, rating = view.built.factors, self.rating_mw[outage.rating_class]
        start = output = just_after(grid, self.snapshots, outage, self.output_mw, factors.island)
        if outage.may_act:
            short = factors.shortfalls_mw(start, after.demand_mw)
            is_short, (low, high) = (
                short[:, factors.island[grid.units.bus]] > 0,
                after.sizes_mw(grid),
            )
            room = np.minimum(np.where(is_short, high - start, start - low), grid.move_mw)
            by_room = Pickup.by_size(grid, room, factors.island)
            output = start + by_room.weight * by_room.levels(short).clip(-1, 1)
        over = np.abs(view.flows(output, after.demand_mw)) - rating
        imbalance = np.abs(factors.shortfalls_mw(output, after.demand_mw))
        violation = over.clip(0).sum(axis=1) + imbalance.sum(axis=1)
        self.left_mw[:, n] = np.where(violation > CLEARED_MW, violation, 0.0)
        if outage.may_act and len(rows := np.flatnonzero(self.left_mw[:, n])):
            program, at = BatchProgram(len(rows), PENALTY), np.arange(len(rows))
            moves = Controls.of_moves(
                program, start[rows], *room_to_move(grid, after[rows], start[rows])
            )
            state = StateRows(view, moves, after.demand_mw[rows], rating[rows])
            while len(at):
                solved = program.solve_each(at)
                is_sound = program.broken_mw(solved.values).sum(axis=1) <= CLEARED_MW
                acted, is_sound = moves.values(solved.values, at), is_sound & solved.is_solved
                again = state.watch_broken(view.flows(acted, state.demand_mw[at]), at) & is_sound
                self.note_one(rows[at[is_sound & ~again]], n, acted[is_sound & ~again])
                at = at[again]


class _LeastRedispatch:
    """The least redispatch that clears a set of plain outages, as one program for the batch."""

    def __init__(
        self, screen: Screen, snapshots: Snapshots, output_mw: Floats, rating_mw: list[Floats]
    ) -> None:
        self.screen, self.built, self.demand_mw = screen, screen.built, snapshots.demand_mw
        self.flows, self.rating_mw = self.built.flows(output_mw, self.demand_mw), rating_mw
        self.program = BatchProgram(len(output_mw), PENALTY)
        up, down = room_to_move(self.built.grid, snapshots, output_mw)
        self.moves = Controls.of_moves(self.program, output_mw, up, down)
        islands, _ = add_balance(self.built.factors, self.moves, self.demand_mw, IMBALANCE_WEIGHT)
        self.owner = np.full(len(islands), -1)  # each limit's outage
        self.watched: set[tuple[int, int]] = set()  # outages, each with a branch

    def solve(self, rows: Ints, tried: Flags, waiting: Flags) -> tuple[Floats, Flags]:
        """Each snapshot's outputs for the outages that are tried, and all that they clear."""
        again, after, clears = np.arange(len(rows)), self.moves.base[rows], waiting.copy()
        while len(again):
            at, is_lifted = rows[again], ~tried[again][:, self.owner] & (self.owner >= 0)
            solved = self.program.solve_each(at, is_lifted)
            after[again] = self.moves.values(solved.values, at)
            flows = self.built.flows(after[again], self.demand_mw[at])
            ratings = [by_row[at] for by_row in self.rating_mw]
            over = self.screen.overloads(flows, ratings, CLEARED_MW, waiting[again].any(axis=0))
            imbalance = self.program.broken_mw(solved.values)[:, self.owner < 0].sum(axis=1)
            clears[again] = waiting[again] & (imbalance <= CLEARED_MW)[:, None]
            clears[again[over.row], over.outage] = False
            pairs = zip(over.outage.tolist(), over.branch.tolist(), strict=True)
            new = tried[again[over.row], over.outage] & flags(p not in self.watched for p in pairs)
            self.watch(Overloads._make(part[new] for part in over))
            again = again[np.unique(over.row[new])]
        return after, clears

    def watch(self, over: Overloads) -> None:
        for n in np.unique(over.outage).tolist():
            outage = self.screen.outages[n]
            rating = self.rating_mw[outage.rating_class]
            limits = LimitRows(self.screen.grid_after(outage), self.moves, self.flows, rating)
            limits.watch(new := np.unique(over.branch[over.outage == n]).tolist())
            self.owner = np.append(self.owner, np.full(len(limits.limit_rows), n))
            self.watched.update((n, k) for k in new)


def just_after(
    grid: Grid, snapshots: Snapshots, outage: Outage, output_mw: Floats, bus_island: Ints
) -> Floats:
    """The units' outputs just after an outage, from the intact ones.

    In the short term, the movable units have picked up what their island is short of.
    """
    output = output_mw.copy()
    output[..., list(outage.units)] = 0.0
    if outage.needs_pickup:
        pickup = Pickup.of(grid, after := snapshots.after(outage), bus_island)
        unmet = after.demand_mw - times(grid.units.injects, output)
        output += pickup.of_shortfall(sums_by(bus_island, unmet, pickup.islands))
    return output
