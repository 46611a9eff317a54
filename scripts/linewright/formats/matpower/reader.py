"""MATPOWER's tables, from a `.m` or a `.mat` file, as a `Network`."""

import io
from pathlib import Path

import numpy as np

from linewright.formats.matpower.account import accounted
from linewright.formats.matpower.matlab import Fields, read_m_file
from linewright.formats.matpower.variables import Table
from linewright.network.arrays import Flags, Floats, Ints
from linewright.network.case import Branches, Buses, DcLine, Generators, Network
from linewright.network.costs import Cost, Piecewise, Polynomial
from linewright.study import limits
from linewright.study.errors import Faults, InputError, refusing
from linewright.study.sheets import Lines, Sheet
from linewright.study.text import read_bytes, tidy_name

# For each table: its columns, and how many of them a case must have.
COLUMNS = {
    "bus": ("bus_i type Pd Qd Gs Bs area Vm Va baseKV zone Vmax Vmin", 13),
    "gen": ("bus Pg Qg Qmax Qmin Vg mBase status Pmax Pmin", 10),
    "branch": ("fbus tbus r x b rateA rateB rateC ratio angle status angmin angmax", 11),
    "dcline": ("fbus tbus status Pf Pt Qf Qt Vf Vt Pmin Pmax Qa Qb Qc Qd loss0 loss1", 17),
}
READ = {*COLUMNS, "baseMVA", "gencost", "ne_branch"}
NE_BRANCH = {
    "f_bus": "from_bus",
    "t_bus": "to_bus",
    "br_r": "r_pu",
    "br_x": "x_pu",
    "br_b": "b_pu",
    "rate_a": "rating_mw",
    "construction_cost": "cost_musd",
}
PQ, REFERENCE, ISOLATED = 1, 3, 4


def read_m(path: Path) -> Network:
    return _network(read_m_file(path, READ), path)


def read_mat(path: Path) -> Network:
    from scipy.io import loadmat

    data, found = read_bytes(path, limits.CASE_BYTES), Fields()
    with refusing(f"{path}: is not a readable MATLAB file"):
        try:
            content = loadmat(io.BytesIO(data), simplify_cells=True)
        except NotImplementedError:
            raise InputError(f"{path}: is in MATLAB's -v7.3 format; save it with -v7") from None
        structs = [value for value in content.values() if isinstance(value, dict)]
        for name, value in next((it for it in structs if "bus" in it), content).items():
            array = np.atleast_2d(value)
            if name[0] == "_" or not array.size:
                continue
            if name in READ or array.dtype.kind in "biuf":
                found.tables[name] = Table(array.astype(float).tolist(), [str(path)] * len(array))
                found.rows_written[name] = array.size // array.shape[-1]
            elif isinstance(value, dict):
                found.others.append(name)
            else:
                found.texts[name] = list(array[0] if len(array) == 1 else array[:, 0])
    return _network(found, path)


class _Columns:
    """One table's columns by name, and refusals that name the row."""

    def __init__(self, name: str, table: Table, faults: Faults) -> None:
        self.name, self.places, self.faults = name, table.places, faults
        titles, needed = COLUMNS[name]
        self.titles = titles.split()
        widths = np.array([len(row) for row in table.rows], dtype=np.int64)
        usual = max(needed, int(np.bincount(widths, minlength=1).argmax()))
        for row in np.flatnonzero(widths != usual):
            faults.add(f"{self.place(row)}: has {widths[row]} columns, not {usual}")
        faults.raise_any()
        self.values = np.zeros((len(widths), max(usual, len(self.titles))))
        self.values[:, :usual] = np.array(table.rows).reshape(-1, usual)

    def __getitem__(self, title: str) -> Floats:
        return self.values[:, self.titles.index(title)].copy()

    def place(self, row: int) -> str:
        return f"{self.places[row]}, {self.name} row {row + 1}"

    def refuse(self, wrong: Flags, title: str, cause: str) -> None:
        for row in np.flatnonzero(wrong)[:100]:
            self.faults.add(f"{self.place(row)}, column {title}: {self[title][row]:.12g} {cause}")

    def finite(self, title: str, rows: Flags | bool = True) -> Floats:
        self.refuse(~np.isfinite(self[title]) & rows, title, "is not a finite number")
        return np.nan_to_num(self[title])

    def limit(self, title: str, rows: Flags) -> Floats:
        self.refuse(np.isnan(self[title]) & rows, title, "is not a number")
        return self[title]

    def rating(self, title: str, rows: Flags) -> Floats:
        self.refuse((self.limit(title, rows) < 0) & rows, title, "is negative")
        return np.where(np.isfinite(self[title]), self[title], 0.0)

    def buses(self, title: str, positions: dict[float, int]) -> Ints:
        found = np.array([positions.get(n, -1) for n in self[title].tolist()], dtype=np.int64)
        self.refuse(found < 0, title, "is not a bus of the case")
        return found


