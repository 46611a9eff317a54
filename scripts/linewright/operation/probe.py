"""The most that a probe, a new flat load or injection at one bus, can take in one snapshot.

    max  the probe's MW,  over every dispatch that survives the outages

An outage gets an action once its unaided limits hold the probe back. When none of those has a dual,
the duals prove that no dispatch does better.
"""

from dataclasses import dataclass, replace

import numpy as np

from linewright.network.arrays import Floats, ints
from linewright.network.costs import Curves
from linewright.network.tolerances import BROKEN_MW, SECURE_MW
from linewright.operation.check import Checker
from linewright.operation.lazy_actions import Known, LazyActions
from linewright.operation.penalised import PenalisedProgram
from linewright.operation.screen import Screen
from linewright.operation.settle import settle
from linewright.operation.state_rows import StateRows
from linewright.operation.tuning import Dispatching
from linewright.problem.contingency import INTACT, Outage
from linewright.problem.snapshots import Snapshots

# In the objective, for one MW: of the probe, of a broken limit, and of the dearest unit. That last
# only keeps the dispatch from wandering, which would break limits by the hundred.
PROBE_WORTH, PENALTY, DEAREST_UNIT = 1e3, 1e8, 1e-2
LEAST_DUAL = 1e-4 * PROBE_WORTH  # of a limit that holds the probe back, and not merely the cost


@dataclass(frozen=True)
class Room:
    """What a probe can take, with a dispatch that shows it and the limit that stops it."""

    mw: float
    output_mw: Floats | None = None  # None if no dispatch was found, so that 0 stands for it
    outage: Outage = INTACT
    branch: int | None = None  # None if the units cannot balance more
    is_exact: bool = False  # or else a lower bound


