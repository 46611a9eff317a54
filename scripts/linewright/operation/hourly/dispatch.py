"""The cheapest secure dispatch of many hours, with the plan fixed.

One program holds the intact state and the outages that bind, with the CVSRs at rest. An
hour in which a CVSR may help, or a DC line runs both ways, is then run on its own as well.

With stores, the program holds all the hours of a cycle.
"""

import time
from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np
from scipy import sparse

from linewright.network.arrays import Flags, Floats, Ints, ints
from linewright.network.tolerances import SECURE_MW
from linewright.operation.batch_program import BatchProgram, Solved
from linewright.operation.built_grid import BuiltGrid
from linewright.operation.dispatch import Hint
from linewright.operation.hourly.cycles import CycleProgram
from linewright.operation.hourly.one_hour import run_alone
from linewright.operation.hourly.operation import (
    Actions,
    Dispatches,
    HourlyOperation,
    without_noise,
)
from linewright.operation.program import Unsolved
from linewright.operation.relief import Relief
from linewright.operation.screen import Screen
from linewright.operation.secure_dispatch import SecureDispatch
from linewright.operation.state_rows import runs_both_ways
from linewright.operation.tuning import Dispatching
from linewright.problem.contingency import INTACT, Outage
from linewright.problem.hours import Hours
from linewright.problem.likeness import alike_together, injections_mw

PENALTY = 1e4  # on a MW of violation, as a multiple of the highest price
UNSETTLED_MW = 1.0  # marks an hour as failing until a run of that hour alone secures it
Watched = dict[Outage, list[int]]


