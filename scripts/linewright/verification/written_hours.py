"""Reading back `hours.npz`: every hour's outputs, and the actions after outages."""

import zipfile
import zlib
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse

from linewright.network.arrays import Floats, Ints, ints
from linewright.problem.problem import Problem, Year
from linewright.study.errors import InputError
from linewright.verification.written import settable

FILE = "hours.npz"


@dataclass(frozen=True)
class WrittenYear:
    """DC lines are still netted, each in its first unit."""

    output_mw: sparse.csr_array  # hours × units
    cvsrs: list[int]
    shares: Floats  # hours × those CVSRs
    action_hour: Ints
    clears: sparse.csr_array  # actions × the stage's outages
    change_mw: sparse.csr_array  # actions × units
    action_shares: Floats


def prefix(problem: Problem, year: Year) -> str:
    return f"stage_{problem.stages[year.stage].number}_future_{year.future + 1}_"


def read_year(folder: Path, problem: Problem, year: Year) -> WrittenYear:
    path, start = folder / FILE, prefix(problem, year)
    try:
        with np.load(path, allow_pickle=False) as file:
            arrays = {key.removeprefix(start): file[key] for key in file if key.startswith(start)}
        return _year(arrays, problem, year)
    except FileNotFoundError:
        raise InputError(f"{path}: no such file; run the study first") from None
    except KeyError as error:
        raise InputError(f"{path}: lacks the array {start}{error.args[0]}") from None
    except (
        OSError,
        ValueError,
        TypeError,
        IndexError,
        EOFError,
        zipfile.BadZipFile,
        zlib.error,
    ) as error:
        raise InputError(f"{path}: does not fit the study, in {start[:-1]}: {error}") from None


def _year(arrays: dict[str, Any], problem: Problem, year: Year) -> WrittenYear:
    known, hours, count = settable(problem), len(problem.hours(year)), len(problem.grid.units)
    names = [tuple(str(name).split(":", 1)) for name in (*arrays["units"], *arrays["cvsrs"])]
    if unknown := [":".join(name) for name in names if name not in known]:
        raise ValueError(f"the study has no {unknown[0]} in service")
    if len(set(names)) < len(names) or [kind == "cvsr" for kind, _ in names] != [False] * len(
        arrays["units"]
    ) + [True] * len(arrays["cvsrs"]):
        raise ValueError("a unit or a CVSR is there twice, or in the other's list")
    places = ints(known[kind, name] for kind, name in names)
    units, cvsrs = np.split(places, [len(arrays["units"])])
    hour, (action, unit) = _places(arrays["action_hour"], hours), arrays["changed"]
    to_units = sparse.csr_array(
        (np.ones(len(units)), (range(len(units)), units)), (len(units), count)
    )
    change = (_numbers(arrays, "change_mw", len(unit)), (action, units[_places(unit, len(units))]))
    stage = problem.stages[year.stage].outages
    by_name = {(own.name, own.short_term): n for n, own in enumerate(stage)}
    listed = zip(arrays["outages"].tolist(), arrays["short_term"].tolist(), strict=True)
    outages = ints(by_name.get(own, -1) for own in listed)
    serving, served = arrays["clears"]
    if (served := outages[_places(served, len(outages))]).min(initial=0) < 0:
        raise ValueError("it has an action for an outage that the study lacks")
    return WrittenYear(
        output_mw=sparse.csr_array(_numbers(arrays, "output_mw", len(units), hours).T) @ to_units,
        cvsrs=cvsrs.tolist(),
        shares=_numbers(arrays, "shares", hours, len(cvsrs)),
        action_hour=hour,
        clears=sparse.csr_array(
            (np.ones(len(served), bool), (serving, served)), (len(hour), len(stage))
        ),
        change_mw=sparse.csr_array(change, (len(hour), count)),
        action_shares=_numbers(arrays, "action_shares", len(hour), len(cvsrs)),
    )


def _numbers(arrays: dict[str, Any], name: str, *shape: int) -> Floats:
    if arrays[name].shape != shape or not np.isfinite(arrays[name]).all():
        raise ValueError(f"{name} must hold {' × '.join(map(str, shape))} numbers")
    return np.asarray(arrays[name], dtype=float)


def _places(values: Any, count: int) -> Ints:
    if values.ndim != 1 or values.dtype.kind != "i" or ((values < 0) | (values >= count)).any():
        raise ValueError("it names an hour, a unit or an outage by a place that is not there")
    return np.asarray(values, dtype=np.int64)
