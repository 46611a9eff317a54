"""Cuts: rows that every secure plan keeps, and the ways of rounding them."""

import hashlib
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from linewright.master.tuning import Growth
from linewright.network.arrays import Flags, Floats, Ints
from linewright.network.tolerances import BROKEN_MW, ROUNDING_SHARE, WHOLE


@dataclass(frozen=True)
class Cut:
    """`values @ x[columns] ≥ least`, where `x` is the plan and then the intact outputs."""

    columns: Ints
    values: Floats
    least: float

    def shortfall(self, x: Floats) -> float:
        return self.least - float(self.values @ x[self.columns])

    @cached_property
    def fingerprint(self) -> int:
        """A name that is the same in every job."""
        figures = self.columns.tobytes() + np.append(self.values, self.least).round(7).tobytes()
        return int.from_bytes(hashlib.blake2b(figures, digest_size=8).digest(), signed=True)


def given_away_mw(largest_term_mw: float) -> float:
    """What a cut yields to rounding error. Its terms may all be 0, so a share is not enough."""
    return BROKEN_MW + ROUNDING_SHARE * largest_term_mw


def tightened(values: Floats, least: float, low: Floats, high: Floats, whole: Flags) -> Cut | None:
    """The cut `values @ x ≥ least`, in MW, for `low ≤ x ≤ high`. None if it can cut nothing off.

    Where a binary alone makes up all that can be missing, a larger coefficient says no more:

        |value| ≤ least − min(values @ x)
    """
    worst = np.where(values > 0, low, high)
    reach = np.abs(values) * (high - low)
    missing = least - float(values @ worst) - given_away_mw(max(abs(least), reach.max(initial=0.0)))
    if missing <= 0:
        return None
    # From here on the cut is  Σ |value| × |x − worst| ≥ missing,  scaled to a 1 on the right.
    size = np.abs(values) * (high > low) / missing
    size[whole] = np.minimum(size[whole], 1.0)
    small = size * (high - low) < Growth.small_term * min(
        1.0, (size * (high - low)).max(initial=0.0)
    )
    small &= whole | (size < 1e-9)
    needed = 1 - float(size[small] @ (high - low)[small])
    columns = np.flatnonzero(~small & (size > 0))
    kept = np.copysign(size, values)[columns]
    return Cut(columns, kept, needed + float(kept @ worst[columns]))


def rounded(cut: Cut, z: Floats) -> Cut | None:
    """The mixed-integer rounding of a cut in binaries that `z` breaks most, if it breaks any.

    For whole `y ≥ 0` with `Σ a y ≥ b`, and `f = b − ⌊b⌋`:

        Σ (⌊a⌋ + min(1, (a − ⌊a⌋) / f)) y ≥ ⌈b⌉

    Here `y` is `z`, or `1 − z` where that is the smaller, and the cut is first divided through.
    """
    at = z[cut.columns]
    split = (at > WHOLE) & (at < 1 - WHOLE)
    if not split.any():
        return None
    divisors = np.unique(np.abs(cut.values[split]).round(12))[::-1][: Growth.divisors, None]
    divisors = divisors[divisors[:, 0] > 1e-3 * np.abs(cut.values).max()]
    best, most = None, 1e-3
    for turned in (at > 0.5, at > 1 - WHOLE) if len(divisors) else ():
        a = np.where(turned, -cut.values, cut.values) / divisors
        b = (cut.least - cut.values[turned].sum()) / divisors - ROUNDING_SHARE
        f = b - np.floor(b)
        a = np.floor(a) + np.minimum(1, (a - np.floor(a)) / np.maximum(f, 1e-9))
        broken = (np.ceil(b[:, 0]) - a @ np.where(turned, 1 - at, at)) * (f[:, 0] > 1e-3)
        depth = broken / (1e-9 + np.linalg.norm(a, axis=1))
        if depth[n := int(depth.argmax())] > most:
            values, most = np.where(turned, -a[n], a[n]), depth[n]
            kept = values != 0
            best = Cut(
                cut.columns[kept], values[kept], float(np.ceil(b[n, 0]) - a[n, turned].sum())
            )
    return best


def either(cuts: Iterable[Cut], plan: Floats) -> Cut:
    """A cut for all plans that keep at least one of these cuts in binaries, which `plan` breaks.

    Each says that  Σ a |z − plan| ≥ 1,  and so does the largest `a` of each project.
    """
    most, away = np.zeros(len(plan)), 1 - 2 * plan
    for cut in cuts:
        shares = np.clip(cut.values * away[cut.columns] / cut.shortfall(plan), 0.0, 1.0)
        most[cut.columns] = np.maximum(most[cut.columns], shares)
    columns = np.flatnonzero(most)
    return Cut(columns, (most * away)[columns], 1 - ROUNDING_SHARE - float(most @ plan))


class CutPool:
    """Cuts by their number, with the time at which each last bound a solution."""

    def __init__(self, width: int, cuts: Iterable[Cut] = ()) -> None:
        self.cuts: list[Cut] = []
        self.last_used: list[int] = []
        self._by_fingerprint: dict[int, int] = {}
        self._matrix = sparse.csr_array((0, width))
        self._least = self._norms = np.zeros(0)
        for cut in cuts:
            self.add(cut, 0)

    def add(self, cut: Cut, now: int) -> int:
        number = self._by_fingerprint.setdefault(cut.fingerprint, len(self.cuts))
        if number == len(self.cuts):
            self.cuts.append(cut)
            self.last_used.append(now)
        return number

    def numbers_of(self, fingerprints: Ints) -> list[int]:
        """Of the cuts with these fingerprints that are still in the pool."""
        return [self._by_fingerprint[f] for f in fingerprints.tolist() if f in self._by_fingerprint]

    def broken_by(self, x: Floats) -> list[int]:
        """The deepest first."""
        if new := self.cuts[self._matrix.shape[0] :]:
            old, sizes = self._matrix, np.cumsum([len(cut.columns) for cut in new])
            values = np.concatenate([old.data, *(cut.values for cut in new)])
            columns = np.concatenate([old.indices, *(cut.columns for cut in new)])
            starts = np.concatenate([old.indptr, old.nnz + sizes])
            self._matrix = sparse.csr_array(
                (values, columns, starts), (len(self.cuts), old.shape[1])
            )
            self._least = np.append(self._least, [cut.least for cut in new])
            self._norms = np.append(self._norms, [1e-9 + np.linalg.norm(cut.values) for cut in new])
        depth = (self._least - self._matrix @ x) / self._norms
        broken = np.flatnonzero(depth > 1e-6)
        return [int(number) for number in broken[np.argsort(-depth[broken], kind="stable")]]

    @property
    def size(self) -> int:
        return int(self._matrix.nnz)

    def most_useful(self, count: int) -> list[Cut]:
        order = sorted(range(len(self.cuts)), key=lambda number: -self.last_used[number])
        return [self.cuts[number] for number in order[:count]]
