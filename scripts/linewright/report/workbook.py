"""The result tables of a study, read back as DataFrames and gathered into one workbook."""

import io
from pathlib import Path
from typing import Any

import pandas as pd

from linewright.report.stored import open_result
from linewright.study.errors import LinewrightError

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
    "short_term",
    "interfaces",
    "margins",
    "ac_overloads",
    "hours",
    "congestion",
    "called_hours",
    "curtailment",
    "future_plans",
    "storage",
)
# Only a variant that asks the question has these.
ANSWERS = (
    "alternatives",
    "alternative_plans",
    "replan",
    "replan_plans",
    "benefits",
    "allocation",
    "headroom",
)
# The columns that hold names, which may look like numbers.
TEXT = (
    "variant",
    "id",
    "block",
    "future",
    "outage",
    "branch",
    "worst_outage",
    "most_loaded",
    "interface",
    "time",
    "caveats",
    "saving_against",
    "area",
    "replaced_by",
    "without",
    *(
        f"{use}_{stop}"
        for use in ("load", "plant")
        for stop in ("block", "outage", "branch", "future")
    ),
)
BUSES = ("bus", "from_bus", "to_bus")
ROWS_IN_A_SHEET = 1_000_000


def read_table(path: Path) -> pd.DataFrame:
    """Ids and names stay text, whatever they look like. Buses are numbers if all of them are."""
    table = _read(path, dtype=dict.fromkeys(TEXT + BUSES, str))
    buses = [column for column in BUSES if column in table]
    if all(table[column].str.fullmatch("0|[1-9][0-9]{0,17}").all() for column in buses):
        has_gaps = table[buses].isna().any(axis=None)  # an interface joins no buses
        table[buses] = table[buses].astype("Int64" if has_gaps else "int64")
    return table.fillna(dict.fromkeys(TEXT, ""))


def read_projects(folder: Path) -> pd.DataFrame:
    """`projects.csv`. Its titles are variants' names, so its columns go by their places."""
    cells = _read(folder / "projects.csv", dtype=str, header=None)
    table = cells[1:].astype(dict.fromkeys(cells.columns[2:], "Int64"))
    return table.set_axis(list(cells.iloc[0]), axis="columns").reset_index(drop=True)


def _read(path: Path, **how: Any) -> pd.DataFrame:
    if not path.is_file():
        way = "its question under 'questions'" if path.stem in ANSWERS else "this release"
        raise LinewrightError(f"{path}: no such file; run the study with {way}")
    return pd.read_csv(path, keep_default_na=False, na_values=[""], **how)


def of_all_variants(folder: Path, variants: list[str], name: str) -> pd.DataFrame:
    variants = (name in ANSWERS and _having(folder, variants, name)) or variants
    parts = {variant: read_table(folder / variant / f"{name}.csv") for variant in variants}
    filled = {variant: part for variant, part in parts.items() if len(part)} or parts
    table = pd.concat(filled, names=["variant"]).reset_index(level="variant")
    return table.reset_index(drop=True)


def _having(folder: Path, variants: list[str], name: str) -> list[str]:
    return [variant for variant in variants if (folder / variant / f"{name}.csv").is_file()]


def worst_outages(outages: pd.DataFrame) -> pd.DataFrame:
    """Each stage's outages, each in its worst block, from the highest loading down."""
    ordered = outages.sort_values("loading_before", ascending=False, kind="stable")
    return ordered.drop_duplicates(["stage", "outage"])


def workbook(folder: Path, variants: list[str]) -> bytes:
    from xlsxwriter import Workbook

    tables = {"comparison": read_table(folder / "comparison.csv")}
    tables["projects"] = read_projects(folder)
    caveats = [
        {"variant": variant, **caveat}
        for variant in variants
        for caveat in open_result(folder / variant).summary["caveats"]
    ]
    tables["caveats"] = pd.DataFrame(caveats, columns=["variant", "kind", "count", "text"])
    asked = [name for name in ANSWERS if _having(folder, variants, name)]
    tables |= {name: of_all_variants(folder, variants, name) for name in (*TABLES, *asked)}
    book = Workbook(stream := io.BytesIO(), {"in_memory": True, "nan_inf_to_errors": True})
    bold = book.add_format({"bold": True})
    for name, table in tables.items():
        for part in range(0, len(table), ROWS_IN_A_SHEET):
            sheet = book.add_worksheet(f"{name} {part // ROWS_IN_A_SHEET + 1}" if part else name)
            sheet.freeze_panes(1, 0)
            # By type, so that text is never taken for a formula or a link.
            write = {str: sheet.write_string, bool: sheet.write_boolean}
            for at, (title, cells) in enumerate(table[part : part + ROWS_IN_A_SHEET].items()):
                sheet.set_column(at, at, max(12, len(title) + 3))
                sheet.write_string(0, at, title, bold)
                for row, value in enumerate(cells.astype(object).where(cells.notna(), ""), 1):
                    if value != "":
                        write.get(type(value), sheet.write_number)(row, at, value)
    book.close()
    return stream.getvalue()
