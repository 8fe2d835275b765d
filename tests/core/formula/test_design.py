"""Design matrices against formulaic and patsy, which are safe on formulas that are written here."""

import json

import formulaic
import numpy as np
import pandas as pd
import patsy
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cartera.core.errors import InputError
from cartera.core.formula import Encoding, build_design, parse_formula
from cartera.core.tables import Table

RANDOM = np.random.default_rng(5)
FRAME = pd.DataFrame(
    {
        "y": RANDOM.gamma(2, size=200),
        "x": RANDOM.uniform(1, 9, 200),
        "z": RANDOM.normal(size=200),
        "a": RANDOM.choice(["north", "east", "south"], 200),
        "b": RANDOM.choice(["p", "q", "r"], 200),
        "k": RANDOM.choice([2, 10, 7], 200),
        "half": RANDOM.choice([0.0, 1.0, 1.5], 200),
        "flag": RANDOM.random(200) < 0.5,
    }
)
EVERYTHING = (
    "y ~ a * log(x) + C(half) + flag + bs(z, df=5) + cr(y, df=3) + poly(x, 3) + cut(x, [-Inf, 3, 6, Inf])"
)


def design(formula, frame=FRAME, **options):
    table = Table.model_validate(frame)
    return build_design(parse_formula(formula, table.names), table, **options)


def encode(encoding, *rows):
    return encoding.encode(Table.model_validate({"rows": list(rows)}))


@pytest.mark.parametrize(
    "formula",
    [
        "y ~ 1",
        "y ~ x + a + C(k)",
        "~ 0 + a + b",
        "y ~ a * b - 1",
        "y ~ a:b",
        "y ~ a + a:b + x:b",
        "y ~ a / x",
        "y ~ a + b %in% a",
        "y ~ (a + b + x + C(k))**2 - a:b",
        "y ~ a * b * x",
        "y ~ log(x) + exp(z) + I(x**2 / (1 + x)) + I(-z * 2.5)",
        "y ~ C(a, Treatment('south')) + C(k, contr.treatment(base=7))",
        "y ~ bs(x, df=6) + bs(z, df=3, degree=1):a",
        "y ~ bs(x, knots=[3, 5], degree=2, lower_bound=0, upper_bound=10)",
        "y ~ poly(x, 4) + poly(z, degree=2):b",
    ],
)
def test_names_and_columns_are_those_of_formulaic(formula):
    expected, got = formulaic.model_matrix(formula.split("~")[1], FRAME), design(formula)
    assert got.names == list(expected.columns)
    np.testing.assert_allclose(got.matrix, expected.to_numpy(float), atol=1e-12)


@settings(max_examples=40, derandomize=True, deadline=None)
@given(
    st.lists(
        st.sets(st.sampled_from(["a", "b", "C(k)", "x"]), min_size=1, max_size=3), min_size=1, max_size=4
    ),
    st.sampled_from("01"),
)
def test_any_interactions_have_full_rank_and_span_what_patsy_spans(terms, intercept):
    formula = " + ".join([intercept, *(":".join(sorted(term)) for term in terms)])
    expected, got = np.asarray(patsy.dmatrix(formula, FRAME)), design(formula).matrix
    assert got.shape == expected.shape
    assert np.linalg.matrix_rank(np.hstack([got, expected])) == got.shape[1]


def test_the_natural_spline_is_that_of_patsy_less_its_first_column():
    expected, got = patsy.dmatrix("0 + cr(x, df=5)", FRAME), design("cr(x, df=4)")
    np.testing.assert_allclose(got.matrix[:, 1:], np.asarray(expected)[:, 1:], atol=1e-12)
    (beyond,) = patsy.build_design_matrices([expected.design_info], {"x": [-3.0, 20.0]})
    np.testing.assert_allclose(encode(got.encoding, {"x": -3}, {"x": 20})[:, 1:], beyond[:, 1:], atol=1e-11)


