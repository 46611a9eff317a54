"""Whether each of many hours has a secure dispatch at all, whatever it costs.

Most of the work of a cheapest dispatch is to find corrective actions. Here the intact dispatch is
steered to need none, but for the few outages that have a state. CVSRs stay at rest.
"""

from dataclasses import replace

import numpy as np

from linewright.network.arrays import Flags, Floats, Ints, ints
from linewright.network.tolerances import SECURE_MW
from linewright.operation.batch_program import BatchProgram, Solved
from linewright.operation.lazy_actions import Known, LazyActions
from linewright.operation.relief import Relief
from linewright.operation.screen import Screen
from linewright.operation.state_rows import runs_both_ways
from linewright.operation.tuning import Dispatching
from linewright.problem.contingency import Outage
from linewright.problem.hours import Hours

PENALTY = 1e4  # on a MW of violation, where a MW of wind or sun costs 1
LEAST_DUAL = 1e-3 * PENALTY  # of a limit that is why an hour is broken
FIRST_HOURS, HOURS_IN_A_PROGRAM = 24, 500  # the first few show which limits the others need
UNSETTLED_MW = 1.0  # stands for the violation of an hour that this LP cannot judge


def violations_mw(screen: Screen, hours: Hours, at: Ints, known: Known) -> Floats:
    """For each of these hours, 0 if a secure dispatch was found. `known` gains what that took.

    Units with an availability are used last, which spares pivots as they change by the hour.
    """
    curves = hours.widest.curves
    curves = replace(curves, price_per_mwh=np.isin(curves.unit, hours.varying).astype(float))
    priced, found = replace(hours, widest=replace(hours.widest, curves=curves)), [np.zeros(0)]
    for start in range(0, len(at), HOURS_IN_A_PROGRAM):
        some = at[start : start + HOURS_IN_A_PROGRAM]
        search = _Search(screen, priced, some, known)
        found += map(search.violations_mw, np.split(np.arange(len(some)), [FIRST_HOURS]))
        known.watched, known.acting = (
            search.binding,
            [o for o in search.binding if o.name and o in search.states],
        )
    return np.concatenate(found)


class _Search(LazyActions):
    """Its methods take `at`, which are places among its own hours."""

    program: BatchProgram

    def __init__(self, screen: Screen, hours: Hours, group: Ints, known: Known) -> None:
        program = BatchProgram(len(group), PENALTY)
        super().__init__(screen, hours.snapshots(group), program, known)
        self._others = Screen(self.built, self.unscreened)
        self.binding: dict[Outage, list[int]] = {}  # the limits that a secure hour has met

    def violations_mw(self, wanted: Ints) -> Floats:
        """An hour that keeps the rows so far is tried against all limits, and one that breaks
        them with more actions. Either is solved again if that adds anything.
        """
        found, at = np.zeros(len(self.snapshots.demand_mw)), wanted
        while len(at):
            solved = self.program.solve_each(at)
            broken = self.program.broken_mw(solved.values).sum(axis=1)
            found[at] = np.where(np.isfinite(solved.objective), broken, UNSETTLED_MW)
            is_broken = found[at] > SECURE_MW / 10
            again, holding = self._held_by_unaided(solved, is_broken)
            if len(rows := np.flatnonzero(~is_broken)):
                again[rows], is_sound, failing = self._tried(at[rows], solved.values[rows])
                found[at[rows]], holding = UNSETTLED_MW * ~is_sound, holding + failing
                self._note_binding(solved.duals[rows])
            for outage in holding:
                self.give_an_action(outage)
            at = at[again]
        return found[wanted]

    def _note_binding(self, duals: Floats) -> None:
        binds = np.flatnonzero(duals.any(axis=0))
        for outage, rows in (self.unaided | self.states).items():
            if new := [k for k, row in rows.limit_rows.items() if row in binds]:
                self.binding[outage] = sorted({*self.binding.get(outage, ()), *new})

    def _tried(self, at: Ints, values: Floats) -> tuple[Flags, Flags, list[Outage]]:
        """Watch what these solutions break.

        Returns the hours that must be solved again, those whose DC lines each run one way, and the
        outages beyond the screen that need a state.
        """
        again, is_sound = np.zeros(len(at), dtype=bool), np.ones(len(at), dtype=bool)
        for state in self.states.values():
            controls = state.moves.values(values, at)
            again |= state.watch_broken(state.view.flows(controls, state.demand_mw[at]), at)
            is_sound &= ~runs_both_ways(self.built.grid.units.backward, controls)
        output = self.intact.moves.values(values, at)
        again |= self._watch_overloads(at, output)
        if not (self._others.outages and len(rows := np.flatnonzero(~again))):
            return again, is_sound, []
        relief = Relief(self._others, self.snapshots[at[rows]], output[rows]).find()
        left_mw = relief.left_mw * [outage not in self.states for outage in self._others.outages]
        again[rows], is_sound[rows] = left_mw.any(axis=1), is_sound[rows] & ~relief.runs_both_ways
        worst = np.unique(left_mw[again[rows]].argmax(axis=1))[: Dispatching.most_new_states]
        return again, is_sound, [self._others.outages[n] for n in worst]

    def _watch_overloads(self, at: Ints, output_mw: Floats) -> Flags:
        """Watch each hour's worst overload in an outage with no action. Returns those hours."""
        flows = self.built.flows(self.built.controls(output_mw), self.snapshots.demand_mw[at])
        ratings = [by_hour[at] for by_hour in self.ratings]
        over = self.screen.overloads(flows, ratings, SECURE_MW / 2, self.is_screened)
        order = np.argsort(-over.excess_mw, kind="stable")
        worst = order[np.unique(over.row[order], return_index=True)[1]]
        for n in np.unique(over.outage[worst]).tolist():
            branches = np.unique(over.branch[worst][over.outage[worst] == n])
            self.rows_of(self.screen.outages[n]).watch(branches.tolist())
        return np.isin(np.arange(len(at)), over.row)

    def _held_by_unaided(self, solved: Solved, is_broken: Flags) -> tuple[Flags, list[Outage]]:
        """The broken hours that an action might mend, and the outages to give one."""
        can_act = [o for o in self.unaided if self.built.grid.move_mw.any() and o.may_act]
        duals = np.abs(solved.duals) * is_broken[:, None]
        worth = np.array(
            [duals[:, ints(self.unaided[o].limit_rows.values())].sum(axis=1) for o in can_act]
        ).reshape(len(can_act), len(duals))
        is_held = np.asarray((worth > LEAST_DUAL).any(axis=0))
        most = np.unique(worth[:, is_held].argmax(axis=0)) if is_held.any() else ints([])
        return is_held, [can_act[n] for n in most[: Dispatching.most_new_states]]
