"""First candidates for a case that comes with none: those that overloads call for, and then those
that the dispatch's prices say are worth most for their cost.
"""

from collections.abc import Callable, Collection, Iterable
from functools import partial

import numpy as np

from linewright.cli.starter import rows
from linewright.cli.starter.corridors import corridors
from linewright.cli.starter.reinforcement import Reinforcement
from linewright.cli.starter.worth import Prices
from linewright.network.arrays import Floats
from linewright.network.case import Network
from linewright.network.dc import Grid
from linewright.problem.problem import Problem
from linewright.study.errors import listed

SMALL_UP_TO_BRANCHES = 100  # then every line gets a twin and a CVSR site
MOST = {"lines": 25, "corridors": 10, "cvsr": 15, "upgrades": 10, "phase_shifters": 5}


def suggest(
    network: Network, problem: Problem, say: Callable[[str], None]
) -> dict[str, list[rows.Row]]:
    """Suggest candidates for each table, from the best down."""
    grid, reinforcement = problem.grid, Reinforcement(problem, say)
    reinforcement.for_the_intact_grid()
    prices = Prices(network, reinforcement.dispatchers())
    worth, given = prices.on_branches(), network.candidate_lines
    called_for = {} if given and given.rows else _called_for(reinforcement)
    usable = np.flatnonzero(grid.exists & (grid.x_pu > 0)).tolist()
    lines = [k for k in usable if rows.is_a_line(network, k)]
    rated = [k for k in usable if np.isfinite(grid.normal_mw[k])]
    everywhere = lines if grid.exists.sum() <= SMALL_UP_TO_BRANCHES else []

    def best(
        table: str,
        among: Iterable[int],
        musd: Floats,
        row_of: Callable[[int], rows.Row],
        always: Collection[int] = (),
    ) -> list[rows.Row]:
        """Where prices say nothing, overloads decide, and then the loading."""
        made = {k: row_of(k) for k in {*among, *always}}
        return_on = {k: musd[k] / max(row["cost_musd"], 0.01) for k, row in made.items()}
        order = sorted(
            made, key=lambda k: (-return_on[k], k not in called_for, -worth.loading[k], k)
        )
        kept = {*always, *(k for k in order[: MOST[table]] if worth.loading[k] > 0)}
        return [_noted(made[k], musd[k], k in called_for) for k in order if k in kept]

    def twin(k: int) -> rows.Row:
        return rows.line_row(network, k, called_for.get(k, 1))

    sites = {*everywhere, *called_for.keys() & set(lines)}
    meshed = [k for k in rated if not prices.factors.radial[k]]
    alone = set(lines) - _series_compensated(grid)
    found = {
        "lines": best("lines", alone, worth.line, twin, {*alone & set(everywhere), *called_for}),
        "cvsr": best("cvsr", lines, worth.cvsr, partial(rows.cvsr_row, network), sites),
        "upgrades": best(
            "upgrades", set(lines) & set(rated), worth.upgrade, partial(rows.upgrade_row, network)
        ),
        "phase_shifters": best(
            "phase_shifters", meshed, worth.shifter, partial(rows.shifter_row, network)
        ),
    }
    if given and given.rows:
        texts = (map("{:.12g}".format, cells) for _, cells in given.rows)
        return found | {"lines": [dict(zip(given.header, cells, strict=True)) for cells in texts]}
    new = sorted(corridors(network, prices), key=lambda offer: -offer[1] / offer[0]["cost_musd"])
    found["lines"] += [_noted(row, musd) for row, musd in new[: MOST["corridors"]] if musd > 0]
    return found


def _series_compensated(grid: Grid) -> set[int]:
    """Lines that meet only a series capacitor at one end. Doubled, they can cancel against it."""
    ends = np.array([grid.from_bus, grid.to_bus])
    degree = np.bincount(ends[:, grid.exists].ravel(), minlength=grid.bus_count)
    at_a_capacitor = np.isin(ends, ends[:, grid.exists & (grid.x_pu < 0)])
    return set(np.flatnonzero((at_a_capacitor & (degree[ends] == 2)).any(axis=0)).tolist())


def _called_for(reinforcement: Reinforcement) -> dict[int, int]:
    """Circuits for an outage may overload the intact grid, so that has the last word."""
    reinforcement.for_outages()
    if blocks := reinforcement.for_the_intact_grid():
        reinforcement.say(
            f"warning: no parallel circuit lets the intact grid run in block {listed(blocks)}; "
            "a run will say what is missing"
        )
    return dict(reinforcement.circuits)


def _noted(row: rows.Row, worth_musd: float, is_called_for: bool = False) -> rows.Row:
    worth = f"; prices put it at {worth_musd:,.2f} M$ a year" if worth_musd >= 0.005 else ""
    return row | {
        "note": row["note"] + worth + ("; overloads call for it" if is_called_for else "")
    }
