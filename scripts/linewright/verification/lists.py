"""What a study's `.sub`, `.con` and `.mon` files list, and its choices of branches."""

from typing import Any

import numpy as np

from linewright.formats.lists.files import read_lists
from linewright.formats.lists.monitors import Monitors
from linewright.network.arrays import Flags
from linewright.network.case import Network
from linewright.study.errors import Faults
from linewright.study.load import Variant
from linewright.study.schema import Branches


class Lists:
    def __init__(self, network: Network, variant: Variant) -> None:
        self.monitors, faults = Monitors(), Faults()
        self.contingencies = read_lists(network, variant, self.monitors, faults, [])
        faults.raise_any()

    def monitored(self, network: Network, choice: Branches | None) -> Flags:
        """The case's monitored branches: those of the files and those of the key, or else all."""
        by_file = self.monitors.branches
        is_chosen = choice and (choice.min_kv is not None or choice.areas)
        monitored = np.full(len(network.branches.id), by_file is None and not is_chosen)
        monitored[list(by_file or ())] = True
        if choice and is_chosen:
            monitored |= chosen(network, choice)
        monitored[[network.any_branch(name) for name in choice.exclude] if choice else []] = False
        return monitored


def chosen(network: Network, choice: Branches) -> Flags:
    """The branches whose higher end has `min_kv`, and that have an end in `areas`."""
    is_chosen = passes(network, choice, network.branches.from_bus, network.branches.to_bus)
    is_chosen[[network.any_branch(name) for name in choice.exclude]] = False
    return is_chosen


def passes(network: Network, choice: Branches, starts: Any, ends: Any) -> Flags:
    """The same for any circuits, by their buses, or for one."""
    buses = network.buses
    is_chosen = np.maximum(buses.base_kv[starts], buses.base_kv[ends]) >= (choice.min_kv or -np.inf)
    if choice.areas:
        in_area = np.isin(buses.area, choice.areas)
        is_chosen &= in_area[starts] | in_area[ends]
    return np.asarray(is_chosen)
