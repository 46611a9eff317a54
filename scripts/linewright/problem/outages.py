"""The outages that a study asks for."""

from collections.abc import Sequence

import numpy as np

from linewright.grid.dc import Grid
from linewright.grid.network import Network
from linewright.grid.topology import radial
from linewright.problem.fleet import generator_unit
from linewright.problem.problem import Outage, Period, Project
from linewright.study.errors import Faults, UnknownName, listed
from linewright.study.load import Variant


def branch_outage(grid: Grid, branch: int) -> Outage:
    return Outage(grid.name[branch], (branch,))


class OutageList:
    """`ranked` holds the existing branches that rankings order; `skipped`, the radial ones."""

    def __init__(self, network: Network, grid: Grid, variant: Variant, faults: Faults) -> None:
        self.network, self.grid, self.variant, self.faults = network, grid, variant, faults
        self.security = security = variant.settings.security
        place = variant.place("security", "exclude")
        kept = grid.exists.copy()
        kept[faults.each(place, network.any_branch, security.exclude)] = False
        is_radial = radial(grid, grid.exists)
        self.radial: list[int] = np.flatnonzero(is_radial & kept).tolist()
        self.ranked: list[int] = []
        self.skipped: list[int] = []
        self.warnings: list[str] = []
        if isinstance(security.outages, list):
            place = variant.place("security", "outages")
            named = faults.each(place, network.branch, security.outages)
            self.ranked = sorted({branch for branch in named if kept[branch]})
            if both := [grid.label(branch) for branch in named if not kept[branch]]:
                self.warnings.append(f"in both outages and exclude, so not checked: {listed(both)}")
        elif security.outages != "none":
            self.ranked, self.skipped = np.flatnonzero(~is_radial & kept).tolist(), self.radial

    def of_stage(
        self, projects: Sequence[Project], periods: Sequence[Period], ranking: Sequence[int] | None
    ) -> tuple[Outage, ...]:
        """Without a ranking, `{worst: n}` leaves all the ranked branches in."""
        branches, worst = self.ranked, getattr(self.security.outages, "worst", None)
        if worst is not None and ranking is not None:
            branches = sorted(ranking[:worst])
        outages = [branch_outage(self.grid, branch) for branch in branches]
        if self.security.new_lines:
            outages += self._made_by_the_plan(projects, set(branches))
        if self.security.generators:
            outages += self._generators(periods)
        outages += [self._group(name, members) for name, members in self.security.groups.items()]
        return tuple(outages)

    def _made_by_the_plan(self, projects: Sequence[Project], taken: set[int]) -> list[Outage]:
        """A candidate's circuits are alike, so the loss of the first stands for any of them."""
        grid = self.grid
        first = {j: p.branch for j, p in enumerate(projects) if p.is_line and p.circuit == 0}
        outages = [Outage(grid.name[k], (k,), needs=(j,)) for j, k in first.items()]
        beside: dict[frozenset[str], tuple[int, ...]] = {}
        for j, k in first.items():
            beside[frozenset(grid.ends(k))] = (*beside.get(frozenset(grid.ends(k)), ()), j)
        for k in self.radial:
            if k not in taken and (twins := beside.get(frozenset(grid.ends(k)))):
                outages.append(Outage(grid.name[k], (k,), needs=twins))
        return outages

    def _generators(self, periods: Sequence[Period]) -> list[Outage]:
        units = self.grid.units
        present = np.any([period.max_mw != 0 for period in periods], axis=0)
        present[: self.network.generators.in_service.sum()] = True
        lost = np.flatnonzero(present & units.of_kind("generator")).tolist()
        return [Outage(f"generator:{units.id[unit]}", units=(unit,)) for unit in lost]

    def _group(self, name: str, members: list[str]) -> Outage:
        branches: list[int] = []
        units: list[int] = []

        def add(member: str) -> None:
            if member.startswith("generator:"):
                unit = generator_unit(self.network, self.grid.units, member)
                units.extend([] if unit is None else [unit])
            elif not member.startswith("line:"):
                branches.append(self.network.branch(member))
            elif member in self.grid.name:
                branches.extend(k for k, own in enumerate(self.grid.name) if own == member)
            else:
                raise UnknownName(f"there is no candidate {member}")

        self.faults.each(self.variant.place("security", "groups", name), add, members)
        return Outage(f"group:{name}", tuple(sorted(set(branches))), tuple(sorted(set(units))))