def groups_of_like_hours(hours: Hours, at: Ints, in_cycles: bool = False) -> list[Ints]:
    """Group the hours by likeness. Like hours need the same states, and warm-start each other.

    A group has a row for each hour, or `in_cycles` for each whole cycle that has one of them.
    """
    runs, groups = hours.cycles(at) if in_cycles else list(at[:, None]), list[Ints]()
    features = injections_mw(hours)
    for length in sorted(set(map(len, runs)), reverse=True):
        alike = np.array([run for run in runs if len(run) == length])
        ordered = alike[alike_together(features[alike].mean(axis=1), np.arange(len(alike)))]
        size = Dispatching.cycles_in_a_group if in_cycles else Dispatching.hours_in_a_group
        groups += np.array_split(ordered, -(-len(alike) // size))
    return groups


def dispatch_hours(
    built: BuiltGrid,
    hours: Hours,
    outages: Sequence[Outage],
    groups: Sequence[Ints],
    tune_until: float = np.inf,
    with_prices: bool = False,
) -> Iterator[HourlyOperation]:
    """Each group of hours starts from the states and the limits that bound the one before.

    Once the clock passes `tune_until`, an hour that is secure with its CVSRs at rest stays so.
    """
    screen, binding = Screen(built.parked(), outages, kept={}), defaultdict[int, Watched](dict)
    dearest = np.abs(hours.widest.curves.price_per_mwh).max(initial=1.0)
    for group in groups:
        size, stores = (len(group), PENALTY * dearest), built.grid.stores
        program = CycleProgram(*size, stores) if stores else BatchProgram(*size)
        slots = [
            _Slot(hours, at, screen, program, binding[n], with_prices)
            for n, at in enumerate(group.T)
        ]
        if isinstance(program, CycleProgram):
            program.tie([slot.outputs for slot in slots])
        found, alone = _operate(program, slots), []
        binding |= {n: slot.binding for n, slot in enumerate(slots)}
        dispatches, hints = (
            found.dispatches,
            {h: v for slot in slots for h, v in slot.hints.items()},
        )
        is_bound = (abs(dispatches.intact_duals) + abs(dispatches.outage_duals)).sum(axis=1) > 0
        may_gain = (is_bound | (dispatches.least_per_h == np.inf)) & bool(len(built.sites))
        dispatches.least_per_h[may_gain] = -np.inf
        unsettled = [hour for slot in slots for hour in slot.group[slot.needs_a_run_alone]]
        for row in np.flatnonzero(may_gain | np.isin(dispatches.hour, unsettled)):
            if dispatches.violation_mw[row] <= SECURE_MW and time.monotonic() > tune_until:
                continue
            hour, start = int(dispatches.hour[row]), dispatches.output_mw[[row]].toarray()[0]
            known = hints.get(hour, {})
            alone.append(run_alone(built, hours, outages, hour, start, known, with_prices))
        yield found.with_better(alone)


def _operate(program: BatchProgram, slots: Sequence["_Slot"]) -> HourlyOperation:
    """Solve again and again, until each hour keeps all limits in all its states."""
    at, parts = np.arange(len(slots[0].group)), []
    while len(at):
        solved = program.solve_each(at)
        again = np.any([slot.watch_broken(at, solved) for slot in slots], axis=0)
        if len(rows := np.flatnonzero(~again)):
            within_limits = program.widened(Solved(*(part[rows] for part in solved)))
            operation, uncleared_mw = _secured(slots, at[rows], within_limits)
            again[rows] = uncleared_mw.any(axis=(0, 2))
            parts.append(operation.within(_hours_of(slots, at[~again])))
            for slot, by_hour in zip(slots, uncleared_mw, strict=True):
                slot.add_the_worst(by_hour[by_hour.any(axis=1)])
        at = at[again]
    return HourlyOperation.joined(parts)


def _hours_of(slots: Sequence["_Slot"], at: Ints) -> Ints:
    return np.concatenate([slot.group[at] for slot in slots])


def _secured(slots: Sequence["_Slot"], at: Ints, solved: Solved) -> tuple[HourlyOperation, Floats]:
    """The hours with their actions, and the violation of each outage that no action clears.

    That violation is by slot, by place in `at`, and by outage. All slots share one `Relief`.
    """
    screen, hours, built = slots[0].screen, _hours_of(slots, at), slots[0].built
    outputs = [slot.output_mw(at, solved) for slot in slots]
    violations = [slot.violation_mw(solved) for slot in slots]
    output, is_alone = np.vstack(outputs), np.tile(~solved.is_solved, len(slots))
    if built.grid.stores and is_alone.any():
        raise Unsolved("HiGHS could not solve the dispatch of a cycle")
    uncleared_mw = np.zeros((len(hours), len(screen.outages)))
    actions = [Actions.none(len(screen.outages), output.shape[1], len(built.shares))]
    if len(rows := np.flatnonzero((np.concatenate(violations) <= SECURE_MW) & ~is_alone)):
        snapshots = slots[0].hours.snapshots(hours[rows]).as_built(built.grid)
        relief = Relief(screen, snapshots, output[rows]).find()
        for slot in slots:
            slot.note_actions(relief, hours[rows], at, solved)
        uncleared_mw[rows] = relief.left_mw
        is_alone[rows] = relief.runs_both_ways | runs_both_ways(
            built.grid.units.backward, output[rows]
        )
        actions += (Actions.of(found, hours[rows], built.shares) for found in relief.actions)
    runs = []
    for n, slot in enumerate(slots):
        slot.needs_a_run_alone[at] = is_alone.reshape(len(slots), -1)[n]
        runs.append(slot.dispatches(at, solved, outputs[n], violations[n]))
    # The LP's objective is that of all slots. Each gets its share of any difference.
    over = np.mean([run.cost_per_h - run.least_per_h for run in runs], axis=0)
    over -= solved.objective / len(slots)
    for run in runs:
        run.least_per_h[:] = run.cost_per_h - over
    operation = HourlyOperation(Dispatches.joined(runs), Actions.joined(actions))
    return operation, uncleared_mw.reshape(len(slots), len(at), len(screen.outages))


class _Slot(SecureDispatch):
    """One hour of each of a group's cycles. Its methods take `at`, which are places in `group`."""

    program: BatchProgram

    def __init__(
        self,
        hours: Hours,
        group: Ints,
        screen: Screen,
        program: BatchProgram,
        binding: Watched,
        with_prices: bool,
    ) -> None:
        super().__init__(screen.built, hours.snapshots(group), program)
        self.hours, self.group, self.screen, self.with_prices = hours, group, screen, with_prices
        self.binding: Watched = {}
        self.hints = defaultdict[int, dict[Outage, Hint]](dict)  # by hour
        # The hours that the LP does not settle: its solver fails, or a DC line runs both ways.
        self.needs_a_run_alone = np.zeros(len(group), dtype=bool)
        for outage in dict.fromkeys([INTACT, *binding]):
            self.add_state(outage, view=screen.grid_after(outage)).watch(binding.get(outage, ()))

    def watch_broken(self, at: Ints, solved: Solved) -> Flags:
        """Watch the limits that these solutions break. Returns those that broke any."""
        again = np.zeros(len(at), dtype=bool)
        for state in self.states.values():
            flows = state.view.flows(state.moves.values(solved.values, at), state.demand_mw[at])
            again |= state.watch_broken(flows, at)
        return again & solved.is_solved

    def add_the_worst(self, uncleared_mw: Floats) -> None:
        """Add the outages that are the worst in most of these hours."""
        if uncleared_mw.size:
            worst, count = np.unique(uncleared_mw.argmax(axis=1), return_counts=True)
            for n in worst[
                np.argsort(-count, kind="stable")[: Dispatching.most_new_states]
            ].tolist():
                self.add_state(
                    outage := self.screen.outages[n], view=self.screen.grid_after(outage)
                )

    def output_mw(self, at: Ints, solved: Solved) -> Floats:
        output = self.states[INTACT].moves.values(solved.values, at)
        return output.clip(self.snapshots.min_mw[at], self.snapshots.max_mw[at])

    def violation_mw(self, solved: Solved) -> Floats:
        rows = np.concatenate([state.soft_rows for state in self.states.values()])
        broken_mw = self.program.broken_mw(solved.values)
        return broken_mw[:, np.searchsorted(self.program.limits, rows)].sum(axis=1)

    def note_actions(self, relief: Relief, hours: Ints, at: Ints, solved: Solved) -> None:
        """Where the relief found no action for a state of the program, the program has one."""
        _, rows, places = np.intersect1d(hours, self.group[at], return_indices=True)
        for n in np.flatnonzero(relief.left_mw[rows].any(axis=0)).tolist():
            if state := self.states.get(outage := self.screen.outages[n]):
                if outage.may_act:
                    is_failing = relief.left_mw[rows, n] > 0
                    after = state.moves.values(solved.values, at)[places[is_failing]]
                    relief.note_one(rows[is_failing], n, after)
                relief.left_mw[rows, n] = 0.0

    def dispatches(self, at: Ints, solved: Solved, output: Floats, violation: Floats) -> Dispatches:
        hours = self.group[at]
        intact_duals, outage_duals, rent = np.zeros((3, len(at), len(self.built.live)))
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
            shares=np.tile(list(self.built.shares.values()), (len(at), 1)),
            violation_mw=violation + np.where(self.needs_a_run_alone[at], UNSETTLED_MW, 0.0),
            cost_per_h=self.hours.cost_per_h(hours, written.toarray()),
            least_per_h=self.hours.at_minimum_per_h(hours),  # until the objective is shared out
            binds=sparse.csr_array(binds),
            intact_duals=sparse.csr_array(intact_duals),
            outage_duals=sparse.csr_array(outage_duals),
            rent_per_h=sparse.csr_array(rent),
            price_per_mwh=self.prices_per_mwh(solved.duals) if self.with_prices else output[:, :0],
        )
