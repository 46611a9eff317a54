"""What a UCTE file says, where PowSyBl's import departs from it. Fields go by their columns."""

import math
import re

from linewright.formats.ledger import Ledger
from linewright.formats.parts import NOT_SET_MW
from linewright.formats.powsybl.contents import Contents, Equipment, bare_id, figure

BLOCKS_READ = ("", "C", "N", "L", "T", "R")
BLOCKS_NOT_MODELLED = {"TT": "##TT, the table of taps", "E": "##E, the scheduled exchanges"}
LOAD, GENERATION = slice(33, 40), slice(49, 56)
LEAST_GENERATION, MOST_GENERATION = slice(65, 72), slice(73, 80)
PRIMARY_CONTROL = slice(97, 110)
ELEMENT, STATUS, CURRENT_LIMIT = slice(0, 19), slice(20, 21), slice(45, 51)
CLOSED_COUPLER = "2"
WIDTH = {"N": 128, "L": 64, "T": 89, "R": 68}


def read_ucte(text: str, ledger: Ledger) -> Contents:
    contents, block = Contents(), ""
    for line in filter(str.strip, text.split("\n")):
        if mark := re.match(r"##(Z|[A-Za-z]*)", line):
            block = "N" if mark[1] == "Z" else mark[1]
            continue
        element = line[:8].strip() if block == "N" else bare_id(line[ELEMENT])
        if block == "N" and not line.startswith("X"):
            _read_node(contents, line, ledger)
        elif block in ("L", "T"):
            contents.equipment[element] = Equipment("line" if block == "L" else "transformer")
            if block == "L" and line[STATUS] == CLOSED_COUPLER and figure(line[CURRENT_LIMIT]) > 0:
                ledger.ignore("the current limit of a coupler", element)
        elif block in BLOCKS_NOT_MODELLED:
            ledger.ignore(BLOCKS_NOT_MODELLED[block], element)
        elif block not in BLOCKS_READ:
            ledger.unknown(f"the block ##{block}")
        if block in WIDTH and line[WIDTH[block] :].strip():
            ledger.unknown(f"text past column {WIDTH[block]} of ##{block}", element)
    return contents


def _read_node(contents: Contents, line: str, ledger: Ledger) -> None:
    """A node's load and generator are named after it. Generation is written below 0.

    PowSyBl widens the limits to take in the output, and lifts them both where they are equal.
    """
    generator = f"{line[:8]}_generator"
    if abs(load_mw := figure(line[LOAD])) > 0:
        contents.equipment[f"{line[:8]}_load"] = Equipment("load", mw=load_mw)
    if abs(output_mw := -figure(line[GENERATION])) > 0:
        contents.equipment[generator] = Equipment("generator", mw=output_mw)
    low, high = sorted(-figure(line[limit]) for limit in (LEAST_GENERATION, MOST_GENERATION))
    is_placeholder = low == high == 0 and abs(output_mw) > 0
    if math.isfinite(low + high) and not is_placeholder:
        contents.output_mw[generator] = max(low, -NOT_SET_MW), min(high, NOT_SET_MW)
        if low or high:
            contents.equipment.setdefault(generator, Equipment("generator", mw=high))
    if re.search("[1-9]", line[PRIMARY_CONTROL]):
        ledger.ignore("primary control", line[:8].strip())
