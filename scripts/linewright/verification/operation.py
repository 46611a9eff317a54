"""How a result says that the grid is run: by `operation.csv`, or by `hours.npz`."""

import re
import zipfile
import zlib
from collections import defaultdict
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse

from linewright.network.arrays import Floats, Ints, ints
from linewright.study.errors import InputError
from linewright.verification.grid import Rating
from linewright.verification.snapshots import Snapshots
from linewright.verification.stages import Stage
from linewright.verification.written import key_of, number, rows_of

COLUMNS = "stage", "block", "outage", "kind", "id", "value"

DAMAGED = OSError, ValueError, TypeError, IndexError, EOFError, zipfile.BadZipFile, zlib.error
Name = tuple[str, str]  # a kind and an id
Values = dict[Name, tuple[str, float]]  # each with its place in the file


@dataclass(frozen=True)
class Operation:
    """The intact dispatch of some snapshots, with a row for each, and the corrective actions."""

    snapshots: Ints
    output: sparse.csr_array  # of each unit
    shares: Floats  # of each CVSR that is built
    action_row: Ints  # of each action
    change: sparse.csr_array  # actions × units
    action_shares: Floats
    clears: dict[Rating, sparse.csr_array]  # actions × the stage's outages
    # A year's file leaves out the actions that only make up for lost power, and has no tables.
    is_a_year: bool


def year_prefix(stage: int, future: int) -> str:
    """The prefix of a year's arrays in `hours.npz`. Both count from 0."""
    return f"stage_{stage + 1}_future_{future + 1}_"


class OperationTables:
    """`operation.csv` and `short_term.csv`, by stage and future, then by block, then by state."""

    def __init__(self, folder: Path, stages: list[Stage]) -> None:
        self._by_block = {
            snapshots.key: defaultdict[str, dict[tuple[str, Rating], Values]](dict)
            for stage in stages
            for snapshots in stage.futures
        }
        for rating in stages[0].ratings_after_an_outage:
            path = folder / ("operation.csv" if rating == Rating.EMERGENCY else "short_term.csv")
            for place, row in rows_of(path, COLUMNS):
                if (blocks := self._by_block.get(key_of(row))) is None:
                    raise _unknown_state(place)
                values = blocks[row["block"]].setdefault((row["outage"], rating), {})
                if (name := (row["kind"], row["id"])) in values:
                    raise InputError(f"{place}: {' '.join(name)} is set twice in this state")
                values[name] = place, number(row["value"], place)

    def of(self, stage: Stage, snapshots: Snapshots) -> Operation:
        """The written operation of every block, or of the hours that are shown."""
        blocks = self._by_block[snapshots.key]
        shown = _snapshots_named(blocks, snapshots)
        outages = {outage.name: n for n, outage in enumerate(stage.outages)}
        output = np.zeros((len(shown), len(stage.units)))
        shares = np.full((len(shown), len(stage.cvsrs)), np.nan)
        change, action_shares, states = [], [], []
        for row, snapshot in enumerate(shown.tolist()):
            by_state = dict(blocks[snapshots.name(snapshot)])
            _lay_on(by_state.pop(("", Rating.EMERGENCY), {}), stage, output[row], shares[row])
            for (outage, rating), values in by_state.items():
                if outage not in outages:
                    raise _unknown_state(next(iter(values.values()))[0])
                after, reset = output[row].copy(), shares[row].copy()
                _lay_on(values, stage, after, reset, stage.outages[outages[outage]].units)
                change.append(after - output[row])
                action_shares.append(reset)
                states.append((row, outages[outage], rating))
        rows, served, ratings = np.array(states, dtype=np.int64).reshape(-1, 3).T
        return Operation(
            shown,
            sparse.csr_array(output),
            shares,
            rows,
            sparse.csr_array(np.reshape(change, (len(rows), len(stage.units)))),
            np.reshape(action_shares, (len(rows), len(stage.cvsrs))),
            _clears(np.arange(len(rows)), served, ratings, (len(rows), len(outages))),
            is_a_year=False,
        )


def _snapshots_named(
    blocks: dict[str, dict[tuple[str, Rating], Values]], snapshots: Snapshots
) -> Ints:
    if snapshots.is_hourly:
        matches = filter(None, (re.match(r"hour (\d{1,4})\b", name) for name in blocks))
        numbers = (int(match[1]) for match in matches)
        shown = ints(n - 1 for n in numbers if 0 < n <= len(snapshots))
    else:
        shown = np.arange(len(snapshots))
    for name in blocks.keys() - set(map(snapshots.name, shown.tolist())):
        values = next(iter(blocks[name].values()))
        raise _unknown_state(next(iter(values.values()))[0])
    return shown


