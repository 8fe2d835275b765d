"""What a GLM shows multiplies out to what it predicts: in its result, and in a tariff's rate manual."""

import math
from functools import cache
from itertools import product

import numpy as np
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st

import cartera
from cartera.pricing.tariff.document import Tariff
from cartera.pricing.tariff.manual import rate_manual
from cartera.regression.glm.calculation import GLM
from cartera_service.app.layout.tables import tables_of

CROSSED = {"a": ["x", "x", "y", "y"], "b": ["p", "q", "p", "q"], "n": [10, 20, 30, 10]}


@cache
def book():
    random, size = np.random.default_rng(2), 400
    return pl.DataFrame(
        {
            "a": random.choice(["x", "y", "z"], size),
            "b": random.choice(["p", "q"], size),
            "c": random.choice(["u", "v"], size),
            "age": random.integers(18, 81, size),
            "value": random.lognormal(3, 1.5, size),
            "n": random.poisson(20, size),
        }
    )


def glm(terms, data=None, **options):
    data = book() if data is None else {"columns": data}
    return cartera.run("regression/glm", data=data, formula=f"n ~ {terms}", term_tests=False, **options)


def shown(result, row):
    rate = result.base_rate * math.prod(
        own[row[name]].relativity for name, own in result.relativities.items()
    )
    for name, points in result.curves.items():
        rate *= next(point.relativity for point in points if point.value == float(row[name]))
    for name, table in result.interactions.items():
        *down, across = (row[variable] for variable in name.split(":"))
        rate *= table[" × ".join(down)][across]
    return rate


def check_multiplies_out(result):
    choices = {"a": {"x", "y", "z"}, "b": {"p", "q"}, "c": {"u", "v"}}
    listed = [(name, {repr(p.value).removesuffix(".0") for p in own}) for name, own in result.curves.items()]
    for name, cells in result.interaction_cells.items():
        listed += zip(
            name.split(":"), map(set, zip(*(cell.levels for cell in cells), strict=True)), strict=True
        )
    for name, values in listed:
        choices[name] = choices.get(name, values) & values
    assert all(len(values) > 1 for values in choices.values())
    spread = [sorted(values)[:: max(len(values) // 3, 1)] for values in choices.values()]
    rows = [dict(zip(choices, cells, strict=True)) for cells in product(*spread)]
    predicted = cartera.run("models/predict", model=result, data={"rows": rows})
    assert not predicted.warnings
    np.testing.assert_allclose([shown(result, row) for row in rows], predicted.table["rate"], rtol=1e-9)


def test_a_two_way_table_has_the_observed_rates():
    result = glm("a * b", {name: cells * 2 for name, cells in CROSSED.items()})
    assert result.interactions == {"a:b": {"x": {"p": 1, "q": 1}, "y": pytest.approx({"p": 1, "q": 1 / 6})}}
    cell = result.interaction_cells["a:b"][-1]
    assert (cell.levels, cell.exposure, cell.observed) == (["y", "q"], 2, 20)
    assert (cell.combined, cell.fitted) == pytest.approx((1, 20))
    error = math.sqrt(sum(1 / (2 * count) for count in CROSSED["n"]))
    assert cell.upper == pytest.approx(math.exp(1.959963985 * error) / 6)
    (grid,) = (grid for grid in tables_of(result) if grid.title == "Interactions")
    assert list(grid.header[-2:]) == ["p", "q"]
    assert grid.rows[1] == ["a:b", "y", 1, pytest.approx(1 / 6)]
    (chart,) = (chart for chart in GLM.charts(result) if chart.name == "interaction_1")
    assert [list(line.y) for line in chart.series] == [pytest.approx([1, 3]), pytest.approx([2, 1])]


@pytest.mark.parametrize(
    "terms",
    [
        "a * b * c",
        "0 + a:b",
        "a:b:c",
        "a / b + c:age",
        "a * bs(age, df=4) + log(value)",
        "0 + a + a:age + I(age**2)",
        "poly(age, 2) * cr(value, df=2) * b",
        "age + age:log(age) + a:b:value",
    ],
)
def test_the_tables_multiply_out_to_the_prediction(terms):
    check_multiplies_out(glm(terms, base_levels={"a": "y"} if "a " in terms else {}))


@given(
    st.lists(
        st.lists(st.sampled_from(["a", "b", "c", "age", "log(value)"]), min_size=1, max_size=3, unique=True),
        min_size=1,
        max_size=4,
    ),
    st.sampled_from(["0", "1"]),
)
def test_any_set_of_terms_multiplies_out(terms, intercept):
    check_multiplies_out(glm(" + ".join([intercept, *map(":".join, terms)])))


def test_a_curve_joins_the_terms_of_a_column():
    result = glm("age + I(age**2) + log(value)")
    linear, square, power = (each.estimate for each in list(result.coefficients.values())[1:])
    ages, values = result.curves["age"], result.curves["value"]
    assert [point.value for point in ages] == list(range(18, 81))
    assert ages[2].relativity == pytest.approx(math.exp(20 * linear + 400 * square))
    assert (values[0].value, values[-1].value) == (book()["value"].min(), book()["value"].max())
    assert [point.relativity for point in values] == pytest.approx([point.value**power for point in values])
    assert [chart.name for chart in GLM.charts(result)] == ["curve_1", "curve_2", "lift"]


def test_a_curve_skips_a_point_where_its_term_is_undefined():
    result = glm("I(1 / x)", {"x": [-2, -1, 1, 2], "n": [3, 4, 6, 5]})
    assert [point.value for point in result.curves["x"]] == [-2, -1, 1, 2]


def test_the_rate_manual_multiplies_out():
    fit = glm("a * b + bs(age, df=4)")
    tariff = Tariff(currency="EUR", covers={"all": {"factors": {"f": {"model": fit}}}})
    grids = {grid.title: grid for grid in rate_manual(tariff, {})[0].grids}
    row = {"a": "z", "b": "q", "age": 33}
    rate = grids["f: as tables"].rows[0][1] * math.prod(
        dict(grids[f"f: {name}"].rows)[row[name]] for name in row
    )
    assert grids["f: a:b"].header == ("a", "b p", "b q")
    expected = cartera.run("models/predict", model=fit, data={"rows": [row]}).predictions[0]["rate"]
    assert rate * grids["f: a:b"].rows[2][2] == pytest.approx(expected)


def test_interactions_of_different_factors_get_a_table_each():
    cells = {
        "a": list("xxxxyyyy"),
        "b": list("ppqqppqq"),
        "c": list("uvuvuvuv"),
        "y": [1, 2, 3, 6, 2, 8, 3, 12],
    }
    result = cartera.run("regression/glm", data={"columns": cells}, formula="y ~ a*b + a*c", family="poisson")
    tables = {grid.title: (grid.header, grid.rows[1]) for grid in tables_of(result) if grid.matrix}
    assert tables["Interactions · a:b"] == (["Level", "p", "q"], ["y", 1, pytest.approx(0.5)])
    assert tables["Interactions · a:c"] == (["Level", "u", "v"], ["y", 1, pytest.approx(2)])
