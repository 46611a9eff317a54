"""Which branches have limits, the interfaces, and the contingencies that a study's files list."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from linewright.formats.lists.contingencies import Contingency
from linewright.formats.lists.files import read_lists
from linewright.formats.lists.monitors import Monitors
from linewright.network.arrays import Flags, Ints, floats
from linewright.network.case import Network
from linewright.network.dc import Grid
from linewright.problem.candidates import Candidates
from linewright.problem.project import Project
from linewright.problem.replacements import circuits_in_place, ways_in_place
from linewright.study.errors import Faults, UnknownName, listed
from linewright.study.load import Variant
from linewright.study.schema import Branches


@dataclass(frozen=True)
class Interface:
    members: dict[int, float]  # each one's sign
    limit_mw: float
    emergency_mw: float


@dataclass
class Criteria:
    monitored: Flags  # of the case's branches
    interfaces: dict[str, Interface] = field(default_factory=dict)
    contingencies: list[Contingency] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


def read_criteria(
    network: Network, variant: Variant, candidates: Candidates | None, faults: Faults
) -> Criteria:
    """Read the monitored branches, the interfaces and the contingency files.

    With no candidates given, an interface goes without them.
    """
    security, monitors = variant.settings.security, Monitors()
    found = Criteria(np.ones(len(network.branches.id), dtype=bool))
    with faults.collecting():
        found.contingencies = read_lists(network, variant, monitors, faults, found.warnings)
    if monitors.branches is not None:
        found.monitored = np.isin(np.arange(len(found.monitored)), list(monitors.branches))
    if monitored := security.monitored:
        chosen = chosen_branches(network, variant, "monitored", faults, found.warnings)
        if monitors.branches is None or monitored.min_kv is not None or monitored.areas:
            found.monitored = chosen | (found.monitored & (monitors.branches is not None))
        found.monitored[Faults().each("", network.any_branch, monitored.exclude)] = False
    if not found.monitored[network.branches.in_service].any() and found.monitored.size:
        found.warnings.append("no existing branch is monitored, so none has a limit")
    projects = candidates.projects if candidates else ()
    for name, given in security.interfaces.items():
        place = variant.place("security", "interfaces", name, "branches")
        members, beside = dict[int, float](), dict[int, float]()
        find = partial(_members, network, candidates)
        for more, new in faults.each(place, find, given.branches):
            if members.keys() & more:
                faults.add(f"{place}: a branch is given twice")
            members, beside = members | more, beside | new
        members = _with_rebuilds(network, projects, members) | beside | members
        found.interfaces[name] = Interface(
            members, given.limit_mw, given.emergency_mw or given.limit_mw
        )
    for one in monitors.interfaces:
        if one.name in found.interfaces:
            faults.add(f"{one.place}: an interface named {one.name} is already defined")
        members = _with_rebuilds(network, projects, one.members)
        found.interfaces[one.name] = Interface(members, one.limit_mw, one.emergency_mw)
    found.interfaces |= _angle_limits(network, projects, found.warnings)
    return found


def _angle_limits(
    network: Network, projects: Sequence[Project], warnings: list[str]
) -> dict[str, Interface]:
    """Each as an interface of its branch alone, which no upgrade or factor on a rating lifts.

    |flow| ≤ baseMVA × angle / |x × tap|
    """
    branches, found = network.branches, {}
    for k, degrees in network.angle_limit_deg.items():
        if branches.in_service[k] and (x_pu := abs(branches.x_pu[k] * branches.tap[k])):
            limit_mw = float(network.base_mva * np.radians(degrees) / x_pu)
            found[f"angle of {branches.id[k]}"] = Interface({k: 1.0}, limit_mw, limit_mw)
    sites = [p.id for p in projects if p.shares and p.branch in network.angle_limit_deg]
    if sites:
        warnings.append(
            f"the angle limits of the CVSR sites {listed(sites)} are held in MW at today's "
            "reactance, so a CVSR there may widen the angle by its share"
        )
    return found


def passing(network: Network, choice: Branches, ends: Ints) -> Flags:
    """The circuits whose higher end has `min_kv`, and that have an end in `areas`."""
    buses = network.buses
    is_inside = np.isin(buses.area[ends], choice.areas or buses.area[ends]).any(axis=0)
    return np.asarray(is_inside & (buses.base_kv[ends].max(axis=0) >= (choice.min_kv or -np.inf)))


def chosen_branches(
    network: Network, variant: Variant, key: str, faults: Faults, warnings: list[str]
) -> Flags:
    """The branches of `security.<key>`."""
    choice: Branches = getattr(variant.settings.security, key)
    buses, ends = network.buses, np.array([network.branches.from_bus, network.branches.to_bus])
    kv, chosen = buses.base_kv[ends].max(axis=0), passing(network, choice, ends)
    if choice.min_kv:
        if not buses.base_kv.any():
            faults.add(f"{variant.place('security', key, 'min_kv')}: {network.source} gives no kV")
        elif unknown := int((network.branches.in_service & (kv == 0)).sum()):
            warnings.append(f"security.{key}.min_kv leaves out {unknown} branches that have no kV")
    if choice.areas:
        for area in sorted(set(choice.areas) - set(buses.area.tolist())):
            faults.add(
                f"{variant.place('security', key, 'areas')}: {network.source} has no area {area}; "
                f"its areas are {listed(np.unique(buses.area))}"
            )
    place = variant.place("security", key, "exclude")
    chosen[faults.each(place, network.any_branch, choice.exclude)] = False
    if key == "outages" and not (chosen & network.branches.in_service).any():
        warnings.append("nothing is selected by security.outages")
    return chosen


def _members(
    network: Network, candidates: Candidates | None, given: str
) -> tuple[dict[int, float], dict[int, float]]:
    """The branches that a member names, and the new circuits that it takes in, with their signs.

    `"14-16"` is every circuit between those buses, counted from 14.
    """
    name, branches = given.strip().lstrip("-−+").strip(), network.branches
    sign = -1.0 if given.strip().startswith(("-", "−")) else 1.0
    circuits = [p for p in candidates.projects if p.adds_branch] if candidates else []
    if name.startswith("line:"):
        signs = {p.branch: sign for p in circuits if p.name == name}
        if candidates and not signs:
            raise UnknownName(f"there is no candidate {name}")
        return signs, {}
    for dash in () if name in branches.id else re.finditer(" *[-–] *", name):
        try:
            one, other = (
                network.any_bus(end) for end in (name[: dash.start()], name[dash.end() :])
            )
        except UnknownName:
            continue
        ways = {(one, other): sign, (other, one): -sign}
        pairs = zip(branches.from_bus.tolist(), branches.to_bus.tolist(), strict=True)
        old = {k: ways[pair] for k, pair in enumerate(pairs) if pair in ways}
        new = {p.branch: way for p in circuits if (way := ways.get((p.from_bus, p.to_bus)))}
        if old or new:
            return old, new
    return {network.any_branch(name): sign}, {}


def _with_rebuilds(
    network: Network, projects: Sequence[Project], members: dict[int, float]
) -> dict[int, float]:
    """An interface's members, and the circuits that may take the place of any."""
    branches, found = network.branches, dict[int, float]()
    for k, circuits in circuits_in_place(projects).items():
        ways = ways_in_place(branches.from_bus.item(k), branches.to_bus.item(k), circuits)
        found |= {m: way * members[k] for m, way in ways.items() if k in members}
    return found | members


def with_limits(grid: Grid, criteria: Criteria) -> Grid:
    """The grid with no limit on what is not monitored, and a further row for each interface."""
    interfaces, count = criteria.interfaces.values(), len(criteria.interfaces)
    rated = [
        floats(i.limit_mw for i in interfaces),
        floats(i.emergency_mw for i in interfaces),
        np.full(count, np.inf),
    ]
    limits = np.hstack([grid.rated_mw, rated])
    limits[:, np.flatnonzero(~criteria.monitored)] = np.inf
    return replace(
        grid,
        name=grid.name + tuple(f"interface:{name}" for name in criteria.interfaces),
        branch_name=grid.branch_name + ("",) * count,
        from_bus=np.pad(grid.from_bus, (0, count)),
        to_bus=np.pad(grid.to_bus, (0, count)),
        exists=np.pad(grid.exists, (0, count)),
        x_pu=np.pad(grid.x_pu, (0, count), constant_values=1.0),
        shift=np.pad(grid.shift, (0, count)),
        normal_mw=limits[0],
        emergency_mw=limits[1],
        short_term_mw=limits[2],
        rated_mw=np.hstack([grid.rated_mw, rated]),
        interfaces={row: i.members for row, i in enumerate(interfaces, len(grid.name))},
    )
