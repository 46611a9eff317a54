"""PyPSA's lines and transformers, by the law of its linear power flow."""

import math
from pathlib import Path

import pandas as pd

from linewright.formats.parts import KM_IN_A_MILE, Branch, Parts
from linewright.formats.pypsa.model import Model
from linewright.formats.pypsa.tables import Component, Tables
from linewright.study.errors import InputError, suggestion

# PyPSA's optimiser lets a branch with no `s_nom` carry nothing, and here 0 would mean no limit.
NEXT_TO_NOTHING_MW = 1e-3
FULL_TURN_DEG = 360.0


def add_branches(model: Model) -> None:
    tables, parts = model.tables, model.parts
    lines = tables.components("lines")
    has_ratings = any(given.number("s_nom") or given.number("s_nom_extendable") for given in lines)
    for table in ("lines", "transformers"):
        types = standard_types(tables, table.removesuffix("s"))
        for given in tables.components(table):
            ends = model.bus(given, "bus0"), model.bus(given, "bus1")
            kind, mva = _type_of(given, types), model.capacity_mw(given, table, "s_nom")
            is_dc = table == "lines" and model.buses[ends[0]].text("carrier") == "DC"
            if table == "lines":
                branch = _line(parts, given, ends, kind, is_dc)
            else:
                branch = _transformer(parts, given, ends, kind)
                mva = kind.number("s_nom") if kind else mva
                _give_shift_range(model, branch, given)
            branch.in_service = model.is_active(given) and _has_circuits(model, given, table, kind)
            if has_ratings or table == "transformers":
                _rate(model, branch, given, table, mva)
            if branch.in_service and not is_dc:
                _limit_angle(model, branch, given, table)
            model.ledger.enter(table, parts.add_branch(given.place, branch))
            from_mw = given.number("p0", 0.0 if (table, "p0") in tables.series else math.nan)
            branch.stored_mw = from_mw, given.number("p1", -from_mw)


def standard_types(tables: Tables, kind: str) -> dict[str, Component]:
    """PyPSA's own, and then those that the network adds."""
    frame = pd.read_csv(Path(__file__).with_name(f"{kind}_types.csv"), index_col=0, skiprows=2)
    standard = {name: Component(name, name, row) for name, row in frame.to_dict("index").items()}
    return standard | {given.name: given for given in tables.components(f"{kind}_types")}


def _type_of(component: Component, types: dict[str, Component]) -> Component | None:
    if (name := component.text("type")) and name not in types:
        raise InputError(
            f"{component.place}: the type '{name}' is neither standard nor in the file"
            + (suggestion(name, types, 0.8) or "; clear it, and give x and r")
        )
    return types.get(name)


def _line(
    parts: Parts, given: Component, ends: tuple[int, int], kind: Component | None, is_dc: bool
) -> Branch:
    """A line as a branch. In a DC grid, resistance shares the flow as reactance does elsewhere."""
    r, x, b, km = (given.number(column) for column in ("r", "x", "b", "length"))
    if kind:
        circuits = given.number("num_parallel", 1.0)
        r, x = (kind.number(f"{part}_per_length") * km / (circuits or math.nan) for part in "rx")
        farads = 1e-9 * kind.number("c_per_length") * km * circuits
        b = 2 * math.pi * kind.number("f_nom", 50.0) * farads
    if km > 0:
        parts.length_mi[len(parts.branches)] = km / KM_IN_A_MILE
    base_ohm = parts.buses[ends[0]].base_kv ** 2 / parts.base_mva or math.nan
    if is_dc:
        return Branch(given.name, *ends, r / base_ohm)
    return Branch(given.name, *ends, x / base_ohm, r_pu=r / base_ohm, b_pu=b * base_ohm)


