"""Benders cuts from one state: if a plan and its dispatch cannot run it, a ray says why.

With the plan and the intact outputs `x` held fixed, a ray has `from the rest + d x > 0`. The same
multipliers hold for any `x`, so every secure plan has `−d x ≥ from the rest`.
"""

from collections.abc import Iterable, Iterator

import numpy as np

from linewright.master.analysis import Analysis
from linewright.master.columns import Columns
from linewright.master.cuts import Cut, either, tightened
from linewright.master.dual_bound import CheckedProgram, Duals
from linewright.master.effort import Effort
from linewright.master.linear_master import fractional
from linewright.master.priced_state import FREE, PricedState
from linewright.master.state_network import StateNetwork
from linewright.master.tuning import Growth
from linewright.network.arrays import Floats
from linewright.operation.controls import columns_after
from linewright.problem.problem import State


class Undecided(Exception):
    """No cut in the plan alone stands for this state here, so the master must hold it."""


class StateCuts:
    def __init__(
        self,
        analysis: Analysis,
        columns: Columns,
        state: State,
        watched: Iterable[int],
        x: Floats,
        effort: Effort,
    ) -> None:
        problem, self.columns = analysis.problem, columns
        self.program = program = CheckedProgram(effort)
        self._plan_x, outputs_x = columns.plan[state.stage], columns.outputs[state.intact]
        self._built, intact = (
            program.add_columns(columns.low[indices], columns.high[indices], np.zeros(len(indices)))
            for indices in (self._plan_x, outputs_x)
        )
        # A unit that may move over its whole range is free of its intact output. Others are tied.
        period, units, move = (
            problem.period(state),
            columns.units[state.intact],
            np.where(state.outage.may_act, problem.grid.move_mw, 0.0),
        )
        room, kept = columns.high[outputs_x], ~np.isin(units, state.outage.units)
        free, tied = kept & (move[units] >= room), kept & (move[units] < room)
        self._tied, self._tied_x = intact[tied], outputs_x[tied]
        outputs, owners = columns_after(
            program, period, move, state.outage, self._tied, units[tied]
        )
        # Free units are drawn to where they stood, which keeps most limits out of the program.
        below = x[outputs_x][free].clip(0, room[free])
        width, price = (
            np.concatenate([below, room[free] - below]),
            np.repeat([-1.0, 1.0], len(below)),
        )
        used = width > 0
        outputs = np.append(outputs, program.add_columns(0 * width[used], width[used], price[used]))
        owners = np.append(owners, np.tile(units[free], 2)[used])
        self.network = StateNetwork(program, *analysis.of(state), self._built, outputs, owners)
        self.network.watch(watched)
        self._wanders = problem.is_preventive(state.outage) and len(self._tied) > Growth.many_tied
        effort.count_power_flows(len(problem.grid.name), len(problem.projects) / 10)
        self.rows = PricedState(self.network)
        self.binding: set[int] = set()  # the limits that have had a part in a cut

    def cut_off(self, x: Floats) -> Cut | None:
        """A cut that `x` breaks. One that holds for any dispatch is preferred."""
        self._fix(x)
        ray = self._ray(is_loose=self._wanders and bool(fractional(x[self._plan_x]).any()))
        if ray and len(self._tied):
            cut = self._cut(ray, with_outputs=True)
            for_any = self._cut(ray)
            if for_any is None or for_any.shortfall(x) < 1e-3:
                self._free_outputs()
                if not (ray := self._ray(grows=not self._wanders)):
                    return cut
        return self._cut(ray) if ray else None

    def cut_off_by_directions(self, x: Floats) -> Cut | None:
        """Once `cut_off` has passed a whole plan: a cut if no directions of flow can run it."""
        if not len(self.program.values):  # it has never had a solution, and has given no cut
            raise Undecided
        if not self.rows.law_errors_mw() or self._runs_as_it_flows():
            return None
        plan, tries = x[: self.columns.plan.size].round(), iter(range(Growth.most_directions_tried))
        cuts = self._branch({}, tries)
        self._direct({})
        if cuts is None:
            return None
        if min(cut.shortfall(plan) for cut in cuts) < 1e-6:
            raise Undecided
        return either(cuts, plan)

    def _runs_as_it_flows(self) -> bool:
        self._direct(self.rows.directions())
        runs = self._ray() is None
        self._direct({})
        return runs

    def _branch(self, ways: dict[int, int], tries: Iterator[int]) -> list[Cut] | None:
        """A cut for each choice of directions, or None if one of them runs the state."""
        if next(tries, None) is None:
            self._direct({})
            raise Undecided
        self._direct(ways)
        if ray := self._ray():
            cut = self._cut(ray, ways=ways)
            if cut is None:
                self._direct({})
                raise Undecided
            return [cut]
        if not (errors := {n: mw for n, mw in self.rows.law_errors_mw().items() if n not in ways}):
            return None
        n, cuts = max(errors, key=errors.__getitem__), []
        first = self.rows.directions()[n]
        for way in (first, 1 - first):
            if (more := self._branch(ways | {n: way}, tries)) is None:
                return None
            cuts += more
        return cuts

    def _direct(self, ways: dict[int, int]) -> None:
        for n in ways:
            self.rows.add_direction(n)
        forward = self.network.forward
        low, high = (np.array([ways.get(n, free) for n in forward], float) for free in (0, FREE))
        self.program.set_columns(np.array(list(forward.values()), int), low, high)

    def _fix(self, x: Floats) -> None:
        z = x[self._plan_x].clip(0, 1)
        z[z < 1e-9] = 0.0
        self.program.set_columns(self._built, z, z)
        self.program.set_columns(self._tied, x[self._tied_x], x[self._tied_x])
        self.rows.confine(z)

    def _free_outputs(self) -> None:
        self.program.set_columns(
            self._tied, self.columns.low[self._tied_x], self.columns.high[self._tied_x]
        )

    def _ray(self, is_loose: bool = False, grows: bool = True) -> Duals | None:
        """The ray that proves that the state cannot be run. None if it can, or the solver cannot
        tell.
        """
        while (duals := self.program.solve_for_duals()) and not duals.is_ray:
            if not (grows and self.rows.add_broken(is_loose)):
                return None
        return duals

    def _cut(
        self, ray: Duals, with_outputs: bool = False, ways: dict[int, int] | None = None
    ) -> Cut | None:
        program, columns, rows = self.program, self.columns, self.rows
        reduced = ray.reduced.copy()
        entered = self.network.injection[: len(rows.built)]
        by_injection = self.network.reduced_costs(ray)
        by_injection[: len(entered)] += reduced[entered] * (entered >= 0)
        reduced[entered[entered >= 0]] = 0.0
        reduced[rows.built] += rows.gains(by_injection)
        for n, way in (ways or {}).items():  # forward is d = z, and reverse is d = 0
            reduced[rows.built[n]] += way * reduced[self.network.forward[n]]
            reduced[self.network.forward[n]] = 0.0
        values = np.zeros(len(columns.low))
        values[self._plan_x], values[self._tied_x] = -reduced[self._built], -reduced[self._tied]
        reduced[self._built] = reduced[self._tied] = 0.0
        least = program.least(ray, reduced)
        if not with_outputs:
            least -= float(np.maximum(values * columns.high, 0)[self._tied_x].sum())
            values[self._tied_x] = 0.0
        self.binding.update(self.network.binding_limits(ray))
        return tightened(values, least, columns.low, columns.high, columns.whole)
