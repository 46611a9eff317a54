"""The statements of a MATLAB case file. Arithmetic on its tables is worked out; nothing is run."""

import re
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from linewright.formats.matpower.arithmetic import assign_cells, evaluate, row_of_numbers
from linewright.formats.matpower.variables import Table, Variables
from linewright.study import limits
from linewright.study.errors import InputError
from linewright.study.text import read_text

_STRING = r"'(?:[^'\n]|'')*'|\"[^\"\n]*\""
_CODE = re.compile(rf"(?:[^%#'\".]+|\.(?!\.\.)|(?<![\w\])}}])(?:{_STRING})|['\"])*")
_HEADER = re.compile(r"function\s+(?:\[([^\]]*)\]|(\w+))\s*=.*", re.DOTALL)
_ASSIGNMENT = re.compile(r"([A-Za-z]\w*(?:\.\w+)*)\s*(\([^\n]*?\))?\s*=(?!=)\s*(.*)", re.DOTALL)
_COLUMN_NAMES = re.compile(r"\[([\w\s,~]*)\]\s*=\s*(\w+)(?:\(\))?")
_KEYWORD = re.compile(
    r"(if|elseif|else|end|endif|endfunction|return|for|while|switch|try)\b(.*)", re.DOTALL
)
_BRACKET = rf"(?<![\w\])}}])(?:{_STRING})|[\[\]{{}}()]"
_INSIDE, _OUTSIDE = re.compile(_BRACKET), re.compile(rf"{_BRACKET}|[;,\n]")
_BETWEEN = re.compile(r"[\s;,]*")

_ROW_START = re.compile(r"[\[;\n][ \t\v,]*[^\s;,\]]")
JOINED = "\v"  # stands for a line end that `...` continues


@dataclass
class Fields:
    """A case's fields: tables of numbers, the first text in each row of a cell array, the rest."""

    tables: dict[str, Table] = field(default_factory=dict)
    texts: dict[str, list[str]] = field(default_factory=dict)
    others: list[str] = field(default_factory=list)
    rows_written: dict[str, int] = field(default_factory=dict)  # by a count apart from the parser


def read_m_file(path: Path, needed: set[str]) -> Fields:
    """A fault in a field that is not `needed` only puts that field among the others."""
    lines = read_text(path, limits.CASE_BYTES).split("\n")
    code, script = _without_comments(lines), _Script(path, lines, needed)
    line, at = 1, 0
    while not script.has_returned:
        start = _end(_BETWEEN, code, at)
        if start == len(code):
            break
        line += _line_ends(code[at:start])
        at = _statement_end(code, start, f"{path}, line {line}")
        try:
            script.follow(code[start:at].strip(), line)
        except ValueError as error:
            raise InputError(
                f"{path}, line {line}: `{lines[line - 1].strip()[:60]}` is MATLAB code that may "
                f"change the tables, and is never run ({error}); load the case in MATPOWER and "
                "write it out with savecase"
            ) from None
        line += _line_ends(code[start:at])
    return script.fields()


