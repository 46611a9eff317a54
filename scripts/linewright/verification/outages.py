"""The outages that a study asks one stage's plan to survive."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from linewright.formats.lists.contingencies import Contingency
from linewright.network.arrays import Flags, Floats, Ints
from linewright.network.tolerances import BROKEN_MW
from linewright.study.schema import Branches, Worst
from linewright.verification.grid import Grid
from linewright.verification.islands import islands, radial
from linewright.verification.lists import chosen, passes
from linewright.verification.snapshots import Snapshots
from linewright.verification.units import Units


@dataclass(frozen=True)
class Outage:
    name: str
    branches: tuple[int, ...] = ()
    units: tuple[int, ...] = ()
    dark_buses: tuple[int, ...] = ()
    # A bus, the bus whose load it follows, and the MW that it gains at the case's load.
    # It follows none if the second is negative.
    loads: tuple[tuple[int, int, float], ...] = ()

    @property
    def changes_injections(self) -> bool:
        return bool(self.units or self.dark_buses or self.loads)

    @property
    def sole_branch(self) -> int:
        """The branch, if it loses that and nothing else, or −1."""
        return self.branches[0] if len(self.branches) == 1 and not self.changes_injections else -1

    def demand_mw(self, snapshots: Snapshots, at: Ints) -> Floats:
        demand = snapshots.demand_mw(at)
        levels = snapshots.levels(at) if self.loads else demand
        for bus, follows, mw in self.loads:
            grows = follows >= 0 and snapshots.network.buses.demand_mw[follows]
            demand[:, bus] += mw * levels[:, follows] if grows else mw
        demand[:, list(self.dark_buses)] = 0.0
        return demand


INTACT = Outage("")


class OutageList:
    def __init__(self, grid: Grid, units: Units, contingencies: list[Contingency]) -> None:
        self.grid, self.units, self.network = grid, units, grid.network
        self.security, self.is_radial = grid.security, radial(grid, grid.exists)
        self.is_accepted = np.zeros(grid.count, dtype=bool)
        self.is_accepted[[self.network.any_branch(name) for name in self.security.exclude]] = True
        asked, covers = self.security.outages, grid.rules.filter_covers_all_outages
        self._filter = asked if covers and isinstance(asked, Branches) else None
        self._listed, distinct = dict[str, Outage](), set[Outage]()
        for outage in map(self._of_a_file, contingencies):
            if (lost := replace(outage, name="")) != INTACT and lost not in distinct:
                distinct.add(lost)
                name = outage.name + (f" ({len(distinct)})" if outage.name in self._listed else "")
                self._listed[name] = replace(outage, name=name)

    def branches(self) -> list[int]:
        """The branches of `security.outages`, and any that a file lists alone and that split
        nothing.
        """
        asked, grid = self.security.outages, self.grid
        is_lost = grid.exists & ~self.is_radial
        if isinstance(asked, Branches):
            is_lost[: len(self.network.branches.id)] &= chosen(self.network, asked)
        elif asked != "all" and not isinstance(asked, Worst):
            named = [self.network.branch(name) for name in asked if asked != "none"]
            is_lost = np.isin(np.arange(grid.count), named)
        is_lost |= np.isin(grid.name[: grid.count], list(self._listed)) & ~self.is_radial
        found: list[int] = np.flatnonzero(is_lost & ~self.is_accepted).tolist()
        return found

    def of_stage(
        self,
        branches: list[int],
        standing: Counter[str],
        futures: Sequence[Snapshots],
        barred: set[str],
    ) -> list[Outage]:
        """Where two have one name, the first counts. No plan has the `barred` candidates."""
        grid, units, security = self.grid, self.units, self.security
        accepted = {grid.name[k] for k in np.flatnonzero(self.is_accepted).tolist()}
        outages = [Outage(grid.name[k], (k,)) for k in branches]
        for outage in (outage for name, outage in self._listed.items() if name not in accepted):
            whole = self._with_dark_parts(self._with_rebuilds(outage), futures, barred)
            outages.append(whole if whole.dark_buses or outage.name not in grid.name else outage)
        outages = self._after_replacements(outages, standing)
        if security.new_lines:
            outages += self._brought_by_the_plan(standing)
        for u, unit in enumerate(units.all):
            if (
                unit.kind == "generator"
                and security.generators
                and (unit.row >= 0 or _ever_runs(u, futures))
                and not (unit.candidate and (unit.circuit or not standing[unit.candidate]))
            ):
                outages.append(Outage(f"generator:{unit.id}", units=(u,)))
            is_existing_dc = unit.kind == "dcline" and not unit.candidate
            if is_existing_dc and security.dclines and self._passes(unit.bus, unit.to_bus):
                outages.append(Outage(f"dcline:{unit.id}", units=(u,)))
        outages += [self._group(name, members) for name, members in security.groups.items()]
        by_name: dict[str, Outage] = {}
        for outage in outages:
            by_name.setdefault(outage.name, outage)
        return list(by_name.values())

    def _after_replacements(self, outages: list[Outage], standing: Counter[str]) -> list[Outage]:
        """The loss of a replaced branch gives way to that of each line that stands in its place."""
        grid = self.grid
        asked = {o.name for o in outages if not (o.dark_buses and grid.rules.rebuilds_inherit)}
        gone = {grid.name[k] for k in grid.replaced(standing)} & asked
        return [outage for outage in outages if outage.name not in gone] + [
            Outage(line.name, (k,))
            for k, line in grid.new_lines(standing).items()
            if line.replaces is not None and grid.name[line.replaces] in asked
        ]

    def _brought_by_the_plan(self, standing: Counter[str]) -> Iterator[Outage]:
        """One circuit of each new line, each DC circuit, and each branch that is radial no more."""
        grid, lines = self.grid, self.grid.new_lines(standing)
        yield from (
            Outage(line.name, (k,)) for k, line in lines.items() if self._passes(*line.ends)
        )
        for u, unit in enumerate(self.units.all):
            is_new_dc = unit.kind == "dcline" and unit.circuit < standing[unit.candidate]
            if is_new_dc and self._passes(unit.bus, unit.to_bus):
                yield Outage(f"dcline:{unit.id}", units=(u,))
        live = grid.as_built(standing, {}).live
        is_lost = self.is_radial & ~self.is_accepted & live & ~radial(grid, live)
        if not grid.rules.second_paths_count:
            doubled = {frozenset(line.ends) for line in lines.values()}
            is_lost &= [{*ends} in doubled for ends in zip(grid.from_bus, grid.to_bus, strict=True)]
        if self._filter:
            is_lost[: len(self.network.branches.id)] &= chosen(self.network, self._filter)
        yield from (Outage(grid.name[k], (k,)) for k in np.flatnonzero(is_lost).tolist())

    def _passes(self, start: int, end: int) -> bool:
        """Whether a new circuit or a DC line passes any filter of `security.outages`."""
        return not self._filter or bool(passes(self.network, self._filter, start, end))

    def _group(self, name: str, members: list[str]) -> Outage:
        branches, units = set[int](), set[int]()
        for member in members:
            if member.startswith("generator:"):
                units.update(self.units.generator(member))
            elif member.startswith("line:"):
                branches.update(k for k, circuit in enumerate(self.grid.name) if circuit == member)
            else:
                branches.add(self.network.branch(member))
        return self._with_rebuilds(Outage(f"group:{name}", tuple(branches), tuple(sorted(units))))

    def _with_rebuilds(self, outage: Outage) -> Outage:
        lost = {row for k in outage.branches for row in (k, *self.grid.in_place_of(k))}
        return replace(outage, branches=tuple(sorted(lost)))

    def _of_a_file(self, listed: Contingency) -> Outage:
        """One branch or one generator alone goes by its own name."""
        grid, units, network = self.grid, self.units, self.network
        branches = {k for k in listed.branches if grid.exists[k]}
        names = [("generator", network.generators.id[row]) for row in listed.generators]
        names += [("dcline", name) for name in listed.dclines]
        loads = tuple(listed.loads.changes())
        lighter = [network.buses.id[bus] for bus, _, mw in loads if mw < 0]
        names += [(kind, bus) for bus in lighter for kind in ("unserved", "interruptible")]
        lost = {units.by_name[name] for name in names if name in units.by_name}
        if buses := sorted(bus for bus in listed.buses if network.buses.in_service[bus]):
            is_dark = np.isin(np.arange(grid.bus_count), buses)
            branches.update(np.flatnonzero(is_dark[grid.from_bus] | is_dark[grid.to_bus]).tolist())
            lost.update(np.flatnonzero(units.touching(is_dark)).tolist())
        name = f"group:{listed.label}"
        if len(branches) + len(lost) == 1 and not (buses or listed.dclines or loads):
            name = grid.name[min(branches)] if branches else f"generator:{units.all[min(lost)].id}"
        return Outage(name, tuple(sorted(branches)), tuple(sorted(lost)), tuple(buses), loads)

    def _with_dark_parts(
        self, outage: Outage, futures: Sequence[Snapshots], barred: set[str]
    ) -> Outage:
        """The outage with the buses that it leaves dark.

        Of the parts into which an island falls, all but the largest may go dark.
        """
        grid, lost = self.grid, list(outage.branches)
        if len(lost) < 2 and not self.is_radial[lost].any():
            return outage
        before, after = islands(grid, grid.exists), islands(grid, grid.exists, lost)
        is_dark = np.isin(np.arange(grid.bus_count), outage.dark_buses)
        for island in np.unique(before[np.append(grid.from_bus[lost], grid.to_bus[lost])]):
            parts, sizes = np.unique(after[before == island], return_counts=True)
            for part in np.delete(parts, sizes.argmax()):
                if not self._can_live(after == part, outage, futures, barred):
                    is_dark |= after == part
        if not is_dark.any():
            return outage
        units = {*outage.units, *np.flatnonzero(is_dark[self.units.bus]).tolist()}
        dark = tuple(np.flatnonzero(is_dark).tolist())
        # One branch to a dark part carries nothing, so the grid need not be factorised anew.
        branches = () if len(lost) == 1 else outage.branches
        return replace(outage, branches=branches, units=tuple(sorted(units)), dark_buses=dark)

    def _can_live(
        self, inside: Flags, outage: Outage, futures: Sequence[Snapshots], barred: set[str]
    ) -> bool:
        """Whether a candidate or a DC line reaches a part, or it has load and always meets it."""
        grid, units = self.grid, self.units
        crosses = inside[grid.from_bus] != inside[grid.to_bus]
        crosses[[*range(len(self.network.branches.id)), *outage.branches]] = False
        crosses &= [name not in barred for name in grid.name[: grid.count]]
        left = units.touching(inside) & [unit.candidate not in barred for unit in units.all]
        left[list(outage.units)] = False
        left[[u for u, unit in enumerate(units.all) if unit.candidate.startswith("plant:")]] = False
        if crosses.any() or (left & units.is_dcline).any():
            return True
        if not (left & units.is_generator).any():
            return False
        has_load = False
        for snapshots in futures:
            every = np.arange(len(snapshots))
            load = outage.demand_mw(snapshots, every)[:, inside].sum(axis=1)
            low, high = (mw @ (left & units.is_generator) for mw in snapshots.ranges(every))
            if ((load < low - BROKEN_MW) | (load > high + BROKEN_MW)).any():
                return False
            has_load |= bool((np.abs(load) > BROKEN_MW).any())
        return has_load


def _ever_runs(unit: int, futures: Sequence[Snapshots]) -> bool:
    return any(future.ranges(np.arange(len(future)))[1][:, unit].any() for future in futures)
