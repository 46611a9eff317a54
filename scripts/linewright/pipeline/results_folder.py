"""Keeping a results folder honest: one run at a time, and nothing stale left in view."""

import errno
import fcntl
import shutil
from pathlib import Path
from typing import IO

from linewright.pipeline.keys import key_of
from linewright.pipeline.run import Run
from linewright.pipeline.store import CACHE, PARTIAL, RESULTS, remove_damaged, write_atomically
from linewright.study.errors import LinewrightError
from linewright.study.schema import QUESTIONS

BEST_SO_FAR = "best_so_far"
OUT_OF_DATE = "OUT-OF-DATE.txt"
CORE_FILES = (
    "summary.json",
    "plan.csv",
    "operation.csv",
    "iterations.csv",
    "flows.csv",
    "outages.csv",
    "short_term.csv",
    "interfaces.csv",
    "margins.csv",
    "ac_overloads.csv",
    "hours.csv",
    "hours.npz",
    "congestion.csv",
    "storage.csv",
)
EXPLANATIONS = (
    "reasons.csv",
    "prices.csv",
    "futures.csv",
    "future_plans.csv",
    "called_hours.csv",
    "curtailment.csv",
)
EXTRA_FILES = ("ranking.csv", *EXPLANATIONS, "networks")
PUBLISHED = {
    "plan": (*CORE_FILES, *EXTRA_FILES, BEST_SO_FAR),
    "ac": ("ac_check.csv",),
    "alternatives": ("alternatives.csv", "alternative_plans.csv"),
    "replan": ("replan.csv", "replan_plans.csv"),
    "benefits": ("benefits.csv", "allocation.csv"),
    "headroom": ("headroom.csv",),
    "comparison": ("comparison.csv", "projects.csv"),
    "workbook": ("results.xlsx",),
    "report": ("report.html",),
}
KEYED = ("surveys", "cases", "rankings", "problems", "searches", "results")


def lock() -> IO[str]:
    """Held until the file is closed. The system lets go of it when a process is killed."""
    Path(CACHE).mkdir(parents=True, exist_ok=True)
    file = Path(CACHE, "lock").open("a")  # noqa: SIM115
    try:
        fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError as error:
        file.close()
        busy = error.errno in (errno.EAGAIN, errno.EACCES)
        raise LinewrightError(
            f"another run is using {Path(RESULTS).resolve()}; wait for it, or use another folder"
            if busy
            else f"{Path(CACHE).resolve()} cannot be locked: {error.strerror}"
        ) from None
    return file


def stamps_folder(run: Run) -> Path:
    return Path(run.cache, "stamps", run.study.name)


def withdrawal_marker(run: Run) -> str:
    """Exists from the time that other content is withdrawn for this run, until another's turn."""
    return str(Path(run.cache, "withdrawn", run.study.name, key_of(list(run.stamps.items()))))


def stamp_file(run: Run, variant: str, group: str) -> str:
    """An empty file that says which content a group of published files has."""
    key = run.stamps[variant, group]
    return str(stamps_folder(run) / variant / f"{group}.{key}.stamp")


def withdraw_stale(run: Run) -> None:
    """Remove the published files that this run replaces, so that none outlives a failure."""
    Path(run.folder, OUT_OF_DATE).unlink(missing_ok=True)
    wanted = {Path(stamp_file(run, *scope)): scope for scope in run.stamps}
    root = stamps_folder(run)
    stale = [path for path in root.rglob("*.stamp") if path not in wanted]
    scopes = {(str(path.parent.relative_to(root)), path.name.split(".")[0]) for path in stale}
    scopes |= {scope for path, scope in wanted.items() if not path.exists()}
    for summary in Path(run.folder).glob("*/summary.json"):
        published = {(summary.parent.name, group) for group in ("plan", "ac", *QUESTIONS)}
        scopes |= published - run.stamps.keys()
    for variant, group in scopes:
        folder = Path(run.folder, variant)
        for name in PUBLISHED[group]:
            _remove(folder / name)
        if folder.is_dir() and not any(folder.iterdir()):
            folder.rmdir()
    stale += Path(withdrawal_marker(run)).parent.glob("*")
    for path in [*stale, *Path(run.folder).rglob(f".*{PARTIAL}")]:
        _remove(path)


def mark_out_of_date(folder: Path, cause: str) -> None:
    """A refused study leaves its earlier results in place, with a note beside them."""
    if folder.is_dir():
        note = "The latest run was refused, so these results are of an earlier study.\n\n"
        write_atomically(folder / OUT_OF_DATE, f"{note}{cause}\n")


def cache_folders(run: Run) -> list[Path]:
    keys = [run.survey_key, *run.steps, *run.cached_questions]
    folders = (Path(run.cache, kind, key) for kind in KEYED for key in keys)
    return [folder for folder in folders if folder.is_dir()]


def repair_cache(run: Run) -> list[Path]:
    return [path for folder in cache_folders(run) for path in remove_damaged(folder)]


def prune(keep: list[Run]) -> int:
    """Delete all of the cache that these runs do not use. Returns the bytes freed."""
    kept = {folder for run in keep for folder in cache_folders(run)}
    unused = [f for kind in KEYED for f in Path(CACHE, kind).glob("*") if f not in kept]
    unused += Path(CACHE).glob(f"*{PARTIAL}")
    unused += [path for folder in kept for path in folder.rglob(f".*{PARTIAL}")]
    files = [file for path in unused for file in (path, *path.rglob("*")) if file.is_file()]
    freed = sum(file.stat().st_size for file in files)
    for path in unused:
        _remove(path)
    return freed


def _remove(path: Path) -> None:
    if path.is_dir() and not path.is_symlink():
        shutil.rmtree(path)
    else:
        path.unlink(missing_ok=True)
