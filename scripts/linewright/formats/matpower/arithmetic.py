"""The arithmetic that cases hold in their tables, such as `50/3` or `135/sqrt(3)`."""

import math
import re
from collections.abc import Callable

_TOKEN = re.compile(r"(\s*)((?:\d+\.?\d*|\.\d+)(?:[eEdD][-+]?\d+)?|[A-Za-z_]\w*|\S)", re.ASCII)
_CONSTANTS = {"Inf": math.inf, "inf": math.inf, "NaN": math.nan, "nan": math.nan, "pi": math.pi}
_FUNCTIONS: dict[str, Callable[[float], float]] = {
    "sqrt": math.sqrt,
    "abs": abs,
    "sin": math.sin,
    "cos": math.cos,
    "tan": math.tan,
    "acos": math.acos,
    "exp": math.exp,
}


def row_of_numbers(text: str) -> list[float]:
    """One row of a MATLAB matrix. Raises ValueError, with the cause, on anything else."""
    if "_" not in text:
        try:
            return [float(word) for word in text.replace(",", " ").split()]
        except ValueError:
            pass
    try:
        return _Parser(text).row()
    except (OverflowError, RecursionError):
        raise ValueError("this arithmetic is too large to evaluate") from None


class _Parser:
    def __init__(self, text: str) -> None:
        found = _TOKEN.findall(text)
        self.words = [word for _, word in found] + ["", ""]
        self.spaced = [bool(space) for space, _ in found] + [True, True]
        self.at = 0

    def row(self) -> list[float]:
        values = []
        while self.words[self.at]:
            if not self.take(","):
                values.append(self.sum(nested=False))
                if not self.spaced[self.at] and self.words[self.at] != ",":
                    raise ValueError(f"'{self.words[self.at]}' has no place in a number")
        return values

    def take(self, *words: str) -> str:
        word = self.words[self.at] if self.words[self.at] in words else ""
        self.at += bool(word)
        return word

    def sum(self, nested: bool) -> float:
        value = self.product()
        # In a matrix, `1 -2` is two elements and `1 - 2` is one.
        while nested or not self.spaced[self.at] or self.spaced[self.at + 1]:
            if not (sign := self.take("+", "-")):
                break
            value += self.product() * (1 if sign == "+" else -1)
        return value

    def product(self) -> float:
        value = self.signed(self.power)
        while operator := self.take("*", "/"):
            factor = self.signed(self.power)
            value = value * (factor if operator == "*" else 1 / factor if factor else math.inf)
        return value

    def signed(self, operand: Callable[[], float]) -> float:
        if sign := self.take("+", "-"):
            return self.signed(operand) * (1 if sign == "+" else -1)
        return operand()

    def power(self) -> float:
        value = self.atom()
        while self.take("^"):
            value = math.pow(value, self.signed(self.atom))
        return value

    def atom(self) -> float:
        word = self.words[self.at]
        self.at += 1
        if word in _CONSTANTS:
            return _CONSTANTS[word]
        if word == "(" or (word in _FUNCTIONS and self.take("(")):
            value = self.sum(nested=True)
            if not self.take(")"):
                raise ValueError("a bracket is not closed")
            return _FUNCTIONS.get(word, float)(value)
        if re.match(r"\.?[0-9]", word):
            return float(word.lower().replace("d", "e"))
        raise ValueError(f"'{word}' is not a number" if word else "a number is missing")
