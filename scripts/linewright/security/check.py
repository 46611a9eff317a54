"""The check of a state: the smallest corrective action that clears it, or what is left."""

from collections import deque
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

import numpy as np

from linewright.flow.built import Aftermath, BuiltGrid
from linewright.grid.arrays import Flags, Floats, ints
from linewright.problem.problem import INTACT, Outage, Period, Problem, State
from linewright.security.program import Program
from linewright.security.state_rows import (
    BROKEN_MW,
    EITHER,
    FORWARD,
    MOST_NODES,
    REVERSE,
    ControlColumns,
    StateRows,
    cvsr_reach_mw,
    settle,
    settle_cheapest_within,
    settle_least_breach,
)

SECURE_MW = 1e-4  # a hundredth of what verification allows
SCREENED_TOGETHER = 32
ACTIONS_KEPT = 12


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

    @classmethod
    def of(cls, rows: StateRows, intact_mw: Floats) -> "Action":
        output, over = rows.controls()[: len(intact_mw)], np.abs(rows.flows) - rows.rating_mw
        moved = np.flatnonzero(np.abs(output - intact_mw) > 1e-9)
        return cls(
            output_mw={int(unit): float(output[unit]) for unit in moved},
            shares=rows.shares(),
            overload_mw={int(k): float(over[k]) for k in np.flatnonzero(over > BROKEN_MW)},
            imbalance_mw=float(np.abs(rows.imbalance_mw()).sum()),
        )

    @property
    def breach_mw(self) -> float:
        return sum(self.overload_mw.values()) + self.imbalance_mw

    @property
    def secure(self) -> bool:
        return self.breach_mw <= SECURE_MW

    @property
    def worst_branch(self) -> int | None:
        return max(self.overload_mw, key=self.overload_mw.__getitem__, default=None)


