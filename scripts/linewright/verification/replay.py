"""Every state of some snapshots, run exactly as written and held against every limit."""

from itertools import compress

import numpy as np

from linewright.network.arrays import Flags, Floats, Ints, floats
from linewright.network.tolerances import VERIFIED_DEG, VERIFIED_MW, VERIFIED_SHARE
from linewright.verification.grid import Rating
from linewright.verification.islands import islands
from linewright.verification.many_states import ManyStates
from linewright.verification.operation import Operation
from linewright.verification.outages import INTACT, Outage
from linewright.verification.record import FIGURES, MOST_FAULTS, Phase, Record
from linewright.verification.snapshots import Snapshots
from linewright.verification.stages import Stage
from linewright.verification.storage import beyond_their_energy, broken_levels

SNAPSHOTS_TOGETHER = 200
FAULTS_OF_A_KIND = 5
PHASES = {Rating.EMERGENCY: Phase.AFTER_ACTION, Rating.SHORT_TERM: Phase.SHORT_TERM}


class Replay:
    """Rows count the snapshots of the operation. The result is in `record`."""

    def __init__(self, stage: Stage, snapshots: Snapshots, operation: Operation) -> None:
        self.stage, self.snapshots, self.operation = stage, snapshots, operation
        self.units, self.at = stage.units, operation.snapshots
        self.record = Record(stage, snapshots, self.at, operation.is_a_year)
        self._islands: dict[tuple[int, ...], Ints] = {}

    def run(self) -> Record:
        """Snapshots whose CVSRs are set alike share their outage factors."""
        stage, record, operation = self.stage, self.record, self.operation
        self._check_shares(np.arange(len(self.at)), operation.shares)
        self._check_shares(operation.action_row, operation.action_shares)
        if operation.is_a_year or not self.snapshots.is_hourly:
            broken = broken_levels(stage, self.snapshots, operation.output)
            for row, cause in list(broken)[:FAULTS_OF_A_KIND]:
                record.fault(row, INTACT, Rating.NORMAL, cause)
        settings, group = np.unique(operation.shares, axis=0, return_inverse=True)
        for n, shares in enumerate(() if record.faults else settings):
            x_pu, rows = stage.reactances_pu(shares), np.flatnonzero(group.ravel() == n)
            states = ManyStates(stage.grid, stage.built.live, x_pu, stage.outages)
            # The first snapshot sets the peaks, so that few of the others' states need working out.
            first = [1] if operation.is_a_year and not record.peaks else []
            cuts = [*first, *range(SNAPSHOTS_TOGETHER, len(rows), SNAPSHOTS_TOGETHER)]
            for some in np.split(rows, cuts):
                if len(some) and len(record.faults) < MOST_FAULTS:
                    self._run_snapshots(states, some)
        return record

    def after_action(self, row: int, n: int) -> tuple[Floats, Floats]:
        """The outputs and the CVSRs' shares of one state. An outage of −1 is none."""
        operation = self.operation
        output, shares = operation.output[[row]].toarray()[0], operation.shares[row]
        if n >= 0:
            serves = operation.clears[Rating.EMERGENCY][:, [n]].toarray()[:, 0]
            for action in np.flatnonzero(serves & (operation.action_row == row))[:1]:
                output += operation.change[[action]].toarray()[0]
                shares = operation.action_shares[action]
            output[list(self.stage.outages[n].units)] = 0.0
        return output, shares

    def injections_mw(self, outage: Outage, rows: Ints, output: Floats) -> Floats:
        return self.units.injections_mw(output) - outage.demand_mw(self.snapshots, self.at[rows])

    def _run_snapshots(self, states: ManyStates, rows: Ints) -> None:
        operation, output = self.operation, self.operation.output[rows].toarray()
        self._check_outputs(rows, [INTACT], output, output)
        flows = self._run_state(states, -1, Phase.INTACT, rows, output)
        self._note_figures(rows, output)
        actions = np.flatnonzero(np.isin(operation.action_row, rows))
        of_action = np.searchsorted(rows, operation.action_row[actions])
        # For each phase: the states (snapshots × outages) that no action is written for.
        unaided = {Phase.BEFORE_ACTION: np.ones((len(rows), len(self.stage.outages)), dtype=bool)}
        for rating in self.stage.ratings_after_an_outage:
            clears = operation.clears[rating][actions].toarray()
            serving, served = np.nonzero(clears)
            unaided[PHASES[rating]] = np.ones_like(unaided[Phase.BEFORE_ACTION])
            unaided[PHASES[rating]][of_action[serving], served] = False
            self._run_actions(states, PHASES[rating], actions, clears, output[of_action])
        self._run_plain(states, rows, flows, unaided)
        for n in np.flatnonzero(~states.is_plain).tolist():
            by_phase = {phase: mask[:, n] for phase, mask in unaided.items()}
            self._run_unaided(states, n, rows, output, by_phase)

    def _run_plain(
        self, states: ManyStates, rows: Ints, flows: Floats, asked: dict[Phase, Flags]
    ) -> None:
        """The plain outages after each row of flows. In a year, only those that add something."""
        if self.operation.is_a_year:
            asked = {
                phase: states.worst(flows, self.record.worth_noting_mw(phase, rows), mask)
                for phase, mask in asked.items()
            }
        for row, outages, after in states.after(flows, np.any(list(asked.values()), axis=0)):
            for phase, mask in asked.items():
                if (is_asked := mask[row, outages]).all():
                    self.record.note(phase, rows[row], outages, after)
                elif is_asked.any():
                    self.record.note(phase, rows[row[is_asked]], outages[is_asked], after[is_asked])

    def _run_unaided(
        self, states: ManyStates, n: int, rows: Ints, output: Floats, unaided: dict[Phase, Flags]
    ) -> None:
        """An outage that is not plain: before anyone acts, and then wherever no one does."""
        outage, record = self.stage.outages[n], self.record
        picked_up = self._made_up(outage, rows, output, by_pmax=True)
        flows, imbalance = self._flows(states, outage, rows, picked_up)
        record.note(Phase.BEFORE_ACTION, rows, np.full(len(rows), n), flows)
        if len(some := np.flatnonzero(unaided.get(Phase.SHORT_TERM, []))):
            self._check_balance(rows[some], [outage], Rating.SHORT_TERM, imbalance[some])
            record.note(Phase.SHORT_TERM, rows[some], np.full(len(some), n), flows[some])
        if len(some := np.flatnonzero(unaided[Phase.AFTER_ACTION])):
            after = left = _without(outage, output[some])
            if self.operation.is_a_year:
                after = self._made_up(outage, rows[some], left, by_pmax=False)
            self._check_outputs(rows[some], [outage], left, after)
            self._run_state(states, n, Phase.AFTER_ACTION, rows[some], after)
        if outage.dark_buses or outage.loads:
            before = self.snapshots.demand_mw(self.at[rows])
            after = outage.demand_mw(self.snapshots, self.at[rows])
            mw = float((before.clip(min=0) - after.clip(min=0)).sum(axis=1).max())
            record.cut_off_mw[outage.name] = max(record.cut_off_mw.get(outage.name, 0.0), mw)

    def _run_actions(
        self, states: ManyStates, phase: Phase, actions: Ints, clears: Flags, before: Floats
    ) -> None:
        """Run the actions: together if they leave the CVSRs alone after plain outages."""
        operation, outages = self.operation, self.stage.outages
        rows, shares = operation.action_row[actions], operation.action_shares[actions]
        after = before + operation.change[actions].toarray()
        is_reset = shares != operation.shares[rows]
        leaves_cvsrs = ~is_reset.any(axis=1, keepdims=True)
        together = clears & states.is_plain & leaves_cvsrs & (phase == Phase.AFTER_ACTION)
        if len(some := np.flatnonzero(together.any(axis=1))):
            named = [outages[n] for n in together[some].argmax(axis=1)]
            self._check_outputs(rows[some], named, before[some], after[some])
            flows, imbalance = self._flows(states, INTACT, rows[some], after[some])
            self._check_balance(rows[some], named, phase.rating, imbalance)
            self._run_plain(states, rows[some], flows, {phase: together[some]})
        for action, n in np.argwhere(clears & ~together).tolist():
            row, left = rows[[action]], _without(outages[n], before[[action]])
            if phase == Phase.SHORT_TERM:
                output = self._made_up(outages[n], row, left, by_pmax=True)
            else:
                output = _without(outages[n], after[[action]])
                self._check_outputs(row, [outages[n]], left, output)
            x_pu = self.stage.reactances_pu(shares[action])
            reset = {c.branch: x_pu[c.branch] for c in compress(self.stage.cvsrs, is_reset[action])}
            self._run_state(states, n, phase, row, output, reset)
        if (details := self.record.details) and phase == Phase.AFTER_ACTION:
            change = np.abs(after - before)
            for action, n in np.argwhere(clears).tolist():
                moved, state = _without(outages[n], change[[action]])[0], (rows[action], n)
                details.moved_mw[state] = moved[~self.units.is_shifter].sum()
                details.shifters_moved[state] = np.count_nonzero(moved[self.units.is_shifter])
                details.cvsrs_moved[state] = is_reset[action].sum()

    def _run_state(
        self,
        states: ManyStates,
        n: int,
        phase: Phase,
        rows: Ints,
        output: Floats,
        x_pu: dict[int, float] | None = None,
    ) -> Floats:
        """One outage, or none for −1, in these rows."""
        outage = self.stage.outage(n)
        flows, imbalance = self._flows(states, outage, rows, output, x_pu)
        self._check_balance(rows, [outage], phase.rating, imbalance)
        self.record.note(phase, rows, np.full(len(rows), n), flows)
        return flows

    def _flows(
        self,
        states: ManyStates,
        outage: Outage,
        rows: Ints,
        output: Floats,
        x_pu: dict[int, float] | None = None,
    ) -> tuple[Floats, Floats]:
        injections, shifts = self.injections_mw(outage, rows, output), self.stage.shifts_deg(output)
        return states.flows(injections, shifts, outage.branches, x_pu)

    def _made_up(self, outage: Outage, rows: Ints, output: Floats, by_pmax: bool) -> Floats:
        """The outputs once each island's movable generators have made up its shortfall, by Pmax or
        by their room.
        """
        units, output = self.units, _without(outage, output)
        surplus = self.injections_mw(outage, rows, output)
        if (lost := outage.branches) not in self._islands:
            self._islands[lost] = islands(self.stage.grid, self.stage.built.live, lost)
        (low, high), island = self.snapshots.ranges(self.at[rows]), self._islands[outage.branches]
        movable = units.is_generator & (units.move_mw > 0) & self.stage.has_unit
        movable[list(outage.units)] = False
        for part in np.unique(island[units.bus[movable]]):
            short = -surplus[:, island == part].sum(axis=1, keepdims=True)
            room = np.minimum(np.where(short > 0, high - output, output - low), units.move_mw)
            size = (high if by_pmax else room).clip(min=0) * (movable & (island[units.bus] == part))
            together = size.sum(axis=1, keepdims=True)
            output += short * np.divide(size, together, np.zeros(size.shape), where=together > 0)
        return output

    def _check_outputs(
        self, rows: Ints, outages: list[Outage], before: Floats, after: Floats
    ) -> None:
        """`outages` has one for each row, or one for them all, which alone may lose units."""
        units, has_unit = self.units, self.stage.has_unit
        limits = self.snapshots.limits(self.at[rows])
        low, high = (_without(outages[0], mw * self.stage.size) for mw in limits)
        tolerance = np.where(units.is_shifter, VERIFIED_DEG, VERIFIED_MW) * has_unit
        change = np.abs(after - before)
        is_outside = np.abs(after - after.clip(low, high)) > tolerance
        is_too_far = change > units.move_mw + tolerance
        for row, u in np.argwhere(is_outside | is_too_far)[:FAULTS_OF_A_KIND]:
            unit, value = units.all[u], after[row, u]
            cause = f"moves by {value - before[row, u]:g} MW, and may move by {units.move_mw[u]:g}"
            if not has_unit[u]:
                cause = f"is set to {value:g}, and is not built"
            elif is_outside[row, u]:
                figure = f"{value:g}°" if units.is_shifter[u] else f"{value:g} MW"
                cause = f"is at {figure}, outside {low[row, u]:g} to {high[row, u]:g}"
            cause = f"{unit.kind.replace('_', ' ')} {unit.id} {cause}"
            self.record.fault(rows[row], outages[row % len(outages)], Rating.EMERGENCY, cause)
        for row, cause in list(beyond_their_energy(self.stage, before, after))[:FAULTS_OF_A_KIND]:
            self.record.fault(rows[row], outages[row % len(outages)], Rating.EMERGENCY, cause)
        self.record.moved_mw = max(self.record.moved_mw, float((change @ ~units.is_shifter).max()))

    def _check_balance(
        self, rows: Ints, outages: list[Outage], rating: Rating, imbalance_mw: Floats
    ) -> None:
        for row in np.flatnonzero(~(imbalance_mw <= VERIFIED_MW))[:FAULTS_OF_A_KIND]:
            cause = f"generation and load differ by {imbalance_mw[row]:.3f} MW"
            self.record.fault(rows[row], outages[row % len(outages)], rating, cause)

    def _check_shares(self, rows: Ints, shares: Floats) -> None:
        cvsrs = self.stage.cvsrs
        least = floats(candidate.value("min_share") for candidate in cvsrs)
        most = floats(candidate.value("max_share", 0.2) for candidate in cvsrs)
        is_within = (least - VERIFIED_SHARE <= shares) & (shares <= most + VERIFIED_SHARE)
        for row, c in np.argwhere(~is_within)[:FAULTS_OF_A_KIND]:
            share = shares[row, c]
            cause = (
                "has no setting" if np.isnan(share) else f"is set to {share:g}, outside its range"
            )
            name = f"the CVSR on branch {cvsrs[c].id}"
            self.record.fault(rows[row], INTACT, Rating.NORMAL, f"{name} {cause}")

    def _note_figures(self, rows: Ints, output: Floats) -> None:
        snapshots, varying = self.snapshots, list(self.snapshots.availability)
        figures = (
            snapshots.cost_per_h(output),
            snapshots.demand_mw(self.at[rows]).sum(axis=1),
            (snapshots.ranges(self.at[rows])[1] * self.stage.size - output)[:, varying].sum(axis=1),
            output[:, self.units.is_unserved].sum(axis=1),
        )
        for name, values in zip(FIGURES, figures, strict=False):
            self.record.figures[name][rows] = values


def _without(outage: Outage, by_unit: Floats) -> Floats:
    """A copy in which the units that are lost have 0."""
    left = by_unit.copy()
    left[:, list(outage.units)] = 0.0
    return left
