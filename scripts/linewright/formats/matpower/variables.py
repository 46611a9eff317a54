"""The variables of a MATLAB case file, and the statements that may change them."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field

import numpy as np

from linewright.formats.matpower.arithmetic import Matrix, cells, evaluate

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


class Variables(Mapping[str, Matrix]):
    """Methods raise ValueError, with the cause, on what they cannot work out."""

    def __init__(self) -> None:
        self.by_name: dict[str, Table | Matrix] = {}

    def __getitem__(self, name: str) -> Matrix:
        value = self.by_name[name]
        if not isinstance(value, Table):
            return value
        if len({len(row) for row in value.rows}) > 1:
            raise ValueError(f"the rows of {name} differ in length")
        return np.array(value.rows, ndmin=2) if value.rows else np.zeros((0, 0))

    def __contains__(self, name: object) -> bool:
        return name in self.by_name

    def __iter__(self) -> Iterator[str]:
        return iter(self.by_name)

    def __len__(self) -> int:
        return len(self.by_name)

    def name_columns(self, function: str, names: list[str]) -> None:
        """`[F_BUS, T_BUS] = idx_brch`: as in MATLAB, a name's place gives its number."""
        numbers = _INDEX_NUMBERS.get(function, [])
        if len(names) > len(numbers):
            raise ValueError(f"'{function}' is not one of {', '.join(_INDEX_NUMBERS)}")
        for name, number in zip(names, numbers, strict=False):
            self.by_name[name] = np.array([[float(number)]])

    def define_constants(self) -> None:
        for function, names in _INDEX_NAMES.items():
            self.name_columns(function, names.split())

    def assign_cells(self, name: str, index: str, expression: str) -> None:
        """`name(rows, columns) = expression`, which may neither add rows nor delete them."""
        if name not in self:
            raise ValueError(f"{name} is not set yet")
        table, value = self[name].astype(float), evaluate(expression, self)
        where = cells(index, table, self)
        shape = table[where].shape
        if value.size != 1 and np.squeeze(value).shape != np.squeeze(table[where]).shape:
            raise ValueError("the two sides differ in size")
        table[where] = value.item() if value.size == 1 else value.reshape(shape)
        old = self.by_name[name]
        self.by_name[name] = (
            Table(table.tolist(), old.places, old.column_names) if isinstance(old, Table) else table
        )
