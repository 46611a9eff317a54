"""The arithmetic that cases hold, from `135/sqrt(3)` to `mpc.bus(:, [PD, QD]) / 1e3`.

Every value is a matrix. Only the operators and functions named here exist, and none has an effect.
"""

import math
import re
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np

from linewright.formats.matpower.variables import Matrix, Table, Variables

T = TypeVar("T")
LONGEST_RANGE = 2_000_000
_TOKEN = re.compile(
    r"(\s*)((?:\d+(?:\.(?![*/^])\d*)?|\.\d+)(?:[eEdD][-+]?\d+)?|[A-Za-z_]\w*(?:\.[A-Za-z]\w*)*"
    r"|\.[*/^]|[<>=~]=|&&|\|\||\S)",
    re.ASCII,
)
_CONSTANTS = {"Inf": math.inf, "inf": math.inf, "NaN": math.nan, "nan": math.nan, "pi": math.pi}
_CONSTANTS |= {"true": True, "false": False}
_FUNCTIONS: dict[str, Callable[[Matrix], Matrix]] = {
    **{name: getattr(np, name) for name in ("sqrt", "abs", "exp", "isinf", "isnan")},
    **{name: getattr(np, name) for name in ("sin", "cos", "tan", "asin", "acos", "atan")},
    "find": lambda value: np.flatnonzero(value.T)[:, None] + 1.0,
}
_COMPARISONS = {"==": np.equal, "~=": np.not_equal, "<": np.less, ">": np.greater}
_COMPARISONS |= {"<=": np.less_equal, ">=": np.greater_equal}
# From the loosest binding to the tightest.
_LOGIC: tuple[dict[str, Any], ...] = (
    dict.fromkeys(("|", "||"), np.logical_or),
    dict.fromkeys(("&", "&&"), np.logical_and),
    _COMPARISONS,
)


def row_of_numbers(text: str, known: Variables) -> list[float]:
    """One row of a table. Like all here, it raises ValueError, with the cause, on anything else."""
    if "_" not in text:
        with suppress(ValueError):
            return [float(word) for word in text.replace(",", " ").split()]
    row = evaluate(f"[{text}]", known)
    if len(row) != 1:
        raise ValueError("a table is written inside a row of another")
    return list(row[0].astype(float).tolist())


def evaluate(text: str, known: Variables) -> Matrix:
    parser = _Parser(text, known)
    return parser.whole(parser.expression)


def assign_cells(name: str, index: str, expression: str, known: Variables) -> None:
    """`name(rows, columns) = expression`, which may neither add rows nor delete them."""
    if name not in known:
        raise ValueError(f"{name} is not set yet")
    table, value = known.matrix(name).astype(float), evaluate(expression, known)
    parser, old = _Parser(index, known), known[name]
    where = parser.whole(lambda: parser.index(table))
    if value.size != 1 and np.squeeze(value).shape != np.squeeze(table[where]).shape:
        raise ValueError("the two sides differ in size")
    table[where] = value.item() if value.size == 1 else value.reshape(table[where].shape)
    known[name] = replace(old, rows=table.tolist()) if isinstance(old, Table) else table


