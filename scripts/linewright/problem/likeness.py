"""Which hours are alike in their load and their weather."""

import numpy as np

from linewright.network.arrays import Floats, Ints
from linewright.problem.hours import Hours

MOST_FEATURES = 32  # principal components, which bound the work on a large grid
SMALLEST_SORTED = 8  # hours, which are alike enough in any order
ROUNDS = 12  # of k-means, whose groups are only a start


def injections_mw(hours: Hours) -> Floats:
    """For each hour: its loads and what is available, with the ratings as if they were MW."""
    loads, high = hours.loads, hours.widest.max_mw
    size = np.bincount(loads.group, loads.following_mw, loads.level.shape[1])
    rating = hours.rating * np.abs(size).sum() / 10 / np.sqrt(1 + len(hours.rated))
    return _leading(
        np.hstack([loads.level * size, hours.availability * high[hours.varying], rating])
    )


def _leading(features: Floats) -> Floats:
    """Their principal components."""
    centred = features - features.mean(axis=0)
    if centred.shape[1] <= MOST_FEATURES:
        return centred
    return centred @ np.linalg.eigh(centred.T @ centred)[1][:, -MOST_FEATURES:]


def alike_together(features: Floats, at: Ints) -> Ints:
    """Put like hours side by side, by halving them again and again where they differ most."""
    if len(at) <= SMALLEST_SORTED:
        return at
    return np.concatenate([alike_together(features, half) for half in halves(features, at)])


def halves(features: Floats, at: Ints) -> list[Ints]:
    return np.array_split(at[np.argsort(_along(features[at]), kind="stable")], 2)


def clusters(features: Floats, count: int) -> list[Ints]:
    """k-means, started by cutting the widest cluster in two until there are enough."""
    label, spread = np.zeros(len(features), dtype=np.int64), [_spread(features)]
    while len(spread) < count and max(spread) > 1e-12:
        rows = np.flatnonzero(label == (widest := int(np.argmax(spread))))
        label[rows[_along(features[rows]) > 0]] = len(spread)
        spread[widest] = _spread(features[label == widest])
        spread.append(_spread(features[label == len(spread)]))
    for _ in range(ROUNDS):
        means = np.array([features[label == n].mean(axis=0) for n in np.unique(label)])
        label = ((means**2).sum(axis=1) - 2 * features @ means.T).argmin(axis=1)
    return [np.flatnonzero(label == n) for n in np.unique(label)]


def _along(features: Floats) -> Floats:
    centred = features - features.mean(axis=0)
    return centred @ np.linalg.eigh(centred.T @ centred)[1][:, -1]


def _spread(features: Floats) -> float:
    return float(((features - features.mean(axis=0)) ** 2).sum()) if len(features) else 0.0
