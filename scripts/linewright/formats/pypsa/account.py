"""Naming all that a PyPSA network gives and that the plan does not use."""

import math

import numpy as np
import pandas as pd

from linewright.formats.ledger import Ledger
from linewright.formats.pypsa.attributes import LEFT_OUT, SCHEMAS, TABLES, Schema
from linewright.formats.pypsa.tables import Component, Tables
from linewright.study.errors import InputError, listed, suggestion

CURVES_READ = {("generators", "marginal_cost"), ("links", "marginal_cost"), ("links", "efficiency")}
WEIGHTINGS = ("objective", "generators", "weightings")
# Without investment periods, PyPSA does not use these either.
LIFE = {"build_year": 0.0, "lifetime": math.inf}


def account_for_the_rest(tables: Tables, ledger: Ledger) -> None:
    for table in ("processes", "global_constraints"):
        for component in tables.components(table):
            ledger.leave_out(table, component.name, component.number("p_nom") or None)
    for table, schema in SCHEMAS.items():
        _name_attributes(tables, ledger, table, schema)
    _name_series(tables, ledger)
    _name_curves(tables, ledger)
    _name_snapshot(tables, ledger)
    for note in tables.notes:
        ledger.note(note)


def _name_attributes(tables: Tables, ledger: Ledger, table: str, schema: Schema) -> None:
    given = list(tables.static.get(table, pd.DataFrame()).columns)
    defaults = schema.not_modelled
    if tables.period is None and schema.knows("lifetime"):
        defaults = defaults | LIFE
    unknown = [attribute for attribute in given if not schema.knows(attribute)]
    not_modelled = [attribute for attribute in given if attribute in defaults]
    for component in tables.components(table) if unknown or not_modelled else ():
        for attribute in unknown:
            if component.text(attribute):
                ledger.unknown(f"{table}.{attribute}", component.name)
        for attribute in not_modelled:
            if _differs(component, attribute, defaults[attribute]):
                ledger.ignore(f"{table}.{attribute}", component.name)


def _differs(component: Component, attribute: str, default: float) -> bool:
    value = component.number(attribute, default)
    return value != default and not math.isnan(value)


def _name_series(tables: Tables, ledger: Ledger) -> None:
    for (table, attribute), frame in tables.input_series().items():
        _match_names(tables, ledger, table, f"{table}-{attribute}", list(frame.columns))
        names = tables.names(table)
        if attribute in (defaults := TABLES[table].not_modelled):
            differs = (frame.notna() & (frame != defaults[attribute])).any()
            for name in frame.columns[differs]:
                ledger.ignore(f"{table}.{attribute}", name)
        elif attribute != "p_set" or table == "loads":  # elsewhere, an empty p_set means free
            for name in frame.columns[frame.isna().any()].intersection(list(names)):
                gaps = f"its series of {attribute} has empty cells, where the static value is used"
                ledger.remark(gaps, table, name)
    for table, attribute in tables.unread:
        if not attribute:
            ledger.unknown(f"the table {table}")
        elif table not in LEFT_OUT and not _is_harmless(table, attribute):
            ledger.unknown(f"the series {table}-{attribute}")


def _is_harmless(table: str, attribute: str) -> bool:
    """A series of a link's further bus needs no word, as that bus is named itself."""
    if (schema := SCHEMAS.get(table)) is None:
        return False
    is_of_a_further_bus = schema.knows(attribute) and attribute not in schema.known
    return attribute in schema.harmless.split() or is_of_a_further_bus


def _name_curves(tables: Tables, ledger: Ledger) -> None:
    for (table, attribute), curves in tables.curves.items():
        if (table, attribute) in CURVES_READ:
            _match_names(tables, ledger, table, f"{table}-{attribute}-pw", list(curves))
        elif table not in LEFT_OUT:
            for name in curves:
                ledger.ignore(f"piecewise {table}.{attribute}", name)


def _match_names(tables: Tables, ledger: Ledger, table: str, file: str, given: list[str]) -> None:
    """A column may outlive its component. A whole file of such columns is taken for a mistake."""
    names = tables.names(table)
    if not (strays := [name for name in given if name not in names]):
        return
    by_case = {name.lower(): name for name in names}
    near = by_case.get(strays[0].lower())
    hint = f"; did you mean '{near}'?" if near else suggestion(strays[0], names, 0.8)
    cause = f"{file} has columns that match none of the {table}"
    if len(strays) == len(given):
        raise InputError(f"{tables.path}: {cause}: {listed(strays)}{hint}")
    ledger.note(f"{cause}, and that are not used: {listed(strays)}{hint}")


def _name_snapshot(tables: Tables, ledger: Ledger) -> None:
    if len(tables.snapshots) > 1:
        labels = (tables.snapshot.text(column) for column in ("timestep", "snapshot", "name"))
        when = next(filter(None, labels), tables.peak + 1)
        period = "" if tables.period is None else f", in the period {tables.period:g}"
        used = [
            f"{table}.{attribute}"
            for table, attribute in tables.input_series()
            if attribute not in TABLES[table].not_modelled
        ]
        gives = f"gives {', '.join(used)}" if used else "is used"
        ledger.note(
            f"of {len(tables.snapshots):,} snapshots, that with the highest load "
            f"({when}{period}) {gives}"
        )
    weights = tables.snapshots.filter(WEIGHTINGS).to_numpy(dtype=float)
    if np.any(weights != 1):
        ledger.ignore("snapshot weightings", "the study gives the hours")
