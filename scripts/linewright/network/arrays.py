"""Names for the kinds of array in use."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Flags = NDArray[np.bool_]


def ints(values: Iterable[int]) -> Ints:
    return np.fromiter(values, dtype=np.int64)


def floats(values: Iterable[float]) -> Floats:
    return np.fromiter(values, dtype=np.float64)


def flags(values: Iterable[object]) -> Flags:
    return np.fromiter(map(bool, values), dtype=np.bool_)
