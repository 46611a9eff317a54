"""Headroom: the most flat load that a bus can take with the plan built, and the most plant.

Each is the least of a probe's room over a stage's blocks or hours, in every future. Of a year, only
the extreme hours are probed, and then those in which the room so far may not fit.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product
from typing import Literal, NamedTuple

import numpy as np
from scipy.sparse.csgraph import depth_first_order

from linewright.network.arrays import Ints, ints
from linewright.network.case import Network
from linewright.network.tolerances import BROKEN_MW, SECURE_MW
from linewright.network.topology import graph, islands
from linewright.operation.built_grid import BuiltGrid
from linewright.operation.check import Checker, Dispatch
from linewright.operation.lazy_actions import Known
from linewright.operation.probe import Prober, Room
from linewright.operation.screen import Screen
from linewright.problem.contingency import INTACT, Outage
from linewright.problem.fleet import NewUnit, with_units
from linewright.problem.period import Period
from linewright.problem.problem import Problem, Year
from linewright.problem.snapshots import Snapshots
from linewright.questions.hourly_room import YearOfRoom
from linewright.search.dispatched_plan import DispatchedPlan
from linewright.study.errors import Faults, LinewrightError
from linewright.study.load import Variant
from linewright.study.schema import BusFilter

Use = Literal["load", "plant"]
INJECTS: dict[Use, float] = {"load": -1.0, "plant": 1.0}
BUSES_IN_A_CHUNK = 48  # at most. They share one LP in each snapshot, whose rows serve neighbours
BUSES_IN_A_CHUNK_OF_A_YEAR = 6  # each takes seconds, and small chunks share that out evenly
MOST_SCREENS_KEPT = 8


class Site(NamedTuple):
    """A bus, and what is connected there."""

    bus: int
    use: Use


@dataclass(frozen=True)
class Headroom:
    """A site's room in a stage, and where it is least."""

    mw: float
    block: str
    future: str
    outage: Outage
    branch: int | None
    is_exact: bool


Headrooms = dict[tuple[int, Site], Headroom]  # by the stage's position


def asked_buses(network: Network, variant: Variant) -> list[int]:
    """The buses of `questions.headroom`, in the case's order."""
    asked, buses, faults = variant.settings.questions.headroom, network.buses, Faults()
    place, chosen = variant.place("questions", "headroom"), buses.in_service & (asked is not None)
    if isinstance(asked, list):
        chosen = np.isin(np.arange(len(chosen)), faults.each(place, network.bus, asked))
    elif isinstance(asked, BusFilter):
        for area in sorted(set(asked.areas or ()) - set(buses.area.tolist())):
            faults.add(f"{place}: no bus is in area {area}")
        chosen &= np.isin(buses.area, asked.areas or buses.area) & (
            buses.base_kv >= (asked.min_kv or 0)
        )
        if not (chosen.any() or faults.found):
            faults.add(f"{place}: no bus in service is among those")
    faults.raise_any()
    return list(np.flatnonzero(chosen).tolist())


