from datetime import date, datetime
from decimal import Decimal
from math import inf

import pytest
from hypothesis import given
from hypothesis import strategies as st

from cartera.core.errors import InputError
from cartera.core.tables import Table

moment = datetime.fromisoformat


def column(cells):
    return "x;y\n" + "".join(f"{cell};a\n" for cell in cells)


def codes(report):
    return [warning.code for warning in report.warnings]


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        (["9007199254740993", "NA", "-1"], [9007199254740993, None, -1]),
        (["1.234", "0.123"], [1.234, 0.123]),
        (["1.234", "1.234.567"], [1234, 1234567]),
        (["1,234", "1234,567"], [1.234, 1234.567]),
        (["1 234,5", "1\u202f000", ",5"], [1234.5, 1000.0, 0.5]),
        (["1'234.5", "12,34,567.25"], [1234.5, 1234567.25]),
        (["−1,5", "(2,5)", "3,5-", "+4", "1,5E-03"], [-1.5, -2.5, -3.5, 4.0, 0.0015]),
        (["5-", "3"], [-5, 3]),
        (["-$5", "$-6", "$(7)", "$ 8", "9"], [-5, -6, -7, 8, 9]),
        (["EUR 5,5", "6 EUR"], [5.5, 6.0]),
        (["7%", "-1,1 %", "0", "(5%)"], [0.07, -0.011, 0.0, -0.05]),
        (["1e+05", "Inf", "-inf", "NaN", "1e300"], [1e5, inf, -inf, None, 1e300]),
        (["1,5", "Inf"], [1.5, inf]),
        (["VERDADERO", "falso", "NA"], [True, False, None]),
        (["2020/1/31", "2020.02.01"], [date(2020, 1, 31), date(2020, 2, 1)]),
        (["31.01.2020", "03.04.2020", "NA"], [date(2020, 1, 31), date(2020, 4, 3), None]),
        (["01/01/2020", "02/02/2021"], [date(2020, 1, 1), date(2021, 2, 2)]),
        (["3 Apr 2020", "04-ene-2021", "05JUN1960"], [date(2020, 4, 3), date(2021, 1, 4), date(1960, 6, 5)]),
        (["April 3, 2020"], [date(2020, 4, 3)]),
        (["9999-12-31 00:00:00", "1500-01-01"], [date(9999, 12, 31), date(1500, 1, 1)]),
        (["2020-01-31T10:30:15.25Z"], [moment("2020-01-31 10:30:15.25")]),
        (
            ["1/31/2020 12:05 AM", "2/1/2020 1:00 PM"],
            [moment("2020-01-31 00:05"), moment("2020-02-01 13:00")],
        ),
    ],
)
def test_values(read, cells, expected):
    frame, report = read(column(cells))
    assert [(value, type(value)) for value in frame["x"]] == [(value, type(value)) for value in expected]
    assert codes(report) == []


@pytest.mark.parametrize(
    "cells",
    [
        ["NA", "EU"],
        ["NA", "NA"],
        ["7", "007", "NA"],
        ["12345678901234567890123", "1"],
        ["9007199254740993", "0.5"],
        ["2020-01", "2020-02"],
        ["1.2.10", "1.2.11"],
        ["18-", "25-"],
        ["F", "F"],
        ["yes", "no", "unknown"],
    ],
)
def test_codes_stay_text(read, cells):
    frame, report = read(column(cells))
    assert (frame["x"].to_list(), codes(report)) == (cells, [])


@pytest.mark.parametrize(
    "cells",
    [
        ["1", "2", "unknown"],
        ["1", "2", "-"],
        ["1", "2", "#DIV/0!"],
        ["1,5", "2,5", "3.5"],
        ["5%", "6%", "7"],
        ["5 €", "6 €", "$7"],
        ["1", "2", "(-3)"],
        ["1", "2", "1.23.456"],
        ["2020-01-31", "2020-02-29", "2021-02-29"],
        ["2020-01-31", "2020-02-29", "13/02/2021"],
        ["13/01/2020", "14/01/2020", "01/15/2020"],
    ],
)
def test_a_misfit_keeps_the_column_as_text_and_is_named(read, cells):
    frame, report = read(column(cells))
    assert frame["x"].to_list() == cells
    assert f"row 3 is {cells[2]!r}" in report.warnings[0].message
    with pytest.raises(InputError, match="must be a number"):
        Table.model_validate(frame).column("x", field="x").numbers()


@pytest.mark.parametrize(("last", "first"), [("2.5", 1.234), ("2,5", 1234), ("word", "1.234")])
def test_the_last_row_counts_as_much_as_the_first(read, last, first):
    assert read(column(["1.234"] * 5000 + [last]))[0]["x"][0] == first


