import datetime

import openpyxl
import pytest

from linewright.study.errors import Faults, InputError
from linewright.study.tables import Column, read_table

COLUMNS = (
    Column("id", "text"),
    Column("x_pu", needed=True),
    Column("cost_musd", needed=True),
    Column("max_circuits", "whole", default=1),
)
CLEAN = "id,x_pu,cost_musd\n1-2,0.125,1234.5\nSüd,2,7\n"
EXPECTED = [("1-2", 0.125, 1234.5, 1), ("Süd", 2, 7, 1)]


def read(path, warnings=None):
    faults = Faults()
    found = read_table(path, COLUMNS, faults, [] if warnings is None else warnings)
    faults.raise_any()
    return [tuple(row.values.values()) for row in found]


def text_file(folder, text, encoding="utf-8"):
    (folder / "lines.csv").write_bytes(text.encode(encoding))
    return folder / "lines.csv"


def workbook(folder, *sheets):
    book = openpyxl.Workbook()
    for rows in sheets:
        sheet = book.create_sheet()
        for row in rows:
            sheet.append(row)
    book.save(folder / "lines.xlsx")
    return folder / "lines.xlsx"


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
@pytest.mark.parametrize(
    "text",
    [
        CLEAN,
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace(",", "\t"),
        "sep=;\n" + CLEAN.replace(",", ";").replace(".", ","),
        'id,x_pu,cost_musd\n1-2,"0,125","1.234,5"\nSüd,2,7',
        'id,x_pu,cost_musd\n1-2,1.25E-01,"1,234.50"\nSüd,2.0,7',
        "id;x_pu;cost_musd\n1-2;0,125;1\xa0234,5\nSüd;2;7\n",
        "Projects, 2030\n\n Cost (MUSD) , ID ,X pu,owner\n1234.5, 1-2 ,.125,us\n,,,\n\n7,Süd,2,,\n",
    ],
)
def test_csv_as_people_save_it(text, encoding, tmp_path):
    assert read(text_file(tmp_path, text, encoding)) == EXPECTED


def test_a_workbook_with_a_cover_sheet_and_numbers_as_text(tmp_path):
    table = [["Projects"], [], [None, "ID", "x_pu", "cost_musd"]]
    table += [[None, "1-2", "0,125", 1234.5], [None, "Süd", 2, 7]]
    assert read(workbook(tmp_path, [["Notes"]], table)) == EXPECTED


@pytest.mark.parametrize(("other", "value"), [("0,5", 1.234), ("0.5", 1234)])
def test_another_cell_settles_the_decimal_mark(other, value, tmp_path):
    assert read(text_file(tmp_path, f"x_pu;cost_musd\n{other};1,234\n"))[0][2] == value


def test_unused_columns_are_named(tmp_path):
    warnings = []
    read(text_file(tmp_path, "x_pu,cost_musd,owner\n1,2,us\n"), warnings)
    assert warnings == ["lines.csv: these columns are not used: owner"]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("x_pu;cost_musd\n1;1,234\n", "row 2, column cost_musd: '1,234' may mean 1.234 or 1234"),
        ("x_pu,cost_musd\n0,4,12\n", "row 2: has more cells than the header"),
        ("id,x_pu,cost_musd\n02-Jan,1,2\n", "row 2, column id: a spreadsheet turned this"),
        ("id,x_pu,cost_musd\n1/2/2024,1,2\n", "into the date"),
        ("id,x_pu,cost_musd\n=1+1,1,2\n", "as a formula"),
        ("x_pu,cost_musd\n1,\n", "column cost_musd: is empty"),
        ("x_pu,cost_musd\n1,-2\n", "-2 is negative"),
        ("x_pu,cost_musd\nnan,2\n", "'nan' is not a number"),
        ("x_pu,cost_musd,max_circuits\n1,2,1.5\n", "not a whole number"),
        ("x_pu,cost_musd,max_circuit\n1,2,3\n", "did you mean 'max_circuits'"),
        ("x_pu,cost_usd\n1,2\n", "the column cost_musd is missing; is it 'cost_usd'"),
        ("x_pu,cost_musd,X_PU\n1,2,3\n", "the column x_pu is there twice"),
        ("1,2\n", "no header row that names the columns x_pu, cost_musd"),
    ],
)
def test_refusals(text, expected, tmp_path):
    with pytest.raises(InputError) as error:
        read(text_file(tmp_path, text))
    assert "lines.csv" in str(error.value) and expected in str(error.value)


def test_workbook_refusals(tmp_path):
    header = ["id", "x_pu", "cost_musd", "max_circuits"]
    with pytest.raises(InputError, match=r"row 2, column id: .* the date 2024-01-02"):
        read(workbook(tmp_path, [header, [datetime.date(2024, 1, 2), 1, 2]]))
    with pytest.raises(InputError, match=r"max_circuits: '=1\+1' is not a number"):
        read(workbook(tmp_path, [header, ["a", 1, 2, "=1+1"]]))
    with pytest.raises(InputError, match="both look like the table"):
        read(workbook(tmp_path, [header], [header]))
    (tmp_path / "cut.xlsx").write_bytes(workbook(tmp_path, [header]).read_bytes()[:500])
    with pytest.raises(InputError, match="not a readable xlsx"):
        read(tmp_path / "cut.xlsx")


@pytest.mark.parametrize(
    ("units", "total"),
    [("-,p.u.,M$\n", ""), ("", "Total,,1241.5\n"), (",(pu),[MUSD]\n", ",,1241.5\n")],
)
def test_rows_of_units_and_totals_are_skipped_and_named(units, total, tmp_path):
    header, body = CLEAN.split("\n", 1)
    path, warnings = text_file(tmp_path, f"{header}\n{units}{body}{total}"), []
    assert read(path, warnings) == EXPECTED
    assert ("units" in str(warnings), "totals" in str(warnings)) == (bool(units), bool(total))


def test_a_project_that_only_looks_like_a_total_is_kept(tmp_path):
    assert len(read(text_file(tmp_path, CLEAN + "Total Energies spur,3,9\n"))) == 3
    assert len(read(text_file(tmp_path, CLEAN + "c,2.125,1241.5\n"))) == 3


def test_dollar_signs_and_decomposed_accents(tmp_path):
    text = 'id,x_pu,cost_musd\n1-2,0.125,"$1,234.50"\nSu\u0308d,2,7 $\n'
    assert read(text_file(tmp_path, text)) == EXPECTED
