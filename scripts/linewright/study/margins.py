"""The rows that people put round a table: units under its header, and totals at its foot."""

import math
import re
from contextlib import suppress

from linewright.study.numbers import decimal_marks, parse_number, without_currency
from linewright.study.sheets import Cells, Lines

_UNIT = re.compile(
    r"(in )?[(\[]? *(-+|#|%|°|p\.? ?u\.?|per.unit|[kMG]?(Wh?|VA|var|V)|ohms?|Ω|deg(rees)?|km|"
    r"mi(les)?|y(ea)?rs?|h(ours)?|no\.?|n|count|units|share|factor|(t|tonnes|kg) ?(CO[2₂])?|"
    r"(M|million|mio\.?)? ?([$€£]|USD|EUR) ?(M|million|mio\.?)?)(/MW[²2]?h)? *[)\]]?",
    re.IGNORECASE,
)
_TOTAL = re.compile(r"((grand |sub)?totals?|sum|summe|gesamt|somme|suma)\b.{0,20}", re.IGNORECASE)
_STATISTIC = re.compile(
    r"\b(totals?|sum|summe|gesamt|average|avg|mean|(max|min)(imum)?|peak|mittel(wert)?)\b",
    re.IGNORECASE,
)
# With fewer hours, one may be the sum of the others by chance, unless it is above this factor.
HOURS_THAT_NONE_EQUALS, UNLIKELY_FACTOR = 24, 2.0


def margin_rows(
    rows: Lines, figures: list[int], needed: list[int], marks: set[str]
) -> dict[int, str]:
    """What each such row holds, by its number. The lists give the places of columns."""
    found = {}
    if rows:
        cells = [str(cell) for at in figures if (cell := rows[0][1][at]) is not None]
        # With no figures, the first needed column tells. A bare word there is a name, such as `W`.
        first = [str(rows[0][1][at]) for at in needed[:1] if not figures]
        cells += [cell for cell in first if not cell.isalpha()]
        if cells and all(map(_UNIT.fullmatch, cells)):
            found[rows[0][0]] = "units"
    data = [cells for number, cells in rows if number not in found]
    if len(data) > 1 and _is_total(data[-1], data[:-1], needed, marks):
        found[rows[-1][0]] = "totals"
    return found


def summary_rows(rows: Lines, figures: list[int], timing: list[int]) -> list[int]:
    """The numbers of a profile's rows that are no hours, but totals or means of the others.

    Such a row has a word like `Total` where the others have a time, or else have nothing.
    """
    labelled = set[int]()
    for at in timing or [at for at in range(len(rows[0][1])) if at not in figures]:
        words = {number: str(cells[at]) for number, cells in rows if cells[at] is not None}
        found = {number for number, word in words.items() if _STATISTIC.search(word)}
        others = [word for number, word in words.items() if number not in found]
        if timing and others and all(word[0].isdigit() for word in others):
            labelled |= found
        elif len(found) < len(rows) / 2 and (timing or not others):
            labelled |= {number for number in found if _TOTAL.fullmatch(words[number])}
    hours = [(number, cells) for number, cells in rows if number not in labelled]
    if len(hours) > 1 and _is_a_bare_total([cells for _, cells in hours], figures, timing):
        labelled.add(hours[-1][0])
    return sorted(labelled)


def _is_a_bare_total(rows: list[Cells], figures: list[int], timing: list[int]) -> bool:
    """Whether the last row has no time, and its figures are the sums of those above."""
    *above, last = rows
    if any(last[at] is not None for at in timing) or len(above) < 2:
        return False
    marks = decimal_marks(cells[at] for cells in above[:100] for at in figures)
    stated = {at: total for at in figures if (total := _number(last, at, marks))}
    is_percent = any(str(last[at]).endswith("%") for at in figures)
    is_unlikely = max(stated.values(), default=0) > UNLIKELY_FACTOR * (100 if is_percent else 1)
    is_no_chance = bool(timing) or is_unlikely or len(above) >= HOURS_THAT_NONE_EQUALS
    return is_no_chance and _adds_up(stated, above, marks)


def _is_total(last: Cells, above: list[Cells], needed: list[int], marks: set[str]) -> bool:
    """Whether the last row sums those above, or is called a total and is no whole row."""
    labels = [at for at, cell in enumerate(last) if _TOTAL.fullmatch(str(cell))]
    is_whole = all(last[at] is not None and at not in labels for at in needed)
    stated = {at: n for at in range(len(last)) if (n := _number(last, at, marks)) is not None}
    if labels:
        return not is_whole or _adds_up(stated, above, marks)
    # With no label, a row that could be data is one, unless all of three figures or more add up.
    is_no_chance = not is_whole or sum(map(bool, stated.values())) > 2
    return is_no_chance and len(above) > 1 and _adds_up(stated, above, marks)


def _adds_up(stated: dict[int, float], above: list[Cells], marks: set[str]) -> bool:
    return bool(stated) and all(
        math.isclose(total, sum(_number(cells, at, marks) or 0.0 for cells in above), rel_tol=1e-3)
        for at, total in stated.items()
    )


def _number(cells: Cells, at: int, marks: set[str]) -> float | None:
    with suppress(ValueError, IndexError):
        cell = without_currency(text).rstrip("% ") if isinstance(text := cells[at], str) else text
        return parse_number(cell, marks)
    return None
