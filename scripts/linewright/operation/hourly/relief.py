"""Corrective actions in many hours at once. One action serves as many outages as it can."""

import numpy as np
from scipy import sparse

from linewright.network.arrays import Flags, Floats, Ints, ints
from linewright.network.dc import RatingClass
from linewright.network.tolerances import CLEARED_MW
from linewright.operation.check import Checker, just_after
from linewright.operation.controls import Controls
from linewright.operation.equipment_rows import room_to_move
from linewright.operation.hourly.operation import Actions, without_noise
from linewright.operation.hourly.program import HourlyProgram
from linewright.operation.limit_rows import IMBALANCE_WEIGHT, LimitRows, add_balance
from linewright.operation.screen import Overloads, Screen
from linewright.operation.state_rows import runs_both_ways
from linewright.problem.contingency import OF_RATING_CLASS
from linewright.problem.pickup import Pickup
from linewright.problem.snapshots import Snapshots

PENALTY = 1e4  # on a MW of overload, where a MW of redispatch costs 1


class Relief:
    """The corrective actions for these intact outputs, in the snapshots of these hours.

    `left_mw` has the violation of each outage (a column) that no action was found for.
    """

    def __init__(
        self, screen: Screen, snapshots: Snapshots, hours: Ints, output_mw: Floats
    ) -> None:
        self.screen, self.snapshots, self.hours, self.output_mw = (
            screen,
            snapshots,
            hours,
            output_mw,
        )
        self.built = built = screen.built
        self.flows = built.flows(output_mw, snapshots.demand_mw)
        self.left_mw = np.zeros((len(hours), len(screen.outages)))
        self.actions: list[Actions] = []
        self.runs_both_ways = runs_both_ways(built.grid.units.backward, output_mw)
        self.rating_mw = [built.rating_mw(snapshots, outage) for outage in OF_RATING_CLASS]
        may_act = screen.rating_class == RatingClass.EMERGENCY
        unaided, over = (
            screen.overloads(self.flows, self.rating_mw, CLEARED_MW, among)
            for among in (~may_act, may_act)
        )
        for found in (unaided, over):
            np.add.at(self.left_mw, (found.row, found.outage), found.excess_mw)
        if len(over.row):
            _SharedActions(self, over).find()
        for n in np.flatnonzero(~screen.is_plain).tolist():
            self._one_by_one(n)

    def note(self, rows: Ints, clears: Flags, change_mw: Floats) -> None:
        """Record an action in each of these rows, and the outages that it clears."""
        at_rest = np.tile(list(self.built.shares.values()), (len(rows), 1))
        self.actions.append(
            Actions(self.hours[rows], sparse.csr_array(clears), without_noise(change_mw), at_rest)
        )
        self.left_mw[rows] *= ~clears
        after = self.output_mw[rows] + change_mw
        self.runs_both_ways[rows] |= runs_both_ways(self.built.grid.units.backward, after)

    def note_one(self, rows: Ints, n: int, after_mw: Floats) -> None:
        """Record the outputs that clear outage `n` in each of these rows."""
        change = after_mw - self.output_mw[rows]
        change[:, list(self.screen.outages[n].units)] = 0.0
        self.note(rows, np.tile(np.arange(self.left_mw.shape[1]) == n, (len(rows), 1)), change)

    def _one_by_one(self, n: int) -> None:
        """Try an outage that takes units or load away, or several branches.

        The first action tried is that the units make up any shortfall, by the room that each has.
        """
        outage, grid = self.screen.outages[n], self.built.grid
        view, after = self.screen.grid_after(outage), self.snapshots.after(outage)
        factors = view.built.factors
        output = just_after(grid, self.snapshots, outage, self.output_mw, factors.island)
        if outage.may_act:
            short = factors.shortfalls_mw(output, after.demand_mw)
            is_short = short[:, factors.island[grid.units.bus]] > 0
            low, high = after.sizes_mw(grid)
            room = np.where(is_short, high - output, output - low)
            by_room = Pickup.by_size(grid, np.minimum(room, grid.move_mw), factors.island)
            output += by_room.weight * by_room.levels(short).clip(-1, 1)
        over = np.abs(view.flows(output, after.demand_mw)) - self.rating_mw[outage.rating_class]
        imbalance = np.abs(factors.shortfalls_mw(output, after.demand_mw))
        violation = over.clip(0).sum(axis=1) + imbalance.sum(axis=1)
        self.left_mw[:, n] = np.where(violation > CLEARED_MW, violation, 0.0)
        for row in [] if not outage.may_act else np.flatnonzero(self.left_mw[:, n]).tolist():
            checker = Checker(self.built, self.snapshots[row], self.output_mw[row])
            action = checker.examine(outage, least_move=False)[0]
            if action is None or action.secure:
                acted, moved = self.output_mw[[row]], action.output_mw if action else {}
                acted[0, list(moved)] = list(moved.values())
                self.note_one(ints([row]), n, acted)


