"""A PyPSA network's tables, from a folder of CSV files that a spreadsheet may have saved."""

import io
import math
from collections import Counter
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

import pandas as pd

from linewright.formats.case import files_of
from linewright.formats.pypsa import attributes
from linewright.formats.pypsa.attributes import HARMLESS_TABLES, TABLES, Schema
from linewright.formats.pypsa.tables import TRUTH, Tables
from linewright.study import limits
from linewright.study.errors import InputError, counted
from linewright.study.margins import margin_rows
from linewright.study.numbers import parse_number, readings, without_currency
from linewright.study.sheets import Sheet, cell_text, column_key, read_sheet
from linewright.study.text import composed, read_text

LABELS = ("period", "timestep", "snapshot", "snapshots", "name")  # of a series' rows
SNAPSHOT_COLUMNS = (*LABELS, "objective", "stores", "generators", "weightings")
CURVE_X = ("p_pu", "p_dispatch_pu", "p_nom", "s_nom", "e_nom")
WORDS = TRUTH | {"": math.nan, "nan": math.nan, "inf": math.inf, "-inf": -math.inf}


def read_folder(folder: Path) -> Tables:
    tables = Tables(folder)
    files = [file for file in files_of(folder) if not file.name.startswith(".")]
    for file in sorted(files, key=lambda file: "-" in file.stem):  # the series come last
        table, _, attribute = file.stem.lower().partition("-")
        if not (text := read_text(file, limits.CASE_BYTES)).strip(' \n",;'):
            tables.notes.append(f"{file.name} is empty")
        elif table in TABLES and not attribute:
            _add_static(tables, table, file, TABLES[table])
        elif table == "snapshots" and not attribute:
            tables.snapshots = _snapshots(file)
        elif table == "network" and "pypsa_version" in text:
            sheet = read_sheet(file, lambda title: title == "pypsa_version")
            tables.version = "".join(_texts(sheet, sheet.header.index("pypsa_version"))[:1])
        elif attribute.endswith("-pw"):
            _add_curves(tables, table, attribute.removesuffix("-pw"), file)
        elif attributes.needs_series(table, attribute):
            _add_series(tables, table, attribute, file, text)
        elif table not in HARMLESS_TABLES:
            tables.unread.append((table, attribute))
    return tables


def _add_static(tables: Tables, table: str, file: Path, schema: Schema) -> None:
    sheet = read_sheet(file, lambda title: schema.knows(schema.attribute(title)))
    # A spelling does not take the place of a column that has the attribute's exact name.
    spelt = {given: schema.attribute(given) for given in sheet.header}
    titles = [given if spelt[given] in sheet.header else spelt[given] for given in sheet.header]
    _refuse_repeats(sheet, titles)
    name_at = titles.index("name") if "name" in titles else _first_filled(sheet)
    columns = {at: title for at, title in enumerate(titles) if title and at != name_at}
    figures = [at for at, t in columns.items() if schema.knows(t) and not attributes.is_text(t)]
    needed = [name_at, *(at for at, title in columns.items() if title in ("bus", "bus0"))]
    sheet = _without_margins(tables, sheet, figures, needed)
    tables.static[table] = _frame(sheet, columns, figures, _texts(sheet, name_at))
    tables.in_file[table] = len(sheet.rows)


def _snapshots(file: Path) -> pd.DataFrame:
    sheet = _sheet_with(file, lambda title: column_key(title) in SNAPSHOT_COLUMNS)
    columns = {at: column_key(title) for at, title in enumerate(sheet.header) if title}
    weights = [at for at, title in columns.items() if title in SNAPSHOT_COLUMNS[len(LABELS) :]]
    return _frame(sheet, columns, weights)


def _frame(
    sheet: Sheet, columns: dict[int, str], figures: list[int], index: list[str] | None = None
) -> pd.DataFrame:
    """These columns, under their titles. Those among the `figures` are numbers, and others text."""
    numbers = _numbers(sheet, figures)
    cells = {title: numbers.get(at) or _texts(sheet, at) for at, title in columns.items()}
    return pd.DataFrame(cells, index=index)


def _add_series(tables: Tables, table: str, attribute: str, file: Path, text: str) -> None:
    names = tables.names(table)
    frame = _as_pypsa_writes_it(text, names)
    if frame is None or len(frame) != len(tables.snapshots):
        frame = _as_any_table(tables, file, names)
    if not len(frame.columns):
        tables.notes.append(f"{file.name} has no column of values")
        return
    if not len(tables.snapshots):
        tables.snapshots = pd.DataFrame({"snapshot": frame.index})
    if len(frame) != len(tables.snapshots) or frame.empty:
        raise InputError(
            f"{file}: has {counted(len(frame), 'row')}, and the network has "
            f"{counted(len(tables.snapshots), 'snapshot')}; a series needs a row for each"
        )
    # Rows that a spreadsheet has sorted go back to their snapshots, by label or by place.
    labels = [tables.snapshots[column].tolist() for column in LABELS if column in tables.snapshots]
    for order in (*labels, [str(place) for place in range(len(frame))]):
        if frame.index.is_unique and set(frame.index) == set(order):
            frame = frame.loc[order]
            break
    tables.series[table, attribute] = frame


