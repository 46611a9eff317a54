"""The lines of a `.sub`, `.con` or `.mon` file, each as words that are taken one by one."""

import math
import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import TypeVar

from linewright.study import limits
from linewright.study.errors import InputError, UnknownName
from linewright.study.text import read_text

# A quoted word ends at the first quote that a gap follows, so it may hold an apostrophe.
_WORD = re.compile(
    r"""(['"])(?P<quoted>.*?)\1(?=[\s,/!]|$)|(?P<comment>[/!#])"""
    r"""|(?P<plain>[^\s,'"/!]+(?:'[^\s,'"/!]+(?=[\s,/!]|$))?)|['"]"""
)
_COMMENT = re.compile(r"COM(MENT)?(?![A-Z0-9])", re.IGNORECASE)
CIRCUIT = "CIRCUIT", "CKT", "CIRCUITS"
# How buses and branches are named from here on. Either way is always understood.
MODES = "BUSNAMES", "BUSNUMBERS", "BRANCHNAMES", "BRANCHNUMBERS"

T = TypeVar("T")


class Record:
    """Key words go in any letter case. `/`, `!`, `#` and a leading `COM` start a comment."""

    def __init__(self, place: str, line: str) -> None:
        self.place, self.line, self.words = place, line.strip(" \t\r\x1a"), list[str]()
        for match in _WORD.finditer("" if _COMMENT.match(self.line) else self.line):
            if match["comment"] == "#" and self.words[-1:] and self.words[-1].upper() in CIRCUIT:
                self.words.append(self.line[match.start() :].split()[0])
            if match["comment"]:
                break
            if match["quoted"] is not None or match["plain"]:
                self.words.append((match["quoted"] or match["plain"] or "").strip())
            elif not self.line.upper().startswith("CONTINGENCY"):  # whose label is only a label
                raise self.fault("a quote is not closed")

    def fault(self, cause: str) -> InputError:
        return InputError(f"{self.place}: `{self.line[:70]}`: {cause}")

    def takes(self, *keys: str) -> bool:
        """Whether the next word is one of these. If so, it is taken."""
        if found := bool(self.words) and self.words[0].upper() in keys:
            del self.words[0]
        return found

    def find(self, look_up: Callable[[str], T], name: str) -> T:
        try:
            return look_up(name)
        except UnknownName as error:
            raise self.fault(str(error)) from None

    def ends_with(self, key: str) -> bool:
        """Whether the last word is this one. If so, it is taken."""
        if found := bool(self.words) and self.words[-1].upper() == key:
            del self.words[-1]
        return found

    def has(self, *keys: str) -> bool:
        return any(word.upper() in keys for word in self.words)

    def needs(self, *keys: str) -> None:
        if not self.takes(*keys):
            found = f"'{self.words[0]}'" if self.words else "the end of the line"
            raise self.fault(f"{keys[0]} is expected in place of {found}")

    def word(self, what: str) -> str:
        if not self.words:
            raise self.fault(f"{what} is missing")
        return self.words.pop(0)

    def number(self, what: str) -> float:
        word = self.word(what)
        with suppress(ValueError):
            if math.isfinite(value := float(word)):
                return value
        raise self.fault(f"{what} must be a number, not '{word}'")

    def finish(self) -> None:
        if self.words:
            raise self.fault(f"'{' '.join(self.words)}' cannot be honoured")


def read_records(path: Path) -> Iterator[Record]:
    lines = enumerate(read_text(path, limits.TABLE_BYTES).split("\n"), 1)
    records = [Record(f"{path}, line {number}", line) for number, line in lines]
    return (record for record in records if record.words and not record.takes(*MODES))


def block(start: Record, records: Iterator[Record]) -> Iterator[Record]:
    """The records up to its END."""
    for record in records:
        if record.takes("END"):
            return record.finish()
        yield record
    raise start.fault("its END is missing; is the file cut short?")


def pass_over(start: Record, records: Iterator[Record]) -> None:
    """Read on to the END of a block that plays no part."""
    list(block(start, records))
