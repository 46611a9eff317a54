"""The check of a state: the smallest corrective action that clears it, or what is left."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from itertools import compress

import numpy as np

from linewright.network.arrays import Flags, Floats
from linewright.network.tolerances import BROKEN_MW, ROUNDING_MW, SECURE_MW
from linewright.network.topology import islands
from linewright.operation.built_grid import BuiltGrid, PostContingencyGrid
from linewright.operation.controls import Controls
from linewright.operation.equipment_rows import room_to_move
from linewright.operation.program import Program, Unsolved
from linewright.operation.relief import Relief, just_after
from linewright.operation.screen import Screen
from linewright.operation.settle import (
    settle,
    settle_cheapest_within,
    settle_from_rest,
    settle_least_violation,
    settle_lifted,
    turn_idle_cvsrs,
)
from linewright.operation.state_rows import EITHER, FORWARD, REVERSE, StateRows, cvsr_reach_mw
from linewright.operation.tuning import Dispatching
from linewright.problem.contingency import ANY_OUTAGE, INTACT, Outage
from linewright.problem.problem import Problem, State
from linewright.problem.snapshots import Snapshots


@dataclass(frozen=True)
class Dispatch:
    """How a period is run when intact."""

    output_mw: Floats
    shares: dict[int, float]


@dataclass(frozen=True)
class Action:
    """What a state needs beyond the intact dispatch, and what it cannot clear."""

    output_mw: dict[int, float] = field(default_factory=dict)
    shares: dict[int, float] = field(default_factory=dict)
    overload_mw: dict[int, float] = field(default_factory=dict)
    imbalance_mw: float = 0.0
    stranded: tuple[int, ...] = ()  # the buses of the islands out of balance, but for the largest

    @classmethod
    def of(cls, rows: StateRows, intact_mw: Floats) -> "Action":
        output, over = rows.controls()[: len(intact_mw)], np.abs(rows.flows) - rows.rating_mw
        moved = np.flatnonzero(np.abs(output - intact_mw) > ROUNDING_MW)
        return cls(
            output_mw={int(unit): float(output[unit]) for unit in moved},
            shares=rows.shares(),
            overload_mw={int(k): float(over[k]) for k in np.flatnonzero(over > BROKEN_MW)},
            imbalance_mw=float(np.abs(by_island := rows.imbalance_mw()).sum()),
            stranded=_stranded(rows.view.built, by_island),
        )

    @property
    def violation_mw(self) -> float:
        return sum(self.overload_mw.values()) + self.imbalance_mw

    @property
    def secure(self) -> bool:
        return self.violation_mw <= SECURE_MW

    @property
    def worst_branch(self) -> int | None:
        return max(self.overload_mw, key=self.overload_mw.__getitem__, default=None)


def _stranded(built: BuiltGrid, imbalance_mw: Floats) -> tuple[int, ...]:
    if not (is_unbalanced := np.abs(imbalance_mw) > SECURE_MW).any():
        return ()
    island = built.factors.island
    is_unbalanced[np.bincount(island).argmax()] = False
    return tuple(np.flatnonzero(is_unbalanced[island]).tolist())


class Checker:
    """Checks the outages of one period, given the plan and the intact dispatch."""

    def __init__(self, built: BuiltGrid, period: Snapshots, output_mw: Floats) -> None:
        period = period.as_built(built.grid)
        if idle := built.grid.idle:
            output_mw = output_mw.copy()
            output_mw[list(idle)] = 0.0
        self.built, self.period, self.output_mw = built, period, output_mw
        self.flows = built.flows(built.controls(output_mw), period.demand_mw)
        self._cleared: set[Outage] = set()
        self._balanced = np.abs(self._short_mw(built, output_mw, INTACT)).sum() <= BROKEN_MW

    def output_before_action(self, outage: Outage, view: PostContingencyGrid) -> Floats:
        return just_after(
            self.built.grid, self.period, outage, self.output_mw, view.built.factors.island
        )

    def flows_before_action(self, outage: Outage, view: PostContingencyGrid) -> Floats:
        if self._is_plain(outage, view):
            return view.spread(self.flows)
        controls = view.built.controls(self.output_before_action(outage, view))
        return view.flows(controls, self.period.after(outage).demand_mw)

    def _is_plain(self, outage: Outage, view: PostContingencyGrid) -> bool:
        """Whether outage factors alone give its flows."""
        return view.built is self.built and not outage.changes_injections

    def actions(self, outages: Iterable[Outage]) -> dict[Outage, Action]:
        """The least corrective action of each outage that is not secure as it stands."""
        relief, is_cleared = self._screened(list(outages))
        found = ((o, self.action(o)) for o in compress(relief.screen.outages, ~is_cleared))
        return {outage: action for outage, action in found if action}

    def failures(self, outages: Iterable[Outage]) -> dict[Outage, Action]:
        """The best action of each outage that no action clears."""
        found = ((o, self.examine(o, least_move=False)[0]) for o in self.unclear(outages))
        return {outage: action for outage, action in found if action and not action.secure}

    def unclear(self, outages: Iterable[Outage]) -> Iterator[Outage]:
        """The outages that the units alone do not clear, nor the CVSRs with their flows' ways."""
        relief, is_cleared = self._screened([o for o in outages if o not in self._cleared])
        if self._balanced and not is_cleared.all() and not relief.find().runs_both_ways.any():
            is_cleared = relief.left_mw[0] == 0
        self._cleared.update(compress(relief.screen.outages, is_cleared))
        for outage in compress(relief.screen.outages, ~is_cleared):
            if len(self.built.sites):
                view = self.built.after(outage)
                rows = self._rows(outage, view, self.flows_before_action(outage, view))
                if settle(rows.program, [rows]):
                    self._cleared.add(outage)
                    continue
            yield outage

    def worst_flows_mw(self, outages: list[Outage]) -> Floats:
        """The most that each branch carries after any of these outages and an action for it.

        Where the flows are too high with nothing out, one action for that serves most outages.
        """
        outages = [outage for outage in outages if outage.may_act]
        screener, relief = self, self.action(ANY_OUTAGE)
        if relief and relief.secure:
            output = self.output_mw.copy()
            output[list(relief.output_mw)] = list(relief.output_mw.values())
            screener = Checker(self.built.set_to(relief.shares), self.period, output)
        screened, is_cleared = screener._screened(outages)
        screen = screened.screen
        worst = screen.worst_flows(screener.flows, is_cleared)[0]
        for outage in compress(screen.outages, ~is_cleared):
            worst = np.maximum(worst, np.abs(self.examine(outage)[1]))
        return worst

    def _screened(self, outages: list[Outage]) -> tuple[Relief, Flags]:
        """The outages as a batch of one, and those that the screen shows to need no action."""
        relief = Relief(Screen(self.built, outages), self.period[None], self.output_mw[None])
        return relief, relief.screen.is_plain & (relief.left_mw[0] == 0) & self._balanced

    def action(self, outage: Outage) -> Action | None:
        """The outage's corrective action, or None if the state is secure as it stands."""
        return self.examine(outage)[0]

    def examine(self, outage: Outage, least_move: bool = True) -> tuple[Action | None, Floats]:
        """The action, and the flows once it is taken."""
        view = self.built.after(outage)
        flows = self.flows_before_action(outage, view)
        over, by_island = np.abs(flows) - self._rating(outage), np.zeros(0)
        if not (self._balanced and self._is_plain(outage, view)):
            output = self.output_before_action(outage, view)
            by_island = self._short_mw(view.built, output, outage)
        short = float(np.abs(by_island).sum())
        if max(short, over.max(initial=0.0)) <= BROKEN_MW:
            return None, flows
        if outage.name and not (outage.may_act or len(view.built.sites)):  # nothing can act
            overloads = {int(k): float(over[k]) for k in np.flatnonzero(over > BROKEN_MW)}
            stranded = _stranded(view.built, by_island)
            return Action(overload_mw=overloads, imbalance_mw=short, stranded=stranded), flows
        rows = self._rows(outage, view, flows)
        program = rows.program
        if not settle(program, [rows]) and not _other_directions(program, rows):
            rows.direct_as(flows)
            if settle_least_violation(program, [rows]) > SECURE_MW:
                _with_idle_cvsrs_turned(program, rows)
            if least_move:
                settle_cheapest_within(program, [rows], program.violation)
        return Action.of(rows, self.output_mw), rows.flows

    def _rating(self, outage: Outage) -> Floats:
        return self.built.rating_mw(self.period, outage)

    def _rows(self, outage: Outage, view: PostContingencyGrid, flows: Floats) -> StateRows:
        """The LP of a corrective action, with CVSRs' flows running as they do before it."""
        rating = self._rating(outage)
        reach = cvsr_reach_mw(view, rating)
        output, after = self.output_before_action(outage, view), self.period.after(outage)
        up, down = (
            np.append(room * outage.may_act, reach)
            for room in room_to_move(self.built.grid, after, output)
        )
        moves = Controls.of_moves(Program(), view.built.controls(output), up, down)
        rows = StateRows(view, moves, after.demand_mw, rating)
        rows.flows = flows
        rows.watch_broken(flows)
        rows.direct_as(flows)
        return rows

    def _short_mw(self, built: BuiltGrid, output_mw: Floats, outage: Outage) -> Floats:
        return built.factors.shortfalls_mw(output_mw, self.period.after(outage).demand_mw)


