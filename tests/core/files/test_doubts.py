"""Columns that could be meant in two ways: local days, codes, padded numbers, open ages and levels."""

import io
from datetime import date, datetime, timedelta
from zoneinfo import ZoneInfo

import polars as pl
import pytest

from cartera.core.tables import Table


def column(name, cells):
    return f"{name};other\n" + "".join(f"{cell};a\n" for cell in cells)


def codes(report):
    return [warning.code for warning in report.warnings]


@pytest.mark.parametrize("zone", ["Europe/Madrid", "Europe/London", "America/New_York", "Asia/Kolkata"])
def test_local_midnight_is_that_day_through_daylight_saving(read, zone):
    days = [date(2024, 1, 1) + timedelta(day) for day in range(366)]
    stamps = [datetime(day.year, day.month, day.day, tzinfo=ZoneInfo(zone)) for day in days]
    pl.DataFrame({"x": stamps}).write_parquet(parquet := io.BytesIO())
    for content in (column("x", stamps), parquet.getvalue()):
        frame, report = read(content)
        assert (frame["x"].to_list(), codes(report)) == (days, [])
    sent = Table.model_validate({"columns": {"x": [stamp.isoformat() for stamp in stamps]}})
    assert list(sent.column("x", field="x").dates()) == days


@pytest.mark.parametrize(
    ("cells", "expected", "words"),
    [
        (["03T00:00-03:00", "04T01:00-02:00", "05T00:00-02:00"], ["03T00", "04T01", "05T00"], "local"),
        (["03T00:00+02:00", "03T12:00+02:00"], ["02T22", "03T10"], "UTC"),
    ],
)
def test_times_of_day_with_an_offset(read, cells, expected, words):
    frame, report = read(column("x", [f"2018-11-{cell}" for cell in cells]))
    assert frame["x"].to_list() == [datetime.fromisoformat(f"2018-11-{each}") for each in expected]
    assert words in report.warnings[0].message


@pytest.mark.parametrize(
    ("name", "cells", "expected", "warned"),
    [
        ("class", ["1E2", "10E1", "7"], [100, 100, 7], ["codes_as_numbers"]),
        ("class", ["1E1", "2E1"], [10, 20], ["codes_as_numbers"]),
        ("class", ["1.1", "1.10"], [1.1, 1.1], ["codes_as_numbers"]),
        ("class", ["1,1", "1,10"], [1.1, 1.1], ["codes_as_numbers"]),
        ("paid", ["1", "1.0", "1.00", "1e+05", "100000", "2.50"], [1, 1, 1, 1e5, 1e5, 2.5], []),
        ("age", ["065", "101"], ["065", "101"], ["padded_numbers"]),
        ("paid", ["0012,50", "0100,00"], ["0012,50", "0100,00"], ["padded_numbers"]),
        ("PostCode", ["08001", "28001"], ["08001", "28001"], []),
        ("policy_id", ["001", "002"], ["001", "002"], []),
        ("Age", ["0", "1", "110+"], [0, 1, 110], ["open_age"]),
        ("at entry", ["98", "99", "100+", ""], [98, 99, 100, None], ["open_age"]),
        ("claims", ["2", "3", "4+"], ["2", "3", "4+"], ["stray_text"]),
        ("power", ["50", "75", "100+"], ["50", "75", "100+"], ["stray_text"]),
        ("use", ["work", "WORK"], ["work", "WORK"], ["similar_levels"]),
        ("use", ["work", "work."], ["work", "work."], ["similar_levels"]),
        ("use", ["work", "\uff57ork"], ["work", "\uff57ork"], ["similar_levels"]),
        ("start_date", ["43904", "43905"], [43904, 43905], ["serial_dates"]),
        ("salary", ["43904", "43905"], [43904, 43905], []),
    ],
)
def test_a_doubt_gets_a_warning_and_text_columns_ends_it(read, name, cells, expected, warned):
    frame, report = read(column(name, cells))
    assert (frame[name].to_list(), codes(report)) == (expected, warned)
    frame, report = read(column(name, cells), text_columns=name)
    assert (frame[name].fill_null("").to_list(), codes(report)) == (cells, [])


def test_number_columns(read, refusal):
    frame, report = read("age;paid\n065;0012,50\nNA;0100,00\n", number_columns="Age, paid")
    assert (frame.rows(), codes(report)) == ([(65, 12.5), (None, 100)], [])
    pl.DataFrame({"age": ["065"]}).write_parquet(parquet := io.BytesIO())
    assert read(parquet.getvalue(), number_columns="age")[0].rows() == [(65,)]
    assert "row 2, is 'old'" in refusal(column("age", ["065", "old"]), number_columns="age").detail
    assert refusal("a\n1\n", number_columns="a", text_columns="a").path == ("number_columns",)
