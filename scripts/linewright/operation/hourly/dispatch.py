"""The cheapest secure dispatch of many hours, with the plan fixed.

One program holds the intact state and the outages that bind, with the CVSRs at rest. An
hour in which a CVSR may help, or a DC line runs both ways, is then run on its own as well.
"""

import time
from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np
from scipy import sparse

from linewright.network.arrays import Floats, Ints, ints
from linewright.network.tolerances import SECURE_MW
from linewright.operation.built_grid import BuiltGrid
from linewright.operation.dispatch import Hint
from linewright.operation.hourly.likeness import alike_together, injections_mw
from linewright.operation.hourly.one_hour import run_alone
from linewright.operation.hourly.operation import Actions, Dispatches, YearOperation, without_noise
from linewright.operation.hourly.program import HourlyProgram, Solved
from linewright.operation.hourly.relief import Relief
from linewright.operation.hourly.rows import HourlyRows
from linewright.operation.hourly.snapshots import Snapshots, parked
from linewright.operation.screen import Screen
from linewright.operation.unit_columns import columns_after, output_columns
from linewright.problem.hours import Hours
from linewright.problem.period import INTACT, Outage

HOURS_IN_A_GROUP = 275
PENALTY = 1e4  # on a MW of violation, as a multiple of the highest price
MOST_NEW_STATES = 8
UNSETTLED_MW = 1.0  # marks an hour as failing until a run of that hour alone secures it
Watched = dict[Outage, list[int]]