class _SharedActions:
    """The least redispatch that clears a set of plain outages, as one program for all the hours."""

    def __init__(self, relief: Relief, first: Overloads) -> None:
        snapshots, output, built = relief.snapshots, relief.output_mw, relief.built
        self.relief, self.screen = relief, relief.screen
        self.program = HourlyProgram(len(output), PENALTY)
        up, down = room_to_move(built.grid, snapshots, output)
        self.moves = Controls.of_moves(self.program, output, up, down)
        islands, _ = add_balance(built.factors, self.moves, snapshots.demand_mw, IMBALANCE_WEIGHT)
        self.owner = np.full(len(islands), -1)  # each limit's outage
        self.watched = np.zeros((len(self.screen.outages), len(built.live)), dtype=bool)
        self._watch(first)

    def find(self) -> None:
        """Find a corrective action for each overloaded outage, in each hour.

        One action is sought for all of an hour's outages that are not yet cleared. Where it clears
        none of them, the next is sought for the worst one alone.
        """
        relief = self.relief
        waiting = (relief.left_mw > 0) & (self.screen.rating_class == RatingClass.EMERGENCY)
        alone = np.zeros(len(waiting), dtype=bool)
        while len(rows := np.flatnonzero(waiting.any(axis=1))):
            worst = (relief.left_mw[rows] * waiting[rows]).argmax(axis=1)
            tried = waiting[rows] & (
                ~alone[rows, None] | (np.arange(len(waiting.T)) == worst[:, None])
            )
            change, clears = self._try(rows, tried, waiting[rows])
            helped = clears.any(axis=1)
            relief.note(rows[helped], clears[helped], change[helped])
            waiting[rows] &= ~clears & ~(tried & (tried.sum(axis=1) == 1)[:, None])
            alone[rows] = ~helped

    def _try(self, rows: Ints, tried: Flags, waiting: Flags) -> tuple[Floats, Flags]:
        """Each hour's action for the outages that are tried, and all that it clears."""
        relief, again = self.relief, np.arange(len(rows))
        change, clears = np.zeros((len(rows), self.moves.base.shape[1])), waiting.copy()
        while len(again):
            retried = rows[again]
            solved = self.program.solve_hours(
                retried, ~tried[again][:, self.owner] & (self.owner >= 0)
            )
            after = self.moves.values(solved.values, retried)
            change[again] = after - relief.output_mw[retried]
            flows = relief.built.flows(after, relief.snapshots.demand_mw[retried])
            ratings = [by_hour[retried] for by_hour in relief.rating_mw]
            over = self.screen.overloads(flows, ratings, CLEARED_MW, waiting[again].any(axis=0))
            imbalance = self.program.broken_mw(solved.values)[:, self.owner < 0].sum(axis=1)
            clears[again] = waiting[again] & (imbalance <= CLEARED_MW)[:, None]
            clears[again[over.row], over.outage] = False
            new = tried[again[over.row], over.outage] & ~self.watched[over.outage, over.branch]
            self._watch(Overloads(*(part[new] for part in over)))
            again = again[np.unique(over.row[new])]
        return change, clears

    def _watch(self, over: Overloads) -> None:
        flows, rating = self.relief.flows, self.relief.rating_mw[RatingClass.EMERGENCY]
        for n in np.unique(over.outage).tolist():
            view = self.screen.grid_after(self.screen.outages[n])
            limits = LimitRows(view, self.moves, flows, rating)
            limits.watch(new := np.unique(over.branch[over.outage == n]).tolist())
            self.owner = np.append(self.owner, np.full(len(limits.limit_rows), n))
            self.watched[n, new] = True
