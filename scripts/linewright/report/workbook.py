"""The result tables of a study, read back as DataFrames and gathered into one workbook."""

import io
import itertools
from pathlib import Path

import pandas as pd

TABLES = (
    "plan",
    "reasons",
    "futures",
    "operation",
    "flows",
    "outages",
    "prices",
    "ranking",
    "ac_check",
    "iterations",
)
TEXT = ("variant", "id", "block", "future", "outage", "branch", "worst_outage", "most_loaded")
ROWS_IN_A_SHEET = 1_000_000


def read_table(path: Path) -> pd.DataFrame:
    """Ids and names stay text, whatever they look like."""
    table = pd.read_csv(path, dtype=dict.fromkeys(TEXT, str), keep_default_na=False, na_values=[""])
    return table.fillna(dict.fromkeys(TEXT, ""))


def of_all_variants(folder: Path, variants: list[str], name: str) -> pd.DataFrame:
    parts = {variant: read_table(folder / variant / f"{name}.csv") for variant in variants}
    filled = {variant: part for variant, part in parts.items() if len(part)} or parts
    table = pd.concat(filled, names=["variant"]).reset_index(level="variant")
    return table.reset_index(drop=True)


def worst_outages(outages: pd.DataFrame) -> pd.DataFrame:
    """Each stage's outages, each in its worst block, from the highest loading down."""
    ordered = outages.sort_values("loading_before", ascending=False, kind="stable")
    return ordered.drop_duplicates(["stage", "outage"])


def workbook(folder: Path, variants: list[str]) -> bytes:
    from openpyxl import Workbook
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.styles import Font
    from openpyxl.utils import get_column_letter

    tables = {"comparison": read_table(folder / "comparison.csv")}
    tables |= {name: of_all_variants(folder, variants, name) for name in TABLES}
    book = Workbook(write_only=True)

    def as_text(sheet: object, text: str) -> object:
        cell = WriteOnlyCell(sheet, text)
        cell.data_type = "s"  # never a formula or an error code
        return cell

    for name, table in tables.items():
        cells = table.astype(object).where(table.notna() & (table != ""), None)
        rows = cells.itertuples(index=False)
        for part in range(0, len(table), ROWS_IN_A_SHEET):
            sheet = book.create_sheet(f"{name} {part // ROWS_IN_A_SHEET + 1}" if part else name)
            sheet.freeze_panes = "A2"
            header = [WriteOnlyCell(sheet, title) for title in table.columns]
            for at, cell in enumerate(header, 1):
                cell.font = Font(bold=True)
                sheet.column_dimensions[get_column_letter(at)].width = max(12, len(cell.value) + 3)
            sheet.append(header)
            for row in itertools.islice(rows, ROWS_IN_A_SHEET):
                risky = (isinstance(value, str) and value[0] in "=#" for value in row)
                sheet.append(
                    [as_text(sheet, v) if r else v for v, r in zip(row, risky, strict=True)]
                )
    book.save(stream := io.BytesIO())
    return stream.getvalue()
