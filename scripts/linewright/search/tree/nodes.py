"""The open nodes of the tree, as plain data, so that any job can go on where another stopped."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from linewright.master.basis import Basis
from linewright.master.linear_master import Directions
from linewright.network.arrays import Flags, Floats, Ints, floats
from linewright.problem.problem import Problem
from linewright.search.tuning import Branching


@dataclass(frozen=True)
class Node:
    """The plans with `low ≤ z ≤ high` and these directions. None costs less than the bound."""

    bound_musd: float
    low: Flags
    high: Flags
    directions: Directions = field(default_factory=dict)
    # The binary that the parent split, the step that it took, and the parent's bound.
    branched: tuple[int, float, float] | None = None
    basis: Basis | None = None  # that its parent's LP ended with

    @classmethod
    def root(cls, problem: Problem) -> "Node":
        return cls(-np.inf, problem.required.ravel(), problem.allowed.ravel())

    @property
    def free(self) -> Ints:
        return np.flatnonzero(self.low < self.high)

    def with_fixed(self, binaries: int | Ints, ways: int | Flags) -> "Node":
        low, high = self.low.copy(), self.high.copy()
        low[binaries] = high[binaries] = ways
        return replace(self, low=low, high=high, branched=None)

    def with_directions(self, more: Directions) -> "Node":
        return replace(self, directions={**self.directions, **more})

    def all_but(self, plan: Flags) -> list["Node"]:
        """Nodes for every other plan: the n-th first differs from it in the n-th free binary."""
        free = self.free
        return [
            self.with_fixed(free[:n], plan[free[:n]]).with_fixed(int(j), not plan[j])
            for n, j in enumerate(free)
        ]


@dataclass(frozen=True)
class OpenNodes:
    """Every secure plan lies in one of these nodes, or costs at least `closed_musd`."""

    bounds_musd: Floats
    ends: list[bytes]  # each node's `low` and `high`, as bits
    directions: list[Directions]
    bases: list[Basis | None]
    closed_musd: float = np.inf

    @classmethod
    def of(cls, nodes: Sequence[Node], closed_musd: float = np.inf) -> "OpenNodes":
        ends = [np.packbits([node.low, node.high]).tobytes() for node in nodes]
        bounds = floats(node.bound_musd for node in nodes)
        directions, bases = [node.directions for node in nodes], [node.basis for node in nodes]
        return cls(bounds, ends, directions, bases, closed_musd)

    @classmethod
    def joined(cls, parts: Sequence["OpenNodes"]) -> "OpenNodes":
        return cls(
            np.concatenate([part.bounds_musd for part in parts]),
            [ends for part in parts for ends in part.ends],
            [directions for part in parts for directions in part.directions],
            [basis for part in parts for basis in part.bases],
            min(part.closed_musd for part in parts),
        )

    def __len__(self) -> int:
        return len(self.ends)

    @property
    def is_wide(self) -> bool:
        return len(self) >= Branching.wide_from

    @property
    def bound_musd(self) -> float:
        return float(self.bounds_musd.min(initial=self.closed_musd))

    def below(self, cutoff_musd: float) -> "OpenNodes":
        """These nodes, with those closed that reach the cutoff."""
        high = self.bounds_musd >= cutoff_musd
        closed = float(self.bounds_musd[high].min(initial=self.closed_musd))
        return replace(self._only(np.flatnonzero(~high)), closed_musd=closed)

    def share(self, part: int, parts: int) -> "OpenNodes":
        """The nodes are dealt out in the order of their bounds."""
        return self._only(np.argsort(self.bounds_musd, kind="stable")[part::parts])

    def nodes(self, binaries: int) -> list[Node]:
        def unpacked(ends: bytes) -> Flags:
            bits = np.unpackbits(np.frombuffer(ends, np.uint8), count=2 * binaries)
            return bits.reshape(2, binaries).astype(bool)

        bounds, ends = self.bounds_musd.tolist(), map(unpacked, self.ends)
        found = zip(bounds, ends, self.directions, self.bases, strict=True)
        return [Node(bound, low, high, ways, basis=at) for bound, (low, high), ways, at in found]

    def _only(self, kept: Ints) -> "OpenNodes":
        ends, directions = [self.ends[n] for n in kept], [self.directions[n] for n in kept]
        bases = [self.bases[n] for n in kept]
        return OpenNodes(self.bounds_musd[kept], ends, directions, bases, self.closed_musd)
