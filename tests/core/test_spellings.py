"""Names, truths and dates mean the same however a file spells them."""

from datetime import date, datetime

import numpy as np
import polars as pl
import pytest

import cartera
from cartera.core.errors import InputError
from cartera.core.files import ReadOptions, read_table
from cartera.core.formula import build_design, parse_formula
from cartera.core.spelling import find_level
from cartera.core.tables import Table

moment = datetime.fromisoformat


@pytest.fixture
def read(tmp_path):
    def read(text, **options):
        (tmp_path / "file").write_text(text, encoding="utf-8")
        return read_table(tmp_path / "file", ReadOptions(**options))[0]

    return read


def design(formula, frame):
    table = Table.model_validate(frame)
    return build_design(parse_formula(formula, table.names), table)


def test_a_dot_less_a_column_leaves_it_out_under_any_heading(read):
    frame = read("Y, AGE ,Sum  Insured\n1,20,5\n2,35,9\n4,41,2\n")
    assert design("y ~ . - age", frame).matrix.tolist() == [[1, 5], [1, 9], [1, 2]]
    assert design("y ~ . - `sum  insured` + age", frame).matrix.tolist() == [[1, 20], [1, 35], [1, 41]]


def test_columns_that_differ_only_in_case_stay_apart(read):
    assert design("y ~ . - a", read("y,a,A\n1,2,3\n4,6,9\n")).matrix.tolist() == [[1, 3], [1, 9]]


def test_a_model_takes_the_files_own_words_for_yes_and_no(read):
    fitted = design("y ~ C(smoker, base='sí')", read("y,smoker\n1,sí\n2,no\n"))
    assert fitted.matrix[:, 1].tolist() == [0, 1]
    assert fitted.encoding.encode(Table(columns={"Smoker": ["No", "yes"]}))[:, 1].tolist() == [1, 0]


@pytest.mark.parametrize("levels", [{"yes": 2, "other": 5}, {"Sí": 2, "No": 1}, {"true": 2}])
def test_a_tariffs_levels_meet_a_files_yes_and_no(read, levels):
    factor = {"column": "smoker", "levels": levels, "other": 1}
    tariff = {"currency": "EUR", "covers": {"life": {"base": 100, "factors": {"smoker": factor}}}}
    typed = {"columns": {"smoker": [True, False, True]}}
    results = [
        cartera.run("pricing/rate", tariff=tariff, data=data)
        for data in (read("SMOKER\nyes\nno\nyes\n"), typed)
    ]
    assert [result.total_premium for result in results] == [500, 500]


def test_countries_are_not_truths():
    assert find_level("NO", ["no", "SI"]) is None
    assert find_level("true", ["yes", "si"]) is None


def test_serial_numbers_become_dates_by_option(read):
    text = "Start,end,when,n\n43904,20200314,43904.75,43904\nNA,20211225,3000,1\n"
    frame = read(text, date_columns="start, END,when", text_columns="N")
    assert frame.row(0) == (date(2020, 3, 14), date(2020, 3, 14), moment("2020-03-14 18:00"), "43904")
    assert frame.row(1) == (None, date(2021, 12, 25), moment("1908-03-18"), "1")
    with pytest.raises(InputError, match="date_columns: Column 'n', row 2, is 1, but must be a date"):
        read(text, date_columns="n")


def dates(cells, **options):
    return Table.model_validate(pl.DataFrame({"d": cells})).column("D", field="d").dates(**options)


@pytest.mark.parametrize(
    "cells",
    [
        [date(2020, 3, 14), date(2020, 4, 3)],
        [moment("2020-03-14 23:59"), moment("2020-04-03")],
        [43904, 43924],
        [43904.9, 43924.0],
        [20200314, 20200403],
        ["43904", " 43924"],
        ["2020-03-14", "2020-04-03"],
        ["14/03/2020", "03/04/2020"],
        ["3/14/2020", "4/3/2020"],
    ],
)
def test_a_column_gives_dates_from_any_form(cells):
    assert dates(cells).tolist() == [date(2020, 3, 14), date(2020, 4, 3)]


@pytest.mark.parametrize(
    "cells",
    [
        ["01/01/2020", "03/04/2020"],
        [43904, 2020],
        [43904, 202003],
        [20200314, 20200231],
        ["2020-03-14", "soon"],
        ["2020-03-14", None],
    ],
)
def test_a_doubtful_date_is_refused_with_its_row(cells):
    with pytest.raises(InputError, match="Column 'd', row 2"):
        dates(cells)


def test_missing_dates_where_allowed():
    assert np.isnat(dates(["2020-03-14", " ", None], allow_missing=True)).tolist() == [False, True, True]
