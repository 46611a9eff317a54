"""The candidates that the dispatch's prices say are worth most for their cost."""

from collections.abc import Callable, Collection, Iterable
from functools import partial

import numpy as np

from linewright.network.arrays import Floats
from linewright.network.dc import Grid
from linewright.problem.kinds import KINDS
from linewright.problem.problem import Problem
from linewright.suggest import rows
from linewright.suggest.corridors import Map, corridors
from linewright.suggest.offer import Offer, Tables
from linewright.suggest.worth import Prices

SMALL_UP_TO_BRANCHES = 100  # then every line gets a twin and a CVSR site
MOST = {"lines": 25, "corridors": 10, "cvsr": 15, "upgrades": 10, "phase_shifters": 5}


class Chooser:
    """It passes over the branches on which the study offers the same kind already."""

    def __init__(self, offer: Offer, prices: Prices, problems: Collection[Problem]) -> None:
        """`problems` are those of the study's variants, with the offer so far."""
        self.offer, self.prices, self.worth = offer, prices, prices.on_branches()
        network, grid = offer.network, prices.factors.grid
        replaced = {k for problem in problems for k in problem.replacers}
        self.projects = [project for problem in problems for project in problem.projects]
        usable = np.flatnonzero(grid.exists & (grid.x_pu > 0)).tolist()
        usable = [k for k in usable if k not in replaced and rows.can_be_doubled(network, k)]
        self.lines = [k for k in usable if rows.is_a_line(network, k)]
        self.rated = [k for k in usable if np.isfinite(grid.normal_mw[k])]
        self.everywhere = self.lines if grid.exists.sum() <= SMALL_UP_TO_BRANCHES else []
        self.called_for = {k for k in offer.called_for if isinstance(k, int)}

    def add_lines(self, grid_map: Map) -> None:
        """Add to the offer, and put its lines in order, from the best down."""
        offer, network, grid = self.offer, self.offer.network, self.prices.factors.grid
        served = {frozenset((p.from_bus, p.to_bus)) for p in self.projects if p.adds_branch}
        ours = {frozenset((grid.from_bus[k], grid.to_bus[k])) for k in self.called_for}
        alone = {
            k
            for k in set(self.lines) - _series_compensated(grid)
            if frozenset((grid.from_bus[k], grid.to_bus[k])) not in served - ours
        }
        always, others = {*alone & set(self.everywhere), *self.called_for}, dict(offer.lines)
        twin = partial(rows.line_row, network)
        offer.lines = {key: row for key, row in others.items() if isinstance(key, str)}
        best = self._best(
            "lines", alone, self.worth.line, lambda k: others.get(k) or twin(k), always
        )
        for k, row in best.items():
            offer.lines[k] = row if k in others else row | {"id": offer.free_id(row["id"])}
        new = sorted(
            corridors(grid_map, self.prices), key=lambda pair: -pair[1] / pair[0]["cost_musd"]
        )
        for row, musd in new[: MOST["corridors"]]:
            if (
                musd > 0
                and frozenset(map(network.bus, (row["from_bus"], row["to_bus"]))) not in served
            ):
                offer.add(_noted(row, musd))

    def devices(self, tables: Collection[str]) -> Tables:
        worth, lines = self.worth, set(self.lines)
        meshed = [k for k in self.rated if not self.prices.factors.radial[k]]
        kinds = {
            "cvsr": (
                lines,
                worth.cvsr,
                rows.cvsr_row,
                {*self.everywhere, *self.called_for & lines},
            ),
            "upgrades": (lines & set(self.rated), worth.upgrade, rows.upgrade_row, set()),
            "phase_shifters": (set(meshed), worth.shifter, rows.shifter_row, set()),
        }
        found, ids = {}, self.offer.network.branches.id
        for table, (among, musd, row_of, always) in kinds.items():
            if table in tables:
                own = [p for p in self.projects if KINDS[p.kind].table == table]
                taken = {p.branch for p in own} | {
                    k for k in among if ids[k] in {p.id for p in own}
                }
                row_at = partial(row_of, self.offer.network)
                found[table] = list(
                    self._best(table, among - taken, musd, row_at, always - taken).values()
                )
        return found

    def _best(
        self,
        table: str,
        among: Iterable[int],
        musd: Floats,
        row_of: Callable[[int], rows.Row],
        always: Collection[int],
    ) -> dict[int, rows.Row]:
        """Where prices say nothing, overloads decide, and then the loading."""
        made, loading = {k: row_of(k) for k in {*among, *always}}, self.worth.loading
        return_on = {k: musd[k] / max(row["cost_musd"], 0.01) for k, row in made.items()}
        order = sorted(
            made, key=lambda k: (-return_on[k], k not in self.called_for, -loading[k], k)
        )
        kept = {*always, *(k for k in order[: MOST[table]] if loading[k] > 0)}
        return {k: _noted(made[k], musd[k]) for k in order if k in kept}


def _series_compensated(grid: Grid) -> set[int]:
    """Lines that meet only a series capacitor at one end. Doubled, they can cancel against it."""
    ends = np.array([grid.from_bus, grid.to_bus])
    degree = np.bincount(ends[:, grid.exists].ravel(), minlength=grid.bus_count)
    at_a_capacitor = np.isin(ends, ends[:, grid.exists & (grid.x_pu < 0)])
    return set(np.flatnonzero((at_a_capacitor & (degree[ends] == 2)).any(axis=0)).tolist())


def _noted(row: rows.Row, worth_musd: float) -> rows.Row:
    worth = f"; prices put it at {worth_musd:,.2f} M$ a year" if worth_musd >= 0.005 else ""
    return row | {"note": row["note"] + worth}
