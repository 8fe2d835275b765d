import gzip
import io
import zipfile
from datetime import UTC, date, datetime, time
from decimal import Decimal
from pathlib import Path

import openpyxl
import polars as pl
import pytest
from polars.testing import assert_frame_equal

from cartera.core.errors import LimitError
from cartera.core.files import ReadLimits


def xlsx(**sheets):
    """A sheet is a list of rows, or cells by address."""
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, cells in sheets.items():
        sheet = book.create_sheet(name)
        sheet.sheet_state = "hidden" if name == "hidden" else "visible"
        for item in cells:
            if isinstance(cells, dict):
                sheet[item] = cells[item]
            else:
                sheet.append(item)
    book.save(saved := io.BytesIO())
    return saved.getvalue()


def ods(rows, repeats=1):
    def cell(value):
        kind, attribute = {
            str: ("string", "string-value"),
            bool: ("boolean", "boolean-value"),
            date: ("date", "date-value"),
        }.get(type(value), ("float", "value"))
        text = str(value).lower() if kind == "boolean" else value
        typed = "" if value is None else f'office:value-type="{kind}" office:{attribute}="{text}"'
        return f'<table:table-cell table:number-columns-repeated="{repeats}" {typed}/>'

    start = f'<table:table-row table:number-rows-repeated="{repeats**2}">'
    body = "".join(f"{start}{''.join(map(cell, row))}</table:table-row>" for row in rows)
    with zipfile.ZipFile(saved := io.BytesIO(), "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest:manifest/>")
        archive.writestr("content.xml", f'<table:table table:name="Policies">{body}</table:table>')
    return saved.getvalue()


def parquet(frame):
    pl.DataFrame(frame).write_parquet(saved := io.BytesIO())
    return saved.getvalue()


def test_every_format_gives_the_same_table(read, policies):
    rows = [policies.columns, *policies.rows()]
    files = {
        "xlsx": xlsx(Policies=rows),
        "xls": Path(__file__).with_name("policies.xls").read_bytes(),
        "ods": ods(rows),
        "parquet": gzip.compress(parquet(policies)),
    }
    for name, content in files.items():
        frame, report = read(content)
        assert_frame_equal(frame, policies, check_exact=True)
        assert (report.format, report.warnings) == (name, [])


def test_a_table_is_found_in_the_middle_of_a_sheet(read):
    content = xlsx(s={"B2": "Motor", "C4": "a", "D4": "b", "C5": 1, "D5": 2.5, "C7": 3, "D7": 4})
    for options in ({}, {"header_row": 4}):
        frame, report = read(content, **options)
        assert (frame.to_dict(as_series=False), report.header_row) == ({"a": [1, 3], "b": [2.5, 4]}, 4)


def test_choice_of_sheet(read, refusal):
    content = xlsx(
        Notes=[["Read me"]] * 9, Empty=[], Rates=[["r"], [1]], Data=[["a"], [1], [2]], hidden=[[1]] * 9
    )
    frame, report = read(content)
    assert (frame.columns, report.sheet) == (["a"], "Data")
    assert "not 'Notes', 'Rates'" in report.warnings[0].message
    for sheet in ("rates", "3"):
        frame, report = read(content, sheet=sheet)
        assert (frame.columns, report.warnings) == (["r"], [])
    assert "Did you mean 'Data'" in refusal(content, sheet="Dat").detail
    assert "no rows" in refusal(content, sheet="Empty").detail


def test_only_numbers_typed_as_text_can_be_in_doubt(read, refusal):
    content = xlsx(s=[["number", "text"], [1.234, "1.234"], [2.5, "2.500"]])
    assert refusal(content).path == ("decimal",)
    assert read(content, decimal=",")[0].rows() == [(1.234, 1234), (2.5, 2500)]
    assert read(xlsx(s=[["number", "text"], [1.234, "1,5"]]))[0].rows() == [(1.234, 1.5)]


@pytest.mark.parametrize("cell", ["#DIV/0!", "=1+1"])
def test_cells_without_a_value_are_not_lost_silently(read, cell):
    frame, report = read(xlsx(s=[["a", "b"], [1, cell], [2, 3]]))
    assert frame["b"].to_list() == [None, 3]
    assert [warning.code for warning in report.warnings] == ["cells_without_value"]


def test_parquet_types_become_the_six_plain_ones(read):
    given = {
        "small": pl.Series([1], dtype=pl.UInt8),
        "huge": pl.Series([2**64 - 1], dtype=pl.UInt64),
        "single": pl.Series([0.1], dtype=pl.Float32),
        "nan": [float("nan")],
        "money": [Decimal("12.34")],
        " level ": pl.Series(["007"], dtype=pl.Categorical),
        "nothing": [None],
        "time": [time(10, 30)],
        "day": pl.Series([datetime(2020, 1, 31, tzinfo=UTC)]).dt.cast_time_unit("ns"),
        "flag": [True],
        "__index_level_0__": [0],
    }
    frame, _ = read(parquet(given), text_columns="small")
    expected = ("1", str(2**64 - 1), 0.1, None, 12.34, "007", None, "10:30:00", date(2020, 1, 31), True)
    assert frame.row(0) == expected
    assert (frame.schema["level"], frame.schema["nothing"]) == (pl.String, pl.String)


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (parquet({"a": [[1, 2]]}), "Column 'a' is of type"),
        (parquet({"a": pl.Series([2**31 - 1], dtype=pl.Int32).cast(pl.Date)}), "outside the years"),
        (parquet({"a": []}), "no rows"),
        (parquet({"a": [1]})[:-20], "cut short"),
        (xlsx(s=[["a"], [1]])[:-100], "cut short"),
        (xlsx(s=[]), "no rows"),
        (b"\xd0\xcf\x11\xe0" + bytes(600), "damaged"),
    ],
    ids=lambda value: "" if isinstance(value, bytes) else None,
)
def test_refusals_name_the_cause(refusal, content, words):
    assert words in refusal(content).detail


@pytest.mark.parametrize(
    ("content", "limits"),
    [
        (xlsx(s={"A1": "a", "XFD1048576": 1}), ReadLimits()),
        (xlsx(s={"A1": "a", "ZZ1048576": 1}), ReadLimits()),
        (xlsx(s={"A1": "a", "XFD2": 1}), ReadLimits()),
        (xlsx(s=[["a"], [1]]), ReadLimits(max_inflated_bytes=6000)),
        (ods([[1]], repeats=1000), ReadLimits()),
        (parquet({"a": [0] * 20_000}), ReadLimits(max_rows=10)),
        (parquet({"a": ["x" * 10_000] * 100}), ReadLimits(max_inflated_bytes=100_000)),
    ],
    ids=["whole sheet", "far cell", "columns", "zip", "repeated cells", "rows", "long texts"],
)
def test_a_small_file_that_spans_too_much_is_refused(read, content, limits):
    with pytest.raises(LimitError):
        read(content, limits)