def _with_idle_cvsrs_turned(program: Program, rows: StateRows) -> None:
    before = dict(rows.directions)
    try:
        turn_idle_cvsrs(program, [rows])
    except Unsolved:
        for site, direction in before.items():
            rows.direct(site, direction)
        settle_least_violation(program, [rows])


def _other_directions(program: Program, rows: StateRows) -> bool:
    """Search the CVSRs' flow directions, by branch and bound, for a secure solution."""

    nodes = iter(range(Dispatching.most_nodes))

    def search() -> bool:
        if next(nodes, None) is None or not settle(program, [rows]):
            return False
        open_sites = [site for site, way in rows.directions.items() if way == EITHER]
        site = max(open_sites, key=rows.law_error_mw, default=None)
        if site is None or rows.law_error_mw(site) <= BROKEN_MW:
            return True
        first = FORWARD if rows.flows[rows.view.built.sites[site]] >= 0 else REVERSE
        for direction in (first, -first):
            rows.direct(site, direction)
            if search():
                return True
        rows.direct(site, EITHER)
        return False

    if not (rows.directions and settle_lifted(program, [rows])):
        return False
    return search() or settle_from_rest(program, [rows])


def as_run(
    problem: Problem, built: Flags, state: State, dispatch: Dispatch, action: Action | None
) -> tuple[Floats, dict[int, float]]:
    """Every output, and every built CVSR's share, in a state."""
    action, output = (not state.is_intact and action) or Action(), dispatch.output_mw.copy()
    output[list(state.outage.units)] = 0.0
    if state.outage.may_act:
        output[list(action.output_mw)] = list(action.output_mw.values())
    output[list((grid := problem.as_built(built)).idle)] = 0.0
    if state.outage.needs_pickup:
        live = problem.in_service(built, problem.out_in(state))
        island = islands(problem.grid, live)
        output = just_after(
            grid, problem.period(state).as_built(grid), state.outage, output, island
        )
    return output, {j: share for j, share in (dispatch.shares | action.shares).items() if built[j]}
