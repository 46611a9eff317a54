"""The outages that a study asks for."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from linewright.network.arrays import Flags
from linewright.network.case import Network
from linewright.network.dc import Grid
from linewright.network.topology import islands, radial
from linewright.problem.contingency import Outage, once_built
from linewright.problem.criteria import Criteria, chosen_branches, passing
from linewright.problem.fleet import generator_units
from linewright.problem.hours import Hours
from linewright.problem.listed_outages import ListedOutages
from linewright.problem.project import Project
from linewright.problem.replacements import (
    circuits_in_place,
    in_every_plan,
    replacers_of,
    with_rebuilds,
)
from linewright.problem.second_paths import once_bypassed
from linewright.study.errors import Faults, UnknownName, counted, listed
from linewright.study.load import Variant
from linewright.study.schema import Branches, Worst


def branch_outage(grid: Grid, branch: int) -> Outage:
    return Outage(grid.name[branch], (branch,))


class OutageList:
    """`ranked` holds the existing branches that rankings order; `skipped`, the radial ones."""

    def __init__(
        self,
        network: Network,
        grid: Grid,
        projects: Sequence[Project],
        variant: Variant,
        criteria: Criteria,
        faults: Faults,
    ) -> None:
        self.projects, self.replacers = projects, replacers_of(projects)
        # Whatever the plan, the grid holds together at least as well as these branches do.
        self._firm = firm = in_every_plan(grid, self.replacers)
        self._firm_island, self._is_firmly_radial = islands(grid, firm), radial(grid, firm)
        self.network, self.grid, self.variant, self.faults = network, grid, variant, faults
        self.security = security = variant.settings.security
        place = variant.place("security", "exclude")
        self.kept = kept = grid.exists.copy()
        kept[faults.each(place, network.any_branch, security.exclude)] = False
        self.listed = ListedOutages(network, grid, projects, criteria.contingencies, faults)
        is_radial, asked = self.listed.is_radial, kept.copy()
        self.ranked: list[int] = []
        self.skipped: list[int] = []
        self.warnings = self.listed.warnings + self._unchecked_dclines()
        if isinstance(security.outages, Branches):
            chosen = chosen_branches(network, variant, "outages", faults, self.warnings)
            asked[: len(chosen)] &= chosen
        radial_ones = np.flatnonzero(is_radial & asked).tolist() if security.new_lines else []
        self._bypassed = list(once_bypassed(grid, projects, radial_ones))
        if isinstance(security.outages, list):
            place = variant.place("security", "outages")
            named = faults.each(place, network.branch, security.outages)
            self.ranked = sorted({branch for branch in named if kept[branch]})
            if both := [grid.label(branch) for branch in named if not kept[branch]]:
                self.warnings.append(f"in both outages and exclude, so not checked: {listed(both)}")
        elif security.outages != "none":
            self.ranked, self.skipped = (
                np.flatnonzero(group & asked).tolist() for group in (~is_radial, is_radial)
            )
        self.skipped = [k for k in self.skipped if grid.name[k] not in self.listed.outages]
        if security.outages != "all" and not isinstance(security.outages, Worst):
            alone = (
                outage for name, outage in self.listed.outages.items() if name.startswith("branch:")
            )
            more = {k for outage in alone for k in outage.branches if kept[k] and not is_radial[k]}
            self.ranked = sorted({*self.ranked, *more})
        for name in (name for name in security.groups if f"group:{name}" in self.listed.outages):
            faults.add(f"{variant.place('security', 'groups', name)}: a file has one of this name")

    def of_stage(
        self, rows: Sequence[Hours], ranking: Sequence[int] | None, allowed: Flags
    ) -> tuple[Outage, ...]:
        """The outages of one stage, in which the `allowed` projects can stand.

        Without a ranking, `{worst: n}` leaves all the ranked branches in.
        """
        branches, worst = self.ranked, getattr(self.security.outages, "worst", None)
        if worst is not None and ranking is not None:
            branches = sorted(ranking[:worst])
        outages = [branch_outage(self.grid, branch) for branch in branches]
        excluded = {self.grid.name[k] for k in np.flatnonzero(self.grid.exists & ~self.kept)}
        outages += [o for o in self.listed.of_stage(rows, allowed) if o.name not in excluded]
        outages = self._with_replacements(outages)
        if self.security.new_lines:
            outages += self._new_circuits() + self._bypassed
        if self.security.generators:
            outages += self._generators(rows)
        if self.security.dclines:
            outages += self._dclines()
        outages += [self._group(name, members) for name, members in self.security.groups.items()]
        by_name: dict[str, Outage] = {}
        for outage in outages:
            by_name.setdefault(outage.name, replace(outage, takes_power=self._takes_power(outage)))
        if not self.security.short_term_rating:
            return tuple(by_name.values())
        return tuple(state for o in by_name.values() for state in (o, o.before_anyone_acts))

    def _takes_power(self, outage: Outage) -> bool:
        """A radial branch that is lost only once it has a second path takes none."""
        grid, island, lost = self.grid, self._firm_island, list(outage.branches)
        if outage.changes_injections:
            return True
        if len(lost) == 1 and grid.exists[lost[0]] and outage.needs:
            return False
        if len(lost) == 1 and self._firm[lost[0]]:
            return bool(self._is_firmly_radial[lost[0]])
        if self._firm[lost].any():
            live = self._firm.copy()
            live[lost] = False
            island = islands(grid, live)
        return bool((island[grid.from_bus[lost]] != island[grid.to_bus[lost]]).any())

    def _with_replacements(self, outages: list[Outage]) -> list[Outage]:
        """A branch that is replaced cannot be lost. Each circuit that replaces it can.

        An outage that leaves buses dark has those circuits already.
        """
        by_name = {self.grid.name[k]: replacers for k, replacers in self.replacers.items()}
        found = []
        for outage in outages:
            replacers = () if outage.buses else by_name.get(outage.name, ())
            found.append(replace(outage, unless=replacers))
            found += map(self._of_a_circuit, replacers)
        return found

    def _of_a_circuit(self, j: int) -> Outage:
        k = self.projects[j].branch
        return Outage(self.grid.name[k], (k,), needs=once_built(j))

    def _new_circuits(self) -> list[Outage]:
        """A candidate's circuits are alike, so the loss of the first stands for any of them.

        Those of a DC line may each carry their own transfer.
        """
        new = {j: p for j, p in enumerate(self.projects) if self._passes(p.from_bus, p.to_bus)}
        outages = [self._of_a_circuit(j) for j, p in new.items() if p.adds_branch and not p.circuit]
        return outages + [
            Outage(f"dcline:{project.link.id}", units=project.units, needs=once_built(j))
            for j, project in new.items()
            if project.link
        ]

    def _passes(self, *ends: int) -> bool:
        """Whether a circuit between these buses passes any filter of `security.outages`."""
        asked = self.security.outages
        return not isinstance(asked, Branches) or bool(passing(self.network, asked, np.array(ends)))

    def _generators(self, rows: Sequence[Hours]) -> list[Outage]:
        """A candidate plant's units run alike, so the loss of the first stands for any."""
        units = self.grid.units
        present = np.any([hours.ever_runs for hours in rows], axis=0)
        present[: self.network.generators.in_service.sum()] = True
        lost = np.flatnonzero(present & units.of_kind("generator")).tolist()
        needs = {p.units[0]: once_built(j) for j, p in enumerate(self.projects) if p.units}
        return [
            Outage(f"generator:{units.id[unit]}", units=(unit,), needs=needs.get(unit, ()))
            for unit in lost
            if unit not in units.counted_in
        ]

    def _dclines(self) -> list[Outage]:
        """The loss of each of the case's DC lines, in both its directions."""
        units, outages = self.grid.units, []
        for unit, line in zip(units.dclines, self.network.dclines, strict=True):
            lost = (unit, units.backward[unit]) if unit in units.backward else (unit,)
            if self._passes(line.from_bus, line.to_bus):
                outages.append(Outage(f"dcline:{units.id[unit]}", units=lost))
        return outages

    def _unchecked_dclines(self) -> list[str]:
        in_files = {unit for outage in self.listed.outages.values() for unit in outage.units}
        if self.security.dclines or self.security.outages == "none":
            return []
        names = [self.grid.units.id[u] for u in self.grid.units.dclines if u not in in_files]
        if not names:
            return []
        return [
            f"the loss of the case's {counted(len(names), 'DC line')} is not checked "
            f"({listed(names)}); security.dclines: true would check it"
        ]

    def _group(self, name: str, members: list[str]) -> Outage:
        branches: list[int] = []
        units: list[int] = []

        def add(member: str) -> None:
            if member.startswith("generator:"):
                units.extend(generator_units(self.network, self.grid.units, member))
            elif not member.startswith("line:"):
                branches.append(self.network.branch(member))
            elif member in self.grid.name:
                branches.extend(k for k, name in enumerate(self.grid.name) if name == member)
            else:
                raise UnknownName(f"there is no candidate {member}")

        self.faults.each(self.variant.place("security", "groups", name), add, members)
        lost = with_rebuilds(branches, circuits_in_place(self.projects))
        return Outage(f"group:{name}", lost, tuple(sorted(set(units))))
