"""The account of a case file.

Each record is modelled, out of service, or left out and named. Each attribute that could change
MW, a limit or a cost is honoured or named, and so is anything that the reader does not know.
"""

from collections import Counter, defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from linewright.network.case import Network, Tally
from linewright.study.errors import InputError, counted, listed
from linewright.study.text import tidy_name

MOST_ELEMENTS_NAMED = 3  # for each attribute
MOST_UNKNOWNS_NAMED = 60
Elements = dict[str, None]  # a set that keeps its order


def vocabulary(text: str) -> frozenset[str]:
    """A format's names of one kind, from a text with spaces between them."""
    return frozenset(text.split())


@dataclass
class _Group:
    """Records that share one warning."""

    count: int = 0
    mw: float | None = None
    ids: list[str] = field(default_factory=list)

    def add(self, element: str, mw: float | None, count: int = 1) -> None:
        self.count += count
        if element:
            self.ids.append(element)
        if mw is not None:
            self.mw = (self.mw or 0.0) + abs(mw)

    def text(self, kind: str) -> str:
        size = "" if self.mw is None else f" of {self.mw:,.1f} MW"
        ids = f" ({listed(self.ids, most=5)})" if self.ids else ""
        return f"{counted(self.count, f'{kind} record')}{size}{ids}"


class Ledger:
    def __init__(self, source: str) -> None:
        self.source = source
        self._modelled, self._out_of_service = Counter[str](), Counter[str]()
        self._left_out = defaultdict[tuple[str, str], _Group](_Group)
        self._remarks = defaultdict[tuple[str, str], _Group](_Group)
        self._ignored = defaultdict[str, Elements](dict)
        self._unknown = defaultdict[str, Elements](dict)
        self._notes: list[str] = []

    def enter(self, kind: str, in_service: object = True) -> None:
        """One record, or one for each flag of an array."""
        live = int(np.count_nonzero(np.asarray(in_service)))
        self._modelled[kind] += live
        self._out_of_service[kind] += np.asarray(in_service).size - live

    def leave_out(
        self, kind: str, element: str = "", mw: float | None = None, why: str = "", count: int = 1
    ) -> None:
        if count:
            self._left_out[kind, why].add(element, mw, count)

    def remark(self, what: str, kind: str, element: str = "", mw: float | None = None) -> None:
        """Say how a record is read, where its owner might expect otherwise."""
        self._remarks[kind, what].add(element, mw)

    def ignore(self, attribute: str, element: str = "") -> None:
        """Name an attribute that could change MW, a limit or a cost, and that is not modelled."""
        self._ignored[attribute][element] = None

    def unknown(self, name: str, element: str = "") -> None:
        """Name an attribute, table, class or extension that the reader has never heard of."""
        self._unknown[name][element] = None

    def note(self, text: str) -> None:
        self._notes.append(text)

    def close(self, network: Network, in_file: Mapping[str, int]) -> Network:
        """The network with its tallies and warnings. `in_file` is counted apart from the reader."""
        lost = Counter[str]()
        for (kind, _), group in self._left_out.items():
            lost[kind] += group.count
        kinds = dict.fromkeys([*in_file, *self._modelled, *lost])
        tallies = [Tally(k, self._modelled[k], self._out_of_service[k], lost[k]) for k in kinds]
        for tally in tallies:
            read = tally.modelled + tally.out_of_service + tally.left_out
            if read != in_file.get(tally.kind, read):
                raise InputError(
                    f"{self.source}: holds {counted(in_file[tally.kind], f'{tally.kind} record')}, "
                    f"and {read:,} could be accounted for; write the file out again with its own "
                    "tool, and report this if it happens again"
                )
        return replace(
            network,
            records=tuple(t for t in tallies if t.modelled or t.out_of_service or t.left_out),
            warnings=tuple(f"{self.source}: {text}" for text in self._warnings(network)),
        )

    def _warnings(self, network: Network) -> list[str]:
        """What is missing comes first, with the most MW at the top."""
        buses, units = network.buses, network.generators
        drawn = (buses.demand_mw != 0) | (buses.fixed_mw != 0)
        present = {
            "load": (drawn & buses.in_service).any()
            or (units.in_service & (units.min_mw < 0)).any(),
            "generator": units.in_service.any(),
            "branch": network.branches.in_service.any(),
        }
        found = [f"has no {what} in service" for what, there in present.items() if not there]
        lost = sorted(self._left_out.items(), key=lambda pair: -(pair[1].mw or 0.0))
        found += [
            f"not modelled: {group.text(kind)}" + (f", as {why}" if why else "")
            for (kind, why), group in lost
        ]
        found += [f"{group.text(kind)}: {what}" for (kind, what), group in self._remarks.items()]
        if self._ignored:
            found.append(f"attributes that are not modelled: {_with_elements(self._ignored)}")
        if self._unknown:
            names = _with_elements(self._unknown, MOST_UNKNOWNS_NAMED)
            found.append(f"unknown to Linewright, and not used: {names}")
        return found + list(dict.fromkeys(self._notes))


def _with_elements(attributes: Mapping[str, Elements], most: int | None = None) -> str:
    """Such as `e_sum_max (biogas), ramp_limit_up (coal, gas, oil and 4 more)`."""
    entries = []
    for attribute, elements in attributes.items():
        names = listed(filter(None, elements), MOST_ELEMENTS_NAMED)
        entries.append(tidy_name(f"{attribute} ({names})" if names else attribute, ""))
    return listed(entries, most or len(entries))
