"""The paper's figures, boundaries, separation and refusals."""

import math

import numpy as np
import pytest
from scipy import stats

import cartera
from cartera import catalogue

ROUTE = "regression/zero-inflated"
INFLATED = [700, 150, 100, 40, 10]
UNDERDISPERSED = [100, 400, 300, 50]


def run(*tables, **fields):
    """Each table has the policies with 0, 1, 2, … claims of one zone."""
    rows = [
        {"zone": "abc"[place], "claims": claims, "n": policies}
        for place, table in enumerate(tables)
        for claims, policies in enumerate(table)
    ]
    return cartera.run(ROUTE, **{"data": {"rows": rows}, "formula": "claims ~ 1", "weights": "n"} | fields)


def codes(fit):
    return {notice.code for notice in fit.warnings}


def test_melgar_and_ordaz_high_cover():
    fit = cartera.run(
        ROUTE,
        data={"columns": {"east": [0, 1, 0], "northwest": [0, 0, 1], "policies": [696, 158, 338]}},
        formula="~ east + northwest",
        model="zip_tau",
        weights="policies",
        given={"count": {"Intercept": 0.133448, "east": -0.139931, "northwest": -0.128148}, "tau": -4.919017},
    )
    holders, claims = fit.unreported.policyholders, fit.unreported.claims
    assert [holders.expected, holders.lower, holders.upper] == pytest.approx([318, 288, 348], abs=0.6)
    assert [claims.expected, claims.lower, claims.upper] == pytest.approx([519, 462, 576], abs=0.6)
    assert fit.frequencies[0].expected == pytest.approx(723, abs=0.7)
    assert "unreported_is_assumed" in codes(fit)


def test_given_parameters_price_rows_without_a_table():
    given = {"count": {"Intercept": 0.0, "x": math.log(2)}, "zero": {"Intercept": 0.0}}
    fit = cartera.run(ROUTE, formula="~ x", given=given, predict_rows=[{"x": 1}])
    assert [fit.predictions[0]["mean"], fit.predictions[0]["variance"]] == pytest.approx([1, 2])
    assert fit.unreported is None


@pytest.mark.parametrize("link", ["logit", "probit"])
@pytest.mark.parametrize(
    ("model", "edges", "parameters"),
    [
        ("zip", ["zero"], 2),
        ("zip_tau", ["zero"], 2),
        ("zinb", ["theta", "zero"], 3),
        ("zinb_tau", ["theta", "zero"], 3),
    ],
)
def test_too_few_zeros_give_the_poisson_fit(model, edges, parameters, link):
    fit, mean = run(UNDERDISPERSED, model=model, zero_link=link, predict_rows=[{"zone": "a"}]), 1150 / 850
    assert (fit.at_boundary, fit.parameter_count, fit.converged) == (edges, parameters, True)
    assert fit.log_likelihood == pytest.approx(UNDERDISPERSED @ stats.poisson.logpmf(range(4), mean))
    assert fit.count.coefficients["Intercept"].std_error == pytest.approx(1150**-0.5)
    assert fit.predictions[0]["variance"] == pytest.approx(mean)
    assert fit.unreported.claims.expected == 0
    assert fit.zero is fit.tau is fit.theta is fit.vuong is None
    assert "boundary_optimum" in codes(fit)


@pytest.mark.parametrize(("model", "twin"), [("zinb", "zip"), ("hurdle_negative_binomial", "hurdle_poisson")])
def test_without_overdispersion_the_fit_is_the_poisson_twin(model, twin):
    fit, other = run(INFLATED, model=model), run(INFLATED, model=twin)
    assert fit.at_boundary == ["theta"]
    assert (fit.count, fit.zero, fit.aic) == (other.count, other.zero, pytest.approx(other.aic + 2))
    assert fit.overdispersion_test.p_value == 0.5


def test_a_hurdle_whose_theta_falls_to_zero_is_a_logarithmic_series():
    table = [500, 200, 20, 8, 5, 4, 3, 2, 2, 1, 1, 1]
    fit = run(table, model="hurdle_negative_binomial", predict_rows=[{"zone": "a"}])
    claims = np.arange(len(table))
    mean = claims @ table / sum(table)
    assert (fit.at_boundary, fit.converged, fit.theta.std_error) == (["theta"], True, None)
    assert fit.predictions[0]["mean"] == pytest.approx(mean)
    ones, twos = fit.predictions[0]["probabilities"][1:3]
    assert stats.logser.mean(2 * twos / ones) * 247 / 747 == pytest.approx(mean, rel=1e-4)


