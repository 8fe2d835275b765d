"""Correspondence analysis, against R's MASS::corresp and the identities of the method."""

import math

import numpy as np
import pytest

import cartera
from cartera.core.errors import InputError
from cartera.life.correspondence.charts import charts

# Fisher (1940): blue, light, medium and dark eyes by fair, red, medium, dark and black hair in Caithness.
CAITHNESS = [[326, 38, 241, 110, 3], [688, 116, 584, 188, 4], [343, 84, 909, 412, 26], [98, 48, 403, 681, 85]]


def analyse(table, **changes):
    rows = [{"a": i, "b": j, "n": n.item()} for (i, j), n in np.ndenumerate(table)]
    request = {"data": {"rows": rows}, "row_column": "a", "column_column": "b", "weight_column": "n"}
    return cartera.run("life/correspondence-analysis", **request | changes)


def codes(result):
    return {warning.code for warning in result.warnings}


def test_caithness_agrees_with_mass_corresp():
    result = analyse(CAITHNESS)
    assert result.singular_values == pytest.approx([0.4463684039, 0.1734553951, 0.02931691249])
    assert (result.chi_square, result.degrees_of_freedom) == pytest.approx((1240.038957, 12))
    assert result.rows["3"].coordinates == pytest.approx([1.051834018, 0.3215374108])
    assert result.rows["3"].contributions == pytest.approx([0.6050339665, 0.1454969821])
    assert result.columns["4"].coordinates == pytest.approx([1.638040777, 0.6877565819])
    medium = analyse(CAITHNESS, normalization="principal").rows["2"]
    assert medium.coordinates == pytest.approx([0.03361433807, -0.2450018982])
    assert medium.squared_cosines == pytest.approx([0.01846682267, 0.9810292356])
    assert not result.warnings
    assert charts(result)[0].figure()["data"][0]["text"] == ["0", "1", "2", "3"]


@pytest.mark.parametrize("shape", [(2, 2), (2, 5), (6, 3), (5, 5)])
def test_all_axes_together_rebuild_the_table(shape):
    table = np.random.default_rng(sum(shape)).integers(1, 99, shape)
    result = analyse(table, dimensions=99)
    rows, columns = (
        np.array([p.coordinates for p in side.values()]) for side in (result.rows, result.columns)
    )
    independent = np.outer(table.sum(axis=1), table.sum(axis=0)) / table.sum()
    assert independent * (1 + rows @ columns.T) == pytest.approx(table)
    assert columns.max(axis=0) == pytest.approx(np.abs(columns).max(axis=0))


def test_records_are_counted_and_tested():
    records = {"a": ["x"] * 40 + ["y"] * 40, "b": ["u"] * 25 + ["v"] * 40 + ["u"] * 15}
    result = analyse([], data={"columns": records}, weight_column=None)
    assert (result.chi_square, result.p_value) == pytest.approx((5, math.erfc(math.sqrt(2.5))))
    assert result.columns["u"].coordinates == pytest.approx([0.5])
    assert charts(result)[0].figure()["data"][0]["type"] == "bar"


def test_independence_has_no_axes():
    result = analyse(np.outer([3, 7, 11], [13, 17, 19]))
    assert (result.total_inertia, result.p_value, result.inertia_shares) == (0, 1, [None, None])
    assert result.rows["0"].coordinates == [0, 0]
    assert codes(result) == {"no_association"}


def test_an_average_row_and_an_empty_axis_have_no_shares():
    result = analyse([[10, 20, 30], [30, 20, 10], [20, 20, 20]])
    assert result.rows["2"].squared_cosines == [None, None]
    assert result.rows["0"].contributions == [pytest.approx(0.5), None]


def test_empty_categories_change_nothing():
    result = analyse(np.insert(CAITHNESS, 1, 0, axis=0))
    assert list(result.rows) == ["0", "2", "3", "4"]
    assert result.rows["4"] == analyse(CAITHNESS).rows["3"]
    assert codes(result) == {"empty_category"}


@pytest.mark.parametrize(
    ("table", "code"),
    [
        ([[10.5, 20], [30, 9]], "survey_weights"),
        ([[1, 2], [3, 1]], "small_expected_counts"),
        (50 * np.eye(3), "tied_axes"),
    ],
)
def test_warnings(table, code):
    assert codes(analyse(table)) == {code}


@pytest.mark.parametrize(
    ("table", "changes", "message"),
    [
        ([[1, -2], [3, 4]], {}, "at least 0"),
        ([[1, 2], [0, 0]], {}, "only one category"),
        ([[0, 0], [0, 0]], {}, "add up to 0"),
        (CAITHNESS, {"column_column": "A"}, "same column"),
        ([], {"data": {"columns": {key: list(range(1, 1501)) for key in "abn"}}}, "2,250,000 cells"),
    ],
)
def test_refusals(table, changes, message):
    with pytest.raises(InputError, match=message):
        analyse(table, **changes)
