"""PyPSA's lines and transformers, by the law of its linear power flow."""

import math
from pathlib import Path

import pandas as pd

from linewright.formats.parts import KM_IN_A_MILE, Branch, Parts
from linewright.formats.pypsa.files import Component, Tables
from linewright.study.errors import InputError, suggestion

# PyPSA's optimiser lets a branch with no `s_nom` carry nothing, and here 0 would mean no limit.
NEXT_TO_NOTHING_MW = 1e-3


def standard_types(tables: Tables, kind: str) -> dict[str, Component]:
    """PyPSA's own, and then those that the network adds."""
    frame = pd.read_csv(Path(__file__).with_name(f"{kind}_types.csv"), index_col=0, skiprows=2)
    own = {name: Component(name, name, row) for name, row in frame.to_dict("index").items()}
    return own | {given.name: given for given in tables.components(f"{kind}_types")}


def type_of(component: Component, types: dict[str, Component]) -> Component | None:
    if (name := component.text("type")) and name not in types:
        raise InputError(
            f"{component.place}: the type '{name}' is neither standard nor in the file"
            + (suggestion(name, types, 0.8) or "; clear it, and give x and r")
        )
    return types.get(name)


def line(
    parts: Parts, given: Component, ends: tuple[int, int], kind: Component | None, is_dc: bool
) -> Branch:
    """In a DC grid, resistance shares the flow as reactance does elsewhere."""
    r, x, b, km = (given.number(column) for column in ("r", "x", "b", "length"))
    if kind:
        circuits = given.number("num_parallel", 1.0)
        r, x = (kind.number(f"{part}_per_length") * km / (circuits or math.nan) for part in "rx")
        b = (
            2e-9
            * math.pi
            * kind.number("f_nom", 50.0)
            * kind.number("c_per_length")
            * km
            * circuits
        )
    if km > 0:
        parts.length_mi[len(parts.branches)] = km / KM_IN_A_MILE
    base_ohm = parts.buses[ends[0]].base_kv ** 2 / parts.base_mva or math.nan
    if is_dc:
        return Branch(given.name, *ends, r / base_ohm)
    return Branch(given.name, *ends, x / base_ohm, r_pu=r / base_ohm, b_pu=b * base_ohm)


def transformer(
    parts: Parts, given: Component, ends: tuple[int, int], kind: Component | None
) -> Branch:
    """Its figures are per unit of `s_nom`, and a type replaces them."""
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
    if not (own_mva := about.number("s_nom")):
        raise InputError(f"{given.place}: has no s_nom, on which its impedance is given")
    if about.number("tap_side") and tap:  # the same law, with the tap moved to the from side
        z, tap = z * tap**2, 1 / tap
    z, y = z * parts.base_mva / own_mva, y * own_mva / parts.base_mva
    shift = about.number("phase_shift")
    return Branch(given.name, *ends, z.imag, tap=tap, shift_deg=shift, r_pu=z.real, b_pu=y.imag)
