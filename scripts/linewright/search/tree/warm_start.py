"""What one job of a search has learnt about the problem, for the next jobs to start from."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from itertools import chain, zip_longest

import numpy as np

from linewright.master.bounds import Bounds
from linewright.master.cuts import Cut
from linewright.network.arrays import Floats
from linewright.problem.contingency import Outage
from linewright.problem.problem import Plan, State
from linewright.search.tuning import Separation

Watched = dict[State, frozenset[int]]


@dataclass
class Limits:
    """What earlier plans have shown, so that a new plan's LPs need few rounds."""

    watched: dict[State, dict[int, None]] = field(default_factory=dict)  # branches, in order
    broken: dict[State, None] = field(default_factory=dict)  # those that call for projects
    likely: dict[Outage, None] = field(default_factory=dict)  # outages worth a screen
    output_mw: dict[State, Floats] = field(default_factory=dict)  # each period's last dispatch
    times_barred: Counter[int] = field(default_factory=Counter)  # for each project

    @classmethod
    def united(cls, parts: Sequence["Limits"]) -> "Limits":
        found = cls()
        for part in parts:
            for state, branches in part.watched.items():
                found.watched.setdefault(state, {}).update(branches)
            found.broken |= part.broken
            found.likely |= part.likely
            found.output_mw |= part.output_mw
            found.times_barred |= part.times_barred
        return found


@dataclass(frozen=True)
class WarmStart:
    """What one job of a search passes on to the next.

    All of it holds for every plan, so any jobs' warm starts may be merged.
    """

    held: Watched = field(default_factory=dict)  # with the branches to watch
    critical: Watched = field(default_factory=dict)  # those that give cuts
    cutting: frozenset[State] = frozenset()  # those of them that have given one
    cuts: list[Cut] = field(default_factory=list)  # the most useful first
    bounds: dict[State, Bounds] = field(default_factory=dict)
    # For each `z`, down and up: the sum of the bound's gains for a whole step, and their count.
    pseudocosts: Floats = field(default_factory=lambda: np.zeros((2, 2, 1)))
    # Plans to step over, each with the least that it costs: the check or rounding has failed them.
    refused: dict[bytes, float] = field(default_factory=dict)
    limits: Limits = field(default_factory=Limits)  # that the search by exchanges has met

    def states_in_play(self) -> Watched:
        """The states that have bound a solution, with the limits that did."""
        binding = {
            state: watched for state, watched in self.critical.items() if state in self.cutting
        }
        return _united([self.held, binding])

    def with_critical(self, states: Watched) -> "WarmStart":
        return replace(self, critical=states | self.critical, cutting=self.cutting.union(states))

    def after_a_failed_check(self, plan: Plan, broken: Watched) -> "WarmStart":
        """The check failed a plan that its dispatch had passed: hold those states, or refuse it."""
        if broken.keys() <= self.held.keys():
            return replace(self, refused=self.refused | {plan.tobytes(): -np.inf})
        return replace(self, held=_united([self.held, broken]))

    def merged_with(self, later: Sequence["WarmStart"]) -> "WarmStart":
        """`later` all started from this."""
        if not later:
            return self
        cuts = chain.from_iterable(zip_longest(*(warm_start.cuts for warm_start in later)))
        return WarmStart(
            held=_united([warm_start.held for warm_start in later]),
            critical=_united([warm_start.critical for warm_start in later]),
            cuts=list({cut.fingerprint: cut for cut in cuts if cut}.values())[
                : Separation.most_cuts
            ],
            bounds={state: bounds for known in later for state, bounds in known.bounds.items()},
            pseudocosts=self.pseudocosts
            + sum(warm_start.pseudocosts - self.pseudocosts for warm_start in later),
            cutting=self.cutting.union(*(warm_start.cutting for warm_start in later)),
            refused={plan: musd for known in later for plan, musd in known.refused.items()},
            limits=Limits.united([warm_start.limits for warm_start in later]),
        )


def _united(parts: Sequence[Watched]) -> Watched:
    """The watched limits of all parts together, with the first states of each part first."""
    found: Watched = {}
    for pair in chain.from_iterable(zip_longest(*(part.items() for part in parts))):
        if pair:
            found[pair[0]] = found.get(pair[0], frozenset()) | pair[1]
    return found
