"""The contingencies of a study's files as outages, with the parts of the grid that they cut off.

A part goes dark, with its units and its load, if no DC line and no candidate that can be built
reaches it, and it has no load or its units cannot meet that load. Any other part must balance.
"""

from collections.abc import Sequence
from dataclasses import replace
from itertools import compress

import numpy as np

from linewright.formats.lists.contingencies import Contingency
from linewright.network.arrays import Flags, Floats, Ints
from linewright.network.case import Network
from linewright.network.dc import Grid
from linewright.network.tolerances import BROKEN_MW
from linewright.network.topology import islands, radial
from linewright.problem.contingency import LoadChange, Outage
from linewright.problem.hours import Hours
from linewright.problem.project import Project
from linewright.problem.replacements import circuits_in_place, with_rebuilds
from linewright.study.errors import Faults, listed
from linewright.study.text import label_fault


class ListedOutages:
    """One branch or one generator alone goes by its own name, and anything else as a group."""

    def __init__(
        self,
        network: Network,
        grid: Grid,
        projects: Sequence[Project],
        listed_ones: Sequence[Contingency],
        faults: Faults,
    ) -> None:
        self.projects, self._in_place = projects, circuits_in_place(projects)
        self.network, self.grid, self.warnings = network, grid, list[str]()
        self.island, self.is_radial = islands(grid, grid.exists), radial(grid, grid.exists)
        self._rows = np.cumsum(network.generators.in_service) - 1  # each generator's unit
        self.outages: dict[str, Outage] = {}
        idle, seen, is_priced = [], set[object](), "unserved" in grid.units.kind
        self._drops_load = grid.units.drops_load
        may_drop = set(grid.units.bus[self._drops_load].tolist())
        for contingency in listed_ones:
            outage = self._outage(contingency)
            if lowered := [b for b in contingency.loads.partly_lowered() if b in may_drop]:
                key = "unserved_price_per_mwh" if is_priced else "an interruptible load"
                faults.add(
                    f"{contingency.place}: lowers a part of the load of bus "
                    f"{grid.bus_id[lowered[0]]}, which {key} does not support, "
                    "as nothing says which part was unserved; leave out one of the two"
                )
            if not any(lost := (outage.branches, outage.units, outage.buses, outage.loads)):
                idle.append(contingency.label)
            elif fault := label_fault(outage.name.partition(":")[2]):
                faults.add(f"{contingency.place}: {fault}")
            elif lost not in seen:
                seen.add(lost)
                name = (
                    outage.name
                    if outage.name not in self.outages
                    else f"{outage.name} ({len(seen)})"
                )
                self.outages[name] = replace(outage, name=name)
        if idle:
            self.warnings.append(
                f"of the listed contingencies, {len(idle):,} open only what is out of service, "
                f"and are left out: {listed(idle)}"
            )

    def of_stage(self, rows: Sequence[Hours], allowed: Flags) -> list[Outage]:
        """A lone branch that leaves nothing dark is an outage as any other, and so is each circuit
        in its place. Any other contingency loses those with the branch.
        """
        barred, found = list(compress(self.projects, ~allowed)), []
        for outage in self.outages.values():
            rebuilt = replace(outage, branches=with_rebuilds(outage.branches, self._in_place))
            rebuilt = self._with_dark_parts(rebuilt, rows, barred)
            is_lone = outage.name.startswith("branch:") and not rebuilt.buses
            found.append(outage if is_lone else rebuilt)
        return found

    def _outage(self, contingency: Contingency) -> Outage:
        grid, units, generators = self.grid, self.grid.units, self.network.generators
        branches = {k for k in contingency.branches if grid.exists[k]}
        lost = {
            int(self._rows[row]) for row in contingency.generators if generators.in_service[row]
        }
        buses = sorted(bus for bus in contingency.buses if self.network.buses.in_service[bus])
        if contingency.dclines:
            lost |= {
                u
                for u, name in enumerate(units.id)
                if units.kind[u] == "dcline" and name in contingency.dclines
            }
        if buses:
            at_bus = np.isin([grid.from_bus, grid.to_bus], buses).any(axis=0) & ~grid.is_interface
            branches |= set(np.flatnonzero(at_bus).tolist())
            lost |= set(np.flatnonzero(abs(units.injects)[buses].sum(axis=0)).tolist())
        loads = contingency.loads.changes()
        # With a load goes whatever was unserved of it.
        lighter = [bus for bus, _, mw in loads if mw < 0]
        lost |= set(np.flatnonzero(self._drops_load & np.isin(units.bus, lighter)).tolist())
        name = f"group:{contingency.label}"
        if len(branches) + len(lost) == 1 and not (buses or contingency.dclines or loads):
            name = grid.name[min(branches)] if branches else f"generator:{units.id[min(lost)]}"
        outage = Outage(name, tuple(sorted(branches)), tuple(sorted(lost)), buses=tuple(buses))
        return replace(outage, loads=tuple(self._load_change(*change) for change in loads))

    def _load_change(self, bus: int, follows: int, mw: float) -> LoadChange:
        """A file's MW are at the case's load, and follow it. Where there is none, they are flat."""
        if follows >= 0 and (load_mw := float(self.network.buses.demand_mw[follows])):
            return LoadChange(bus, follows, mw / load_mw)
        return LoadChange(bus, follows, 0.0, mw)

    def _with_dark_parts(
        self, outage: Outage, rows: Sequence[Hours], barred: list[Project]
    ) -> Outage:
        grid, lost = self.grid, list(outage.branches)
        if len(lost) < 2 and not self.is_radial[lost].any():
            return outage
        live = grid.exists.copy()
        live[lost] = False
        part, dark = islands(grid, live), np.isin(np.arange(grid.bus_count), outage.buses)
        touched = np.unique(part[np.concatenate([grid.from_bus[lost], grid.to_bus[lost]])])
        by_size = sorted(touched.tolist(), key=lambda label: -int((part == label).sum()))
        mainland = {self.island[np.argmax(part == label)]: label for label in reversed(by_size)}
        for label in set(by_size) - set(mainland.values()):
            dark |= (part == label) & self._goes_dark(part == label, outage, rows, barred)
        if not dark.any():
            return outage
        units = {*outage.units, *np.flatnonzero(dark[grid.units.bus]).tolist()}
        if len(lost) == 1:  # it carries nothing to a dark part, so the grid may stay as it is
            lost = []
        buses: Ints = np.flatnonzero(dark)
        return replace(
            outage, branches=tuple(lost), units=tuple(sorted(units)), buses=tuple(buses.tolist())
        )

    def _goes_dark(
        self, inside: Flags, outage: Outage, rows: Sequence[Hours], barred: list[Project]
    ) -> bool:
        grid, units = self.grid, self.grid.units
        is_candidate = np.arange(len(grid.name)) >= len(self.network.branches.id)
        is_candidate[[*outage.branches, *(p.branch for p in barred if p.adds_branch)]] = False
        reaches = is_candidate & (inside[grid.from_bus] != inside[grid.to_bus])
        is_inside = (inside * 1.0) @ abs(units.injects) > 0
        is_inside[[*outage.units, *(unit for p in barred for unit in p.units)]] = False
        is_inside &= ~units.is_offered
        if reaches.any() or any(units.kind[u] == "dcline" for u in np.flatnonzero(is_inside)):
            return False
        making = is_inside & units.of_kind("generator") if is_inside.any() else is_inside
        load = np.concatenate([_load_after_mw(hours, outage, inside) for hours in rows])
        low, high = np.hstack([hours.total_limits_mw(making) for hours in rows])
        has_load = (np.abs(load) > BROKEN_MW).any()
        return not (has_load and (np.abs(load - load.clip(low, high)) <= BROKEN_MW).all())


def _load_after_mw(hours: Hours, outage: Outage, inside: Flags) -> Floats:
    """The load of these buses together after the outage, in every row."""
    if outage.loads:
        demand = hours.demand_mw(hours.every)
        case_load = hours.loads.of_the_case_mw(hours.every) if outage.loads else demand
        return outage.demand_after(demand, case_load)[:, inside].sum(axis=1)
    return hours.total_demand_mw(inside)