def _network(fields: Fields, path: Path) -> Network:
    tables = fields.tables
    for name in ("baseMVA", "bus", "gen", "branch"):
        if name not in tables or (name in ("baseMVA", "bus") and not tables[name].rows):
            raise InputError(f"{path}: has no mpc.{name}, so it is not a MATPOWER case")
    base_mva = tables["baseMVA"].rows[0][0]
    if not 0 < base_mva < np.inf or np.size(tables["baseMVA"].rows[0]) != 1:
        raise InputError(f"{tables['baseMVA'].places[0]}: baseMVA must be one number above 0")
    faults = Faults()
    bus, gen, branch, dcline = (_Columns(n, tables.get(n, Table([], [])), faults) for n in COLUMNS)
    buses = _buses(bus, fields.texts.get("bus_name", []))
    positions = {number: at for at, number in reversed(list(enumerate(bus["bus_i"].tolist())))}
    costs = _costs(tables.get("gencost"), gen["status"] > 0, faults)
    network = Network(
        source=path.name,
        base_mva=base_mva,
        buses=buses,
        branches=_branches(branch, positions, buses, fields.texts.get("branch_name", [])),
        generators=_generators(gen, positions, bus["type"], costs),
        dclines=_dclines(dcline, positions, buses),
        candidate_lines=_candidates(tables["ne_branch"], path) if "ne_branch" in tables else None,
    )
    faults.raise_any()
    return accounted(network, fields, READ)


def _names(given: list[str], ids: tuple[str, ...]) -> tuple[str, ...]:
    return tuple(map(tidy_name, given if len(given) == len(ids) else ids, ids))


def _buses(bus: _Columns, names: list[str]) -> Buses:
    number = bus["bus_i"]
    whole = (number >= 0) & (number < 2**53) & (number == np.round(number))
    bus.refuse(~whole, "bus_i", "is not a bus number")
    repeated = np.ones(len(number), dtype=bool)
    repeated[np.unique(number, return_index=True)[1]] = False
    bus.refuse(repeated, "bus_i", "is repeated")
    bus.refuse(~np.isin(bus["type"], (1, 2, 3, 4)), "type", "is not a bus type")
    live = bus["type"] != ISOLATED
    numbers = np.where(whole, number, 0).astype(np.int64)
    ids = tuple(map(str, numbers.tolist()))
    return Buses(
        id=ids,
        name=_names(names, ids),
        number=numbers,
        in_service=live,
        is_reference=bus["type"] == REFERENCE,
        demand_mw=bus.finite("Pd", live),
        shunt_mw=bus.finite("Gs", live),
        fixed_mw=np.zeros(len(ids)),
        area=np.nan_to_num(bus["area"], posinf=0, neginf=0).astype(np.int64),
        zone=np.nan_to_num(bus["zone"], posinf=0, neginf=0).astype(np.int64),
        owner=np.zeros(len(bus["zone"]), dtype=np.int64),
        base_kv=np.nan_to_num(bus["baseKV"]),
        demand_mvar=np.nan_to_num(bus["Qd"]),
        shunt_mvar=np.nan_to_num(bus["Bs"]),
        min_voltage_pu=bus["Vmin"],
        max_voltage_pu=bus["Vmax"],
    )


def _branches(
    branch: _Columns, positions: dict[float, int], buses: Buses, names: list[str]
) -> Branches:
    start, end = branch.buses("fbus", positions), branch.buses("tbus", positions)
    live = (branch.finite("status") != 0) & buses.in_service[start] & buses.in_service[end]
    branch.refuse(live & (start == end) & (start >= 0), "tbus", "is also the branch's from bus")
    tap = branch.finite("ratio", live)
    branch.refuse(live & (tap < 0), "ratio", "is negative")
    ids = tuple(str(row + 1) for row in range(len(start)))
    return Branches(
        id=ids,
        name=_names(names, ids),
        from_bus=start,
        to_bus=end,
        in_service=live,
        x_pu=branch.finite("x", live),
        tap=np.where(tap == 0, 1.0, tap),
        shift_deg=branch.finite("angle", live),
        rate_a_mw=branch.rating("rateA", live),
        rate_b_mw=branch.rating("rateB", live),
        rate_c_mw=branch.rating("rateC", live),
        r_pu=np.nan_to_num(branch["r"]),
        b_pu=np.nan_to_num(branch["b"]),
    )