def _as_pypsa_writes_it(text: str, names: set[str]) -> pd.DataFrame | None:
    """A series of plain numbers under known names, read at the speed that a year of them needs."""
    with suppress(ValueError):
        header = pd.read_csv(io.StringIO(text), header=None, nrows=1, dtype=str, na_filter=False)
        titles = header.iloc[0].tolist()[1:]
        if titles and names.issuperset(titles):
            only_blanks = {"keep_default_na": False, "na_values": [""]}
            frame = pd.read_csv(io.StringIO(text), index_col=0, converters={0: str}, **only_blanks)
            if frame.columns.tolist() == titles:
                return frame.astype(float).rename(index=str)
    return None


def _as_any_table(tables: Tables, file: Path, names: set[str]) -> pd.DataFrame:
    spellings = {composed(name): name for name in names}
    sheet = _sheet_with(file, lambda title: composed(title) in spellings)
    _refuse_repeats(sheet, sheet.header)
    label_at = _first_filled(sheet)
    columns = {
        at: spellings.get(composed(title), title)
        for at, title in enumerate(sheet.header)
        if composed(title) in spellings or (title and at > label_at and title not in LABELS)
    }
    if len(sheet.rows) != len(tables.snapshots):
        sheet = _without_margins(tables, sheet, list(columns), needed=[label_at])
    known = _numbers(sheet, [at for at, name in columns.items() if name in names])
    numbers = {name: known.get(at, math.nan) for at, name in columns.items()}
    labels = [""] * len(sheet.rows) if label_at in columns else _texts(sheet, label_at)
    return pd.DataFrame(numbers, index=labels)


def _add_curves(tables: Tables, table: str, attribute: str, file: Path) -> None:
    """The header has two rows: each component's name twice, and below it those of its x and y."""
    sheet = read_sheet(file, lambda title: column_key(title) == "name")
    if not sheet.rows or attribute not in (axes := sheet.rows[0][1]):
        raise InputError(f"{file}: needs a row of names, and below it one that has {attribute}")
    columns = [at for at, axis in enumerate(axes) if axis == attribute or axis in CURVE_X]
    body = Sheet(sheet.place, sheet.header, sheet.rows[1:])
    _refuse_stray_cells(body)
    numbers = _numbers(body, [at for at in columns if at < len(sheet.header)])
    for name in dict.fromkeys(sheet.header[at] for at in numbers):
        pair = [at for at in numbers if sheet.header[at] == name]
        pair.sort(key=lambda at: axes[at] == attribute)
        if [axes[at] == attribute for at in pair] != [False, True]:
            raise InputError(f"{file}: '{name}' needs two columns, of which one is {attribute}")
        points = list(zip(numbers[pair[0]], numbers[pair[1]], strict=True))
        tables.add_curve((table, attribute), name, points, str(file))


def _sheet_with(file: Path, known: Callable[[str], bool]) -> Sheet:
    """Read a table whose header has a known title.

    If no row has a known title, the header is the first row with most words in it.
    """
    try:
        sheet = read_sheet(file, known)
    except InputError:
        sheet = read_sheet(file, lambda title: bool(title) and not readings(title))
    _refuse_stray_cells(sheet)
    return sheet


def _without_margins(tables: Tables, sheet: Sheet, figures: list[int], needed: list[int]) -> Sheet:
    """A row that has its name and its bus is a component, even if it is the sum of the others."""
    _refuse_stray_cells(sheet)
    margins = margin_rows(sheet.rows, figures, needed, sheet.marks(figures))
    rows = []
    for number, cells in sheet.rows:
        is_component = len(needed) > 1 and all(cells[at] is not None for at in needed)
        if number in margins and (margins[number] == "units" or not is_component):
            file = Path(sheet.place).name
            tables.notes.append(f"{file}, row {number}: is skipped, as it holds {margins[number]}")
        else:
            rows.append((number, cells))
    return Sheet(sheet.place, sheet.header, rows)


def _numbers(sheet: Sheet, columns: list[int]) -> dict[int, list[float]]:
    """The values of these columns, with NaN for an empty cell."""
    marks, found = sheet.marks(columns), {at: list[float]() for at in columns}
    for number, cells in sheet.rows:
        for at, values in found.items():
            text = without_currency(cell_text(cells[at]))
            try:
                word = text.lower()
                values.append(WORDS[word] if word in WORDS else parse_number(text, marks))
            except ValueError as error:
                place = f"{sheet.place}, row {number}, column {sheet.header[at]}"
                raise InputError(f"{place}: {error}") from None
    return found


def _refuse_repeats(sheet: Sheet, titles: list[str]) -> None:
    for title, uses in Counter(titles).items():
        if title and uses > 1:
            raise InputError(f"{sheet.place}: the column {title} is there twice")


def _first_filled(sheet: Sheet) -> int:
    """The first column that is not empty from top to bottom."""
    return next((at for at, title in enumerate(sheet.header) if title or any(_texts(sheet, at))), 0)


def _refuse_stray_cells(sheet: Sheet) -> None:
    if faults := sheet.overflowing():
        raise InputError(*faults.values())


def _texts(sheet: Sheet, at: int) -> list[str]:
    return [cell_text(cells[at]) for _, cells in sheet.rows]
