import builtins

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cartera.core.errors import InputError, LimitError
from cartera.core.formula import Encoding, build_design, parse_formula
from cartera.core.tables import Table

COLUMNS = {
    "x": [1.0, 2.0, 4.0, 0.0, 7.0, 3.0],
    "z": [5, 1, 2, 8, 3, 3],
    "a": ["p", "q", "p", "q", "r", "r"],
    "gap": [1, 2, None, 4, 5, 6],
    "blank": ["p", "", "q", "p", "q", "p"],
    "stray": [1, 2, 3, "n/a", 5, 6],
    "same": ["p"] * 6,
    "Intercept": [1, 5, 2, 2, 7, 1],
}


def design(formula, columns=COLUMNS):
    return build_design(parse_formula(formula), Table.model_validate({"columns": columns}))


def names(count, letter="v"):
    return "+".join(f"{letter}{number}" for number in range(count))


@pytest.mark.parametrize(
    ("formula", "message"),
    [
        ("y ~ __import__('math')", "no function '__import__'"),
        ("y ~ np.log(x)", "Did you mean 'log'"),
        ("y ~ I((x).real)", "not allowed"),
        ("y ~ log(x).conjugate()", "cannot be read"),
        ("y ~ x[0]", "not allowed"),
        ("y ~ I(x)(z)", "not allowed"),
        ("y ~ I(lambda: 1)", "cannot be read"),
        ("y ~ I([v for v in x])", "cannot be read"),
        ("y ~ I(f'{x}')", "side by side|cannot be read"),
        ("y ~ {x}", "no meaning"),
        ("y ~ I('a' * 9)", "not allowed"),
        ("y ~ log(*x)", "not allowed"),
        ("y ~ C(a, **x)", "only: base"),
        ("y ~ C(a, base=print(1))", "base must be a level"),
        ("print(1) ~ x", "no function 'print'"),
        ("y ~ log(bs(x, df=4))", "a term of its own"),
        ("y ~ log(x, 2)", "1 argument"),
        ("y ~ bs(x)", "either df or knots"),
        ("y ~ bs(x, df=2)", "at least the degree"),
        ("y ~ poly(x, 1.5)", "whole number"),
        ("y ~ cut(x, [3, 2, 1])", "rising numbers"),
        ("y ~ x^2", r"I\(x\*\*2\)"),
        ("y ~ x + (a - 1)", "outside any brackets"),
        ("y ~ 2:x", "uses no column"),
        ("y ~ x | z", "no meaning"),
        ("y + z ~ x", "one column to the left"),
        ("y ~ x ~ z", "cannot be read"),
        ("y ~ (x", "cannot be read"),
        ("y ~ sum insured", "backticks"),
    ],
)
def test_all_that_is_not_on_the_list_is_refused_without_data(formula, message):
    with pytest.raises(InputError, match=message):
        parse_formula(formula)


@pytest.mark.parametrize(
    "formula",
    [
        "I(x**9**9**9)",
        "I(x**1000)",
        f"I(x * {'9' * 400})",
        "bs(x, df=1e9)",
        "poly(x, 500)",
        f"({names(26)})**9",
        f"({names(26)})**4",
        f"({names(400)}):({names(400, 'w')})",
        names(501),
        "a:b:c:d:e:f:g",
        "I(" + "-" * 100 + "x)",
        "x" + " " * 10_000,
    ],
    ids=lambda formula: formula[:20],
)
def test_sizes_are_limited_while_parsing(formula):
    with pytest.raises(LimitError):
        parse_formula(formula)


def test_the_longest_sum_is_read():
    assert len(parse_formula(names(499)).terms) == 500


def test_a_design_too_large_is_refused_before_it_is_made():
    rows = np.arange(110_000)
    with pytest.raises(LimitError, match="cells"):
        design("C(u)", {"u": (rows % 999).tolist()})
    with pytest.raises(LimitError, match="810,000 columns"):
        design("C(u) * C(v)", {"u": list(range(900)), "v": list(range(900))})


@pytest.mark.parametrize(
    ("formula", "message"),
    [
        ("gap", "'gap', row 3, is missing"),
        ("C(gap)", "'gap', row 3, is missing"),
        ("blank", "'blank', row 2, is ''"),
        ("stray", r"'stray', row 4, is 'n/a'.*C\(stray\)"),
        ("log(x)", r"'x', row 4, is 0.0.*'log\(x\)' is finite"),
        ("pmin(1 / x, 5)", "'x', row 4"),
        ("log(a)", "'a', row 1, is 'p', but must be a number"),
        ("cut(x, [0, 3, 9])", r"'x', row 4.*\(0, 9\]"),
        ("x.__class__", "no column 'x.__class__'"),
        ("same", "'p' in every row"),
        ("C(a, base='s')", "no level 's'"),
        ("poly(z, 5)", "more than 5 distinct"),
        ("bs(x, knots=[9])", "must differ and lie between 0 and 7"),
        ("Intercept", "Two coefficients"),
        ("0", "no terms"),
        ("a * x * z", "6 rows cannot determine 12"),
        (
            "x + z + I(x - 2 * z) + I(0 * x)",
            r"'I\(x - 2 \* z\)' \(follows from 'x', 'z'\).*is 0 in every row",
        ),
    ],
)
def test_data_that_cannot_be_coded_are_refused_by_name(formula, message):
    with pytest.raises(InputError, match=message):
        design(formula)


def test_nothing_is_evaluated(monkeypatch):
    design("bs(x, df=3)")  # Imports may call these.
    with monkeypatch.context() as patch:
        for name in ("eval", "exec"):
            patch.setattr(builtins, name, None)
        matrix = design("z ~ C(a, base='q') + I(x**2) + log(z)").matrix
    assert matrix.shape == (6, 5)


def test_a_stored_encoding_passes_the_same_check():
    stored = design("x").encoding.model_dump()
    stored["factors"][0]["expression"] = "print(x)"
    with pytest.raises(InputError, match="no function 'print'"):
        Encoding.model_validate(stored).encode(Table.model_validate({"columns": COLUMNS}))


PIECES = [*"xza~+-*/:^()[],.=<'`012 ", "C(", "I(", "log(", "bs(x,", "df=", "cut(", "%in%", "'p'", "1e999"]


@settings(max_examples=500, derandomize=True, deadline=None)
@given(st.lists(st.sampled_from(PIECES), max_size=9).map("".join))
def test_any_text_gives_a_finite_design_or_a_refusal(formula):
    try:
        matrix = design(formula).matrix
    except InputError:
        return
    assert np.isfinite(matrix).all()
