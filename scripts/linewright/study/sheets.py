"""The cells of a CSV file or a workbook, below the header row."""

import csv
import io
import re
import warnings
from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass
from pathlib import Path

from linewright.study import limits
from linewright.study.errors import InputError, refusing
from linewright.study.numbers import decimal_marks
from linewright.study.text import check_workbook, decode, read_bytes

Cells = list[object]
Lines = list[tuple[int, Cells]]
HEADER_WITHIN_ROWS = 50
# What a spreadsheet leaves where a formula failed, in any language: #N/A, #DIV/0!, #WERT!
_ERROR_CELL = re.compile(r"#(N/?[AVDB]( N/?A)?|NA|[¡¿]?[A-ZÀ-Þ][A-ZÀ-Þ/0_.]+[!?])")


@dataclass(frozen=True)
class Sheet:
    """Each row has a cell under every title. An empty one is None."""

    place: str
    header: list[str]
    rows: Lines

    def overflowing(self) -> dict[int, str]:
        """The fault of each row that has a value beyond the last title."""
        return {
            number: f"{self.place}, row {number}: has more cells than the header; "
            "a decimal comma needs ';' between the cells, or quotes"
            for number, cells in self.rows
            if any(cell is not None for cell in cells[len(self.header) :])
        }

    def marks(self, columns: Collection[int]) -> set[str]:
        """The decimal marks that these columns use."""
        return decimal_marks({cells[at] for _, cells in self.rows for at in columns})


def read_sheet(path: Path, known: Callable[[str], bool]) -> Sheet:
    """The sheet, delimiter and header row that give the most `known` column names."""
    data = read_bytes(path, limits.TABLE_BYTES)
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{path}: is an old or locked Excel file; save it as xlsx or CSV")
    readings = _worksheets(path, data) if data.startswith(b"PK\3\4") else _splittings(path, data)
    found = []
    for place, lines in readings:
        scores = [sum(known(cell_text(c)) for c in row) for _, row in lines[:HEADER_WITHIN_ROWS]]
        if any(scores):
            at = scores.index(max(scores))
            found.append(
                (max(scores), Sheet(place, list(map(cell_text, lines[at][1])), lines[at + 1 :]))
            )
    if not found:
        raise InputError(f"{path}: has no header row")
    best = [sheet for score, sheet in found if score == max(score for score, _ in found)]
    if len({sheet.place for sheet in best}) > 1:
        raise InputError(f"{best[0].place} and {best[1].place}: both look like the table; keep one")
    for _, cells in best[0].rows:
        cells += [None] * (len(best[0].header) - len(cells))
    return best[0]


def column_key(title: str) -> str:
    """`Rating (MW)` and `rating_mw` are the same column."""
    return re.sub(r"[\W_]+", "", title.lower())


def cell_text(cell: object) -> str:
    return "" if cell is None else str(cell)


def _kept(place: str, rows: Iterator[tuple[int, Cells]]) -> Lines:
    lines: Lines = []
    for number, row in rows:
        cells = [c.replace("\u200b", "").strip() or None if isinstance(c, str) else c for c in row]
        filled = [cell for cell in cells if cell is not None]
        if filled and (len(lines) >= limits.TABLE_ROWS or len(cells) > limits.TABLE_COLUMNS):
            raise InputError(
                f"{place}: is beyond the limits of {limits.TABLE_ROWS:,} rows "
                f"and {limits.TABLE_COLUMNS:,} columns"
            )
        if filled and not (len(filled) == 1 and _is_comment(cell_text(filled[0]))):
            lines.append((number, cells))
    return lines


def _is_comment(text: str) -> bool:
    return text.startswith("#") and not _ERROR_CELL.fullmatch(text)


def _splittings(path: Path, data: bytes) -> Iterator[tuple[str, Lines]]:
    text = decode(data, path)
    for delimiter in [d for d in ",;\t|" if d in text] or [","]:
        reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
        try:
            yield str(path), _kept(str(path), ((n, list(r)) for n, r in enumerate(reader, 1)))
        except csv.Error as error:
            raise InputError(f"{path}, row {reader.line_num}: {error}") from None


def _worksheets(path: Path, data: bytes) -> list[tuple[str, Lines]]:
    import openpyxl

    check_workbook(path)
    sheets, fault = [], f"{path}: is not a readable xlsx workbook"
    with refusing(fault), warnings.catch_warnings(action="ignore"):
        values = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
        formulas = openpyxl.load_workbook(io.BytesIO(data), read_only=True)
        for sheet, source in zip(values.worksheets, formulas.worksheets, strict=True):
            sheet.reset_dimensions()
            source.reset_dimensions()
            # A formula that was never calculated must not pass for an empty cell.
            rows = (
                [raw if value is None else value for value, raw in zip(*pair, strict=False)]
                for pair in zip(sheet.values, source.values, strict=True)
            )
            place = f"{path}, sheet '{sheet.title}'"
            sheets.append((place, _kept(place, enumerate(rows, 1))))
    return sheets
