"""Contingencies from one of MATPOWER's change tables."""

import re
from pathlib import Path

from linewright.formats.lists.contingencies import Contingency
from linewright.network.case import Network
from linewright.study import limits
from linewright.study.errors import Faults, InputError
from linewright.study.text import read_text

# A table's constant or number, with that of its status column: the kind of row that it switches.
SWITCHED = {("CT_TBRCH", "BR_STATUS"): "branch", ("CT_TGEN", "GEN_STATUS"): "generator"}
NUMBERS = {"3": "CT_TBRCH", "2": "CT_TGEN"}, {"11": "BR_STATUS", "8": "GEN_STATUS"}

HARMLESS = re.compile(r"function .*|define_constants;?|end|.*= *idx_\w+;?")
HONOURED = "a row may only set a branch's or a generator's status to 0"


def read_change_table(path: Path, network: Network, faults: Faults) -> list[Contingency]:
    """Rows of `label probability table row column change value`. One label is one contingency."""
    found, is_open, is_closed = dict[str, Contingency](), False, False
    counts = {"branch": len(network.branches.id), "generator": len(network.generators.id)}
    for number, line in enumerate(read_text(path, limits.TABLE_BYTES).split("\n"), 1):
        place, code = f"{path}, line {number}", line.partition("%")[0].strip()
        if not is_open:
            if not is_closed and (start := re.match(r"\w+ *= *\[", code)):
                is_open, code = True, code[start.end() :]
            elif code and not HARMLESS.fullmatch(code):
                faults.add(f"{place}: `{code[:70]}` is MATLAB code, which is never run")
        rows, bracket, _ = code.partition("]") if is_open else ("", "", "")
        is_open, is_closed = is_open and not bracket, is_closed or bool(bracket)
        for cells in filter(None, (row.replace(",", " ").split() for row in rows.split(";"))):
            label, _, table, row, column, change, value = (*cells, *[""] * 7)[:7]
            kind = SWITCHED.get((NUMBERS[0].get(table, table), NUMBERS[1].get(column, column)))
            switches_off = change in ("CT_REP", "1") and re.fullmatch(r"0\.?0*", value)
            if not (len(cells) == 7 and kind and switches_off):
                faults.add(f"{place}: `{' '.join(cells)[:70]}` cannot be honoured; {HONOURED}")
            elif not (row.isdecimal() and 1 <= int(row) <= counts[kind]):
                has = f"{network.source} has {counts[kind]}"
                faults.add(f"{place}: there is no {kind} {row}: {has}")
            else:
                lost = found.setdefault(label, Contingency(label, place))
                (lost.branches if kind == "branch" else lost.generators).add(int(row) - 1)
    if not is_closed:
        raise InputError(f"{path}: holds no whole change table, such as chgtab = [ ... ];")
    return list(found.values())