class _Parser:
    def __init__(self, text: str, known: Variables) -> None:
        found = _TOKEN.findall(text)
        self.words = [word for _, word in found] + ["", ""]
        self.spaced = [bool(space) for space, _ in found] + [True, True]
        self.known, self.at = known, 0
        self.in_row = False  # where `1 -2` is two elements, and `1 - 2` is one
        self.end: int | None = None

    def whole(self, rule: Callable[[], T]) -> T:
        try:
            with np.errstate(all="ignore"):
                value = rule()
        except RecursionError:
            raise ValueError("this arithmetic is too large to evaluate") from None
        if self.words[self.at]:
            raise ValueError(f"'{self.words[self.at]}' has no place in a number")
        return value

    def take(self, *words: str) -> str:
        word = self.words[self.at] if self.words[self.at] in words else ""
        self.at += bool(word)
        return word

    def expression(self, level: int = 0) -> Matrix:
        if level == len(_LOGIC):
            return self.range()
        value = self.expression(level + 1)
        while operator := self.take(*_LOGIC[level]):
            value = _pairwise(_LOGIC[level][operator], value, self.expression(level + 1))
        return value

    def range(self) -> Matrix:
        value = self.sum()
        if not self.take(":"):
            return value
        first, last = _scalar(value), _scalar(self.sum())
        if not last - first < LONGEST_RANGE:
            raise ValueError("this range is too long")
        return first + np.arange(max(math.floor(last - first) + 1, 0), dtype=float)[None, :]

    def sum(self) -> Matrix:
        value = self.product()
        while not self.in_row or not self.spaced[self.at] or self.spaced[self.at + 1]:
            if not (sign := self.take("+", "-")):
                break
            value = _pairwise(np.add if sign == "+" else np.subtract, value, self.product())
        return value

    def product(self) -> Matrix:
        value = self.signed(self.power)
        while operator := self.take("*", "/", ".*", "./"):
            factor = self.signed(self.power)
            if factor.size != 1 and (operator == "/" or (operator == "*" and value.size != 1)):
                raise ValueError("a product of matrices is not worked out")
            value = _pairwise(np.multiply if "*" in operator else np.divide, value, factor)
        return value

    def signed(self, operand: Callable[[], Matrix]) -> Matrix:
        if sign := self.take("+", "-", "~"):
            value = self.signed(operand)
            return value == 0 if sign == "~" else value * (1.0 if sign == "+" else -1.0)
        return operand()

    def power(self) -> Matrix:
        value = self.atom()
        while operator := self.take("^", ".^"):
            exponent = self.signed(self.atom)
            if operator == "^" and value.size * exponent.size != 1:
                raise ValueError("a power of a matrix is not worked out")
            value = _pairwise(np.power, value, exponent)
        return value

    def atom(self) -> Matrix:
        word = self.words[self.at]
        self.at += bool(word)
        is_called = self.words[self.at] == "(" and not (self.in_row and self.spaced[self.at])
        if word in self.known:
            table = self.known.matrix(word)
            return table[self.index(table)] if is_called else table
        if word == "[":
            return self.matrix()
        if word == "(" or (word in _FUNCTIONS and self.take("(")):
            value = self.nested(self.expression, self.end)
            self.close(")")
            return _FUNCTIONS[word](value * 1.0) if word in _FUNCTIONS else value
        if word in _CONSTANTS or (word == "end" and self.end is not None):
            return np.array([[_CONSTANTS.get(word, self.end)]])
        if re.match(r"\.?[0-9]", word):
            return np.array([[float(word.lower().replace("d", "e"))]])
        raise ValueError(f"'{word}' is not a number" if word.strip("]") else "a number is missing")

    def matrix(self) -> Matrix:
        outer, self.in_row, rows = self.in_row, True, list[list[Matrix]]([[]])
        while self.words[self.at] not in ("]", ""):
            if self.take(";"):
                rows.append([])
            elif not self.take(","):
                rows[-1].append(self.expression())
                if not self.spaced[self.at] and self.words[self.at] not in (",", ";", "]"):
                    raise ValueError(f"'{self.words[self.at]}' has no place in a number")
        self.close("]")
        self.in_row, rows = outer, [row for row in rows if row]
        if sum(part.size for row in rows for part in row) > LONGEST_RANGE:
            raise ValueError("this matrix is too large")
        return np.block(rows) if rows else np.zeros((0, 0))

    def index(self, table: Matrix) -> tuple[Matrix, ...]:
        self.take("(")
        rows = self.subscript(table.shape[0])
        if not self.take(","):
            raise ValueError("a table needs both a row and a column")
        columns = self.subscript(table.shape[1])
        self.close(")")
        if len(rows) * len(columns) > max(table.size, LONGEST_RANGE):
            raise ValueError("this matrix is too large")
        return np.ix_(rows, columns)

    def subscript(self, size: int) -> Matrix:
        if self.take(":"):
            return np.arange(size)
        given = self.nested(self.expression, size).ravel(order="F")
        places = np.flatnonzero(given) + 1 if given.dtype == bool else given
        if not np.isin(places, np.arange(1, size + 1)).all():
            raise ValueError(f"an index is not a whole number from 1 to {size}")
        return places.astype(np.int64) - 1

    def nested(self, rule: Callable[[], Matrix], end: int | None) -> Matrix:
        outer, self.in_row, self.end = (self.in_row, self.end), False, end
        value = rule()
        self.in_row, self.end = outer
        return value

    def close(self, bracket: str) -> None:
        if not self.take(bracket):
            raise ValueError("a bracket is not closed")


def _scalar(value: Matrix) -> float:
    if value.size != 1 or not np.isfinite(value).all():
        raise ValueError("one finite number is needed here")
    return float(value.item())


def _pairwise(operator: Callable[[Matrix, Matrix], Matrix], left: Matrix, right: Matrix) -> Matrix:
    shapes = left.shape, right.shape
    if not any(all(n in (m, 1) for m, n in zip(*s, strict=True)) for s in (shapes, shapes[::-1])):
        raise ValueError("the sizes of two matrices do not agree")
    return operator(left * 1.0, right * 1.0)
