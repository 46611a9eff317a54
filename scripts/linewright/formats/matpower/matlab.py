"""The assignments in a MATLAB case file. Nothing is executed: other statements are refused."""

import re
from dataclasses import dataclass, field
from pathlib import Path

from linewright.formats.matpower.arithmetic import row_of_numbers
from linewright.study import limits
from linewright.study.errors import InputError
from linewright.study.text import read_text

_STRING = r"'(?:[^'\n]|'')*'|\"[^\"\n]*\""
_CODE = re.compile(rf"(?:[^%#'\".]+|\.(?!\.\.)|(?<![\w\])}}])(?:{_STRING})|['\"])*")
_HEADER = re.compile(r"function\s+(?:\[([^\]]*)\]|(\w+))\s*=[^\n;]*")
_ASSIGNMENT = re.compile(r"([A-Za-z]\w*(?:\.\w+)*)[ \t]*=(?!=)[ \t\v]*")
_HARMLESS = re.compile(r"(end|endfunction|define_constants)(?=[ \t]*(;|\n|$))")
_BRACKET = re.compile(rf"{_STRING}|[\[\]{{}}]")
_BETWEEN = re.compile(r"[\s;,]*")
_REST = re.compile(rf"(?:{_STRING}|[^;\n])*")
JOINED = "\v"  # stands for a line end that `...` continues


@dataclass(frozen=True)
class Table:
    """A field's rows, each with the place where it is written."""

    rows: list[list[float]]
    places: list[str]
    column_names: list[str] = field(default_factory=list)


def read_m_file(path: Path, numeric: set[str]) -> tuple[dict[str, Table], list[str]]:
    """The `numeric` fields that the file sets, and the names of all the others."""
    lines = read_text(path, limits.CASE_BYTES).split("\n")
    code = _without_comments(lines)
    tables: dict[str, Table] = {}
    others: list[str] = []
    prefix, line, at = "mpc.", 1, 0
    while True:
        start = _end(_BETWEEN, code, at)
        line += _line_ends(code[at:start])
        if start == len(code) or re.match(r"return\b", code[start : start + 7]):
            return tables, list(dict.fromkeys(others))
        header, assignment = _HEADER.match(code, start), _ASSIGNMENT.match(code, start)
        if header and not tables:
            outputs = (header[1] or header[2] or "").replace(",", " ").split()
            prefix, at = f"{outputs[0]}." if len(outputs) == 1 else "", header.end()
        elif harmless := _HARMLESS.match(code, start):
            at = harmless.end()
        elif assignment and assignment[1].startswith(prefix):
            name = assignment[1].removeprefix(prefix)
            at = _value_end(code, assignment.end(), f"{path}, line {line}")
            if name in numeric:
                if code[at : _end(_REST, code, at)].strip()[:1] not in ("", ","):
                    raise _refusal(path, line, lines)
                value = code[assignment.end() : at]
                tables[name] = _table(value, path, line, _column_names(lines, line))
            else:
                at = _end(_REST, code, at)
                others.append(name.split(".")[0])
        else:
            raise _refusal(path, line, lines)
        line += _line_ends(code[start:at])


def _refusal(path: Path, line: int, lines: list[str]) -> InputError:
    return InputError(
        f"{path}, line {line}: `{lines[line - 1].strip()[:60]}` is MATLAB code, which may change "
        "the tables and is never run; load the case in MATPOWER and write it out with savecase"
    )


def _end(pattern: re.Pattern[str], text: str, at: int = 0) -> int:
    match = pattern.match(text, at)
    return match.end() if match else at


def _line_ends(text: str) -> int:
    return text.count("\n") + text.count(JOINED)


def _without_comments(lines: list[str]) -> str:
    parts, depth = [], 0
    for line in lines:
        depth += line.strip() == "%{"
        end = 0 if depth else _end(_CODE, line)
        joined = not depth and line.startswith("...", end)
        parts.append(line[:end].replace(JOINED, " ") + (JOINED if joined else "\n"))
        depth -= bool(depth) and line.strip() == "%}"
    return "".join(parts)


def _value_end(code: str, start: int, place: str) -> int:
    if code[start : start + 1] not in ("[", "{"):
        return _end(_REST, code, start)
    depth = 0
    for match in _BRACKET.finditer(code, start):
        depth += (match[0] in "[{") - (match[0] in "]}")
        if depth == 0:
            return match.end()
    raise InputError(f"{place}: the bracket opened here is never closed; is the file cut short?")


def _table(value: str, path: Path, line: int, column_names: list[str]) -> Table:
    table = Table([], [], column_names)
    for text in value.removeprefix("[").removesuffix("]").split("\n"):
        for part in text.split(";"):
            place = f"{path}, line {line}"
            try:
                row = row_of_numbers(part)
            except ValueError as error:
                raise InputError(f"{place}: {error}") from None
            if row:
                table.rows.append(row)
                table.places.append(place)
            line += part.count(JOINED)
        line += 1
    return table


def _column_names(lines: list[str], line: int) -> list[str]:
    """PowerModels names a table's columns in a comment just above it."""
    for above in reversed(lines[max(0, line - 20) : line - 1]):
        if above.strip().startswith("%column_names%"):
            return above.replace("%column_names%", " ").replace(",", " ").split()
        if above.strip() and not above.strip().startswith("%"):
            break
    return []