@pytest.mark.parametrize(
    ("content", "field", "readings"),
    [
        (column(["1.234", "12"]), "decimal", {".": 1.234, ",": 1234}),
        (column(["1,234", "12"]), "decimal", {".": 1234, ",": 1.234}),
        ("x\n1,234\n12\n", "decimal", {".": 1234, ",": 1.234}),
        ("x\n1.234\n2.500\n", "decimal", {".": 1.234, ",": 1234}),
        ("x\n12.500\n950\n", "decimal", {".": 12.5, ",": 12500}),
        ('x,y\n1.234,"1,2"\n', "decimal", {".": 1.234, ",": 1234}),
        ("x;y;z\n1.234;1.5;1,5\n", "decimal", {".": 1.234, ",": 1234}),
        (column(["03/04/2020"]), "date_order", {"dmy": date(2020, 4, 3), "mdy": date(2020, 3, 4)}),
    ],
)
def test_a_doubt_is_refused_until_an_option_settles_it(read, refusal, content, field, readings):
    fault = refusal(content)
    assert fault.path == (field,)
    assert "Column 'x', row 1" in fault.detail
    for choice, expected in readings.items():
        assert read(content, **{field: choice})[0]["x"][0] == expected


@pytest.mark.parametrize(
    ("content", "expected", "warned"),
    [
        ("x,y\n1.234,1\n", 1.234, ["assumed_decimal"]),
        ("x\n1.234\n2.5\n", 1.234, []),
        ("x;y\n1.234;0,5\n", 1234, []),
        ("x;y\n1.234;0.5\n", 1.234, []),
        ('x,y\n"1,234",0.5\n', 1234, []),
        ('x,y\n"1,234",1\n', 1234, ["assumed_decimal"]),
        ("x;y\n1.5;0,5\n", 1.5, ["mixed_conventions"]),
        ("x,y\n03/04/2020,04/30/2020\n", date(2020, 3, 4), []),
        ("x\n31/01/55\n", date(1955, 1, 31), ["assumed_date"]),
        ("x\n2020-01-01T00:30+01:00\n", moment("2019-12-31 23:30"), ["assumed_date"]),
    ],
)
def test_the_rest_of_the_file_settles_a_doubt(read, content, expected, warned):
    frame, report = read(content)
    assert (frame["x"][0], codes(report)) == (expected, warned)


def test_an_option_that_a_column_contradicts_is_not_forced_on_it(read):
    frame, report = read("x;y\n1.5;12/31/2020\n", decimal=",", date_order="dmy")
    assert (frame.row(0), codes(report)) == (("1.5", "12/31/2020"), ["stray_text"] * 2)


def test_text_columns(read, refusal):
    assert read("a;b;c\n1.10;no;3\n", text_columns="a, b")[0].row(0) == ("1.10", "no", 3)
    assert refusal("area\n1\n", text_columns="aera").path == ("text_columns",)


@given(
    cents=st.lists(st.integers(-(10**13), 10**13), min_size=1, max_size=5),
    marks=st.sampled_from([",.", ".,", " ,", "'."]),
    unit=st.sampled_from(["", " €", "%"]),
)
def test_formatted_amounts_give_the_nearest_double(read, cents, marks, unit):
    amounts = [Decimal(amount).scaleb(-2) for amount in cents]
    cells = [f"{amount:,.2f}{unit}".translate(str.maketrans(",.", marks)) for amount in amounts]
    expected = [float(amount / 100 if unit == "%" else amount) for amount in amounts]
    assert read(column(cells))[0]["x"].to_list() == expected


BOOK = "zone,kind,paid\nA,x,10.5\nB,y,20\n"


@pytest.mark.parametrize(
    ("content", "options", "paid", "warned"),
    [
        (BOOK + "Grand Total,,30.5\n", {}, [10.5, 20], ["totals_dropped"]),
        (BOOK + ",TOTAL:,30.5\n", {}, [10.5, 20], ["totals_dropped"]),
        (BOOK + "Total,,30.5\n", {"totals": "keep"}, [10.5, 20, 30.5], []),
        (BOOK + ",,30.5\n", {"totals": "drop"}, [10.5, 20], ["totals_dropped"]),
        (BOOK + "B Total,,20\nTotal,,30.5\n", {"totals": "drop"}, [10.5, 20], ["totals_dropped"]),
        (BOOK + "Subtotal,,30.5\nC,x,1\n", {}, [10.5, 20, 30.5, 1], ["possible_totals"]),
        ("id,loss,paid\n1,partial,5\n2,partial,6\n3,total,90\n", {}, [5, 6, 90], ["possible_totals"]),
        ("paid\n5\n6\n7\n18\n", {}, [5, 6, 7, 18], ["possible_totals"]),
        ("id,paid\n1,5\n2,6\n3,\n", {}, [5, 6, None], []),
        (BOOK + "Sumatra,x,30.5\n", {}, [10.5, 20, 30.5], []),
    ],
)
def test_totals(read, content, options, paid, warned):
    frame, report = read(content, **options)
    assert (frame["paid"].to_list(), codes(report)) == (paid, warned)
    assert all("Row " in warning.message for warning in report.warnings)


@pytest.mark.parametrize(("end", "row"), [("Total,,99", 3), (",,30.5", 3), ("B Total,,20\nTotal,,30.5", 4)])
def test_a_doubtful_total_is_refused_by_row(refusal, end, row):
    fault = refusal(BOOK + end)
    assert fault.path == ("totals",)
    assert f"Row {row} looks like a total" in fault.detail
