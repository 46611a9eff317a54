"""Numbers typed with either decimal mark, with or without thousands separators."""

import re
from collections.abc import Iterable

_SPACED_GROUPS = re.compile(r"(?<=\d)[ \xa0\u202f\u2009'’](?=\d{3}(?!\d))")


def without_currency(text: str) -> str:
    """`$63.45` is 63.45, in the unit that its column names."""
    return re.sub(r"^(-?)(?:US)?[$€£]\s*|\s*[$€£]$", r"\1", text)


def readings(text: str) -> dict[str, float]:
    """The value of `text` under each decimal mark that makes it a number."""
    text = _SPACED_GROUPS.sub("", text.replace("−", "-"))
    found = {}
    for mark, group in (".,", ",."):
        whole = rf"(\d+|[1-9]\d{{0,2}}(\{group}\d{{3}})+)"
        if re.fullmatch(rf"[-+]?({whole}(\{mark}\d*)?|\{mark}\d+)([eE][-+]?\d+)?", text, re.ASCII):
            found[mark] = float(text.replace(group, "").replace(mark, "."))
    return found


def decimal_marks(cells: Iterable[object]) -> set[str]:
    """The marks used by the cells that can be read in one way only."""
    found = (
        readings(without_currency(cell).rstrip("% \xa0")) for cell in cells if isinstance(cell, str)
    )
    return {mark for options in found if len(options) == 1 for mark in options}


def parse_number(cell: object, marks: set[str]) -> float:
    """Raises ValueError, with the cause, unless the cell is one number beyond doubt."""
    if isinstance(cell, int | float) and not isinstance(cell, bool):
        return float(cell)
    options = readings(cell) if isinstance(cell, str) else {}
    if not options:
        raise ValueError(f"{str(cell)[:60]!r} is not a number")
    if len(set(options.values())) == 1:
        return next(iter(options.values()))
    if len(marks) == 1:
        return options[next(iter(marks))]
    if not marks and "," not in str(cell):
        return options["."]
    low, high = sorted(options.values())
    raise ValueError(
        f"'{cell}' may mean {low:g} or {high:g}, and no other cell settles the decimal mark"
    )
