"""Stored regressions as factors: against their own predictions, and against statsmodels."""

import math

import numpy as np
import polars as pl
import pytest

import cartera
from cartera import InputError
from cartera.core.context import Context
from cartera.core.tables import Table
from tests.pricing.tariff.examples import book, engine, glm, only, rate

EXAMPLES = {entry.name: entry.example for entry in cartera.calculations()}


def check(fit, frame, figure, exposure=None):
    """The batch, a quote and `expected_value` all give the prediction for one unit of exposure."""
    unit = Table.model_validate(frame.drop(exposure) if exposure else frame)
    expected = fit.stored_model.predict(unit, Context())[figure]
    tariff = only({"model": fit})
    np.testing.assert_allclose(rate(tariff, frame).table["pure_premium"], expected, rtol=1e-11)
    own = fit.stored_model.expected_value(Table.model_validate(frame), Context())
    np.testing.assert_allclose(own, expected, rtol=1e-12)
    risk = {name: frame[name][-1] for name in fit.stored_model.columns_used()}
    cover = engine(tariff).quote(risk)["covers"]["all"]
    assert cover["factors"]["f"] == pytest.approx(expected[-1], rel=1e-11)
    assert set(engine(tariff).risk_schema()["required"]) == set(risk)
    if terms := cover["terms"].get("f"):
        assert math.prod(terms.values()) == pytest.approx(expected[-1], rel=1e-11)
    return terms


@pytest.mark.parametrize(
    "terms",
    [
        "1",
        "zone * C(grade) * garage",
        "0 + zone + zone:age",
        "bs(age, df=6) + cr(value, df=4) + garage",
        "bs(age, df=3):zone + bs(value, df=3, degree=1)",
        "poly(age, 3) * cr(value, df=2)",
        "cut(age, [17, 25, 60, 80]) + C(pmin(grade, 2)) + I(log(value) * (age > 30))",
    ],
)
def test_every_kind_of_term_is_scored_as_the_design_matrix_does(terms):
    assert check(glm(f"count ~ {terms}", exposure="years"), book(), "mean", "years")


def test_a_natural_spline_goes_on_straight():
    check(glm("count ~ cr(age, df=4)"), pl.DataFrame({"age": [-200, 0, 18, 80, 95, 300]}), "mean")


@pytest.mark.parametrize(
    ("response", "family", "link"),
    [("cost", "gamma", "inverse"), ("cost", "gaussian", "identity"), ("lapsed", "binomial", "logit")],
)
def test_other_links_have_no_terms(response, family, link):
    assert check(glm(f"{response} ~ zone + age", family=family, link=link), book(), "mean") is None


def test_frequency_times_severity_is_that_of_statsmodels():
    import pandas as pd
    import statsmodels.api as sm

    frame, formulas = (
        pd.DataFrame(book().to_dict(as_series=False)),
        ("count ~ zone * age", "cost ~ zone + age"),
    )
    counts = sm.GLM.from_formula(
        formulas[0], frame, family=sm.families.Poisson(), exposure=frame["years"], offset=frame["shift"]
    ).fit(tol=1e-13)
    costs = sm.GLM.from_formula(formulas[1], frame, family=sm.families.Gamma(sm.families.links.Log())).fit(
        tol=1e-13
    )
    factors = {
        "frequency": {"model": glm(formulas[0], exposure="years", offset="shift")},
        "severity": {"model": glm(formulas[1], family="gamma")},
    }
    tariff = {"currency": "EUR", "covers": {"all": {"factors": factors}}}
    expected = counts.predict(frame, offset=frame["shift"]) * costs.predict(frame)
    np.testing.assert_allclose(rate(tariff, book()).table["pure_premium"], expected, rtol=1e-6)
    terms = engine(tariff).quote({"zone": "town", "age": 40, "shift": 0.2})["covers"]["all"]["terms"]
    logs = costs.params
    by_term = {"Intercept": logs["Intercept"], "zone": logs["zone[T.town]"], "age": 40 * logs["age"]}
    assert terms["severity"] == pytest.approx(
        {name: math.exp(log) for name, log in by_term.items()}, rel=1e-6
    )
    assert terms["frequency"]["offset(shift)"] == pytest.approx(math.exp(0.2))