class _Script:
    def __init__(self, path: Path, lines: list[str], needed: set[str]) -> None:
        self.path, self.lines, self.needed = path, lines, needed
        self.variables, self.found = Variables(), Fields()
        self.prefix, self.has_header, self.has_returned = "mpc.", False, False
        # For each open `if`: whether this branch holds, and whether none after it can.
        self.conditions: list[tuple[bool, bool]] = []

    def fields(self) -> Fields:
        for name, value in self.variables.items():
            if name.startswith(self.prefix) and isinstance(value, Table):
                self.found.tables[name.removeprefix(self.prefix)] = value
        return self.found

    @property
    def is_followed(self) -> bool:
        return all(holds for holds, _ in self.conditions)

    def follow(self, statement: str, line: int) -> None:
        if keyword := _KEYWORD.fullmatch(statement):
            self._branch(keyword[1], keyword[2].strip(), line)
        elif not self.is_followed:
            return
        elif (header := _HEADER.fullmatch(statement)) and not self.has_header:
            outputs = (header[1] or header[2] or "").replace(",", " ").split()
            self.prefix, self.has_header = f"{outputs[0]}." if len(outputs) == 1 else "", True
        elif statement == "define_constants":
            self.variables.define_constants()
        elif names := _COLUMN_NAMES.fullmatch(statement):
            self.variables.name_columns(names[2], names[1].replace(",", " ").split())
        elif (assignment := _ASSIGNMENT.fullmatch(statement)) and assignment[2]:
            assign_cells(assignment[1], assignment[2], assignment[3], self.variables)
        elif assignment:
            self._assign(assignment[1], assignment[3], line)
        else:
            raise ValueError("it is no assignment")

    def _branch(self, word: str, rest: str, line: int) -> None:
        if word in ("for", "while", "switch", "try"):
            raise ValueError(f"'{word}' is not followed")
        if word == "return":
            self.has_returned = self.is_followed
        elif word.startswith("end"):
            del self.conditions[-1:]
        elif word != "if" and not self.conditions:
            raise ValueError("no 'if' is open")
        else:
            settled = not self.is_followed if word == "if" else self.conditions.pop()[1]
            test = np.ones(1) if settled or word == "else" else evaluate(rest, self.variables)
            holds = not settled and bool(test.size and test.all())
            self.conditions.append((holds, settled or holds))
            if word == "else" and rest:
                self.follow(rest, line)

    def _assign(self, name: str, value: str, line: int) -> None:
        field_name, is_field = name.removeprefix(self.prefix), name.startswith(self.prefix)
        if f"{name}." == self.prefix and re.fullmatch(r"struct(\(\))?|\[\]", value):
            for old in [old for old in self.variables if old.startswith(self.prefix)]:
                del self.variables[old]
            return
        if f"{name}." == self.prefix:
            raise ValueError("it replaces the whole case")
        is_needed = is_field and field_name in self.needed
        try:
            self.variables[name] = self._value(name, value, line, is_field)
        except (ValueError, InputError):
            if is_needed or not (is_field or re.fullmatch(_STRING, value)):
                raise
            self.variables.pop(name, None)
            if is_field and value.startswith("{"):
                self.found.texts[field_name] = _first_texts(value)
            elif is_field and not re.fullmatch(_STRING, value):
                self.found.others.append(field_name.split(".")[0])

    def _value(self, name: str, value: str, line: int, is_field: bool) -> Table | np.ndarray:
        field_name = name.removeprefix(self.prefix)
        self.found.rows_written.pop(field_name, None)
        is_literal = value.startswith("[") and value.find("]") == len(value) - 1
        if not is_literal or name in value:
            matrix = evaluate(re.sub(r"\n", ";", value), self.variables)
            place = [f"{self.path}, line {line}"] * len(matrix)
            return Table((matrix * 1.0).tolist(), place) if is_field else matrix
        table = Table([], [], _column_names(self.lines, line))
        if is_field:
            self.found.rows_written[field_name] = len(_ROW_START.findall(value))
        for text in value[1:-1].split("\n"):
            for part in text.split(";"):
                place_of_row = f"{self.path}, line {line}"
                try:
                    row = row_of_numbers(part, self.variables)
                except ValueError as error:
                    raise InputError(f"{place_of_row}: {error}") from None
                if row:
                    table.rows.append(row)
                    table.places.append(place_of_row)
                line += part.count(JOINED)
            line += 1
        return table


def _first_texts(cell_array: str) -> list[str]:
    """The first text of each row, or every text of an array that is one row."""
    rows: list[list[str]] = [[]]
    for token in re.findall(rf"{_STRING}|[;\n]", cell_array):
        if token in ";\n":
            rows.append([])
        else:
            rows[-1].append(token[1:-1].replace("''", "'"))
    rows = [row for row in rows if row]
    return rows[0] if len(rows) == 1 else [row[0] for row in rows]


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


def _statement_end(code: str, at: int, place: str) -> int:
    depth = 0
    while match := (_INSIDE if depth else _OUTSIDE).search(code, at):
        if match[0] in (";", ",", "\n"):
            return match.start()
        if match[0] in ("[", "{", "("):
            depth += 1
        elif match[0] in ("]", "}", ")"):
            depth -= 1
        at = match.end()
    if depth:
        raise InputError(
            f"{place}: the bracket opened here is never closed; is the file cut short?"
        )
    return len(code)


def _column_names(lines: list[str], line: int) -> list[str]:
    """PowerModels names a table's columns in a comment just above it."""
    for above in reversed(lines[max(0, line - 20) : line - 1]):
        if above.strip().startswith("%column_names%"):
            return above.replace("%column_names%", " ").replace(",", " ").split()
        if above.strip() and not above.strip().startswith("%"):
            break
    return []
