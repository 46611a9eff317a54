"""The candidates that the dispatch's prices say are worth most for their cost."""

from collections.abc import Collection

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
        ends = [frozenset(pair) for pair in zip(grid.from_bus, grid.to_bus, strict=True)]
        taken = served - {ends[k] for k in self.called_for}
        alone = {k for k in set(self.lines) - _series_compensated(grid) if ends[k] not in taken}
        always, others = {*alone & set(self.everywhere), *self.called_for}, dict(offer.lines)
        twins = {k: others.get(k) or rows.line_row(network, k) for k in alone | always}
        offer.lines = {key: row for key, row in others.items() if isinstance(key, str)}
        for k, row in self._best("lines", twins, self.worth.line, always).items():
            offer.lines[k] = row if k in others else row | {"id": offer.free_id(row["id"])}
        new = sorted(corridors(grid_map, self.prices), key=lambda it: -it[1] / it[0]["cost_musd"])
        for row, musd in new[: MOST["corridors"]]:
            buses = frozenset(map(network.bus, (row["from_bus"], row["to_bus"])))
            if musd > 0 and buses not in served:
                offer.add(_noted(row, musd))

    def devices(self, tables: Collection[str]) -> Tables:
        worth, lines, network = self.worth, set(self.lines), self.offer.network
        meshed = {k for k in self.rated if not self.prices.factors.radial[k]}
        sites = {*self.everywhere, *self.called_for & lines}
        kinds = {
            "cvsr": (lines, worth.cvsr, rows.cvsr_row, sites),
            "upgrades": (lines & set(self.rated), worth.upgrade, rows.upgrade_row, set()),
            "phase_shifters": (meshed, worth.shifter, rows.shifter_row, set()),
        }
        found, ids = {}, network.branches.id
        for table, (among, musd, row_of, always) in kinds.items():
            if table in tables:
                own = [p for p in self.projects if KINDS[p.kind].table == table]
                free, names = among - {p.branch for p in own}, {p.id for p in own}
                made = {k: row_of(network, k) for k in free if ids[k] not in names}
                found[table] = list(self._best(table, made, musd, always).values())
        return found

    def _best(
        self, table: str, made: dict[int, rows.Row], musd: Floats, always: Collection[int]
    ) -> dict[int, rows.Row]:
        """Where prices say nothing, overloads decide, and then the loading."""
        loading, called_for = self.worth.loading, self.called_for
        return_on = {k: musd[k] / max(row["cost_musd"], 0.01) for k, row in made.items()}
        order = sorted(made, key=lambda k: (-return_on[k], k not in called_for, -loading[k], k))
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
