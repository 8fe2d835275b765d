"""Merged cells, formulas that were never calculated, and the 1904 date system."""

import io
import struct
import tracemalloc
import zipfile
from datetime import date, datetime
from pathlib import Path

import openpyxl
import pytest
import xlsxwriter
from openpyxl.utils.datetime import CALENDAR_MAC_1904, from_excel

from cartera.core.errors import LimitError
from cartera.core.files import ReadLimits
from cartera.core.files.date_system import counts_from_1904


def codes(report):
    return [warning.code for warning in report.warnings]


def zipped(parts):
    with zipfile.ZipFile(saved := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, part in parts.items():
            archive.writestr(name, part)
    return saved.getvalue()


def edited(content, name, old, new):
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        parts = {each: archive.read(each) for each in archive.namelist()}
    assert old.encode() in parts[name]
    return zipped(parts | {name: parts[name].replace(old.encode(), new.encode())})


def merged(rows, *ranges):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    book.save(saved := io.BytesIO())
    cells = "".join(f'<mergeCell ref="{each}"/>' for each in ranges)
    ending = f"</sheetData><mergeCells>{cells}</mergeCells>"
    return edited(saved.getvalue(), "xl/worksheets/sheet1.xml", "</sheetData>", ending)


def ods(body):
    mark = "application/vnd.oasis.opendocument.spreadsheet"
    return zipped({"mimetype": mark, "META-INF/manifest.xml": "<manifest:manifest/>", "content.xml": body})


_ = None
MERGED = {
    "down and across, away from the corner": (
        [
            [],
            [_, "zone", "from", "to"],
            [_, "city", "a", "b"],
            [_, _, "c", _],
            [_, "town", "d", "e"],
            [_, _, _, "f"],
        ],
        ["B3:B4", "C4:D4", "B5:B6"],
        {"zone": ["city", "city", "town", "town"], "from": ["a", "c", "d", _], "to": ["b", "c", "e", "f"]},
        [],
    ),
    "title, header of two lines and notes": (
        [
            ["Annuities"],
            ["age", "Male", _, "Female"],
            [_, "q", "l", "q", "l"],
            [60, 1, 2, 3, 4],
            [61, 5, 6, 7, 8],
            [],
            ["Source: us"],
        ],
        ["A1:E1", "A2:A3", "B2:C2", "D2:E2", "A7:E7"],
        {"age": [60, 61], "Male q": [1, 5], "Male l": [2, 6], "Female q": [3, 7], "Female l": [4, 8]},
        ["notes_skipped", "repeated_names", "title_skipped"],
    ),
    "only for looks": (
        [["zone", _, "paid"], ["city", _, 5], [], ["town", _, 6]],
        ["A1:B1", "A2:B3", "C2:C3", "A4:B4"],
        {"zone": ["city", "town"], "paid": [5, 6]},
        [],
    ),
    "a number": (
        [["policy", "premium"], ["a", 90], ["b"]],
        ["B2:B3"],
        {"policy": ["a", "b"], "premium": [90, 90]},
        ["merged_numbers"],
    ),
    "to the end of the sheet": (
        [["paid", "zone"], [1, "city"], [2]],
        ["B2:XFD1048576"],
        {"paid": [1, 2], "zone": ["city", "city"]},
        [],
    ),
}


@pytest.mark.parametrize(("rows", "ranges", "expected", "warned"), MERGED.values(), ids=MERGED)
def test_a_merged_cell_holds_for_its_range(read, rows, ranges, expected, warned):
    frame, report = read(merged(rows, *ranges))
    assert (frame.to_dict(as_series=False), codes(report)) == (expected, warned)


def test_merged_cells_in_opendocument(read):
    def row(*cells):
        return f"<table:table-row>{''.join(cells)}</table:table-row>"

    def cell(text, rows=1):
        value = f'office:value-type="string" office:string-value="{text}"'
        return f'<table:table-cell table:number-rows-spanned="{rows}" {value}/>'

    rows = row(cell("age"), cell("zone")) + row(cell("young"), cell("city", 2))
    rows += row(cell("old"), "<table:covered-table-cell/>") + row(cell("any"), cell("town"))
    frame, _ = read(ods(f'<table:table table:name="s">{rows}</table:table>'))
    assert frame["zone"].to_list() == ["city", "city", "town"]


def test_merged_cells_cannot_multiply_a_file(read, refusal):
    rows = [["paid", "note"], [0, "x" * 30_000], *([each] for each in range(1, 2000))]
    content = merged(rows, "B2:B2001")
    tracemalloc.start()
    try:
        with pytest.raises(LimitError):
            read(content, ReadLimits(max_inflated_bytes=2**22))
        assert tracemalloc.get_traced_memory()[1] < 2**24
    finally:
        tracemalloc.stop()
    assert "overlap" in refusal(merged(rows[:3], *["A2:B3"] * 50)).detail


def with_formulas(values, *, calculated=False, manual=False):
    """The third row's total is typed, and the others are formulas saved with these values."""
    with xlsxwriter.Workbook(saved := io.BytesIO()) as book:
        book.calc_on_load = not calculated
        if manual:
            book.set_calc_mode("manual")
        book.add_worksheet("Notes").write_formula("A1", "=1")
        sheet = book.add_worksheet("Flows")
        sheet.write_row("B1", ["year", "total"])
        sheet.write_column("B2", [1, 2, 3, 4])
        for address, value in zip(("C2", "C3", "C5"), values, strict=True):
            sheet.write_formula(address, "=B2*2", None, value)
        sheet.write("C4", 0)
    return saved.getvalue()


@pytest.mark.parametrize(
    ("values", "how", "expected", "warned"),
    [
        ([0, 0, 0], {}, [None, None, 0, None], ["cells_without_value"]),
        ([0.01, 0.01, 0], {}, [None, None, 0, None], ["cells_without_value"]),
        ([0, 0, 0], {"manual": True}, [None, None, 0, None], ["cells_without_value"]),
        ([2, 2, 8], {"manual": True}, [2, 2, 0, 8], ["stale_formulas"]),
        ([2, 4, 8], {}, [2, 4, 0, 8], ["stale_formulas"]),
        ([0, 0, 0], {"calculated": True}, [0, 0, 0, 0], []),
    ],
)
def test_placeholders_are_missing_and_calculated_values_stay(read, values, how, expected, warned):
    frame, report = read(with_formulas(values, **how), sheet="Flows")
    assert (frame["total"].to_list(), codes(report)) == (expected, warned)
    assert all("3 formula(s), the first in cell C2" in warning.message for warning in report.warnings)


def test_a_sheet_of_nothing_but_an_array_formula_is_refused_for_that(refusal):
    with xlsxwriter.Workbook(saved := io.BytesIO()) as book:
        sheet = book.add_worksheet()
        sheet.write("A1", "rate")
        sheet.write_array_formula("A2:A4", "{=ROW(A2:A4)}")
    assert "3 formula(s), the first in cell A2, were saved without" in refusal(saved.getvalue()).detail


def test_serials_of_a_1904_workbook(read):
    book = openpyxl.Workbook()
    book.epoch = CALENDAR_MAC_1904
    for row in (["a", "b", "c"], [43000, date(2020, 3, 14), 20200314], [43500.5, date(2021, 1, 2), 20210102]):
        book.active.append(row)
    book.save(saved := io.BytesIO())
    frame, report = read(saved.getvalue(), date_columns="a,b,c")
    assert frame["a"].to_list() == [datetime(2021, 9, 23), from_excel(43500.5, CALENDAR_MAC_1904)]  # noqa: DTZ001
    assert frame["b"].to_list() == frame["c"].to_list() == [date(2020, 3, 14), date(2021, 1, 2)]
    assert (report.date_system, codes(report)) == (1904, [])
    [warning] = read(saved.getvalue())[1].warnings
    assert warning.message.startswith("Column 'a' may hold serial dates")


@pytest.mark.parametrize("is_1904", [False, True])
def test_the_date_system_of_the_other_formats(is_1904):
    xls, mode = Path(__file__).with_name("policies.xls").read_bytes(), struct.pack("<3H", 0x22, 2, 0)
    assert xls.count(mode) == 1
    start = '<table:null-date table:date-value="1904-01-01"/>' if is_1904 else "<table:table/>"
    files = {
        "xls": xls.replace(mode, struct.pack("<3H", 0x22, 2, is_1904)),
        "xlsb": zipped(
            {"xl/workbook.bin": b"\x83\x01\x00\x99\x01\x0c" + struct.pack("<3I", 32 + is_1904, 0, 0)}
        ),
        "ods": ods(start),
    }
    assert [counts_from_1904(content, kind) for kind, content in files.items()] == [is_1904] * 3