def _generators(
    gen: _Columns, positions: dict[float, int], bus_type: Floats, costs: tuple[Cost | None, ...]
) -> Generators:
    bus = gen.buses("bus", positions)
    live = (gen.finite("status") > 0) & (bus_type[bus] != ISOLATED)
    return Generators(
        id=tuple(str(row + 1) for row in range(len(bus))),
        bus=bus,
        in_service=live,
        min_mw=gen.limit("Pmin", live),
        max_mw=gen.limit("Pmax", live),
        cost=costs,
        output_mw=np.nan_to_num(gen["Pg"]),
        output_mvar=np.nan_to_num(gen["Qg"]),
        min_mvar=gen["Qmin"],
        max_mvar=gen["Qmax"],
        voltage_pu=gen["Vg"],
        holds_voltage=bus_type[bus] != PQ,
    )


def _costs(table: Table | None, live: Flags, faults: Faults) -> tuple[Cost | None, ...]:
    """Rows beyond the generators' are reactive costs."""
    if table is None or not table.rows:
        return (None,) * len(live)
    if len(table.rows) not in (len(live), 2 * len(live)):
        raise InputError(
            f"{table.places[0]}: gencost has {len(table.rows)} rows for {len(live)} generators"
        )
    costs: list[Cost | None] = [None] * len(live)
    for row in np.flatnonzero(live):
        try:
            costs[row] = _cost(table.rows[row])
        except ValueError as error:
            faults.add(f"{table.places[row]}, gencost row {row + 1}: {error}")
    return tuple(costs)


def _cost(row: list[float]) -> Cost:
    if len(row) < 4 or row[0] not in (1, 2) or not row[3].is_integer() or row[3] < 0:
        raise ValueError("must start with the model (1 or 2), two start-up costs and a count")
    count = int(row[3]) * (2 if row[0] == 1 else 1)
    values = row[4 : 4 + count]
    if len(values) < count or not np.isfinite(values).all():
        raise ValueError(f"needs {count} finite figures after its count")
    if row[0] == 2:
        return Polynomial(tuple(reversed(values[:-1])))
    points = list(dict.fromkeys(zip(values[::2], values[1::2], strict=True)))
    mw, per_h = tuple(p[0] for p in points), tuple(p[1] for p in points)
    if np.any(np.diff(mw) <= 0):
        raise ValueError("the points of a piecewise cost must rise in MW")
    return Piecewise(mw, per_h) if len(points) > 1 else Polynomial(())


def _dclines(line: _Columns, positions: dict[float, int], buses: Buses) -> tuple[DcLine, ...]:
    start, end = line.buses("fbus", positions), line.buses("tbus", positions)
    live = (line["status"] != 0) & buses.in_service[start] & buses.in_service[end]
    line.refuse(live & (line["Pmin"] > line["Pmax"]), "Pmin", "is above Pmax")
    figures = [line.limit("Pmin", live), line.limit("Pmax", live)]
    figures += [line.finite(title, live) for title in ("loss0", "loss1", "Pf")]
    return tuple(
        DcLine(str(row + 1), int(start[row]), int(end[row]), *(float(f[row]) for f in figures))
        for row in np.flatnonzero(live)
    )


def _candidates(table: Table, path: Path) -> Sheet:
    """PowerModels' `ne_branch`, under the column names of a table of candidate lines."""
    standard = "f_bus t_bus br_r br_x br_b rate_a rate_b rate_c tap shift br_status angmin angmax"
    titles = table.column_names or [*standard.split(), "construction_cost"]
    kept = {"tap": "tap", "shift": "shift_deg", "rate_b": "rate_b_mw", "rate_c": "rate_c_mw"}
    names = {title: name for title, name in (NE_BRANCH | kept).items() if title in titles}
    rows: Lines = []
    for number, values in enumerate(table.rows, 1):
        if len(values) != len(titles):
            place = f"{table.places[number - 1]}, ne_branch row {number}"
            raise InputError(f"{place}: has {len(values)} columns, not {len(titles)}")
        cells = dict(zip(titles, values, strict=True))
        if cells.get("br_status", 1):
            rows.append((number, [number, *(cells[title] for title in names)]))
    return Sheet(f"{path.name}, ne_branch", ["id", *names.values()], rows)