class Prober(LazyActions):
    """One LP for several probes, which are units that stay at 0 until each is asked about.

    CVSRs keep their setting when intact. After an outage their flows keep their first direction.
    """

    program: PenalisedProgram

    def __init__(self, screen: Screen, snapshot: Snapshots, known: Known) -> None:
        priced = _with_small_prices(snapshot, screen)
        super().__init__(screen, priced, PenalisedProgram(PENALTY), known)
        units, moves = self.built.grid.units, self.intact.moves
        is_probe = np.append(units.of_kind("probe"), np.ones(len(self.built.sites), dtype=bool))
        idle = moves.columns[is_probe[moves.control]]  # with the CVSRs' columns
        self.program.set_columns(idle, 0.0 * idle, 0.0 * idle)
        self._column = dict(zip(moves.control.tolist(), moves.columns.tolist(), strict=True))

    def known(self) -> Known:
        """What binds the last solution."""
        duals, found = self.program.duals(), Known()
        for outage, rows in (self.unaided | self.states).items():
            if binding := [k for k, row in rows.limit_rows.items() if duals[row]]:
                found.watched[outage] = binding
        found.acting = [o for o in self.states if o.name and o in found.watched]
        return found

    def lightened(self) -> "Prober":
        """Itself, or a new LP once it has many states: those of one probe seldom bind the next."""
        if len(self.states) <= Dispatching.most_kept_states:
            return self
        return Prober(self.screen, self.snapshots, Known(self.known().watched))

    def room(self, probe: int, most_mw: float) -> Room:
        """The probe's room, up to `most_mw`."""
        column = ints([self._column[probe]])
        self.program.set_columns(column, np.zeros(1), np.full(1, most_mw))
        self.program.set_costs(column, np.full(1, -PROBE_WORTH))
        found = self._settled(probe, most_mw)
        if found.output_mw is not None and self._broken_mw() > SECURE_MW / 10:
            with self.program.held_at_zero(self.program.slacks):  # the penalty was too low
                found = self._settled(probe, most_mw)
                found = found if self._broken_mw() <= SECURE_MW else Room(0.0)
        self.program.set_columns(column, np.zeros(1), np.zeros(1))
        self.program.set_costs(column, np.zeros(1))
        return found

    def _settled(self, probe: int, most_mw: float) -> Room:
        while settle(self.program, list(self.states.values())):
            output = self.intact.controls()[: len(self.snapshots.min_mw)]
            is_short = output[probe] < most_mw - BROKEN_MW or self._broken_mw() > SECURE_MW / 10
            if is_short and self._allow_actions():
                continue
            if not (self._watch_overloads() or self._add_failures(output)):
                was_held = self.program.objective > self.program.unrestricted + LEAST_DUAL
                is_exact = not (len(self.built.sites) or was_held)
                return Room(float(output[probe]), output, *self._what_stops_it(), is_exact)
        return Room(0.0)

    def _broken_mw(self) -> float:
        values = self.program.values
        return float(values[self.program.slacks[self.program.slacks < len(values)]].sum())

    def _watch_overloads(self) -> bool:
        """Watch each branch that an outage with no action overloads. False if there is none."""
        flows, outages = self.intact.flows, self.screen.outages
        found = self.screen.worst_overloads(flows, self.ratings, BROKEN_MW, self.is_screened)
        pairs = zip(found.outage.tolist(), found.branch.tolist(), strict=True)
        new = [(n, k) for n, k in pairs if k not in self.rows_of(outages[n]).limit_rows]
        for n, k in new[: Dispatching.most_new_limits]:
            self.rows_of(outages[n]).watch([k])
        return bool(new)

    def _add_failures(self, output_mw: Floats) -> bool:
        """Check the outages that no screen covers, and add the worst that fail. False if none."""
        if not (others := [outage for outage in self.unscreened if outage not in self.states]):
            return False
        failures = Checker(self.built, self.snapshots, output_mw).failures(others)
        for outage in sorted(failures, key=lambda o: -failures[o].violation_mw)[
            : Dispatching.most_new_states
        ]:
            self.give_an_action(outage)
        return bool(failures)

    def _allow_actions(self) -> bool:
        """Give an action to the outages whose limits hold the probe back. False if none can act."""
        duals, can_move = np.abs(self.program.duals()), self.built.grid.move_mw.any()
        worth = {
            outage: duals[list(rows.limit_rows.values())].max(initial=0.0)
            for outage, rows in self.unaided.items()
            if len(self.built.sites) or (can_move and outage.may_act)
        }
        holding = [outage for outage in worth if worth[outage] > LEAST_DUAL]
        for outage in sorted(holding, key=lambda outage: -worth[outage])[
            : Dispatching.most_new_states
        ]:
            self.give_an_action(outage)
        return bool(holding)

    def give_an_action(self, outage: Outage) -> StateRows:
        """The state's units get the same small prices as the intact ones."""
        first = len(self.program.cost)
        rows = super().give_an_action(outage)
        moves, curves = rows.moves, self.snapshots.curves
        price = np.bincount(curves.unit, curves.price_per_mwh, len(moves.base)).astype(float)
        is_new = moves.columns >= first
        self.program.set_costs(moves.columns[is_new], price[moves.control[is_new]])
        rows.direct_as(rows.view.spread(self.intact.flows))
        return rows

    def _what_stops_it(self) -> tuple[Outage, int | None]:
        """The limit with the highest dual, or else the state that cannot balance more."""
        duals = self.program.duals()
        limits = (
            (abs(duals[row]), outage, k)
            for outage, rows in (self.states | self.unaided).items()
            for k, row in rows.limit_rows.items()
        )
        dual, outage, branch = max(limits, key=lambda limit: limit[0], default=(0.0, INTACT, None))
        if dual > LEAST_DUAL:
            return outage, branch
        worth = {o: np.abs(rows.island_duals(duals)).max() for o, rows in self.states.items()}
        return max(worth, key=worth.__getitem__), None


def _with_small_prices(snapshot: Snapshots, screen: Screen) -> Snapshots:
    """The snapshot with one tiny price for each unit that has a range, in their order of merit."""
    curves, width = snapshot.curves, snapshot.max_mw - snapshot.min_mw
    price = np.zeros(len(width))
    price[curves.unit[::-1]] = curves.price_per_mwh[::-1]
    price *= screen.built.grid.units.of_kind("generator")
    price *= DEAREST_UNIT / np.abs(price).max(initial=1.0)
    units = np.flatnonzero(width > 0)
    return replace(
        snapshot, curves=Curves(0.0, units, snapshot.min_mw[units], width[units], price[units])
    )
