"""Reading files within their limits, and telling which text is safe in a spreadsheet."""

import json
import math
import unicodedata
import zipfile
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import charset_normalizer

from linewright.study import limits
from linewright.study.errors import InputError, refusing

MARKED = ["utf_16", "utf_32"]  # by a byte order mark
# Latin-1 takes the five bytes that cp1252 lacks, as in a comment in some other code page.
NARROW = ["utf_8", "cp1252", "latin_1"]


def read_bytes(path: Path, most: int) -> bytes:
    try:
        if path.exists() and not path.is_file():
            raise InputError(f"{path}: is not a file")
        if path.stat().st_size > most:
            raise InputError(f"{path}: is larger than the limit of {most // limits.MEGABYTE} MB")
        return path.read_bytes()
    except FileNotFoundError:
        raise InputError(f"{path}: no such file") from None
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None


def decode(data: bytes, path: Path) -> str:
    """Text in UTF-8, UTF-16 or Windows' western code page, with every line end as a newline.

    The encoding is the first in which all the bytes are valid. The detector is given next to no
    sample to rank them by language, as it takes a short table or a lone `½` for another script.
    """
    zero = data.find(0, 0, 200)  # only UTF-16 has any, in the high byte of an ASCII character
    unmarked = NARROW if zero < 0 else ["utf_16_le" if zero % 2 else "utf_16_be"]
    match = charset_normalizer.from_bytes(
        data,
        cp_isolation=MARKED + unmarked,
        steps=1,
        chunk_size=1,
        threshold=math.inf,
        preemptive_behaviour=False,
    ).best()
    if match is None or "\0" in (text := str(match)):
        raise InputError(f"{path}: is not a text file in UTF-8, UTF-16 or cp1252")
    return text.replace("\r\n", "\n").replace("\r", "\n").lstrip("\ufeff").rstrip("\x1a")


def encoded_like(text: str, original: bytes) -> bytes:
    """The text with the line ends of `original`, in UTF-8 if that is, and else for Windows."""
    text = text.replace("\n", "\r\n") if b"\r" in original else text
    is_utf8 = original.decode(errors="ignore").encode() == original
    return text.encode("utf-8" if is_utf8 else "cp1252", errors="replace")


def read_text(path: Path, most: int) -> str:
    return decode(read_bytes(path, most), path)


def read_json(text: str, path: Path) -> Any:
    try:
        return json.loads(text)
    except json.JSONDecodeError as error:
        raise InputError(f"{path}, line {error.lineno}: is not valid JSON: {error.msg}") from None


def need_package(path: Path, package: str, extra: str) -> None:
    if find_spec(package) is None:
        raise InputError(
            f"{path}: needs the optional package {package}, of Linewright's extra '{extra}': "
            f"pip install {package}"
        )


def check_workbook(path: Path) -> None:
    """Refuse a workbook that is damaged, or that unpacks to more than the limit."""
    with refusing(f"{path}: is not a readable xlsx workbook"), zipfile.ZipFile(path) as workbook:
        size = sum(member.file_size for member in workbook.infolist())
    if size > limits.UNPACKED_BYTES:
        most = limits.UNPACKED_BYTES // limits.MEGABYTE
        raise InputError(f"{path}: unpacks to more than the limit of {most} MB")


def composed(text: str) -> str:
    """macOS saves `é` as `e` and an accent. Names are compared with each as one character."""
    return unicodedata.normalize("NFC", text)


def tidy_name(name: object, own_id: str) -> str:
    """A name fit to print on one line. It is empty if it says no more than the id."""
    given = composed(name) if isinstance(name, str) else ""
    text = " ".join("".join(c if c.isprintable() else " " for c in given).split())
    return "" if text == own_id else text


def label_fault(text: str) -> str | None:
    """Why `text` cannot stand as an id in a result table, if it cannot."""
    if text.lstrip()[:1] in ("=", "+", "-", "@"):
        return f"a spreadsheet would run {text!r} as a formula; start it with a letter or a digit"
    if not text.strip() or not text.replace("\xa0", " ").isprintable():
        return f"{text!r} is empty or holds a control character"
    return None
