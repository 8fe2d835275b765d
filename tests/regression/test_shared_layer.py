"""What all regressions share: samples, given coefficients and the check for separation."""

import numpy as np
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cartera.core.context import Context
from cartera.core.errors import InputError
from cartera.core.formula import parse_formula
from cartera.core.separation import find_separation
from cartera.regression.equal_rows import equal_rows
from cartera.regression.given import given_coefficients
from cartera.regression.request import RegressionRequest
from cartera.regression.sample import Equation, read_sample


def sample_of(columns, *equations, **options):
    request = RegressionRequest(data={"columns": columns}, **options)
    return read_sample(request.data, request, equations, Context())


@settings(derandomize=True, max_examples=40, deadline=None)
@given(
    st.lists(
        st.tuples(
            st.integers(-1, 2), st.sampled_from(["a", "b", None]), st.sampled_from([0.5, 1e9]), st.booleans()
        ),
        min_size=1,
    ),
    st.sampled_from([1, 40]),
)
def test_equal_rows_are_grouped_under_their_first(rows, copies):
    groups, firsts = equal_rows([pl.Series(each) for each in zip(*rows, strict=True)] * copies, len(rows))
    assert firsts[groups].tolist() == [rows.index(row) for row in rows]


def test_incomplete_rows_leave_all_equations_and_equal_rows_are_summed():
    columns = {"y": [1, 1, 2, None, 3, 4], "z": ["a", "a", " ", "b", "b", "c"], "w": [1, 2, 1, 1, 5, 0]}
    sample = sample_of(columns, Equation("f", "y ~ 1"), Equation("g", "~ z", has_response=False), weights="w")
    assert (sample.rows_dropped, sample.response("f").tolist(), sample.weights.tolist()) == (
        2,
        [1, 3],
        [3, 5],
    )
    assert sample.design("g").names == ["Intercept", "z[T.b]"]


def test_messages_count_the_rows_of_the_user():
    with pytest.raises(InputError, match=r"row 4, is -1.*the 2 rows like it"):
        sample_of({"y": [None, 1, 1, -1, -1]}, Equation("f", "y ~ 1")).counts("f")


def test_an_outcome_is_only_needed_where_it_is_observed():
    columns = {"seen": [0, 1, 1, 0, None], "y": [None, 2, None, "n/a", 1]}
    sample = sample_of(columns, Equation("s", "seen ~ 1"), Equation("o", "y ~ 1", only_where=("s", 1)))
    assert (sample.observations, sample.response("o").tolist()) == (3, [2])


def test_given_coefficients_price_by_name_and_refuse_two_unnamed_levels():
    formula, values = parse_formula("~ x + C(z)"), {"C(z)[T.b]": 10, "x": 2, "Intercept": 1}
    table = RegressionRequest(data={"columns": {"x": [1, 2, 0], "z": ["a", "b", "c"]}}).data
    known = table.take(np.arange(2))
    encoding, coefficients = given_coefficients(formula, values, known, Context())
    assert (encoding.encode(known) @ coefficients).tolist() == [3, 15]
    with pytest.raises(InputError, match="none for 'a', 'c'"):
        given_coefficients(formula, values, table, Context())


@pytest.mark.parametrize(
    ("rule", "terms"), [("none", None), ("level", ["C(z)"]), ("one", ["a"]), ("two", ["a", "b"])]
)
def test_separation_is_found_and_its_terms_named(rule, terms):
    random = np.random.default_rng(5)
    a, b, z = random.normal(size=2000), random.normal(size=2000), np.arange(2000) % 4
    noisy = a + random.logistic(size=2000) > 0
    y = {"none": noisy, "level": noisy & (z != 0), "one": a > 0.3, "two": a > b}[rule]
    columns = {"y": y.tolist(), "a": a.tolist(), "b": b.tolist(), "z": z.tolist()}
    sample = sample_of(columns, Equation("f", "y ~ a + b + C(z)"))
    found = find_separation(sample.design("f"), 2 * sample.response("f") - 1)
    assert (found and found.terms) == terms
