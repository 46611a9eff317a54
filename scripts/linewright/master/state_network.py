"""Kirchhoff's laws for one state of a growing linear program, by shift factors.

It has a column for each injection that has entered, and for each flow or angle that a law needs:

    r = c + H g + K t + the difference of the islands' angles
"""

from collections.abc import Iterable
from typing import Any

import numpy as np

from linewright.master import inequalities
from linewright.master.bounds import Bounds
from linewright.master.dual_bound import CheckedProgram, Duals
from linewright.master.inequalities import Inequality
from linewright.master.shift_factors import ShiftFactors, StateFactors
from linewright.network.arrays import Floats, Ints, floats, ints
from linewright.network.tolerances import NEGLIGIBLE_SHIFT_FACTOR
from linewright.problem.pickup import Pickup


class StateNetwork:
    def __init__(
        self,
        program: CheckedProgram,
        factors: StateFactors,
        bounds: Bounds,
        built: Ints,
        outputs: Ints,
        units: Ints,
    ) -> None:
        """`built` has each project's column. Each of `outputs` adds to its unit's minimum."""
        self.built = built
        self.program, self.factors, self.bounds = program, factors, bounds
        self.levels = ints([])  # of each island's pick-up
        if factors.pickup:
            more, owners = self._pickup_columns(factors.pickup)
            outputs, units = np.append(outputs, more), np.append(units, owners)
        self.outputs, self.units, count = outputs, units, len(factors.branch)
        self.injection = np.full(count, -1)  # its column, once it has entered
        # A column's own ends lie beyond its law's, so that the duals fall on the rows with `z`.
        self.reach = 1 + 2 * np.abs(bounds.injection).max(axis=0)
        self.flow_or_angle: dict[int, int] = {}  # its column, by position
        self.forward: dict[int, int] = {}  # the column of a CVSR's direction, by position
        self._flow: dict[int, int] = {}  # the column that a planned limit holds, by branch
        self.limit_row = np.full(len(factors.rating_mw), -1)  # once the branch is watched
        self.unwatched = factors.grid_factors.metered & np.isfinite(factors.rating_mw)
        self._planned = factors.limits.planned(bounds.most_flow_mw)
        self.unwatched[list(self._planned)] = factors.grid_factors.metered[list(self._planned)]
        # The rows that tie each of those limits to the plan, once its branch is watched.
        self.planned_row = np.full((len(self._planned), 2), -1)
        ones = np.ones(inequalities.parts(factors.state.outage))
        self._parts = program.add_columns(0 * ones, ones, 0 * ones) if len(ones) else ints([])
        self._rows, self._by_injection = ints([]), np.zeros((0, count))
        self._island_angles()
        self._balance()
        self.add_inequalities(inequalities.of_the_units(factors))
        self._limit_circuits()
        self.add_inequalities(inequalities.until_replaced(factors, bounds))
        self.add_inequalities(inequalities.needs(factors, bounds))
        self.add_inequalities(inequalities.one_level(factors))

    def enter(self, wanted: Ints) -> None:
        if len(new := wanted[self.injection[wanted] < 0]):
            new = np.unique(new)
            reach = self.reach[new]
            self.injection[new] = self.program.add_columns(
                -reach, reach, np.zeros(len(new)), self._rows, self._by_injection[:, new].T
            )

    def watch(self, branches: Iterable[int]) -> None:
        """Hold these branches to their ratings."""
        if new := [int(k) for k in dict.fromkeys(branches) if self.unwatched[k]]:
            self.unwatched[new], rating = False, self.factors.rating_mw[new]
            upgraded = [n for n, k in enumerate(new) if k in self._planned]
            beyond = ints(self._beyond_the_least(new[n]) for n in upgraded)
            rating[upgraded] = [self._planned[new[n]].least_mw for n in upgraded]
            more = beyond, -np.eye(len(new))[:, upgraded]
            self.limit_row[new] = self._add(-rating, rating, self.factors.on(new), more)

    def rating_mw(self) -> Floats:
        """Each branch's rating, with the last solution's upgrades."""
        rating, z = self.factors.rating_mw, self.program.values[self.built]
        if self._planned:
            rating, lacking = rating.copy(), self.program.values[self._parts[1:2]].sum()
            for k, (mw, steps_mw, waived_mw, *_) in self._planned.items():
                rating[k] = mw + sum(s * z[j] for j, s in steps_mw.items()) + waived_mw * lacking
        return rating

    def read(self, projects: list[int]) -> None:
        """Give these projects' flows or angles their columns."""
        if new := [n for n in dict.fromkeys(projects) if n not in self.flow_or_angle]:
            scale = 1 / self.bounds.per_mw[new]
            reach, zero = (
                1 + 2 * self.bounds.widest_flow_or_angle(self.factors)[new] * scale,
                0 * scale,
            )
            columns = self.program.add_columns(-reach, reach, zero)
            self.flow_or_angle |= zip(new, columns.tolist(), strict=True)
            ptdf, by_row = self.factors.on(self.factors.branch[new].tolist()), scale[:, None]
            rows = ShiftFactors(
                ptdf.constant * scale, ptdf.by_unit * by_row, ptdf.by_injection * by_row
            )
            self._add(
                zero,
                zero,
                rows,
                (columns, -np.eye(len(columns))),
                (self._angles, self._turned[new] * by_row),
            )

    def add_inequalities(self, rows: list[Inequality]) -> Ints:
        """Add these rows, and a column for each injection, flow or angle that is new in them."""
        if not rows:
            return ints([])
        symbols = [symbol for row in rows for symbol in row.terms]
        self.enter(ints(n for letter, n in symbols if letter == "t"))
        self.read([n for letter, n in symbols if letter == "r"])
        columns_of: dict[str, Any] = {
            "z": self.built,
            "t": self.injection,
            "r": self.flow_or_angle,
            "d": self.forward,
            "f": self._flow,
            "level": self.levels,
            "u": self._parts,
        }
        entries, most = [], floats(row.most for row in rows)
        for at, row in enumerate(rows):
            for (letter, index), value in row.terms.items():
                if letter == "g":  # its minimum, and a column for each part above that
                    most[at] -= value * self.factors.min_mw[index]
                    entries += [(at, part, value) for part in self.outputs[self.units == index]]
                elif value:
                    entries.append((at, columns_of[letter][index], value))
        at_rows, columns, values = np.array(entries).reshape(-1, 3).T
        return self.program.add_sparse_rows(
            np.full(len(rows), -np.inf), most, at_rows.astype(int), columns.astype(int), values
        )

    def reach_of_limits(self) -> Floats:
        """The largest share of a watched limit that each injection can take up."""
        watched = np.flatnonzero(self.limit_row >= 0)
        by_injection = self._by_injection[np.searchsorted(self._rows, self.limit_row[watched])]
        shares = np.abs(by_injection) / np.maximum(self.factors.rating_mw[watched, None], 1e-9)
        return shares.max(axis=0, initial=0.0) * np.abs(self.bounds.injection).max(axis=0)

    def prices(self, duals: Duals) -> Floats:
        """What one MW of each injection costs, through the limits and the laws that it moves."""
        y = duals.by_row[self._rows[self._rows < len(duals.by_row)]]
        binding = np.flatnonzero(y)
        return -(y[binding] @ self._by_injection[binding])

    def reduced_costs(self, duals: Duals) -> Floats:
        """The reduced cost of each injection that has not entered."""
        return self.prices(duals) * (self.injection < 0)

    def output_mw(self) -> Floats:
        low = self.factors.min_mw
        return low + np.bincount(self.units, self.program.values[self.outputs], len(low))

    def injections(self) -> Floats:
        values = self.program.values
        solved = (self.injection >= 0) & (self.injection < len(values))
        return values[self.injection * solved] * solved

    def flows_and_angles(self, injections: Floats) -> Floats:
        """Every branch's flow or angle in the last solution, by a power flow."""
        found = self.factors.flows_and_angles(self.output_mw(), injections)
        if len(self._angles):
            found[self.factors.branch] += self._turned @ self.program.values[self._angles]
        return found

    def binding_limits(self, duals: Duals) -> list[int]:
        watched = np.flatnonzero((self.limit_row >= 0) & (self.limit_row < len(duals.by_row)))
        found: list[int] = watched[duals.by_row[self.limit_row[watched]] != 0].tolist()
        return found

    def _add(
        self, low: Floats, high: Floats, rows: ShiftFactors, *more: tuple[Ints, Floats]
    ) -> Ints:
        """`low ≤ constant + by_unit g + by_injection t + more ≤ high`."""
        by_injection = rows.by_injection * (np.abs(rows.by_injection) > NEGLIGIBLE_SHIFT_FACTOR)
        entered = np.flatnonzero(self.injection >= 0)
        parts = [
            (self.outputs, rows.by_unit[:, self.units]),
            (self.injection[entered], by_injection[:, entered]),
            *more,
        ]
        columns, dense = (np.hstack(part) for part in zip(*parts, strict=True))
        level = rows.constant + rows.by_unit @ self.factors.min_mw
        at, entries = np.nonzero(np.abs(dense) > NEGLIGIBLE_SHIFT_FACTOR)
        added = self.program.add_sparse_rows(
            low - level, high - level, at, columns[entries], dense[at, entries]
        )
        self._rows = np.append(self._rows, added)
        self._by_injection = np.vstack([self._by_injection, by_injection])
        return added

    def _beyond_the_least(self, k: int) -> int:
        """A column for the flow beyond the branch's least limit:  |it| ≤ F + Σ step z − least."""
        planned = self._planned[k]
        reach = np.full(1, 1 + 2 * (planned.most_mw - planned.least_mw))
        (column,) = self.program.add_columns(-reach, reach, 0 * reach).tolist()
        self._flow[k] = column
        rows = self.add_inequalities(inequalities.planned_limit(k, planned, planned.least_mw))
        self.planned_row[list(self._planned).index(k)] = rows
        return int(column)

    def _limit_circuits(self) -> None:
        """A circuit's law holds its highest limit. One that depends on the plan needs more rows."""
        for n, k in enumerate(self.factors.branch.tolist()):
            if k in self._planned and not self.factors.is_site[n]:
                self.enter(ints([n]))
                self._flow[k] = int(self.injection[n])
                self.add_inequalities(inequalities.planned_limit(k, self._planned[k]))

    def _balance(self) -> None:
        """Each island's units, and the circuits that reach it, meet its load."""
        factors, grid_factors = self.factors, self.factors.grid_factors
        islands = np.arange(len(grid_factors.reference))[:, None]
        arrives = (factors.to_island == islands) * 1.0 - (factors.from_island == islands)
        supply = grid_factors.island_injects.toarray()
        demand = grid_factors.island_totals(factors.period.demand_mw)
        used = supply.any(axis=1) | arrives.any(axis=1) | (demand != 0) | (islands[:, 0] == 0)
        zero = np.zeros(used.sum())
        self._add(zero, zero, ShiftFactors(-demand[used], supply[used], arrives[used]))

    def _pickup_columns(self, pickup: Pickup) -> tuple[Ints, Ints]:
        """Columns of `reach + weight × level`, and their units."""
        program, units = self.program, np.flatnonzero(pickup.weight)
        most, reach = (
            np.full(pickup.islands, self.factors.most_level),
            self.factors.pickup_reach_mw[units],
        )
        self.levels = program.add_columns(-most, most, 0 * most)
        columns = program.add_columns(0 * reach, 2 * reach, 0 * reach)
        builders, entries, ends = self.factors.problem.builders, [], list[tuple[float, float]]()
        for column, unit, mw in zip(columns.tolist(), units.tolist(), reach.tolist(), strict=True):
            weight, level = pickup.weight.item(unit), self.levels[pickup.island[unit]]
            # An unbuilt plant picks up nothing:  |its pick-up − weight × level| ≤ M (1 − z)
            free_mw = weight * self.factors.most_level if unit in builders else 0.0
            for sign in inequalities.BOTH_SIGNS if free_mw else [1.0]:
                row = len(ends)
                entries += [(row, column, sign), (row, level, -sign * weight)]
                entries += [(row, self.built[j], free_mw) for j in builders.get(unit, ())]
                ends.append((-np.inf if free_mw else mw, sign * mw + free_mw))
        rows, at, values = np.array(entries).reshape(-1, 3).T
        low, high = np.array(ends).reshape(-1, 2).T
        program.add_sparse_rows(low, high, rows.astype(int), at.astype(int), values)
        return columns, units

    def _island_angles(self) -> None:
        """An angle for each island that a candidate reaches, but for the main one."""
        factors, crosses = self.factors, self.factors.crosses
        reached = np.union1d(factors.from_island[crosses], factors.to_island[crosses])
        turning = reached[reached != factors.main_island]
        unit = float(np.median(self.bounds.per_mw[crosses])) if crosses.any() else 1.0
        starts, ends = (
            islands[:, None] == turning for islands in (factors.from_island, factors.to_island)
        )
        self._turned = unit * starts - unit * ends
        reach = np.full(len(turning), self.bounds.island_angle / unit)
        self._angles = self.program.add_columns(-reach, reach, np.zeros(len(reach)))