def groups_of_like_hours(hours: Hours, at: Ints) -> list[Ints]:
    """Group the hours by likeness. Like hours need the same states, and warm-start each other."""
    ordered = alike_together(injections_mw(hours), at)
    return np.array_split(ordered, -(-len(at) // HOURS_IN_A_GROUP)) if len(at) else []


def dispatch_hours(
    built: BuiltGrid,
    hours: Hours,
    outages: Sequence[Outage],
    groups: Sequence[Ints],
    tune_until: float = np.inf,
) -> Iterator[YearOperation]:
    """Each group of hours starts from the states and the limits that bound the one before.

    Once the clock passes `tune_until`, an hour that is secure with its CVSRs at rest stays so.
    """
    screen, binding = Screen(parked(built), outages, kept={}), Watched()
    for at in groups:
        snapshots = Snapshots(screen.built, hours, at)
        dispatcher = _GroupDispatcher(snapshots, screen, binding)
        found, binding = dispatcher.operate(), dispatcher.binding
        dispatches, alone = found.dispatches, []
        is_bound = (abs(dispatches.intact_duals) + abs(dispatches.outage_duals)).sum(axis=1) > 0
        may_gain = is_bound & bool(len(built.sites))
        dispatches.least_per_h[may_gain] = -np.inf
        for row in np.flatnonzero(
            may_gain | np.isin(dispatches.hour, at[dispatcher.needs_a_run_alone])
        ):
            if dispatches.violation_mw[row] <= SECURE_MW and time.monotonic() > tune_until:
                continue
            hour, start = int(dispatches.hour[row]), dispatches.output_mw[[row]].toarray()[0]
            alone.append(run_alone(built, hours, outages, hour, start, dispatcher.hints[hour]))
        yield found.with_better(alone)


class _GroupDispatcher:
    def __init__(self, snapshots: Snapshots, screen: Screen, binding: Watched) -> None:
        self.snapshots, self.screen, self.widest = snapshots, screen, snapshots.hours.widest
        dearest = np.abs(self.widest.curves.price_per_mwh).max(initial=1.0)
        self.program = HourlyProgram(len(snapshots), PENALTY * dearest)
        self.columns, self.units = output_columns(self.program, self.widest)
        self.program.vary_room(self.columns, (snapshots.high_mw - snapshots.low_mw)[:, self.units])
        self.states: dict[Outage, HourlyRows] = {}
        self.binding: Watched = {}
        self.hints = defaultdict[int, dict[Outage, Hint]](dict)  # by hour
        # The hours that the LP does not settle: its solver fails, or a DC line runs both ways.
        self.needs_a_run_alone = np.zeros(len(snapshots), dtype=bool)
        for outage in dict.fromkeys([INTACT, *binding]):
            self._add_state(outage).watch(binding.get(outage, ()))

    def operate(self) -> YearOperation:
        at, parts = np.arange(len(self.snapshots)), []
        while len(at):
            solved = self.program.solve_hours(at)
            loadings = [state.unwatched_loadings(at, solved) for state in self.states.values()]
            again = np.any([loading.any(axis=1) for loading in loadings], axis=0)
            again &= np.isfinite(solved.objective)
            uncleared_mw = np.zeros((len(at), len(self.screen.outages)))
            if len(rows := np.flatnonzero(~again)):
                operation, uncleared_mw[rows] = self._secured(
                    at[rows], Solved(*(figures[rows] for figures in solved))
                )
                parts.append(operation)
            for state, loading in zip(self.states.values(), loadings, strict=True):
                state.watch_the_worst(loading)
            again |= (failing := uncleared_mw.any(axis=1))
            worst, count = np.unique(
                uncleared_mw[failing].argmax(axis=1) if uncleared_mw.size else [],
                return_counts=True,
            )
            for n in worst[np.argsort(-count, kind="stable")[:MOST_NEW_STATES]].tolist():
                self._add_state(self.screen.outages[n])
            at = at[again]
        return YearOperation.joined(parts)

    def _add_state(self, outage: Outage) -> HourlyRows:
        program, move = self.program, self.snapshots.built.grid.move_mw
        columns, units = columns_after(program, self.widest, move, outage, self.columns, self.units)
        is_other = ~np.isin(columns, self.columns)
        program.vary_room(
            columns[is_other], (self.snapshots.high_mw - self.snapshots.low_mw)[:, units[is_other]]
        )
        view = self.screen.grid_after(outage)
        self.states[outage] = HourlyRows(program, self.snapshots, outage, view, columns, units)
        return self.states[outage]

    def _secured(self, at: Ints, solved: Solved) -> tuple[YearOperation, Floats]:
        """The hours that are done, and in the others each outage's violation."""
        snapshots, outages = self.snapshots, self.screen.outages
        output = (
            self.states[INTACT]
            .output_mw(at, solved)
            .clip(snapshots.low_mw[at], snapshots.high_mw[at])
        )
        violation = self.program.broken_mw(solved).sum(axis=1)
        self.needs_a_run_alone[at] = ~np.isfinite(solved.objective)
        uncleared_mw, shares = (
            np.zeros((len(at), len(outages))),
            np.zeros((0, len(snapshots.built.shares))),
        )
        actions = [
            Actions(
                ints([]), sparse.csr_array(uncleared_mw[:0] > 0), without_noise(output[:0]), shares
            )
        ]
        if len(rows := np.flatnonzero((violation <= SECURE_MW) & ~self.needs_a_run_alone[at])):
            relief = Relief(snapshots, self.screen, at[rows], output[rows])
            for n in np.flatnonzero(relief.left_mw.any(axis=0)).tolist():
                if state := self.states.get(outages[n]):  # then the program itself has an action
                    if not outages[n].short_term:
                        failing = np.flatnonzero(relief.left_mw[:, n])
                        relief.note_one(failing, n, state.output_mw(at, solved)[rows[failing]])
                    relief.left_mw[:, n] = 0.0
            uncleared_mw[rows], self.needs_a_run_alone[at[rows]] = (
                relief.left_mw,
                relief.runs_both_ways,
            )
            actions += relief.actions
        found = YearOperation(
            self._dispatches(at, solved, output, violation), Actions.joined(actions)
        )
        return found.within(snapshots.at[at[~uncleared_mw.any(axis=1)]]), uncleared_mw

    def _dispatches(
        self, at: Ints, solved: Solved, output: Floats, violation: Floats
    ) -> Dispatches:
        snapshots, hours = self.snapshots, self.snapshots.at[at]
        intact_duals, outage_duals, rent = np.zeros((3, len(at), len(snapshots.built.live)))
        binds = np.zeros((len(at), len(self.screen.outages)), dtype=bool)
        for outage, state in self.states.items():
            branches = ints(state.limit_rows)
            duals = np.abs(solved.duals[:, list(state.limit_rows.values())])
            duals[duals < 1e-7] = 0.0
            (outage_duals if outage.name else intact_duals)[:, branches] += duals
            rent[:, branches] += duals * state.rating_mw[np.ix_(at, branches)]
            if binding := branches[duals.any(axis=0)].tolist():
                self.binding[outage] = sorted({*self.binding.get(outage, ()), *binding})
                is_this_outage = [other is outage for other in self.screen.outages]
                binds[:, is_this_outage] = duals.any(axis=1, keepdims=True)
                for row in np.flatnonzero(duals.any(axis=1)).tolist():
                    self.hints[int(hours[row])][outage] = Hint(branches[duals[row] > 0].tolist())
        return Dispatches(
            hour=hours,
            output_mw=(written := without_noise(output)),
            shares=np.tile(list(snapshots.built.shares.values()), (len(at), 1)),
            violation_mw=violation + np.where(self.needs_a_run_alone[at], UNSETTLED_MW, 0.0),
            cost_per_h=snapshots.hours.cost_per_h(hours, written.toarray()),
            least_per_h=snapshots.hours.at_minimum_per_h(hours) + solved.objective,
            binds=sparse.csr_array(binds),
            intact_duals=sparse.csr_array(intact_duals),
            outage_duals=sparse.csr_array(outage_duals),
            rent_per_h=sparse.csr_array(rent),
        )
