import math

import pytest

import cartera

TERMS = ["Intercept", "v1", "v2", "v3", "v4", "v5", "v6", "v8", "v9", "v10", "v11", "v12"]
FLAT = {"count_1": {"Intercept": 0}, "count_2": {"Intercept": 0}}


def price(**fields):
    request = {"formula_1": "~ 1", "formula_2": "~ 1", "predict_rows": [{"zone": "a"}]}
    return cartera.run("regression/bivariate-count", **request | fields)


def test_profiles_of_bermudez_and_karlis():
    """Their tables 3, 5 and 6 (2011), with V8's coefficient on table 5's V7. The coefficients are rounded."""
    first = [-1.055, 0.001, -0.063, -0.024, 0.203, -0.249, -0.362, 0.135, 0.105, -0.255, 0.046, 0.045]
    second = [-3.269, 0.031, 0.052, 0.118, -0.114, 0.227, 0.044, 0.191, 0.053, 2.855, 2.05, 0.18]
    profiles = ["01000100000", "00100110001", "01000100011", "00010100100", "11101011101"]
    component = {
        "count_1": dict(zip(TERMS, first, strict=True)),
        "count_2": dict(zip(TERMS, second, strict=True)),
        "common": {"Intercept": -4.879, "v10": 1.962},
    }
    formula = "~ " + " + ".join(TERMS[1:])
    result = price(
        model="zero_inflated",
        formula_1=formula,
        formula_2=formula,
        common_formula="~ v10",
        given={"components": [component], "zero": {"Intercept": 0.895384}},
        predict_rows=[dict(zip(TERMS[1:], map(int, profile), strict=True)) for profile in profiles],
    )
    means, variances = ([row[name] for row in result.predictions] for name in ("pure_premium", "variance"))
    assert means == pytest.approx([0.0826, 0.1055, 0.1898, 0.2771, 0.5562], rel=0.004)
    assert variances == pytest.approx([0.1037, 0.1371, 0.2822, 0.4963, 1.3440], rel=0.004)
    assert (result.log_likelihood, result.portfolio, result.warnings) == (None, None, [])


def test_a_mixture_by_hand_with_levels_listed_in_any_order():
    low = {"Intercept": 0, "zone[T.b]": math.log(2), "zone[T.c]": math.log(3)}
    high = {"zone[T.c]": math.log(7), "zone[T.b]": math.log(6), "Intercept": 0}
    result = price(
        model="mixture",
        formula_1="~ zone",
        exposure="years",
        given={
            "components": [
                FLAT | {"count_1": low, "common": {"Intercept": 0}},
                FLAT | {"count_1": high, "mixing": {"Intercept": math.log(3)}},
            ]
        },
        predict_rows=[{"zone": "b", "years": 2}],
    )
    # The means are (6, 4) with probability 1/4, and (12, 2) otherwise.
    expected = {"mean_1": 10.5, "variance_1": 10.5 + 36 * 3 / 16, "covariance": 2 / 4 - 12 * 3 / 16}
    assert {name: result.predictions[0][name] for name in expected} == pytest.approx(expected)
    assert [warning.code for warning in result.warnings] == ["rate_not_given"]


@pytest.mark.parametrize(
    ("given", "fields", "message"),
    [
        (None, {}, "exactly one of data, given"),
        ({"components": [FLAT, FLAT]}, {}, "given/components: "),
        ({"components": [FLAT, FLAT]}, {"model": "mixture"}, "given/components/1/mixing"),
        ({"components": [FLAT]}, {"model": "zero_inflated"}, "given/zero"),
        ({"components": [FLAT | {"common": {"Intercept": 0}}]}, {"model": "independent"}, "0/common"),
        ({"components": [FLAT]}, {"formula_2": "~ age"}, "0/count_2: .*'age'"),
        ({"components": [FLAT]}, {"formula_1": "a ~ 1"}, "formula_1: .*no response"),
        ({"components": [FLAT]}, {"predict_rows": []}, "predict_rows"),
        ({"components": [FLAT]}, {"compare": True}, "compare"),
    ],
)
def test_coefficients_that_do_not_suit_the_model_are_refused(given, fields, message):
    with pytest.raises(cartera.InputError, match=message):
        price(given=given, **fields)
