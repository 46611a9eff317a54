"""Contingencies, from a PSS/E `.con` file or from one of MATPOWER's change tables."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import combinations
from pathlib import Path

import numpy as np

from linewright.formats.lists.records import Record, block, read_records
from linewright.formats.lists.subsystems import Subsystems
from linewright.grid.arrays import Flags
from linewright.grid.network import Network
from linewright.study import limits
from linewright.study.errors import Faults, InputError
from linewright.study.text import read_text

OPEN = "OPEN", "TRIP", "DISCONNECT", "REMOVE", "BLOCK"
BRANCH, MACHINE = ("BRANCH", "LINE"), ("MACHINE", "UNIT")
HONOURED = "a contingency may open branches, buses, machines and DC lines"


@dataclass
class Contingency:
    """By the case's rows. What is out of service already may be among them."""

    label: str
    place: str
    branches: set[int] = field(default_factory=set)
    generators: set[int] = field(default_factory=set)
    buses: set[int] = field(default_factory=set)
    dclines: set[str] = field(default_factory=set)


def read_con(path: Path, subsystems: Subsystems, faults: Faults) -> list[Contingency]:
    elements, records = subsystems.elements, read_records(path)
    named, automatic, skipped = list[Contingency](), list[Contingency](), set[int]()
    for record in records:
        if record.takes("CONTINGENCY"):
            named.append(Contingency(" ".join(record.words) or str(len(named) + 1), record.place))
            for event in block(record, records):
                with faults.collecting():
                    _add_event(named[-1], event, subsystems)
        elif record.takes("SKIP"):
            for own in block(record, records):
                with faults.collecting():
                    own.takes(*BRANCH)
                    skipped |= set(elements.branch(own))
                    own.finish()
        elif not record.takes("END"):
            with faults.collecting():
                automatic += _automatic(record, subsystems)
                record.finish()
    return named + [own for own in automatic if skipped.isdisjoint(own.branches)]


def _add_event(contingency: Contingency, record: Record, subsystems: Subsystems) -> None:
    elements, opens = subsystems.elements, record.takes(*OPEN)
    if opens and record.takes(*BRANCH):
        contingency.branches |= set(elements.branch(record))
    elif opens and record.takes("THREEWINDING"):
        contingency.branches |= set(elements.branch(record, one_winding=True))
    elif opens and record.takes(*MACHINE):
        contingency.generators.add(elements.machine(record))
    elif opens and record.takes("BUS"):
        contingency.buses.add(elements.bus(record))
    elif opens and record.takes("TWOTERMDC", "VSCDC", "DCLINE"):
        contingency.dclines.add(elements.dcline(record))
    else:
        raise record.fault(f"this cannot be honoured; {HONOURED}")
    record.finish()


def _automatic(record: Record, subsystems: Subsystems) -> Iterator[Contingency]:
    """Such as `SINGLE BRANCH IN SUBSYSTEM north`, or `DOUBLE TIE FROM AREA 3`."""
    network, place, is_double = subsystems.elements.network, record.place, record.takes("DOUBLE")
    if not (is_double or record.takes("SINGLE")):
        raise record.fault("this cannot be honoured; give CONTINGENCY, SINGLE, DOUBLE or SKIP")
    kind = record.word("what is to be lost").upper()
    record.needs("IN", "FROM")
    inside, units = subsystems.named_by(record), network.generators
    if kind in MACHINE and not is_double:
        rows = np.flatnonzero(inside[units.bus] & units.in_service).tolist()
        yield from (Contingency(units.id[row], place, generators={row}) for row in rows)
    elif kind == "BUS" and not is_double:
        buses = np.flatnonzero(inside & network.buses.in_service).tolist()
        yield from (Contingency(f"bus {network.buses.id[b]}", place, buses={b}) for b in buses)
    elif kind in (*BRANCH, "TIE"):
        own = _whole_branches(network, inside, is_tie=kind == "TIE")
        if is_double and len(own) ** 2 / 2 > limits.CONTINGENCIES:
            raise record.fault(f"this makes more than {limits.CONTINGENCIES:,} contingencies")
        for names in combinations(own, 1 + is_double):
            yield Contingency(" and ".join(names), place, {k for n in names for k in own[n]})
    else:
        raise record.fault(f"this cannot be honoured; {HONOURED}, and only branches in pairs")


def _whole_branches(network: Network, inside: Flags, is_tie: bool) -> dict[str, list[int]]:
    """A three-winding transformer is lost as one, and lies where its three buses do."""
    branches, rows, ends = network.branches, dict[str, list[int]](), dict[str, list[bool]]()
    for k in np.flatnonzero(branches.in_service).tolist():
        name = re.sub(r"^(\d+-\d+-\d+-.+)-w[123]$", r"\1", branches.id[k])
        rows.setdefault(name, []).append(k)
        buses = [branches.from_bus[k], *[branches.to_bus[k]] * (name == branches.id[k])]
        ends.setdefault(name, []).extend(inside[buses].tolist())
    return {n: own for n, own in rows.items() if any(ends[n]) and all(ends[n]) != is_tie}


# A table's constant or number, with that of its status column: the kind of row that it switches.
SWITCHED = {("CT_TBRCH", "BR_STATUS"): "branch", ("CT_TGEN", "GEN_STATUS"): "generator"}
NUMBERS = {"3": "CT_TBRCH", "2": "CT_TGEN"}, {"11": "BR_STATUS", "8": "GEN_STATUS"}


def read_change_table(path: Path, network: Network, faults: Faults) -> list[Contingency]:
    """Rows of `label probability table row column change value`. One label is one contingency."""
    found, is_open, is_closed = dict[str, Contingency](), False, False
    counts = {"branch": len(network.branches.id), "generator": len(network.generators.id)}
    for number, line in enumerate(read_text(path, limits.TABLE_BYTES).split("\n"), 1):
        place, code = f"{path}, line {number}", line.partition("%")[0].strip()
        if not is_open:
            if not is_closed and (start := re.match(r"\w+ *= *\[", code)):
                is_open, code = True, code[start.end() :]
            elif code and not re.fullmatch(
                r"function .*|define_constants;?|end|.*= *idx_\w+;?", code
            ):
                faults.add(f"{place}: `{code[:70]}` is MATLAB code, which is never run")
        rows, bracket, _ = code.partition("]") if is_open else ("", "", "")
        is_open, is_closed = is_open and not bracket, is_closed or bool(bracket)
        for cells in filter(None, (row.replace(",", " ").split() for row in rows.split(";"))):
            label, _, table, row, column, change, value = (*cells, *[""] * 7)[:7]
            kind = SWITCHED.get((NUMBERS[0].get(table, table), NUMBERS[1].get(column, column)))
            if not (
                len(cells) == 7
                and kind
                and change in ("CT_REP", "1")
                and re.fullmatch(r"0\.?0*", value)
            ):
                cause = (
                    "cannot be honoured; a row may only set a branch's or a generator's status to 0"
                )
                faults.add(f"{place}: `{' '.join(cells)[:70]}` {cause}")
            elif not (row.isdecimal() and 1 <= int(row) <= counts[kind]):
                faults.add(
                    f"{place}: there is no {kind} {row}: {network.source} has {counts[kind]}"
                )
            else:
                own = found.setdefault(label, Contingency(label, place))
                (own.branches if kind == "branch" else own.generators).add(int(row) - 1)
    if not is_closed:
        raise InputError(f"{path}: holds no whole change table, such as chgtab = [ ... ];")
    return list(found.values())