@pytest.mark.parametrize("link", ["logit", "probit"])
@pytest.mark.parametrize("covariance", ["hessian", "robust"])
@pytest.mark.parametrize(
    ("model", "other", "lost"),
    [
        ("zip", UNDERDISPERSED, {"zero"}),
        ("zip", [80], {"count", "zero"}),
        ("hurdle_poisson", [0, 40, 20], {"zero"}),
        ("hurdle_poisson", [60, 40], {"count"}),
    ],
)
def test_a_separated_level_is_named_and_leaves_the_others_as_they_were(model, other, lost, covariance, link):
    shared = {"model": model, "covariance": covariance, "zero_link": link}
    fit = run(INFLATED, other, formula="claims ~ zone", zero_formula="~ zone", **shared)
    alone = run(INFLATED, **shared)
    for name in ("count", "zero"):
        found, expected = getattr(fit, name).coefficients, getattr(alone, name).coefficients
        assert found["Intercept"].estimate == pytest.approx(expected["Intercept"].estimate, rel=1e-5)
        assert found["Intercept"].std_error == pytest.approx(expected["Intercept"].std_error, rel=1e-5)
        assert (found["zone[T.b]"].std_error is None) == (name in lost)
    assert sum("'zone[T.b]'" in own.message for own in fit.warnings if own.code == "separation") == len(lost)


@pytest.mark.parametrize("model", ["zip", "hurdle_poisson"])
def test_very_rare_claims_are_not_separation(model):
    fit = run([1e10, 150, 100, 40, 10], model=model)
    assert "separation" not in codes(fit)
    truncated = run(INFLATED, model="hurdle_poisson").count.coefficients["Intercept"]
    assert fit.count.coefficients["Intercept"].estimate == pytest.approx(truncated.estimate, rel=1e-5)


def test_exposure_in_a_hurdle_is_warned_of():
    assert "hurdle_exposure" in codes(run(INFLATED, model="hurdle_poisson", exposure="n", weights=None))


GIVEN = {"count": {"Intercept": 0}, "zero": {"Intercept": 0}}


@pytest.mark.parametrize(
    ("tables", "fields", "message"),
    [
        ([[0, 5, 3]], {}, "formula: No count is 0"),
        ([[9]], {}, "formula: Every count is 0"),
        ([[9, 5]], {"model": "hurdle_poisson"}, "No count is above 1"),
        ([[1, 1]], {}, "cannot determine 2 parameters"),
        ([INFLATED], {"formula": "I(claims / 2) ~ 1"}, "whole number"),
        ([INFLATED], {"formula": "I(claims - 1) ~ 1"}, "whole number"),
        ([INFLATED], {"formula": "I(claims * 50000) ~ 1"}, "at most 100,000"),
        ([INFLATED, [9]], {"model": "hurdle_poisson", "formula": "claims ~ zone"}, r"zone\[T.b\]"),
        ([INFLATED], {"zero_formula": "~ n + I(2 * n)"}, "zero_formula: These columns add nothing"),
        ([INFLATED], {"model": "zip_tau", "zero_formula": "~ 1"}, "zero_formula: In zip_tau"),
        ([INFLATED], {"model": "hurdle_poisson", "report_by": "zone"}, "report_by: A hurdle"),
        ([INFLATED], {"data": None}, "data: Give the table"),
        ([INFLATED], {"given": GIVEN}, "formula: This formula takes no response"),
        ([INFLATED], {"given": GIVEN, "formula": "~ n"}, "given/count: There is no value for 'n'"),
        ([INFLATED], {"given": GIVEN | {"count": {"n": 1}}, "formula": "~ 0 + n"}, "given/count: .* beyond"),
        ([INFLATED], {"given": GIVEN, "model": "zinb"}, "given/theta: The model zinb needs it"),
        ([INFLATED], {"given": GIVEN | {"tau": 1}}, "given/tau: The model zip has no use"),
        (
            [INFLATED] * 2,
            {"formula": "claims ~ zone", "predict_rows": [{"zone": "z"}]},
            "predict_rows: .*'z'",
        ),
    ],
)
def test_refusals_name_the_field_and_the_cause(tables, fields, message):
    with pytest.raises(cartera.InputError, match=message):
        run(*tables, **fields)


def test_charts_show_the_result():
    calculation = catalogue.find(ROUTE)
    fit = cartera.run(ROUTE, **calculation.example)
    traces = {chart.name: chart.figure()["data"] for chart in calculation.charts(fit)}
    assert traces["frequencies"][0]["y"] == [4640, 915, 335, 88, 22]
    full = fit.zero.coefficients["cover[T.full]"]
    assert traces["zero_coefficients"][1]["y"] == [full.lower, full.upper, None]
    assert traces["unreported"][0]["y"] == [own.claims.expected for own in fit.unreported_by.values()]