def test_caps_bands_and_comparisons():
    got = design("0 + pmin(x, 4) + clip(z, -1, 1) + sqrt(pmax(z, 0)) + I(x > 5) + I(-x^2 + 1)")
    x, z = FRAME.x, FRAME.z
    expected = [x.clip(upper=4), z.clip(-1, 1), z.clip(lower=0) ** 0.5, x > 5, 1 - x**2]
    np.testing.assert_allclose(got.matrix, np.column_stack(expected))
    for right in (True, False):
        bands = design(f"0 + cut(k, c(0, 7, 8, Inf), right={right})", pd.DataFrame({"k": [1, 7, 7.5, 8, 9]}))
        assert bands.matrix.argmax(axis=1).tolist() == ([0, 0, 1, 1, 2] if right else [0, 1, 1, 2, 2])
    assert bands.names[-1].endswith("[[8, inf)]")
    assert design("C(pmin(k, 7))").names == ["Intercept", "C(pmin(k, 7))[T.7]"]


def test_any_name_can_be_a_column():
    names = {"x": "año.póliza", "z": "sum (in €)", "a": "class", "b": "driver's zone", "y": "Nº"}
    frame = FRAME.rename(columns=names)
    got = design(
        "Nº ~ log(año.póliza) + `sum (in €)` + C(class) * `driver's zone` + exp(`sum (in €)`)", frame
    )
    np.testing.assert_array_equal(got.matrix, design("y ~ log(x) + z + C(a) * b + exp(z)").matrix)
    assert got.names[1:4] == ["log(año.póliza)", "sum (in €)", "C(class)[T.north]"]


def test_a_dot_stands_for_the_other_columns():
    assert design("log(Y) ~ . - a - b - flag").names == ["Intercept", "x", "z", "k", "half"]
    assert len(parse_formula("y ~ (x + .)**2").terms) == 2  # As a request is checked, before its table.


def test_a_base_level_comes_from_the_formula_or_else_from_the_caller():
    got = design("a + C(k, base=10) + flag", base_levels={"a": "south", "k": "7"})
    assert got.names[1:] == [
        *("a[T.east]", "a[T.north]"),
        *("C(k, base=10)[T.2]", "C(k, base=10)[T.7]"),
        "flag[T.true]",
    ]
    with pytest.raises(InputError, match="'x' has a base level"):
        design("x", base_levels={"x": "1"})


def test_a_stored_encoding_codes_one_row_as_it_did_in_the_fit():
    fitted = design(EVERYTHING)
    stored = Encoding.model_validate(json.loads(json.dumps(fitted.encoding.model_dump(), allow_nan=False)))
    assert stored.names() == fitted.names
    for place, row in enumerate(FRAME.to_dict("records")[:20]):
        np.testing.assert_array_equal(encode(stored, row)[0], fitted.matrix[place])


def test_shuffling_rows_changes_nothing():
    order = np.random.default_rng(1).permutation(len(FRAME))
    plain, shuffled = design(EVERYTHING), design(EVERYTHING, FRAME.iloc[order])
    assert shuffled.encoding == plain.encoding
    np.testing.assert_array_equal(shuffled.matrix, plain.matrix[order])


def test_weights_are_repeated_rows():
    counts = np.random.default_rng(2).integers(1, 5, len(FRAME))
    weighted = design(EVERYTHING, weights=counts.astype(float))
    repeated = design(EVERYTHING, FRAME.loc[FRAME.index.repeat(counts)])
    np.testing.assert_allclose(weighted.matrix.repeat(counts, axis=0), repeated.matrix, atol=1e-12)
    white = repeated.matrix @ weighted.whitening
    np.testing.assert_allclose(white.T @ white / counts.sum(), np.eye(len(weighted.names)), atol=1e-9)


def test_a_design_that_is_built_in_chunks_is_the_same(monkeypatch):
    whole = design(EVERYTHING)
    monkeypatch.setattr("cartera.core.formula.encoding._CHUNK_CELLS", 150)
    chunked = design(EVERYTHING)
    np.testing.assert_array_equal(chunked.matrix, whole.matrix)
    np.testing.assert_allclose(np.abs(chunked.whitening), np.abs(whole.whitening), rtol=1e-6, atol=1e-9)


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ({"a": "west", "x": 2}, r"'a', row 2, is 'west'.*'east', 'north', 'south'"),
        ({"a": "east"}, "'x', row 2, is missing"),
        ({"a": "east", "x": 9.5}, r"'x', row 2, is 9.5.*range of 'bs"),
    ],
)
def test_a_new_row_that_the_fit_knows_nothing_of_is_refused(row, message):
    encoding = design("a + bs(x, df=4)").encoding
    with pytest.raises(InputError, match=message):
        encode(encoding, {"a": "east", "x": 2}, row)
    with pytest.raises(InputError, match="no column 'x'"):
        encode(encoding, {"a": "east"})
