"""What a study asks of each stage of a plan, worked out from the study and the case alone."""

from collections import Counter
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np

from linewright.network.arrays import Flags, Floats, flags, ints, sums_by
from linewright.network.case import Network
from linewright.study.errors import InputError
from linewright.study.load import Variant
from linewright.study.schema import Worst
from linewright.verification.forecast import Forecast
from linewright.verification.grid import AsBuilt, Grid, Rating
from linewright.verification.lists import Lists
from linewright.verification.outages import INTACT, Outage, OutageList
from linewright.verification.projects import Candidate, Plan, out_of_reach
from linewright.verification.snapshots import Snapshots
from linewright.verification.units import Units
from linewright.verification.written import Rules, number, rows_of


@dataclass(frozen=True)
class Stage:
    """The grid as built, the outages that it must survive, and its snapshots in each future."""

    grid: Grid
    units: Units
    standing: Counter[str]
    built: AsBuilt
    outages: list[Outage]
    futures: list[Snapshots]

    @cached_property
    def cvsrs(self) -> list[Candidate]:
        return self.grid.standing("cvsr", self.standing)

    def outage(self, n: int) -> Outage:
        return self.outages[n] if n >= 0 else INTACT

    @cached_property
    def has_unit(self) -> Flags:
        return flags(
            not unit.candidate or unit.circuit < self.standing[unit.candidate]
            for unit in self.units.all
        )

    @cached_property
    def size(self) -> Floats:
        """Of each unit, against its own figures: 0 or 1, or how many units a store has."""
        size = self.has_unit * 1.0
        for u in self.units.stores:
            if name := self.units.all[u].candidate:
                size[u : u + 2] = self.standing[name]
        return size.astype(float)

    @property
    def ratings_after_an_outage(self) -> list[Rating]:
        has_short_term = self.grid.security.short_term_rating is not None
        return [Rating.EMERGENCY, Rating.SHORT_TERM] if has_short_term else [Rating.EMERGENCY]

    @property
    def states_of_a_snapshot(self) -> int:
        return 1 + len(self.outages) * len(self.ratings_after_an_outage)

    def reactances_pu(self, shares: Floats) -> Floats:
        """The branches' reactances, with the CVSRs set to these shares."""
        x_pu = self.grid.x_pu.copy()
        x_pu[ints(cvsr.branch for cvsr in self.cvsrs)] *= 1 + shares
        return x_pu

    def outage_label(self, outage: Outage) -> str:
        if outage.name.startswith(("branch:", "line:")):
            return self.grid.label((outage.branches or [self.grid.name.index(outage.name)])[0])
        return outage.name.replace("dcline:", "DC line:").replace(":", " ", 1)

    def place(self, snapshots: Snapshots, snapshot: int, outage: Outage, rating: Rating) -> str:
        when = "just after" if rating == Rating.SHORT_TERM else "after"
        event = f"{when} the loss of {self.outage_label(outage)}" if outage.name else "intact"
        return f"{snapshots.place(snapshot)}, {event}"

    def shifts_deg(self, output: Floats) -> Floats:
        """A row for each row of outputs, among which are the phase shifters' angles."""
        shifters = np.flatnonzero(self.units.is_shifter)
        branches = ints(self.units.all[u].row for u in shifters)
        return self.grid.shift_deg + sums_by(branches, output[:, shifters], self.grid.count)


def read_stages(
    network: Network,
    variant: Variant,
    candidates: list[Candidate],
    plan: Plan,
    folder: Path,
    rules: Rules,
) -> list[Stage]:
    """Work out each stage's grid, snapshots and outages.

    From a result's `folder` come only its AC margins, and the order of `{worst: n}`.
    """
    security, lists = variant.settings.security, Lists(network, variant)
    grid, forecast = Grid(network, security, candidates, lists, rules), Forecast(variant)
    units = Units(network, variant, forecast, candidates)
    if not rules.dclines_go_by_name_alone:
        for n, line in enumerate(network.dclines, 1):
            units.by_name.setdefault(("dcline", str(n)), units.by_name["dcline", line.id])
    outages = OutageList(grid, units, lists.contingencies)
    margins, stages = _margins(folder, grid) if security.ac else {}, []
    for t, standing in enumerate(plan):
        futures = [Snapshots(variant, units, forecast, t, name) for name in forecast.by_future]
        branches = outages.branches()
        if isinstance(security.outages, Worst):
            branches = sorted(_ranking(folder, grid, t, branches)[: security.outages.worst])
        barred = out_of_reach(variant.settings, candidates, t)
        barred = barred if rules.barred_candidates_reach_nothing else set()
        asked = outages.of_stage(branches, standing, futures, barred)
        built = grid.as_built(standing, margins)
        stages.append(Stage(grid, units, standing, built, asked, futures))
    return stages


def _ranking(folder: Path, grid: Grid, stage: int, branches: list[int]) -> list[int]:
    rows, path = {name: k for k, name in enumerate(grid.name)}, folder / "ranking.csv"
    written = (row for _, row in rows_of(path, ("stage", "outage")))
    ranking = [rows.get(row["outage"], -1) for row in written if row["stage"] == str(stage + 1)]
    if sorted(ranking) != branches:
        raise InputError(f"{path}: does not rank every outage of stage {stage + 1}")
    return ranking


def _margins(folder: Path, grid: Grid) -> dict[tuple[str, Rating], float]:
    margins, names = {}, {*grid.name, *(candidate.name for candidate in grid.candidates)}
    for place, row in rows_of(folder / "margins.csv", ("branch", "rating", "limit_mw")):
        if row["branch"] not in names or row["rating"].upper() not in Rating.__members__:
            raise InputError(f"{place}: the study has no such branch or rating")
        margins[row["branch"], Rating[row["rating"].upper()]] = number(row["limit_mw"], place)
    return margins