def _unknown_state(place: str) -> InputError:
    return InputError(f"{place}: the study has no such stage, block or outage")


def _lay_on(
    values: Values, stage: Stage, output: Floats, shares: Floats, lost: tuple[int, ...] = ()
) -> None:
    """A plant's output is shared evenly among its units that stand."""
    for (kind, name), (place, value) in values.items():
        try:
            at = [_place_of(stage, kind, name)]
            if kind == "generator" and stage.units.all[at[0]].candidate:
                every = stage.units.generator(name)
                at = [u for u in every if stage.has_unit[u] and u not in lost] or at
            (shares if kind == "cvsr" else output)[at] = value / len(at)
        except ValueError as error:
            raise InputError(f"{place}: {error}") from None


def _place_of(stage: Stage, kind: str, name: str) -> int:
    """Among the units, or among the CVSRs that are built."""
    units = stage.units
    if kind == "cvsr":
        for n in (n for n, cvsr in enumerate(stage.cvsrs) if cvsr.id == name):
            return n
        raise ValueError(f"there is a setting for a CVSR on branch {name}, and none is built")
    if (kind, name) in units.by_name:
        return units.by_name[kind, name]

    raise ValueError(f"the study has no {kind} {name} in service")


def _clears(
    actions: Ints, outages: Ints, ratings: Ints, shape: tuple[int, int]
) -> dict[Rating, sparse.csr_array]:
    found = {}
    for rating in (Rating.EMERGENCY, Rating.SHORT_TERM):
        places = actions[ratings == rating], outages[ratings == rating]
        found[rating] = sparse.csr_array((np.ones(len(places[0]), dtype=bool), places), shape)
    return found


def read_year(folder: Path, stage: Stage, future: int) -> Operation:
    """Every hour of one future, from `hours.npz`."""
    path, start = folder / "hours.npz", year_prefix(stage.futures[future].stage, future)
    try:
        with np.load(path, allow_pickle=False) as file:
            arrays = {key.removeprefix(start): file[key] for key in file if key.startswith(start)}
        return _year(arrays, stage, len(stage.futures[future]))
    except FileNotFoundError:
        raise InputError(f"{path}: no such file; run the study first") from None
    except KeyError as error:
        raise InputError(f"{path}: lacks the array {start}{error.args[0]}") from None
    except DAMAGED as error:
        raise InputError(f"{path}: does not fit the study, in {start[:-1]}: {error}") from None


def _year(arrays: dict[str, Any], stage: Stage, hours: int) -> Operation:
    if [str(name) for name in arrays["cvsrs"]] != [cvsr.name for cvsr in stage.cvsrs]:
        raise ValueError("the CVSRs that are set are not those that are built")
    names = [str(name).split(":", 1) for name in arrays["units"]]
    units, count = ints(_place_of(stage, kind, name) for kind, name in names), len(stage.units)
    if len(set(units.tolist())) < len(units) or any(kind == "cvsr" for kind, _ in names):
        raise ValueError("a unit is there twice, or a CVSR is among the units")
    hour, (action, unit) = _places(arrays["action_hour"], hours), arrays["changed"]
    to_units = sparse.eye_array(count, format="csr")[units]
    change = _numbers(arrays, "change_mw", len(unit)), (action, units[_places(unit, len(units))])
    by_name = {outage.name: n for n, outage in enumerate(stage.outages)}
    outages = ints(by_name.get(name, -1) for name in arrays["outages"].tolist())
    serving, served = arrays["clears"]
    if outages[_places(served, len(outages))].min(initial=0) < 0:
        raise ValueError("it has an action for an outage that the study lacks")
    ratings = np.where(arrays["short_term"][served], Rating.SHORT_TERM, Rating.EMERGENCY)
    return Operation(
        np.arange(hours),
        sparse.csr_array(_numbers(arrays, "output_mw", len(units), hours).T) @ to_units,
        _numbers(arrays, "shares", hours, len(stage.cvsrs)),
        hour,
        sparse.csr_array(change, (len(hour), count)),
        _numbers(arrays, "action_shares", len(hour), len(stage.cvsrs)),
        _clears(serving, outages[served], ratings, (len(hour), len(by_name))),
        is_a_year=True,
    )


def _numbers(arrays: dict[str, Any], name: str, *shape: int) -> Floats:
    if arrays[name].shape != shape or not np.isfinite(arrays[name]).all():
        raise ValueError(f"{name} must hold {' × '.join(map(str, shape))} numbers")
    return np.asarray(arrays[name], dtype=float)


def _places(values: Any, count: int) -> Ints:
    if values.ndim != 1 or values.dtype.kind != "i" or ((values < 0) | (values >= count)).any():
        raise ValueError("it names an hour, a unit or an outage by a place that is not there")
    return np.asarray(values, dtype=np.int64)