def chunks_of(problem: Problem, buses: Sequence[int]) -> list[Ints]:
    """Groups of neighbouring buses. They do not depend on the cores, so no result does."""
    grid = problem.grid
    links = graph(grid.bus_count, grid.from_bus[grid.exists], grid.to_bus[grid.exists])
    roots = np.unique(islands(grid, grid.exists), return_index=True)[1]
    order = np.concatenate([depth_first_order(links, root, False, False) for root in roots])
    size = BUSES_IN_A_CHUNK_OF_A_YEAR if problem.years else BUSES_IN_A_CHUNK
    count = 2 * -(-len(buses) // (2 * size))  # even, so that two cores finish together
    return [chunk for chunk in np.array_split(order[np.isin(order, buses)], count) if len(chunk)]


def find_headroom(
    problem: Problem, solution: DispatchedPlan, chunks: Sequence[Ints]
) -> Iterator[Headrooms]:
    """The headroom of each chunk's buses, stage by stage."""
    for t in range(len(problem.stages)) if chunks else ():
        stage = _Stage(problem, solution, t, np.concatenate(chunks).tolist())
        for chunk in chunks:
            sites = [Site(bus, use) for use in INJECTS for bus in chunk.tolist()]
            yield {(t, site): found for site, found in _Chunk(stage, sites).headroom().items()}


class _Stage:
    """A stage's built grid, with a probe for each site after its other units."""

    def __init__(
        self, problem: Problem, solution: DispatchedPlan, t: int, buses: list[int]
    ) -> None:
        self.solution, self.t, self.unit_count = solution, t, len(problem.grid.units)
        self._planned_for = problem
        sites = [Site(bus, use) for bus in buses for use in INJECTS]
        self.probe = {site: unit for unit, site in enumerate(sites, self.unit_count)}
        probes = [NewUnit("probe", use, bus, {bus: INJECTS[use]}) for bus, use in sites]
        grid, built = problem.grid, solution.plan[t]
        move_mw = np.pad(grid.move_mw, (0, len(probes)))
        self.problem = replace(
            problem, grid=replace(grid, units=with_units(grid.units, probes), move_mw=move_mw)
        )
        self.outages = [self._with_dark_probes(o) for o in problem.stages[t].outages_with(built)]
        self.at_rest = Screen(BuiltGrid.of(self.problem, built), self.outages, kept={})
        self._screens: dict[tuple[tuple[int, float], ...], Screen] = {}  # by the CVSRs' shares

    def screen(self, shares: dict[int, float]) -> Screen:
        built = self.at_rest.built
        if built.shares | shares == built.shares:
            return self.at_rest
        if len(self._screens) >= MOST_SCREENS_KEPT:
            self._screens.clear()
        if (key := tuple(shares.items())) not in self._screens:
            self._screens[key] = Screen(built.set_to(shares), self.outages, kept={})
        return self._screens[key]

    def planned(self) -> Iterator[tuple[Period, Dispatch]]:
        """The blocks, or the hours that are shown: the highest load first."""
        states = [state for state in self.problem.intact_states if state.stage == self.t]
        for state in sorted(states, key=lambda s: -self.problem.period(s).demand_mw.sum()):
            yield self.problem.period(state), self.solution.dispatches[state]

    def in_hour(self, year: Year, hour: int) -> tuple[Period, Dispatch]:
        run, cvsrs = self.solution.years[year].dispatches, self.at_rest.built.shares
        shares = dict(zip(cvsrs, run.shares[hour].tolist(), strict=True))
        return self.problem.hours(year).period(hour), Dispatch(
            run.output_mw[[hour]].toarray()[0], shares
        )

    @cached_property
    def years(self) -> dict[Year, YearOfRoom]:
        problem, built = self._planned_for, self.solution.plan[self.t]
        outages = problem.stages[self.t].outages_with(built)
        screen = Screen(BuiltGrid.of(problem, built).parked(), outages, kept={})
        years = (year for year in problem.years if year.stage == self.t)
        return {year: YearOfRoom(screen, self.solution.hours(problem, year)) for year in years}

    @cached_property
    def beyond_any_mw(self) -> float:
        """More than any bus could take: all that the units can give or draw, and all the load."""
        stage = self.problem.stages[self.t]
        periods = *stage.periods, *(hours.widest for hours in stage.hourly)
        sizes = (np.abs([*p.demand_mw, *p.min_mw, *p.max_mw]).sum() for p in periods)
        return float(max(sizes)) + 1

    def _with_dark_probes(self, outage: Outage) -> Outage:
        dark = (self.probe.get(Site(bus, use)) for bus in outage.buses for use in INJECTS)
        return replace(outage, units=(*outage.units, *(unit for unit in dark if unit is not None)))


class _Least(NamedTuple):
    """A site's least room so far, with the period that has it as it was probed."""

    room: Room
    period: Period
    snapshot: Snapshots
    shares: dict[int, float]


class _Chunk:
    def __init__(self, stage: _Stage, sites: list[Site]) -> None:
        self.stage, self.sites, self.least = stage, sites, dict[Site, _Least]()
        self._known = Known()

    def headroom(self) -> dict[Site, Headroom]:
        for period, dispatch in self.stage.planned():
            self._probe(period, dispatch, self.sites)
        for year, site in product(self.stage.years, self.sites):
            self._probe_hours(year, site)
        return {site: self._checked(site, least) for site, least in self.least.items()}

    def _room_mw(self, site: Site) -> float:
        return self.least[site].room.mw if site in self.least else self.stage.beyond_any_mw

    def _prober(self, screen: Screen, snapshot: Snapshots, sites: list[Site]) -> Prober:
        """An LP of the snapshot, solved once with no probe, which shows the next what will bind."""
        more = np.zeros(len(self.stage.probe))
        high = np.append(snapshot.max_mw, more)
        high[[self.stage.probe[site] for site in sites]] = self.stage.beyond_any_mw
        wider = Snapshots(
            demand_mw=snapshot.demand_mw,
            case_load_mw=snapshot.case_load_mw,
            min_mw=np.append(snapshot.min_mw, more),
            max_mw=high,
            curves=snapshot.curves,
            rating=snapshot.rating,
            held_mw=snapshot.held_mw,
        )
        prober = Prober(screen, wider, self._known)
        prober.room(self.stage.probe[sites[0]], 0.0)
        self._known = prober.known()
        return prober

    def _probe(self, period: Period, dispatch: Dispatch, sites: list[Site]) -> None:
        """Lower each site's room to what it is in this period. No bus sheds more than planned."""
        is_shed = self.stage.problem.grid.units.of_kind("unserved")[: self.stage.unit_count]
        capped = replace(period, max_mw=np.where(is_shed, dispatch.output_mw, period.max_mw))
        capped = capped.holding(dispatch.output_mw)
        prober = self._prober(self.stage.screen(dispatch.shares), capped, sites)
        for site in (site for site in sites if self._room_mw(site) > 0):
            prober = prober.lightened()
            room = prober.room(self.stage.probe[site], self._room_mw(site))
            if site not in self.least or room.mw < self._room_mw(site) - BROKEN_MW:
                self.least[site] = _Least(room, period, prober.snapshots, dispatch.shares)

    def _probe_hours(self, year: Year, site: Site) -> None:
        """Probe the worst of the doubtful hours. If that lowers the room, fewer stay doubtful."""
        hours, known, sign = self.stage.years[year], Known(), -INJECTS[site.use]
        room_mw = self._room_mw(site)
        left = hours.doubtful(site.bus, sign * room_mw, known) if room_mw > SECURE_MW else ints([])
        while len(left) and room_mw > SECURE_MW:
            self._probe(*self.stage.in_hour(year, int(left[0])), [site])
            left = left[1:]
            if room_mw > (room_mw := self._room_mw(site)):
                left = hours.failing(left, site.bus, sign * room_mw, known)

    def _checked(self, site: Site, least: _Least) -> Headroom:
        """The dispatch behind a figure must pass the check that every plan does."""
        room, period, stage = least.room, least.period, self.stage
        if room.output_mw is not None:
            checker = Checker(stage.screen(least.shares).built, least.snapshot, room.output_mw)
            failures = checker.failures(stage.outages)
            if (intact := checker.action(INTACT)) and not intact.secure:
                failures[INTACT] = intact
            if failures:
                bus, worst = stage.problem.grid.bus_label(site.bus), next(iter(failures))
                raise LinewrightError(
                    f"the headroom of bus {bus} fails the check in {period.label}, after "
                    f"'{worst.name}'; this is a fault in Linewright"
                )
        mw = 0.0 if room.mw < SECURE_MW else room.mw
        is_exact = room.is_exact and not (len(period.rows) and stage.at_rest.built.grid.stores)
        is_exact &= site.bus not in stage.problem.grid.unlimited_buses
        return Headroom(mw, period.block, period.future, room.outage, room.branch, is_exact)