def test_a_quote_by_a_glm_does_without_polars(monkeypatch):
    pricer = engine(
        only({"model": glm("count ~ zone * C(grade) + bs(age, df=5) + log(value)", exposure="years")})
    )
    risk = book().row(0, named=True)
    for kind in (pl.Series, pl.DataFrame):
        monkeypatch.setattr(kind, "__init__", None)
    assert pricer.quote(risk)["premium"] > 0


@pytest.mark.parametrize("family", ["gamma", "lognormal", "generalized_pareto", "pareto_positive_stable"])
def test_a_severity_regression_gives_its_mean(family):
    fit = cartera.run("severity/regression", data=book().head(150), formula="cost ~ zone", family=family)
    terms = check(fit, book().head(9), "mean")
    if family in ("gamma", "lognormal"):
        assert set(terms) == {"Intercept", "zone"}


def test_a_probability_under_the_log_link_has_terms_and_stops_at_1():
    fit = glm("lapsed ~ zone + age", family="binomial", link="log")
    assert check(fit, book(), "mean")
    with pytest.raises(InputError, match="no finite mean"):
        engine(only({"model": fit})).quote({"zone": "city", "age": 20 / fit.coefficients["age"].estimate})


def test_a_severity_without_a_mean_is_refused_in_the_document():
    fit = cartera.run(
        "severity/regression", data=book().head(150), formula="cost ~ 1", family="lomax", fixed={"shape": 0.9}
    )
    with pytest.raises(InputError, match="no finite mean"):
        rate(only({"model": fit}), book())


@pytest.mark.parametrize(
    ("name", "options", "figure"),
    [
        ("regression/zero-inflated", {"exposure": "time"}, "mean"),
        ("regression/bivariate-count", {"exposure": "time"}, "pure_premium"),
        ("regression/switching", {}, "expected_amount"),
        ("regression/switching", {"model": "selection"}, "amount_1"),
        ("regression/skewed-logit", {"link": "logit", "simulations": 1000}, "probability"),
        ("pricing/group-health", {}, "pure_premium"),
    ],
)
def test_every_other_model_gives_its_mean(name, options, figure):
    frame = pl.DataFrame(EXAMPLES[name]["data"]["columns"], strict=False).with_columns(time=0.5)
    fit = cartera.run(name, **EXAMPLES[name] | options | {"data": frame})
    check(fit, frame, figure, "time")
    rows = frame.head(3).to_dicts()
    rows[1][column := fit.stored_model.columns_used()[0]] = "nonsense"
    result = rate(only({"model": fit}), rows, on_error="skip")
    assert result.rows.decision == ["accept", "skip", "accept"]
    assert result.rows.reason[1].startswith(f"'{column}' is 'nonsense'")


@pytest.mark.parametrize(
    ("terms", "risk", "message"),
    [
        ("zone", {"zone": "coast"}, "'coast'.*factor 'f'.*one of 'city', 'rural', 'town'"),
        ("age", {"age": True}, "is True.*needs a number"),
        ("age", {"age": -1e9}, "no finite mean"),
        ("age", {"age": 1e200}, "at most 1e.100"),
        ("bs(age, df=4)", {"age": 81}, "at least 18 and of at most 80"),
        ("cut(age, [17, 25, 80])", {"age": 17}, "above 17"),
        ("pmax(log(value), 0)", {"value": -1}, "to be defined"),
        ("C(pmin(grade, 2))", {"grade": 0}, "one of '1', '2'"),
    ],
)
def test_a_model_refuses_what_it_was_not_fitted_on(terms, risk, message):
    tariff = only({"model": glm(f"count ~ {terms}")})
    with pytest.raises(InputError, match=message):
        engine(tariff).quote(risk)
    with pytest.raises(InputError, match=f"In row 1: .*{message}"):
        rate(tariff, [risk])


def test_a_negative_prediction_is_no_factor():
    with pytest.raises(InputError, match="no finite mean of at least 0"):
        engine(only({"model": glm("cost ~ age", family="gaussian")})).quote({"age": -1000})