class Checker:
    """Checks the outages of one period, given the plan and the intact dispatch."""

    def __init__(self, built: BuiltGrid, period: Period, output_mw: Floats) -> None:
        self.built, self.period, self.output_mw = built, period, output_mw
        self.flows = built.flows(built.controls(output_mw), period.demand_mw)
        self._cleared: set[str] = set()
        self._relieved = deque[Floats](maxlen=ACTIONS_KEPT)  # their flows with nothing out
        self._balanced = self._is_balanced(built, output_mw)

    def flows_before_action(self, outage: Outage, view: Aftermath) -> Floats:
        if view.built is self.built and not outage.units:
            return view.spread(self.flows)
        return view.flows(view.built.controls(self._left(outage)), self.period.demand_mw)

    def actions(self, outages: Iterable[Outage]) -> dict[Outage, Action]:
        """For those outages that are not secure as they stand."""
        found = ((outage, self.action(outage)) for outage in self._suspects(list(outages)))
        return {outage: action for outage, action in found if action}

    def failures(self, outages: Iterable[Outage]) -> dict[Outage, Action]:
        """For those that no action clears."""
        found = ((own, self.examine(own, least_move=False)[0]) for own in self.unclear(outages))
        return {outage: action for outage, action in found if action and not action.secure}

    def unclear(self, outages: Iterable[Outage]) -> Iterator[Outage]:
        """Those that a quick try does not clear. Units alone clear most, by a far smaller LP."""
        new = [outage for outage in outages if outage.name not in self._cleared]
        suspects = self._suspects(new)
        self._cleared |= {outage.name for outage in new} - {outage.name for outage in suspects}
        for outage in suspects:
            if self._is_cleared(outage):
                self._cleared.add(outage.name)
            else:
                yield outage

    def _is_cleared(self, outage: Outage) -> bool:
        """An action that cleared one branch's outage often clears others, with no LP."""
        view, rating = self.built.after(outage), self._rating(outage) + BROKEN_MW
        is_plain = view.built is self.built and not outage.units
        if is_plain and any((np.abs(view.spread(own)) <= rating).all() for own in self._relieved):
            return True
        flows = self.flows_before_action(outage, view)
        for cvsrs_move in (False, True) if len(view.built.sites) else (False,):
            if settle((rows := self._rows(outage, view, flows, cvsrs_move)).program, [rows]):
                if is_plain and not cvsrs_move:
                    self._relieved.appendleft(
                        self.built.flows(rows.controls(), self.period.demand_mw)
                    )
                return True
        return False

    def worst_flows_mw(self, outages: list[Outage]) -> Floats:
        """The most that each branch carries after any of these outages and an action for it.

        Where the flows are too high with nothing out, one action for that serves most outages.
        """
        worst, relief = np.zeros(len(self.flows)), self.action(Outage("nothing"))
        screener = self
        if relief and relief.secure:
            output = self.output_mw.copy()
            output[list(relief.output_mw)] = list(relief.output_mw.values())
            screener = Checker(self.built.set_to(relief.shares), self.period, output)
        for outage in screener._suspects(outages, worst):
            worst = np.maximum(worst, np.abs(self.examine(outage)[1]))
        return worst

    def _suspects(self, outages: list[Outage], worst_mw: Floats | None = None) -> list[Outage]:
        """Clear the plain branch outages many at a time. Their flows raise `worst_mw`."""
        plain = [o for o in outages if len(o.branches) == 1 and not o.units and self._balanced]
        cleared: set[str] = set()
        rating = self.built.grid.emergency_mw[:, None] + BROKEN_MW / 2
        for start in range(0, len(plain), SCREENED_TOGETHER):
            own = plain[start : start + SCREENED_TOGETHER]
            after, sound = self.built.flows_after(ints(o.branches[0] for o in own), self.flows)
            fine = sound & (np.abs(after, out=after) <= rating).all(axis=0)
            cleared.update(own[at].name for at in np.flatnonzero(fine))
            if worst_mw is not None:
                np.maximum(worst_mw, after[:, fine].max(axis=1, initial=0.0), out=worst_mw)
        return [outage for outage in outages if outage.name not in cleared]

    def action(self, outage: Outage) -> Action | None:
        """None if the state is secure as it stands."""
        return self.examine(outage)[0]

    def examine(self, outage: Outage, least_move: bool = True) -> tuple[Action | None, Floats]:
        """The action, and the flows once it is taken."""
        view = self.built.after(outage)
        flows = self.flows_before_action(outage, view)
        same = view.built is self.built and not outage.units
        balanced = self._balanced if same else self._is_balanced(view.built, self._left(outage))
        if balanced and (np.abs(flows) - self._rating(outage)).max(initial=0.0) <= BROKEN_MW:
            return None, flows
        rows = self._rows(outage, view, flows)
        program = rows.program
        if not settle(program, [rows]) and not _other_directions(program, rows):
            rows.direct_as(flows)
            breach = settle_least_breach(program, [rows])
            if least_move:
                settle_cheapest_within(program, [rows], breach)
        return Action.of(rows, self.output_mw), rows.flows

    def _rating(self, outage: Outage) -> Floats:
        return self.built.grid.emergency_mw if outage.name else self.built.grid.normal_mw

    def _rows(
        self, outage: Outage, view: Aftermath, flows: Floats, cvsrs_move: bool = True
    ) -> StateRows:
        """The LP of a corrective action, with CVSRs' flows running as they do before it."""
        program, rating = Program(), self._rating(outage)
        reach = cvsr_reach_mw(view, rating) if cvsrs_move else np.zeros(len(view.built.sites))
        moves = self._control_columns(program, view, outage, reach)
        rows = StateRows(program, view, self.period.demand_mw, rating, moves)
        rows.watch_broken(flows)
        if cvsrs_move:
            rows.direct_as(flows)
        return rows

    def _left(self, outage: Outage) -> Floats:
        output = self.output_mw.copy()
        output[list(outage.units)] = 0.0
        return output

    def _is_balanced(self, built: BuiltGrid, output_mw: Floats) -> bool:
        supply = built.factors.island_injects @ output_mw
        short = built.factors.island_totals(self.period.demand_mw) - supply
        return bool(np.abs(short).sum() <= BROKEN_MW)

    def _control_columns(
        self, program: Program, view: Aftermath, outage: Outage, reach: Floats
    ) -> ControlColumns:
        """A column up and a column down for each control, at a cost of 1 for each MW."""
        output, (low, high) = self._left(outage), self.period.limits_mw(outage)
        move = self.built.grid.move_mw if outage.name else 0.0
        up, down = np.minimum(high - output, move), np.minimum(output - low, move)
        room = np.concatenate([up, reach, down, reach])
        used, count = np.flatnonzero(room > 0), len(room) // 2
        columns = program.add_columns(np.zeros(len(used)), room[used], np.ones(len(used)))
        sign = np.where(used < count, 1.0, -1.0)
        return ControlColumns(view.built.controls(output), columns, used % max(count, 1), sign)


def _other_directions(program: Program, rows: StateRows) -> bool:
    """Search the CVSRs' flow directions, by branch and bound, for a secure solution."""

    nodes = iter(range(MOST_NODES))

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

    for site in rows.directions:
        rows.direct(site, EITHER)
    return bool(rows.directions) and search()


def check_period(
    problem: Problem, built: Flags, period: State, dispatch: Dispatch, outages: Iterable[Outage]
) -> dict[State, Action]:
    """The states that need an action, the intact one among them.

    Actions after an outage start from the intact state's own, if it needs one.
    """
    data, found = problem.period(period), {}
    checker = Checker(BuiltGrid.of(problem, built, dispatch.shares), data, dispatch.output_mw)
    if intact := checker.action(INTACT):
        found[period] = intact
        checker = Checker(checker.built.set_to(intact.shares), data, dispatch.output_mw)
    actions = checker.actions(outage for outage in outages if outage.applies(built))
    return found | {period._replace(outage=outage): own for outage, own in actions.items()}
