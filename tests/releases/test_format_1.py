"""What the first release stored, and all that programs may have been written against."""

import json
import shutil
from pathlib import Path

import openpyxl
import pytest

import linewright
from linewright.cli.main import main, parser
from linewright.formats.case import GENERATOR_COLUMNS
from linewright.pipeline import archive_file
from linewright.problem import candidates, forecast, plans
from linewright.problem.kinds import KINDS
from linewright.report import layout
from linewright.study.schema import StudyFile
from support.running import command

STORED = Path(__file__).parent / "format_1"
OLD = STORED / "results" / "old"
SURFACE = json.loads((STORED / "surface.json").read_text())


def test_commands_keys_columns_and_names_stay():
    commands = parser()._subparsers._group_actions[0].choices
    for name, words in SURFACE["commands"].items():
        now = {
            word for own in commands[name]._actions for word in own.option_strings or [own.metavar]
        }
        assert set(words) <= now, name
    schema = StudyFile.model_json_schema()
    for section, defaults in SURFACE["keys"].items():
        now = (schema["$defs"] | {"StudyFile": schema})[section]["properties"]
        assert {key: now[key].get("default") for key in defaults} == defaults
    tables = {kind.table: (*kind.columns, *candidates.COMMON) for kind in KINDS.values()}
    tables |= {"plan": plans.COLUMNS, "forecast": forecast.COLUMNS}
    tables |= {"generators": GENERATOR_COLUMNS, "coordinates": layout.COLUMNS}
    for name, columns in SURFACE["columns"].items():
        assert set(columns) <= {column.name for column in tables[name]}, name
    assert set(SURFACE["names"]) <= set(linewright.__all__) <= set(dir(linewright))


def test_stored_results_open_verify_and_archive_again(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(shutil.copytree(STORED, tmp_path / "copy"))
    results = linewright.read_results("results/old")
    assert results.variants == ["lines_only", "with_cvsr"]
    assert results.summary("with_cvsr")["total_musd"] == pytest.approx(34.30, abs=0.005)
    for path in (OLD / "with_cvsr").glob("*.csv"):
        rows = len(path.read_text().splitlines()) - 1
        assert len(results.table(path.stem, "with_cvsr")) == rows < len(results.table(path.stem))
    assert main(["verify", "study.yaml"]) == 0 and capsys.readouterr().out.count("verified") == 2
    assert main(["archive", "study.yaml", "again.zip"]) == 0
    members = archive_file.unpack(Path("again.zip"))[1]
    assert members["archived/with_cvsr/plan.csv"] == (OLD / "with_cvsr/plan.csv").read_bytes()


@pytest.mark.slow
def test_the_stored_archive_reproduces_with_every_file_key_and_column(tmp_path):
    assert "Reproduced." in command("reproduce", STORED / "archive.tar.gz", "again", cwd=tmp_path)
    new = tmp_path / "again" / "results" / "old"
    assert (new / "report.html").is_file()
    for old in (path for path in OLD.rglob("*") if path.is_file()):
        now = new / old.relative_to(OLD)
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
