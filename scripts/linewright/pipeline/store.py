"""Files that are written whole or not at all, and cache files that know when they are damaged."""

import hashlib
import os
import pickle
import socket
import time
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from linewright.study.errors import LinewrightError

RESULTS = "results"
CACHE = f"{RESULTS}/.cache"
PARTIAL = ".partial"
_DIGEST_BYTES = 32
PAUSES_S = (0.2, 1.0, 0.0)  # after each try to read


@contextmanager
def written_whole(path: Path) -> Iterator[Path]:
    """A hidden file to write, which takes the path's place if the block ends well."""
    partial = path.with_name(f".{path.name}.{socket.gethostname()}-{os.getpid()}{PARTIAL}")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        yield partial
        partial.replace(path)
    except OSError as error:
        raise LinewrightError(f"{path}: cannot be written: {error.strerror}") from None
    finally:
        if partial.is_file():
            partial.unlink()


def write_atomically(path: str | Path, content: bytes | str) -> None:
    with written_whole(Path(path)) as partial, partial.open("wb") as file:
        file.write(content.encode() if isinstance(content, str) else content)
        file.flush()
        os.fsync(file.fileno())


def write_all(folder: str | Path, files: Mapping[str, bytes | str]) -> None:
    for name, content in files.items():
        write_atomically(Path(folder) / name, content)


def save(path: str | Path, value: object) -> None:
    body = pickle.dumps(value, protocol=5)
    write_atomically(path, hashlib.sha256(body).digest() + body)


def load(path: str | Path) -> Any:
    body = _sound_body(Path(path))
    if body is None:
        Path(path).unlink(missing_ok=True)
        raise LinewrightError(f"{path}: this cache file was damaged; run again to recompute it")
    return pickle.loads(body)


def load_all(paths: Iterable[str | Path]) -> list[Any]:
    return [load(path) for path in paths]


def remove_damaged(folder: Path) -> list[Path]:
    """Delete the damaged cache files below a folder, so that their jobs run again."""
    damaged = [path for path in sorted(folder.rglob("*.pkl")) if _sound_body(path) is None]
    for path in damaged:
        path.unlink(missing_ok=True)
    return damaged


def file_digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _sound_body(path: Path) -> bytes | None:
    """The file's content, or None if it was read and its checksum fails."""
    data = _read_patiently(path)
    body = data[_DIGEST_BYTES:]
    return body if hashlib.sha256(body).digest() == data[:_DIGEST_BYTES] else None


def _read_patiently(path: Path) -> bytes:
    """A network's file system can fail for a moment, and that says nothing about the file."""
    for pause in PAUSES_S:
        try:
            return path.read_bytes()
        except OSError as error:
            cause = error.strerror or str(error)
            time.sleep(pause)
    raise LinewrightError(f"{path}: cannot be read, and is left as it is: {cause}")
