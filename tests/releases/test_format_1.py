"""What each release stored, and all that programs may have been written against."""

import json
import shutil
from pathlib import Path

import openpyxl
import pytest

import linewright
from linewright.cli.main import main, parser
from linewright.formats.bus_table import COORDINATE_COLUMNS
from linewright.formats.case import GENERATOR_COLUMNS
from linewright.pipeline import archive_file
from linewright.problem import candidates, forecast, plans
from linewright.problem.kinds import KINDS
from linewright.study.schema import StudyFile
from support.running import command

# Each release's folder, with the total cost of each variant of its study.
TOTALS_MUSD = {
    "format_1": {"lines_only": 37.58, "with_cvsr": 34.30},
    "format_1_later": {"in_ac": 9.67, "hours": 0.94},
    "format_1_latest": {"stores": 0.06, "rebuild": 14.49},
}
NOW_CHECKED = "new_lines", "dclines"  # their default changed in 0.2.0


@pytest.fixture(params=TOTALS_MUSD)
def stored(request):
    return Path(__file__).parent / request.param


def test_commands_keys_columns_and_names_stay(stored):
    surface = json.loads((stored / "surface.json").read_text())
    commands = parser()._subparsers._group_actions[0].choices
    for name, words in surface["commands"].items():
        now = {
            word
            for action in commands[name]._actions
            for word in action.option_strings or [action.metavar]
        }
        assert set(words) <= now, name
    schema = StudyFile.model_json_schema()
    for section, defaults in surface["keys"].items():
        now = (schema["$defs"] | {"StudyFile": schema})[section]["properties"]
        # A section's default may gain keys. Those that it had are checked under its own name.
        plain = {key: value for key, value in defaults.items() if "$ref" not in now[key]}
        plain |= {key: True for key in plain if section == "Security" and key in NOW_CHECKED}
        assert {key: now[key].get("default") for key in plain} == plain
    tables = {kind.table: (*kind.columns, *candidates.COMMON) for kind in KINDS.values()}
    tables |= {"plan": plans.COLUMNS, "forecast": forecast.COLUMNS}
    tables |= {"generators": GENERATOR_COLUMNS, "coordinates": COORDINATE_COLUMNS}
    for name, columns in surface["columns"].items():
        assert set(columns) <= {column.name for column in tables[name]}, name
    assert set(surface["names"]) <= set(linewright.__all__) <= set(dir(linewright))


def test_stored_results_open_verify_and_archive_again(stored, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(shutil.copytree(stored, tmp_path / "copy"))
    results, totals = linewright.read_results("results/old"), TOTALS_MUSD[stored.name]
    assert results.variants == list(totals)
    for variant, total_musd in totals.items():
        assert results.summary(variant)["total_musd"] == pytest.approx(total_musd, abs=0.005)
        for path in Path("results/old", variant).glob("*.csv"):
            rows = len(path.read_text().splitlines()) - 1
            assert len(results.table(path.stem, variant)) == rows <= len(results.table(path.stem))
    assert len(results.table("plan")) > len(results.table("plan", variant))
    assert main(["verify", "study.yaml"]) == 0 and capsys.readouterr().out.count("verified") == 2
    assert main(["archive", "study.yaml", "again.zip"]) == 0
    members, plan = archive_file.unpack(Path("again.zip"))[1], f"{variant}/plan.csv"
    assert members[f"archived/{plan}"] == Path("results/old", plan).read_bytes()


@pytest.mark.slow
def test_the_stored_archive_reproduces_with_every_file_key_and_column(stored, tmp_path):
    results = stored / "results" / "old"
    assert "Reproduced." in command("reproduce", stored / "archive.tar.gz", "again", cwd=tmp_path)
    new = tmp_path / "again" / "results" / "old"
    assert (new / "report.html").is_file()
    for old in (path for path in results.rglob("*") if path.is_file()):
        now = new / old.relative_to(results)
        assert now.is_file(), old
        if old.suffix == ".csv":
            then, today = (path.read_text().splitlines()[0].split(",") for path in (old, now))
            assert today[: len(then)] == then, old
        elif old.name == "summary.json":
            then, today = (json.loads(path.read_text()) for path in (old, now))
            assert (
                then.keys() <= today.keys()
                and then["stages"][0].keys() <= today["stages"][0].keys()
            )
            for key in ("format", "status", "outages_checked", "outages_skipped"):
                assert today[key] == then[key]
        elif old.suffix == ".xlsx":
            then, today = (openpyxl.load_workbook(path).sheetnames for path in (old, now))
            assert set(then) <= set(today)
