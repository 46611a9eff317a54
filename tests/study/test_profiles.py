"""Profiles as users keep them, and the message for each way in which they go wrong."""

import datetime
import re

import numpy as np
import openpyxl
import pandas as pd
import pytest

from linewright.problem.from_study import read_problem
from linewright.study.clock import local_times
from linewright.study.errors import InputError
from linewright.study.profiles import read_profiles
from support.grids import triangle
from support.running import FAULTS, variant_of

MARCH = pd.date_range("2021-02-27", "2021-03-30 23:00", freq="h")


def read(folder, *texts):
    for n, text in enumerate(texts):
        (folder / f"{n}.csv").write_text(text)
    return read_profiles([folder / f"{n}.csv" for n in range(len(texts))])


def table(labels, title="time", column="load"):
    return f"{title},{column}\n" + "".join(
        f"{label},0.{n % 9 + 1}\n" for n, label in enumerate(labels)
    )


SPELLINGS = [
    ("time", MARCH.strftime("%Y-%m-%d %H:%M")),
    ("Timestamp (UTC)", MARCH.strftime("%Y-%m-%dT%H:%M:%SZ")),
    ("utc_timestamp", MARCH.tz_localize("UTC").tz_convert("Europe/Berlin").map(str)),
    ("Datum", MARCH.strftime("%d.%m.%Y %H:%M")),
    ("DateTime", MARCH.strftime("%m/%d/%Y %I:%M %p")),
    ("date", MARCH[48:].strftime("%d/%m/%Y %H:%M").str.removesuffix(" 00:00")),
    ("MTU", [f"{t:%d.%m.%Y %H:%M} - {t + pd.Timedelta(hours=1):%d.%m.%Y %H:%M}" for t in MARCH]),
    ("Hour Ending", [f"{t:%m/%d/%Y} {t.hour + 1:02}:00" for t in MARCH]),
    ("Date,Hour", [f"{t:%Y-%m-%d},{t.hour + 1}" for t in MARCH]),
    ("Date,Hr_End", [f"{t:%m/%d/%Y},{t.hour + 1:02}" for t in MARCH]),
    ("Date,Hour Beginning (EST)", [f"{t:%Y-%m-%d},{t.hour}" for t in MARCH]),
    ("Year,Month,Day,Period", [f"{t.year},{t.month},{t.day},{t.hour + 1}" for t in MARCH]),
    ("snapshot", 44254 + np.arange(len(MARCH)) / 24),
    ("", MARCH.map(str)),
    ("hour", range(1, 400)),
]


@pytest.mark.parametrize(("title", "labels"), SPELLINGS, ids=[title for title, _ in SPELLINGS])
def test_each_spelling_of_time_is_understood_well_enough_to_miss_an_hour(title, labels, tmp_path):
    labels = list(labels)
    found = read(tmp_path, table(labels, title))
    assert len(found.times) == len(found.series[0].values) == len(labels)
    assert [warning for warning in found.warnings if "each year counts" not in warning] == []
    with pytest.raises(InputError, match=r"0\.csv, row 102: an hour is missing before this row"):
        read(tmp_path, table(labels[:100] + labels[101:], title))


@pytest.mark.parametrize(
    "form",
    [
        "%Y-%m-%d %H:%M",
        "%Y-%m-%dT%H:%M:%S+01:00",
        "%Y/%m/%d %H:%M",
        "%Y%m%d %H:%M",
        "%d.%m.%Y %H:%M",
        "%d/%m/%y %H:%M",
        "%d-%m-%Y %H:%M:%S CET",
        "%m/%d/%Y %H:%M",
        "%m/%d/%y %I:%M %p",
        "%d %b %Y %H:%M",
        "%B %d %Y %H:%M",
        "Excel",
        "Unix",
    ],
)
@pytest.mark.parametrize(
    "start", ["2021-01-01", "2021-02-03", "2021-01-31", "2021-06-30", "2021-11-12", "2021-12-31"]
)
def test_a_few_hours_over_midnight_get_their_own_dates(start, form, tmp_path):
    hours = pd.date_range(f"{start} 22:00", periods=4, freq="h")
    numbers = {
        "Excel": (hours - pd.Timestamp("1899-12-30")) / pd.Timedelta(days=1),
        "Unix": (hours - pd.Timestamp("1970-01-01")) // pd.Timedelta(seconds=1),
    }
    found = read(tmp_path, table(numbers[form] if form in numbers else hours.strftime(form)))
    assert local_times(found.times) == list(hours) and len(found.warnings) == 1


@pytest.mark.parametrize("first", [0, 1, 26_281, 2021010100])
def test_a_count_of_hours_is_no_date(first, tmp_path):
    found = read(tmp_path, table(range(first, first + 20), "hour"))
    assert local_times(found.times) is None and len(found.warnings) == 1


