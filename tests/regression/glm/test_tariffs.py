"""The tariff, the stored model, and what a GLM refuses or warns of. Expected values are closed forms."""

import numpy as np
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import cartera
from cartera.core.errors import InputError
from cartera.regression.glm.result import GlmResult

CELLS = {
    "zone": ["a", "a", "b", "b", "c", "c"],
    "x": [1, 2, 3, 4, 5, 7],
    "years": [10, 30, 20, 20, 5, 15],
    "claims": [1, 3, 5, 3, 2, 6],
}


def glm(formula="claims ~ zone", columns=None, **request):
    return cartera.run(
        "regression/glm", data={"columns": CELLS | (columns or {})}, formula=formula, **request
    )


def warned(result):
    return {notice.code: notice.message for notice in result.warnings}


@pytest.mark.parametrize("formula", ["claims ~ zone", "claims ~ 0 + zone"])
def test_one_factor_gives_the_observed_rates(formula):
    result = glm(formula, exposure="years", base_levels={"zone": "b"})
    zones = result.relativities["zone"]
    assert result.base_rate == pytest.approx(0.2)
    assert [level.relativity for level in zones.values()] == pytest.approx([0.5, 1, 2])
    assert zones["a"].upper == pytest.approx(0.5 * np.exp(1.959963985 * np.sqrt(1 / 4 + 1 / 8)))
    assert (zones["b"].lower, zones["b"].upper) == (1, 1)
    assert (zones["c"].exposure, zones["c"].observed, zones["c"].fitted) == pytest.approx((20, 8, 8))
    assert [band.observed_rate for band in result.lift] == pytest.approx([0.1] * 4 + [0.2] * 4 + [0.4] * 2)


@settings(derandomize=True, max_examples=15, deadline=None)
@given(st.lists(st.integers(1, 10**6), min_size=6, max_size=6))
def test_a_poisson_tariff_balances_on_every_level(claims):
    result = glm("claims ~ cut(x, [0, 2, 4, 9]) + log(x)", {"claims": claims}, exposure="years")
    levels = result.relativities["x"].values()
    assert [level.fitted for level in levels] == pytest.approx(np.add(claims[::2], claims[1::2]), rel=1e-7)


def test_prediction_scales_with_exposure():
    half, whole = glm(exposure="years", predict_rows=[{"zone": "c", "years": 0.5}, {"zone": "c"}]).predictions
    reach = np.exp(1.959963985 / np.sqrt(8))
    expected = {"mean": 0.2, "rate": 0.4, "lower": 0.2 / reach, "upper": 0.2 * reach, "variance": 0.2}
    assert half == pytest.approx(expected | {"linear_predictor": np.log(0.2)})
    assert whole["mean"] == pytest.approx(0.4)


def test_a_row_predicts_to_the_same_bits_alone_and_after_storage():
    random = np.random.default_rng(3)
    data = pl.DataFrame(
        {"y": random.gamma(2, size=300), "x": random.normal(size=300), "g": np.arange(300) % 9}
    )
    fit = cartera.run("regression/glm", data=data, formula="y ~ C(g) + cr(x, df=4)", family="gamma")
    stored = GlmResult.model_validate_json(fit.model_dump_json())
    batch = cartera.run("models/predict", model=fit, data=data).predictions
    for row in (0, 101, 299):
        assert cartera.run("models/predict", model=stored, data=data[row]).predictions == [batch[row]]


@pytest.mark.parametrize("base", ["a", "b"])
def test_a_level_without_claims_is_named_and_spoils_no_other(base):
    rows = [{"zone": "a"}, {"zone": "c"}]
    result = glm(
        columns={"claims": [0, 0, 5, 3, 2, 6]},
        exposure="years",
        base_levels={"zone": base},
        predict_rows=rows,
    )
    assert "level 'a' of 'zone'" in warned(result)["boundary_optimum"]
    empty, other = result.predictions
    assert (empty["mean"], empty["upper"]) == (pytest.approx(0, abs=1e-10), None)
    assert (other["mean"], other["upper"]) == pytest.approx((0.4, 0.4 * np.exp(1.959963985 / np.sqrt(8))))
    assert result.coefficients["zone[T.c]"].std_error == (None if base == "a" else pytest.approx(0.5))


def test_counts_that_are_not_overdispersed_get_the_poisson_fit():
    result = glm(family="negative_binomial", exposure="years")
    assert (result.theta, result.parameter_count, list(warned(result))) == (None, 4, ["boundary_optimum"])
    assert result.log_likelihood == glm(exposure="years").log_likelihood


def test_overdispersion_is_warned_of():
    assert "overdispersion" in warned(glm(columns={"claims": [1, 30, 5, 43, 2, 60]}))


def test_a_link_that_reaches_the_end_of_the_range_is_warned_of():
    fit = glm(columns={"claims": [0, 0, 5, 3, 2, 6]}, link="identity")
    assert "boundary_optimum" in warned(fit)
    assert [term.estimate for term in fit.coefficients.values()] == pytest.approx([0, 4, 4], abs=1e-5)


def test_term_tests_can_be_left_out_and_nothing_else_changes():
    assert glm(term_tests=False).model_dump() == glm().model_dump() | {"term_tests": None}


def test_a_term_within_an_interaction_is_not_tested():
    assert list(glm("claims ~ x * years").term_tests) == ["x:years"]


@pytest.mark.parametrize(
    ("request_", "message"),
    [
        ({"columns": {"claims": [None, 1, 2, 0.5, 1, 1]}}, "row 4, is 0.5"),
        ({"columns": {"claims": [0] * 6}}, "0 in every row"),
        ({"columns": {"claims": [1, 1, 0, 2, 3, 4]}, "family": "gamma"}, "row 3, is 0, but must be above 0"),
        ({"columns": {"claims": [2] * 6}, "family": "gaussian"}, "fits every row exactly"),
        ({"columns": {"years": [0.3] * 6}, "prior_weights": "years"}, "multiplied by its prior weight"),
        ({"family": "binomial"}, "from 0 to 1"),
        ({"formula": "I(x > 3) ~ years + x", "family": "binomial"}, "without fail from 'x',"),
        ({"formula": "claims ~ x + I(2 * x)"}, "follows from 'x'"),
        ({"formula": "claims ~ C(x)"}, "6 observations cannot determine 6"),
        ({"link": "identity", "exposure": "years"}, "needs the log or cloglog link"),
        ({"predict_rows": [{"zone": "a"}, {"zone": "d"}]}, "row 2, is 'd'"),
        ({"offset": "x", "predict_rows": [{"zone": "a"}]}, "no column 'x'"),
    ],
)
def test_refusals_name_the_cause(request_, message):
    with pytest.raises(InputError, match=message):
        glm(**request_)
