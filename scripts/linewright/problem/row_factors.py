"""A stage's blocks or profiles, as factors on the case's buses, generators and branches."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from itertools import chain

import numpy as np

from linewright.network.arrays import Floats, Ints
from linewright.network.case import Network
from linewright.network.dc import Units
from linewright.problem.fleet import generator_units
from linewright.study.errors import Faults, UnknownName, listed
from linewright.study.load import Variant
from linewright.study.profiles import read_profiles

LookUps = dict[str, Callable[[str], list[int]]]  # by a column's kind: the places of what it names


@dataclass
class RowFactors:
    """Each array has a row for each block or hour."""

    times: tuple[str, ...]
    levels: list[Floats]  # of load
    group: Ints  # which of them each of the network's `load_parts` follows
    availability: dict[int, Floats] = field(default_factory=dict)  # by unit
    rating: dict[int, Floats] = field(default_factory=dict)  # by branch
    warnings: tuple[str, ...] = ()
    is_consecutive: bool = True

    def stacked(self, columns: dict[int, Floats]) -> tuple[Ints, Floats]:
        values = np.array(list(columns.values())).reshape(len(columns), len(self.times))
        return np.array(list(columns), dtype=np.int64), values.T

    def by_bus(self, network: Network, growth: Floats) -> tuple[Floats, Ints, Floats]:
        """The levels, each bus's group and its growth, from the growth of each part of the load.

        A mixed bus follows the mean of its loads' factors, weighted by their MW.
        """
        parts, count, levels = network.load_parts, len(network.buses.id), list(self.levels)
        group, mean = self.group[:count].copy(), growth[:count].copy()
        for bus in np.unique(parts.bus[count:]):
            own = np.flatnonzero(parts.bus == bus)[1:]
            weights, groups = parts.share[own] * growth[own], self.group[own]
            mean[bus], group[bus] = weights.sum(), groups[0]
            if mean[bus] and np.ptp(groups):
                group[bus] = len(levels)
                levels.append(weights @ np.array([levels[n] for n in groups]) / mean[bus])
        return np.array(levels).T, group, mean


def read_factors(
    network: Network, units: Units, variant: Variant, stage: int, faults: Faults
) -> RowFactors:
    look_ups: LookUps = {
        "area_load": partial(_area, network),
        "load": lambda name: np.flatnonzero(network.load_parts.bus == network.bus(name)).tolist(),
        "availability": partial(generator_units, network, units),
        "rating": lambda name: [network.any_branch(name)],
    }
    group = np.zeros(len(network.load_parts.bus), np.int64)
    if variant.settings.profiles_of(stage):
        return _of_profiles(variant, stage, group, look_ups, faults)
    factors = _of_blocks(variant, stage, group, look_ups, faults)
    _keep_the_cases_availability(network, factors)
    return factors


def _keep_the_cases_availability(network: Network, factors: RowFactors) -> None:
    """A block that gives a unit no availability leaves it as available as the case has it."""
    generators = network.generators
    rows = np.flatnonzero(generators.in_service).tolist()
    for unit, shares in factors.availability.items():
        nameplate_mw = network.nameplate_mw.get(rows[unit]) if unit < len(rows) else None
        share = generators.max_mw[rows[unit]] / nameplate_mw if nameplate_mw else 1.0
        shares[np.isnan(shares)] = share


def _of_blocks(
    variant: Variant, stage: int, group: Ints, look_ups: LookUps, faults: Faults
) -> RowFactors:
    blocks = variant.settings.blocks_of(stage)
    level, ones = np.array([block.load for block in blocks.values()]), np.ones(len(blocks))
    found, by_bus = RowFactors(("",) * len(blocks), [level], group), dict[int, Floats]()
    within = ("stages", stage) if variant.settings.stages[stage].blocks else ()
    for key, kind, columns, default in (
        ("area_load", "area_load", by_bus, level),
        ("bus_load", "load", by_bus, level),
        ("availability", "availability", found.availability, np.nan * ones),
        ("rating", "rating", found.rating, ones),
    ):
        for row, (name, block) in enumerate(blocks.items()):
            place = f"{variant.place(*within, 'blocks', name)}.{key}"
            for element, factor in getattr(block, key).items():
                for at in chain(*faults.each(place, look_ups[kind], [element])):
                    columns.setdefault(at, default.copy())[row] = factor
    group[list(by_bus)] = 1 + np.arange(len(by_bus))
    found.levels += by_bus.values()
    return found


def _of_profiles(
    variant: Variant, stage: int, group: Ints, look_ups: LookUps, faults: Faults
) -> RowFactors:
    """The most specific load column holds."""
    profiles = read_profiles([variant.file(name) for name in variant.settings.profiles_of(stage)])
    level = next((series.values for series in profiles.series if not series.name), None)
    levels = [np.ones(len(profiles.times)) if level is None else level]
    found = RowFactors(profiles.times, levels, group, warnings=profiles.warnings)
    found.is_consecutive = profiles.is_consecutive
    seen: dict[tuple[str, int], str] = {}
    for column in sorted(profiles.series, key=lambda series: series.kind != "area_load"):
        for at in filter(
            None, faults.each(column.place, look_ups[column.kind], filter(None, [column.name]))
        ):
            if (first := seen.setdefault((column.kind, at[0]), column.place)) != column.place:
                faults.add(f"{column.place}: names the same as {first}")
            if column.kind in ("load", "area_load"):
                group[at] = len(levels)
                levels.append(column.values)
            else:
                getattr(found, column.kind).update(dict.fromkeys(at, column.values))
    return found


def _area(network: Network, name: str) -> list[int]:
    areas = network.load_parts.area
    if not (name.isdecimal() and int(name) in areas):
        known = listed(np.unique(areas).tolist())
        raise UnknownName(f"there is no area {name} in {network.source}, which has {known}")
    return list(np.flatnonzero(areas == int(name)).tolist())
