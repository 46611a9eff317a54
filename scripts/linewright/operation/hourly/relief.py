"""Corrective actions in many hours at once. One action serves as many outages as it can."""

import numpy as np
from scipy import sparse

from linewright.network.arrays import Flags, Floats, Ints, ints
from linewright.network.dc import RatingClass
from linewright.network.tolerances import CLEARED_MW
from linewright.operation.check import Checker
from linewright.operation.hourly.operation import Actions, without_noise
from linewright.operation.hourly.program import HourlyProgram
from linewright.operation.hourly.snapshots import Snapshots, membership, shortfalls_mw
from linewright.operation.screen import Overloads, Screen
from linewright.operation.state_rows import IMBALANCE_WEIGHT
from linewright.problem.period import INTACT

PENALTY = 1e4  # on a MW of overload, where a MW of redispatch costs 1


class Relief:
    """The corrective actions for these intact outputs, in the snapshots' rows `at`.

    `left_mw` has the violation of each outage (a column) that no action was found for.
    """

    def __init__(self, snapshots: Snapshots, screen: Screen, at: Ints, output_mw: Floats) -> None:
        self.snapshots, self.screen, self.at, self.output_mw = snapshots, screen, at, output_mw
        self.intact = screen.grid_after(INTACT)
        self.flows = self.intact.flows_of_many(output_mw, snapshots.demand_mw[at])
        self.left_mw = np.zeros((len(at), len(screen.outages)))
        self.actions: list[Actions] = []
        self.runs_both_ways = snapshots.runs_both_ways(output_mw)
        self.rating_mw = [ratings[at] for ratings in snapshots.rating_mw]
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
        at_rest = np.tile(list(self.snapshots.built.shares.values()), (len(rows), 1))
        hours = self.snapshots.at[self.at[rows]]
        self.actions.append(
            Actions(hours, sparse.csr_array(clears), without_noise(change_mw), at_rest)
        )
        self.left_mw[rows] *= ~clears
        self.runs_both_ways[rows] |= self.snapshots.runs_both_ways(self.output_mw[rows] + change_mw)

    def note_one(self, rows: Ints, n: int, after_mw: Floats) -> None:
        change = after_mw - self.output_mw[rows]
        change[:, list(self.screen.outages[n].units)] = 0.0
        self.note(rows, np.tile(np.arange(self.left_mw.shape[1]) == n, (len(rows), 1)), change)

    def _one_by_one(self, n: int) -> None:
        """An outage that takes units or load away, or several branches."""
        snapshots, outage = self.snapshots, self.screen.outages[n]
        view, (demand, low, high) = self.screen.grid_after(outage), snapshots.after(outage, self.at)
        output, grid = self.output_mw.copy(), snapshots.built.grid
        output[:, list(outage.units)] = 0.0
        short = shortfalls_mw(view, output, demand)
        member = membership(view.built.factors.island[grid.units.bus], short.shape[1])
        room = np.where(short @ member.T > 0, high - output, output - low)
        share = (high if outage.short_term else np.minimum(room, grid.move_mw)).clip(0)
        share *= snapshots.movable()
        together = share @ member
        level = np.divide(short, together, out=np.zeros(short.shape), where=together > 0)
        output += share * ((level if outage.short_term else level.clip(-1, 1)) @ member.T)
        over = (
            np.abs(view.flows_of_many(output, demand))
            - snapshots.rating_mw[outage.rating_class][self.at]
        )
        violation = over.clip(0).sum(axis=1) + np.abs(shortfalls_mw(view, output, demand)).sum(
            axis=1
        )
        self.left_mw[:, n] = np.where(violation > CLEARED_MW, violation, 0.0)
        if outage.short_term:
            return
        for row in np.flatnonzero(self.left_mw[:, n]).tolist():
            period = snapshots.hours.period(int(snapshots.at[self.at[row]]))
            action = Checker(snapshots.built, period, self.output_mw[row]).examine(outage, False)[0]
            if action is None or action.secure:
                after, moved = self.output_mw[[row]], action.output_mw if action else {}
                after[0, list(moved)] = list(moved.values())
                self.note_one(ints([row]), n, after)


class _SharedActions:
    """The least redispatch that clears a set of plain outages, as one program for all the hours."""

    def __init__(self, relief: Relief, first: Overloads) -> None:
        snapshots, at, output = relief.snapshots, relief.at, relief.output_mw
        self.relief, self.screen, self.rating = (
            relief,
            relief.screen,
            snapshots.rating_mw[RatingClass.EMERGENCY][at],
        )
        self.program, move = HourlyProgram(len(at), PENALTY), snapshots.built.grid.move_mw
        room = np.hstack([snapshots.high_mw[at] - output, output - snapshots.low_mw[at]])
        room = np.minimum(room, np.tile(move, 2)).clip(0)
        used, count = np.flatnonzero(room.any(axis=0)), len(move)
        self.columns = self.program.add_columns(*np.outer([0, 0, 1], np.ones(len(used))))
        self.program.vary_room(self.columns, room[:, used])
        self.moves = sparse.csr_array(  # from the columns to the units
            (np.where(used < count, 1.0, -1.0), (np.arange(len(used)), used % count)),
            (len(used), count),
        )
        supply = (snapshots.built.factors.island_injects @ self.moves.T).toarray()
        supply = supply[supply.any(axis=1)]
        zero = np.zeros((len(at), len(supply)))
        self.program.add_limits(zero, zero, self.columns, supply, IMBALANCE_WEIGHT)
        self.owner = np.full(len(supply), -1)  # each limit's outage
        self.watched = np.zeros((len(self.screen.outages), len(relief.flows.T)), dtype=bool)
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
        change, clears = np.zeros((len(rows), self.moves.shape[1])), waiting.copy()
        while len(again):
            retried = rows[again]
            solved = self.program.solve_hours(
                retried, ~tried[again][:, self.owner] & (self.owner >= 0)
            )
            change[again] = solved.values[:, self.columns] @ self.moves
            flows = relief.intact.flows_of_many(
                relief.output_mw[retried] + change[again],
                relief.snapshots.demand_mw[relief.at[retried]],
            )
            ratings = [by_hour[retried] for by_hour in relief.rating_mw]
            over = self.screen.overloads(flows, ratings, CLEARED_MW, waiting[again].any(axis=0))
            imbalance = self.program.broken_mw(solved)[:, self.owner < 0].sum(axis=1)
            clears[again] = waiting[again] & (imbalance <= CLEARED_MW)[:, None]
            clears[again[over.row], over.outage] = False
            new = tried[again[over.row], over.outage] & ~self.watched[over.outage, over.branch]
            self._watch(Overloads(*(part[new] for part in over)))
            again = again[np.unique(over.row[new])]
        return change, clears

    def _watch(self, over: Overloads) -> None:
        for n in np.unique(over.outage).tolist():
            view, new = (
                self.screen.grid_after(self.screen.outages[n]),
                np.unique(over.branch[over.outage == n]),
            )
            flows, rating = self.relief.flows, self.rating[:, new]
            after = flows[:, new] + np.outer(flows[:, view.lost], view.lodf[new])
            dense = view.sensitivities(new.tolist()) @ self.moves.T
            self.program.add_limits(-rating - after, rating - after, self.columns, dense)
            self.owner, self.watched[n, new] = np.append(self.owner, [n] * len(new)), True
