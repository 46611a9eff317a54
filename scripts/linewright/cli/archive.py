"""`linewright archive`: one file with all that a result was made from."""

import platform
import sys
from importlib import metadata
from pathlib import Path
from typing import Any

import yaml

import linewright
from linewright.cli.stored import study_as_it_was_run
from linewright.formats.case import PANDAPOWER, contents_of
from linewright.pipeline import archive_file, results_folder
from linewright.pipeline.keys import PACKAGE, Source, input_files, workflow_folder
from linewright.pipeline.run import Run
from linewright.report.stored import earlier_release, open_result
from linewright.study.errors import InputError, counted
from linewright.study.load import Variant, load_study
from linewright.study.paths import with_files_moved


def archive(study: Path, file: Path) -> int:
    run = Run(study_as_it_was_run(study), cores=1).checked()
    if file.resolve() in {path.resolve() for path in (study, *run.input_files)}:
        raise InputError(f"{file}: is an input of the study; give the archive another name")
    _confirm_current(run)
    members = {f"original/{study.name}": study.read_bytes()}
    variants = {name: _packed(variant, members) for name, variant in run.study.variants.items()}
    whole = yaml.safe_dump({"name": run.study.name, "variants": variants}, sort_keys=False)
    members["study.yaml"] = f"# The study with every setting written out.\n{whole}".encode()
    with results_folder.lock():
        members |= _results(run)
        for cached in results_folder.cache_folders(run):
            members |= _files(cached, "**/*.log", f"logs/{cached.parent.name}/{cached.name}")
    members |= _code()
    about = {"name": run.study.name, "python": platform.python_version(), "packages": packages()}
    archive_file.pack(file, members, about)
    print(f"Wrote {file}: {counted(len(members) + 1, 'file')}, {file.stat().st_size / 1e6:.1f} MB.")
    return 0


def packages() -> dict[str, str]:
    found = {package.name.lower(): package.version for package in metadata.distributions()}
    return dict(sorted((found | {"linewright": linewright.__version__}).items()))


def _confirm_current(run: Run) -> None:
    for name, source in run.sources.items():
        summary, now = open_result(Path(run.folder, name)).summary, source.provenance
        hashes = {now["settings_hash"]}
        if earlier_release(summary.get("versions")):  # its hash left out a section of defaults
            as_written = Source.of(load_study(run.study.path).variants[name])
            hashes.add(as_written.provenance["settings_hash"])
        is_same = summary.get("input_sha256") == now["input_sha256"]
        if not is_same or summary.get("settings_hash") not in hashes:
            raise InputError(f"{run.folder}/{name}: is of other inputs or settings; run the study")
        if summary.get("code_hash") != now["code_hash"]:
            print(
                f"warning: other code or packages made {name}, so the archive lacks its logs, and "
                "holds today's code; its summary.json gives the versions that made it",
                file=sys.stderr,
            )


def _packed(variant: Variant, members: dict[str, bytes]) -> dict[str, Any]:
    """The variant's settings, with each of its files moved into the archive."""
    contents = {name: contents_of(path) for name, path in input_files(variant).items()}
    if (case := variant.settings.case).startswith(PANDAPOWER):
        from linewright.formats.pandapower.files import named_network_json

        name = case.removeprefix(PANDAPOWER).strip()
        contents[case] = {f"{name}.json": named_network_json(name).encode()}
    moved = {}
    for given, files in contents.items():
        top = next(iter(files)).partition("/")[0]
        for folder in (f"inputs/{f'{n}/' if n else ''}" for n in range(len(members) + 1)):
            placed = {folder + name: content for name, content in files.items()}
            there = {n: c for n, c in members.items() if f"{n}/".startswith(f"{folder}{top}/")}
            if there in ({}, placed):
                members |= placed
                moved[given] = folder + top
                break
    settings: dict[str, Any] = with_files_moved(variant.settings.model_dump(mode="json"), moved)
    return settings


def _results(run: Run) -> dict[str, bytes]:
    found: dict[str, bytes] = {}
    for variant, group in run.stamps:
        for name in results_folder.PUBLISHED[group]:
            for pattern in (name, f"{name}/*"):
                found |= _files(Path(run.folder, variant), pattern, str(Path("archived", variant)))
    return found


def _code() -> dict[str, bytes]:
    found = _files(PACKAGE, "**/*", "code/scripts/linewright")
    found = {name: data for name, data in found.items() if "/linewright/workflow/" not in name}
    for pattern in ("Snakefile", "rules/*.smk", "scripts/*.py", "config/profiles/*/*"):
        found |= _files(workflow_folder(), pattern, "code")
    return found


def _files(root: Path, pattern: str, prefix: str) -> dict[str, bytes]:
    paths = (p for p in root.glob(pattern) if p.is_file() and "__pycache__" not in p.parts)
    return {f"{prefix}/{path.relative_to(root).as_posix()}": path.read_bytes() for path in paths}
