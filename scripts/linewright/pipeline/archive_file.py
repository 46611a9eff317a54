"""Archive files: the same members always give the same bytes, and none is trusted when read."""

import gzip
import hashlib
import io
import json
import tarfile
import zipfile
import zlib
from collections.abc import Iterator
from pathlib import Path, PurePosixPath
from typing import Any

from linewright.pipeline.store import write_atomically
from linewright.study import limits
from linewright.study.errors import InputError
from linewright.study.text import read_bytes

FORMAT = 1
MANIFEST = "manifest.json"
# Nothing else is unpacked, so an archive cannot bring a cache, a profile or a module to import.
TOP_LEVEL = (MANIFEST, "study.yaml", "original", "inputs", "archived", "logs", "code")
MOST_BYTES = 4 * limits.UNPACKED_BYTES


def pack(path: Path, members: dict[str, bytes], about: dict[str, Any]) -> None:
    """A zip file if the name says so, and otherwise a gzipped tar."""
    sums = {name: hashlib.sha256(members[name]).hexdigest() for name in sorted(members)}
    manifest = json.dumps({"format": FORMAT, **about, "sha256": sums}, indent=2) + "\n"
    ordered = [(MANIFEST, manifest.encode()), *sorted(members.items())]
    stream = io.BytesIO()
    if path.suffix.lower() == ".zip":
        with zipfile.ZipFile(stream, "w") as zipped:
            for name, content in ordered:
                entry = zipfile.ZipInfo(name)
                entry.external_attr = 0o100644 << 16
                zipped.writestr(entry, content, zipfile.ZIP_DEFLATED)
        write_atomically(path, stream.getvalue())
        return
    with tarfile.open(fileobj=stream, mode="w") as tar:
        for name, content in ordered:
            header = tarfile.TarInfo(name)
            header.size = len(content)
            tar.addfile(header, io.BytesIO(content))
    write_atomically(path, gzip.compress(stream.getvalue(), compresslevel=6, mtime=0))


def unpack(path: Path) -> tuple[dict[str, Any], dict[str, bytes]]:
    """The manifest and the members, once every name and checksum has passed."""
    members: dict[str, bytes] = {}
    try:
        for name, content in _members(path, read_bytes(path, MOST_BYTES)):
            parts = PurePosixPath(name).parts
            if not parts or parts[0] not in TOP_LEVEL or ".." in parts or "\\" in name:
                raise InputError(f"{path}: the member {name!r} would land outside its place")
            if name in members or str(PurePosixPath(name)) != name:
                raise InputError(f"{path}: the member {name!r} is there twice, or is misspelt")
            members[name] = content
        manifest = json.loads(members[MANIFEST])
        if manifest["format"] != FORMAT:
            raise InputError(f"{path}: is in format {manifest['format']}, from a later release")
        sums = dict(manifest["sha256"])
    except (tarfile.TarError, zipfile.BadZipFile, zlib.error, EOFError, OSError) as error:
        raise InputError(
            f"{path}: is damaged, or is not an archive: {error}".split("\n")[0]
        ) from None
    except (KeyError, TypeError, ValueError):
        raise InputError(f"{path}: has no readable {MANIFEST}, so it is not ours") from None
    found = {n: hashlib.sha256(data).hexdigest() for n, data in members.items() if n != MANIFEST}
    if wrong := sorted(name for name in {*sums, *found} if sums.get(name) != found.get(name)):
        raise InputError(*(f"{path}: {name} does not match its checksum" for name in wrong))
    return manifest, members


def _members(path: Path, data: bytes) -> Iterator[tuple[str, bytes]]:
    room = MOST_BYTES

    def admit(name: str, size: int, is_plain: bool) -> None:
        nonlocal room
        room -= size + 4096
        if not is_plain:
            raise InputError(f"{path}: the member {name!r} is a link or a device, not a file")
        if room < 0:
            raise InputError(f"{path}: unpacks to more than {MOST_BYTES // limits.MEGABYTE} MB")

    if data.startswith(b"PK"):
        with zipfile.ZipFile(io.BytesIO(data)) as zipped:
            for entry in (entry for entry in zipped.infolist() if not entry.is_dir()):
                admit(entry.filename, entry.file_size, entry.external_attr >> 28 in (0, 0o10))
                yield entry.filename, zipped.read(entry)
        return
    with tarfile.open(fileobj=io.BytesIO(data)) as tar:
        for header in (header for header in tar if not header.isdir()):
            admit(header.name, header.size, header.isfile())
            yield header.name.removeprefix("./"), (tar.extractfile(header) or io.BytesIO()).read()
        while tar.fileobj.read(limits.MEGABYTE):  # gzip checks its own sum only at the very end
            admit("", limits.MEGABYTE, True)