@pytest.mark.parametrize("zone", ["Europe/Berlin", "America/Chicago", "Australia/Sydney"])
def test_a_leap_year_by_the_local_clock_keeps_all_its_hours(zone, tmp_path):
    local = pd.date_range("2020-01-01", periods=8784, freq="h", tz=zone).strftime("%Y-%m-%d %H:%M")
    found = read(tmp_path, table(local))
    assert len(found.times) == 8784 and len(found.warnings) == 2
    no_leap_day = [label for label in local if "02-29" not in label]
    assert "29 February is left out" in " ".join(read(tmp_path, table(no_leap_day)).warnings)


@pytest.mark.parametrize(
    ("day", "hours", "title"),
    [
        ("2024-03-31", range(1, 24), "Hour"),
        ("2024-10-27", range(1, 26), "Hour"),
        ("2024-11-03", [1, 2, "02X", *range(3, 25)], "Hr_End"),
        ("2024-03-29", [1, *range(3, 25)], "Hour"),  # a Friday, in Israel
        ("2024-10-31", range(1, 26), "Hour"),  # a Thursday, in Egypt
        ("2024-03-31", range(1, 24), "Tunti"),
    ],
)
def test_a_day_on_which_the_clocks_change(day, hours, title, tmp_path):
    dates = pd.date_range(pd.Timestamp(day) - pd.Timedelta(days=1), periods=3).strftime("%F")
    labels = [f"{date},{h}" for date in dates for h in (hours if date == day else range(1, 25))]
    profiles = read(tmp_path, table(labels, f"Date,{title}"))
    assert len(profiles.times) == len(labels) and "the clocks go" in "".join(profiles.warnings)
    if len(hours) == 23:
        with pytest.raises(InputError, match="an hour is missing"):
            read(
                tmp_path,
                table(labels, f"Date,{title}")
                .replace("2024-03", "2024-07")
                .replace("2024-04", "2024-08"),
            )


def test_an_empty_row_for_the_hour_that_the_clocks_skip_is_left_out(tmp_path):
    text = re.sub(r"(2021-03-28 02:00:00),.*", r"\1,", table(MARCH))
    assert len(read(tmp_path, text).times) == len(MARCH) - 1
    with pytest.raises(InputError, match="row 100, column load: is empty"):
        read(tmp_path, re.sub(r"(2021-03-03 02:00:00),.*", r"\1,", table(MARCH)))


def test_a_workbook_and_decimal_commas_read_as_a_plain_table_does(tmp_path):
    book, start = openpyxl.Workbook(), datetime.datetime(2021, 1, 1)
    book.active.append(["Time", "Load", "Availability: 2"])
    for n in range(3):
        book.active.append([start + datetime.timedelta(hours=n), 0.5 + n / 4, 1])
    book.save(tmp_path / "year.xlsx")
    german = "Zeit;load;availability:2\n" + "".join(
        f"01.01.2021 0{n}:00;{cell};1\n" for n, cell in enumerate(["0,5", "0,75", "1"])
    )
    for found in (read_profiles([tmp_path / "year.xlsx"]), read(tmp_path, german)):
        assert [(column.kind, column.name, column.values.tolist()) for column in found.series] == [
            ("load", "", [0.5, 0.75, 1]),
            ("availability", "2", [1, 1, 1]),
        ]


def test_files_follow_one_another_and_stand_side_by_side(tmp_path):
    wind = table(MARCH, column="availability:1")
    found = read(tmp_path, table(MARCH[:300]), wind, table(MARCH[300:]))
    assert [len(series.values) for series in found.series] == [len(MARCH)] * 2
    with pytest.raises(InputError, match=r"1\.csv, row 2: 2 hours are missing"):
        read(tmp_path, table(MARCH[:300]), table(MARCH[302:]))
    with pytest.raises(InputError, match=r"1\.csv, row 2: is for 2021-02-27 00:00:00, and"):
        read(tmp_path, table(MARCH + pd.Timedelta(days=1)), wind)
    with pytest.raises(InputError, match=r"1\.csv: has 768 hours, and .*0\.csv has 300"):
        read(tmp_path, table(MARCH[:300]), wind)


