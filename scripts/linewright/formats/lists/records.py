"""The lines of a `.sub`, `.con` or `.mon` file, each as words that are taken one by one."""

import math
import re
from collections.abc import Iterator
from pathlib import Path

from linewright.study import limits
from linewright.study.errors import InputError
from linewright.study.text import read_text

_WORD = re.compile(r"""'([^']*)'|"([^"]*)"|(/|!|#)|([^\s,'"/!]+)|(['"])""")


class Record:
    """Key words go in any letter case. `/`, `!`, `#` and a leading `COM` start a comment."""

    def __init__(self, place: str, line: str) -> None:
        self.place, self.line, self.words = place, line.strip(), list[str]()
        for match in _WORD.finditer("" if line.upper().split()[:1] == ["COM"] else line):
            if match[3]:
                break
            if match[5]:
                raise self.fault("a quote is not closed")
            self.words.append((match[1] or match[2] or match[4] or "").strip())

    def fault(self, cause: str) -> InputError:
        return InputError(f"{self.place}: `{self.line[:70]}`: {cause}")

    def takes(self, *keys: str) -> bool:
        """Whether the next word is one of these. If so, it is taken."""
        if found := bool(self.words) and self.words[0].upper() in keys:
            del self.words[0]
        return found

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
        try:
            if math.isfinite(value := float(word)):
                return value
        except ValueError:
            pass
        raise self.fault(f"{what} must be a number, not '{word}'")

    def finish(self) -> None:
        if self.words:
            raise self.fault(f"'{' '.join(self.words)}' cannot be honoured")


def read_records(path: Path) -> Iterator[Record]:
    lines = enumerate(read_text(path, limits.TABLE_BYTES).split("\n"), 1)
    records = [Record(f"{path}, line {number}", line) for number, line in lines]
    return (record for record in records if record.words)


def block(start: Record, records: Iterator[Record]) -> Iterator[Record]:
    """The records up to its END."""
    for record in records:
        if record.takes("END"):
            return record.finish()
        yield record
    raise start.fault("its END is missing; is the file cut short?")
