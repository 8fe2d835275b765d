import datetime

import numpy as np
import pandas as pd
import polars as pl
import pytest

from cartera import InputError
from cartera.core.tables import Table
from cartera.core.validation import validate

CELLS = {"claims": [0, 2, 1], "exposure": [1.0, 0.5, 0.25], "zone": ["NA", "007", "b"]}


@pytest.mark.parametrize(
    "given",
    [
        {"columns": CELLS},
        {"rows": pl.DataFrame(CELLS).to_dicts()},
        pl.DataFrame(CELLS),
        pd.DataFrame(CELLS, index=[7, 3, 5]),
        pd.DataFrame(CELLS).convert_dtypes(),
    ],
)
def test_every_form_gives_the_same_columns(given):
    table = validate(Table, given)
    assert table.column("claims", field="f").numbers(whole=True).tolist() == [0, 2, 1]
    assert table.column(" Exposure", field="f").numbers(above=0).tolist() == [1, 0.5, 0.25]
    assert table.column("zone", field="f").labels() == ["NA", "007", "b"]


@pytest.mark.parametrize(
    ("cells", "checks", "words"),
    [
        ([1, None, None], {}, "row 2, is missing, but must be a number. Correct or remove the 2 rows"),
        ([1, 2, "total"], {}, "row 3, is 'total'"),
        (["0,5", "n.d.", "1,5"], {}, "row 2, is 'n.d.'"),
        (["1", "0,5"], {}, "row 2, is '0,5', but must be a number, written as"),
        ([1, True], {}, "row 2, is 'True'"),
        ([1, "inf"], {}, "finite"),
        ([1, 0], {"above": 0}, "row 2, is 0, but must be a number above 0"),
        ([-1], {"at_least": 0}, "at least 0"),
        ([10**30], {"at_most": 5}, "at most 5"),
        ([1.5], {"whole": True}, "whole"),
    ],
)
def test_a_bad_cell_is_named_with_its_row(cells, checks, words):
    with pytest.raises(InputError) as refusal:
        validate(Table, {"columns": {"x": cells}}).column("x", field="exposure").numbers(**checks)
    assert refusal.value.errors[0].pointer == "/exposure"
    assert words in str(refusal.value)


def test_dates_are_not_numbers():
    table = validate(Table, pl.DataFrame({"x": [datetime.date(2020, 1, 1)]}))
    with pytest.raises(InputError, match="must be a number"):
        table.column("x", field="f").numbers()


def test_missing_cells_are_nan_where_allowed():
    table = validate(Table, {"rows": [{"x": 1}, {"y": 2}]})
    np.testing.assert_equal(table.column("x", field="f").numbers(whole=True, allow_missing=True), [1, np.nan])


def test_an_unknown_column_comes_with_the_nearest_name():
    with pytest.raises(InputError, match="Did you mean 'exposure'"):
        validate(Table, {"columns": CELLS}).column("exposur", field="f")


@pytest.mark.parametrize(
    ("given", "pointer"),
    [
        ({}, "/columns"),
        ({"columns": CELLS, "rows": []}, "/columns"),
        ({"columns": {"a": [1], "b": [1, 2]}}, "/columns/b"),
        ({"columns": {"a": [1, [2]]}}, "/columns/a/1"),
        ({"rows": [{"a": 1}, {"a": {}}]}, "/rows/1/a"),
        ({"rows": []}, ""),
        ({"dataset": "abc"}, "/dataset"),
    ],
)
def test_a_malformed_table_is_refused(given, pointer):
    with pytest.raises(InputError) as refusal:
        validate(Table, given)
    assert refusal.value.errors[0].pointer == pointer
