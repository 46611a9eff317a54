"""The variables of a MATLAB case file."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

Matrix = NDArray[Any]  # two dimensions, of floats or of booleans

# What MATPOWER's index functions return, in order: each name, and its number.
_INDEX_NAMES = {
    "idx_bus": "PQ PV REF NONE BUS_I BUS_TYPE PD QD GS BS BUS_AREA VM VA BASE_KV ZONE VMAX VMIN "
    "LAM_P LAM_Q MU_VMAX MU_VMIN",
    "idx_brch": "F_BUS T_BUS BR_R BR_X BR_B RATE_A RATE_B RATE_C TAP SHIFT BR_STATUS PF QF PT QT "
    "MU_SF MU_ST ANGMIN ANGMAX MU_ANGMIN MU_ANGMAX",
    "idx_gen": "GEN_BUS PG QG QMAX QMIN VG MBASE GEN_STATUS PMAX PMIN MU_PMAX MU_PMIN MU_QMAX "
    "MU_QMIN PC1 PC2 QC1MIN QC1MAX QC2MIN QC2MAX RAMP_AGC RAMP_10 RAMP_30 RAMP_Q APF",
    "idx_cost": "PW_LINEAR POLYNOMIAL MODEL STARTUP SHUTDOWN NCOST COST",
}
_INDEX_NUMBERS = {
    "idx_bus": [*range(1, 5), *range(1, 18)],
    "idx_brch": [*range(1, 12), *range(14, 20), 12, 13, 20, 21],
    "idx_gen": [*range(1, 11), *range(22, 26), *range(11, 22)],
    "idx_cost": [1, 2, *range(1, 6)],
}


@dataclass(frozen=True)
class Table:
    """A field's rows, each with the place where it is written."""

    rows: list[list[float]]
    places: list[str]
    column_names: list[str] = field(default_factory=list)


class Variables(dict[str, Table | Matrix]):
    """Methods raise ValueError, with the cause, on what they cannot work out."""

    def matrix(self, name: str) -> Matrix:
        if not isinstance(value := self[name], Table):
            return value
        if len({len(row) for row in value.rows}) > 1:
            raise ValueError(f"the rows of {name} differ in length")
        return np.array(value.rows, ndmin=2) if value.rows else np.zeros((0, 0))

    def name_columns(self, function: str, names: list[str]) -> None:
        """`[F_BUS, T_BUS] = idx_brch`: as in MATLAB, a name's place gives its number."""
        numbers = _INDEX_NUMBERS.get(function, [])
        if len(names) > len(numbers):
            raise ValueError(f"'{function}' is not one of {', '.join(_INDEX_NUMBERS)}")
        for name, number in zip(names, numbers, strict=False):
            self[name] = np.array([[float(number)]])

    def define_constants(self) -> None:
        for function, names in _INDEX_NAMES.items():
            self.name_columns(function, names.split())