def test_a_choice_of_hours_is_taken_as_it_is(tmp_path):
    assert "do not follow one another" in read(tmp_path, table(MARCH[::50])).warnings[0]
    assert "read as labels" in read(tmp_path, table(["night", "noon"])).warnings[0]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("load\n0.5\nhigh\n", "row 3, column load: 'high' is not a number"),
        ("load\n0.5\nnan\n", "row 3, column load: 'nan' is not a number"),
        ("load,availability:1\n1,1.2\n", "column availability:1: 1.2 is above the limit of 1"),
        ("load\n5000\n", "5000 is above the limit of 100"),
        ("rating:1\n0\n", "column rating:1: 0 is below 0.001"),
        ("time,load (MW)\n1,5\n", "MW is not a unit that a profile takes"),
        ("time,load\n,MW\n1,5\n", "row 2: profiles are factors"),
        ("load,availabilty:1\n1,1\n", "did you mean 'availability'"),
        ("time,demand\n1,1\n", "has no column of the form"),
        ("load,Load\n1,1\n", "is there twice"),
        ("load\n", "has no rows"),
        ("time,load\n=1+1,1\n", "would run '=1+1' as a formula"),
        (table([*MARCH[:50], *MARCH[49:99]]), "row 52: 2021-03-01 01:00 is there twice"),
        (table(pd.date_range("2021-01-01", periods=9, freq="15min")), "every 15 minutes"),
        ("load\n" + "1\n" * 8785, "a year has at most 8,784 hours"),
        ("availability:7\n1\n", "column availability:7: there is no generator 7"),
        ("area_load:4\n1\n", "there is no area 4 in toy.m, which has 1"),
        ("load:9\n1\n", "there is no bus 9"),
        ("rating:1,rating:1-2\n1,1\n", "column rating:1-2: names the same as"),
    ],
    ids=lambda text: text[:24],
)
def test_a_fault_is_named_with_its_file_and_place(text, message, tmp_path):
    study = triangle(blocks=None, profiles="own.csv").write(tmp_path)
    (tmp_path / "own.csv").write_text(text)
    with pytest.raises(InputError, match=r"own\.csv.*" + re.escape(message)):
        read_problem(variant_of(study))


def test_a_variant_swaps_blocks_for_profiles(tmp_path):
    toy = triangle(variants={"rough": {}, "hourly": {"profiles": ["own.csv"]}})
    (tmp_path / "own.csv").write_text("load\n1\n")
    rough, hourly = (
        variant_of(toy.write(tmp_path), name).settings for name in toy.study["variants"]
    )
    assert (rough.profile_files, hourly.blocks, hourly.profile_files) == ([], None, ["own.csv"])
    with pytest.raises(InputError, match="profiles: takes the place of blocks"):
        variant_of(triangle(profiles="own.csv").write(tmp_path))


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        ("load\n50%\n62.5 %\n1\n", None),
        ("hour;load\n1;50%\n2;62,5%\n3;100%\n", None),
        ("hour,load\n1,0.5\n2,0.625\n3,1\nTotal,2.125\nAverage,0.708\n", "row 5: is skipped"),
        ("hour,load\n1,0.5\n2,0.625\n3,1\n,2.125\n", "row 5: is skipped, as it holds totals"),
        ("hour,load\nAnnual total,2.125\n1,0.5\n2,0.625\n3,1\nPeak,1\n", "row 2: is skipped"),
        ("load\n0.5\n0.625\n1\n2.125\n", "row 5: is skipped"),
        ("hour,load,note\n1,0.5,min\n2,0.625,mean\n3,1,max\n", None),
        ("time,load\nspring night,0.5\nautumn noon,0.625\nwinter peak,1\n", None),
        ("load\n0.5\n\n0.625\n# noon\n1\n", "is no hour: rows 3, 5"),
    ],
)
def test_percentages_and_rows_that_are_no_hours(text, warning, tmp_path):
    profiles = read(tmp_path, text)
    assert profiles.series[0].values.tolist() == [0.5, 0.625, 1]
    assert warning is None or warning in " ".join(profiles.warnings)


def test_an_hour_that_happens_to_be_the_sum_of_the_others_stays(tmp_path):
    assert len(read(tmp_path, "load\n0.25\n0.25\n0.5\n").times) == 3


@pytest.mark.parametrize("cell", ["#N/A", "#DIV/0!", "#NV", "#WERT!"])
def test_a_spreadsheets_error_is_no_comment(cell, tmp_path):
    with pytest.raises(
        InputError, match=f"row 3, column load: '{re.escape(cell)}' is not a number"
    ):
        read(tmp_path, f"load\n0.5\n{cell}\n0.7\n")


def test_a_date_beside_a_time_stamp():
    times = read_profiles([FAULTS / "profile-date-then-stamp" / "hours.csv"]).times
    assert times[23:25] == ("2031-01-06 23:00", "2031-01-07 00:00")


def test_periods_of_half_an_hour_are_refused():
    with pytest.raises(InputError, match="a row every 30 minutes"):
        read_profiles([FAULTS / "profile-subhour-periods" / "hours.csv"])


@pytest.mark.parametrize(
    ("titles", "labels"),
    [
        ("time", [f"{n // 2:02}:{n % 2 * 30:02}" for n in range(48)]),
        (
            "SETTLEMENT_DATE,SETTLEMENT_PERIOD",
            [
                f"2031-10-{day},{n + 1}"
                for day in (25, 26, 27)
                for n in range(50 if day == 26 else 48)
            ],
        ),
    ],
)
def test_other_half_hours_are_refused(titles, labels, tmp_path):
    with pytest.raises(InputError, match="a row every 30 minutes"):
        read(tmp_path, f"{titles},load\n" + "".join(f"{label},0.5\n" for label in labels))
