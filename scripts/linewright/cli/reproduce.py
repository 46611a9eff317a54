"""`linewright reproduce`: solve an archived study again with the installed code, and compare."""

import platform
from pathlib import Path
from typing import Any

import yaml

from linewright import api
from linewright.cli.archive import packages
from linewright.pipeline import archive_file
from linewright.pipeline.keys import input_files
from linewright.pipeline.store import write_all
from linewright.report.headline import money, status
from linewright.report.stored import earlier_release, open_result
from linewright.report.terminal import table
from linewright.study.errors import InputError
from linewright.study.load import load_study
from linewright.study.schema import Solver


def reproduce(file: Path, folder: Path, cores: str | None) -> int:
    if folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
        raise InputError(f"{folder}: is not empty; choose a new folder")
    if cores not in (None, "all") and not str(cores).isdecimal():
        raise InputError(f"--cores: must be a number or 'all', not {cores!r}")
    manifest, members = archive_file.unpack(file)
    if release := earlier_release(manifest.get("packages")):
        members["study.yaml"] += f"\n{yaml.safe_dump(release.defaults)}".encode()
        print(release.note)
    write_all(folder, members)
    print(f"Unpacked {len(members)} files into {folder}. All checksums match.")
    print(_version_differences(manifest), flush=True)
    study = load_study(folder / "study.yaml")
    for variant in study.variants.values():
        for name, path in input_files(variant).items():
            if not path.resolve().is_relative_to(folder.resolve()):
                raise InputError(f"{file}: its study reads {name}, which is outside the archive")
    results = api.run(study.path, int(cores) if cores and cores != "all" else None, folder)
    rows, agreed = [], True
    for name, variant in study.variants.items():
        then, now = open_result(folder / "archived" / name).summary, results.summary(name)
        agrees = _agrees(then, now, variant.settings.solver)
        totals = (money(summary["total_musd"]) for summary in (then, now))
        rows.append((name, status(then), status(now), *totals, "yes" if agrees else "NO"))
        agreed &= agrees
    print("\n" + table(("variant", "archived", "now", "archived M$", "now M$", "agrees"), rows, 3))
    print("Reproduced." if agreed else "NOT reproduced: the results differ by more than the gap.")
    return int(not agreed)


def _version_differences(manifest: dict[str, Any]) -> str:
    then = {"python": manifest.get("python"), **manifest.get("packages", {})}
    now = {"python": platform.python_version(), **packages()}
    changed = [(name, old, now[name]) for name, old in then.items() if now.get(name, old) != old]
    missing = [name for name in then if name not in now]
    lines = []
    if changed:
        lines += ["These versions differ:", table(("package", "archived", "now"), changed, 3)]
    if missing:
        lines.append(f"Archived, and not installed here: {', '.join(missing)}")
    return "\n".join(lines) or "The package versions are those of the archive."


def _agrees(then: dict[str, Any], now: dict[str, Any], solver: Solver) -> bool:
    """Two plans agree within the gap asked for, or the wider one that a time limit left."""
    if then["total_musd"] is None or now["total_musd"] is None:
        return bool(then["status"] == now["status"] == "infeasible")
    if len(then["outages_set_aside"]) != len(now["outages_set_aside"]):
        return False
    allowed = [min(solver.gap * abs(then["total_musd"]), solver.gap_musd or float("inf"))]
    for summary in (summary for summary in (then, now) if summary["lower_bound_musd"] is not None):
        allowed.append(summary["total_musd"] - summary["lower_bound_musd"])
    return bool(abs(then["total_musd"] - now["total_musd"]) <= max(allowed) + 2e-6)