def _transformer(
    parts: Parts, given: Component, ends: tuple[int, int], kind: Component | None
) -> Branch:
    """A transformer as a branch, from its type or its figures in per unit of `s_nom`."""
    z = complex(given.number("r"), given.number("x"))
    y, tap = complex(given.number("g"), given.number("b")), given.number("tap_ratio", 1.0)
    about = kind or given
    if kind:
        r, g = kind.number("vscr") / 100, kind.number("pfe") / (1000 * kind.number("s_nom", 1.0))
        units = given.number("num_parallel", 1.0) or math.nan
        z = complex(r, math.sqrt(max((kind.number("vsc") / 100) ** 2 - r**2, 0))) / units
        y = complex(g, -math.sqrt(max((kind.number("i0") / 100) ** 2 - g**2, 0))) * units
        steps = given.number("tap_position") - kind.number("tap_neutral")
        tap = 1 + steps * kind.number("tap_step") / 100
    if not (rated_mva := about.number("s_nom")):
        raise InputError(f"{given.place}: has no s_nom, on which its impedance is given")
    if about.number("tap_side") and tap:  # the same law, with the tap moved to the from side
        z, tap = z * tap**2, 1 / tap
    z, y = z * parts.base_mva / rated_mva, y * rated_mva / parts.base_mva
    shift = about.number("phase_shift")
    return Branch(given.name, *ends, z.imag, tap=tap, shift_deg=shift, r_pu=z.real, b_pu=y.imag)


def _has_circuits(model: Model, given: Component, table: str, kind: Component | None) -> bool:
    """`num_parallel` divides a type's impedance. With no type, PyPSA does not use it."""
    circuits = given.number("num_parallel", 1.0)
    if kind is None:
        if circuits != 1:
            model.ledger.ignore(f"{table}.num_parallel with no type", given.name)
        return True
    if circuits <= 0:
        model.ledger.remark("num_parallel is 0, so it is out of service", table, given.name)
    return circuits > 0


def _rate(model: Model, branch: Branch, given: Component, table: str, mva: float) -> None:
    """`s_max_pu` below 1 is a margin, often for outages, so the emergency ratings lack it."""
    share = given.number("s_max_pu", 1.0)
    if math.isfinite(mva * share):
        branch.rate_a_mw = mva * share or NEXT_TO_NOTHING_MW
        branch.rate_b_mw = branch.rate_c_mw = max(mva, branch.rate_a_mw)
    if not branch.in_service:
        return
    if "s_max_pu" in given.varying:
        peak = "s_max_pu is the peak snapshot's, which a study's factor on the rating multiplies"
        model.ledger.remark(peak, table, given.name)
    if not mva and given.number("s_nom_extendable"):
        branch.in_service = False
        model.ledger.remark("not built yet (s_nom is 0), so out of service", table, given.name)
    elif not mva * share:
        model.ledger.remark("its limit is 0, so it may carry nothing", table, given.name)
    elif share < 1:
        model.ledger.remark("rated at s_nom × s_max_pu; rate_b is s_nom", table, given.name)


def _give_shift_range(model: Model, branch: Branch, given: Component) -> None:
    """Let the dispatch set a transformer's shift within its range, wherever `phase_shift` lies."""
    low, high = given.number("phase_shift_min"), given.number("phase_shift_max")
    if low < high:
        low, high = max(low, -FULL_TURN_DEG / 2), min(high, FULL_TURN_DEG / 2)
        branch.shift_range_deg = low, high
        branch.shift_deg = min(max(given.number("phase_shift_opt", branch.shift_deg), low), high)
    elif low or high:
        model.ledger.ignore("transformers.phase_shift_min not below phase_shift_max", given.name)


def _limit_angle(model: Model, branch: Branch, given: Component, table: str) -> None:
    """PyPSA holds |x × flow + shift| ≤ v_ang_max. Ours is |x × flow| ≤ v_ang_max − max |shift|.

    The two are the same with no shift, and ours is the stricter with one.
    """
    most = given.number("v_ang_max", math.inf)
    if (least := given.number("v_ang_min", -math.inf)) > -FULL_TURN_DEG and least != -most:
        model.ledger.ignore(f"{table}.v_ang_min", given.name)
    if most >= FULL_TURN_DEG:
        return
    shift = max(map(abs, branch.shift_range_deg or (branch.shift_deg,)))
    if most <= shift:
        model.ledger.ignore(f"{table}.v_ang_max", given.name)
        return
    branch.angle_limit_deg = most - shift
    if shift:
        stricter = "v_ang_max less the largest phase shift is held both ways, which is stricter"
        model.ledger.remark(stricter, table, given.name)
