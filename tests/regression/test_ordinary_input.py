"""Slips in a formula or in new rows, through every kind of stored model."""

import copy
from functools import cache

import numpy as np
import polars as pl
import pytest

import cartera
from cartera import InputError
from tests.pricing.tariff.examples import book, engine, glm, only, rate

EXAMPLES = {entry.name: entry.example for entry in cartera.calculations()}
TERMS = "zone + age"
REQUESTS = {
    "regression/glm": {"formula": f"count ~ {TERMS}", "exposure": "years"},
    "regression/zero-inflated": {"formula": "count ~ zone", "zero_formula": "~ age", "exposure": "years"},
    "regression/bivariate-count": {
        "formula_1": "count ~ zone",
        "formula_2": "lapsed ~ age",
        "model": "independent",
        "exposure": "years",
    },
    "regression/switching": {
        "selection_formula": f"lapsed ~ {TERMS}",
        "formula": "cost ~ zone",
        "model": "selection",
        "search": "two_step",
    },
    "regression/skewed-logit": {"formula": f"lapsed ~ {TERMS}", "link": "logit", "simulations": 1000},
    "severity/regression": {"formula": f"cost ~ {TERMS}", "family": "lognormal"},
    "credit/distance-logit": {
        "formula": f"count ~ {TERMS}",
        "family": "poisson",
        "exposure": "years",
        "folds": 0,
    },
    "credit/decision-list": {"formula": f"I(age + 20 * (grade > 2) > 60) ~ {TERMS}", "folds": 0},
    "credit/rough-set": {"formula": f"I(age > 60) ~ {TERMS}", "folds": 0},
    "pricing/group-health": {
        "factors": ["zone", "age"],
        "bands": {"age": [0, 50]},
        "claims": "grade",
        "amount": "cost",
    },
}
WITH_EXPOSURE = [route for route, request in REQUESTS.items() if "exposure" in request]
ROW = {"zone": "city", "age": 40}


@cache
def fitted(route):
    return cartera.run(route, data=book(), **REQUESTS[route])


def predict(fit, *rows):
    return cartera.run("models/predict", model=fit, data={"rows": list(rows)})


def warned(result):
    return {warning.code: warning.message for warning in result.warnings}


@pytest.mark.parametrize("route", REQUESTS)
def test_every_model_warns_outside_its_data_and_only_there(route):
    assert "extrapolation" not in warned(cartera.run("models/predict", model=fitted(route), data=book()))
    message = warned(predict(fitted(route), ROW, ROW | {"age": 220}, ROW | {"age": 221}))["extrapolation"]
    assert "'age' is 220 in row 2 (the first of 2 rows" in message
    assert "18 to 80" in message


@pytest.mark.parametrize("route", [route for route in REQUESTS if route != "regression/skewed-logit"])
def test_a_fit_warns_of_its_own_new_rows_and_of_levels_spelt_two_ways(route):
    field = {"credit": "new_data", "pricing": "census"}.get(route.split("/")[0], "predict_rows")
    rows = [ROW | {"age": 220}]
    request = REQUESTS[route] | {field: rows if field == "predict_rows" else {"rows": rows}}
    request |= {"exposure": "years"} if field == "census" else {}
    zones = [
        f"{zone}\u00a0" if row % 2 and zone == "town" else zone for row, zone in enumerate(book()["zone"])
    ]
    result = cartera.run(route, data=book().with_columns(zone=pl.Series(zones)), **request)
    assert {"extrapolation", "similar_levels"} <= warned(result).keys()


def test_credibility_warns_of_a_group_spelt_two_ways():
    data = {"columns": {"group": ["North", "north", "South"] * 2, "ratio": [1, 2, 3, 2, 4, 9]}}
    assert "similar_levels" in warned(cartera.run("pricing/credibility", data=data))


def test_macro_scoring_warns_of_a_loan_and_of_an_economy_outside_its_data():
    fit = cartera.run("credit/macro-scoring", **EXAMPLES["credit/macro-scoring"] | {"folds": 0})
    loan = {"income": 40, "debt_service": 0.3}
    assert not predict(fit, loan | {"quarter": "2021Q1"}).warnings
    assert (
        "'debt_service' is 30"
        in warned(predict(fit, loan | {"quarter": "2021Q1", "debt_service": 30}))["extrapolation"]
    )
    in_percent = {"unemployment": 8, "arrears": 4, "growth": 1.5}
    assert "macro_index" in warned(predict(fit, loan | in_percent))["extrapolation"]


@pytest.mark.parametrize(
    ("terms", "quiet", "loud"),
    [
        ("log(age)", [18, 80], [0.5, 17.9, 81]),
        ("cr(age, df=3)", [18, 80], [17, 81]),
        ("pmin(age, 70)", [18, 95], [17, 220]),
        ("I(age > 30)", [16, 95], [220]),
        ("cut(age, [0, 30, Inf])", [1, 110], [112]),
        ("cut(age, [-Inf, 30, 200])", [0, 200], [-1]),
        ("cut(age, [0, 30, Inf]) + age", [18, 80], [81]),
    ],
)
def test_a_term_that_levels_off_warns_only_far_outside(terms, quiet, loud):
    fit = glm(f"count ~ {terms}")
    (own,) = fit.stored_model.encoding.ranges
    assert (own.low, own.high) == (18, 80)
    for age in quiet + loud:
        assert bool(predict(fit, {"age": age}).warnings) == (age in loud)
        assert bool(engine(only({"model": fit})).quote({"age": age})["warnings"]) == (age in loud)


def test_a_ratio_can_be_outside_while_its_columns_are_not():
    data = {"columns": {"n": [3, 5, 4, 8], "power": [50, 100, 160, 200], "net weight": [10, 50, 20, 36]}}
    fit = cartera.run("regression/glm", data=data, formula="n ~ I(power / `net weight`)")
    row = {"power": 200, "net weight": 10}
    assert "is 20 in row 1" in warned(predict(fit, row))["extrapolation"]
    assert "is 20 in row 1" in warned(rate(only({"model": fit}), [row]))["extrapolation"]
    assert "'net weight' is 60" in warned(predict(fit, row | {"net weight": 60}))["extrapolation"]


def test_rows_without_weight_are_not_in_the_range():
    data = {"columns": {"n": [3, 5, 4, 8], "x": [1, 2, 3, 99], "w": [1, 1, 2, 0]}}
    fit = cartera.run("regression/glm", data=data, formula="n ~ x", weights="w")
    assert "1 to 3" in warned(predict(fit, {"x": 50}))["extrapolation"]


def test_a_model_stored_without_ranges_predicts_the_same():
    fit = fitted("regression/glm")
    stored = copy.deepcopy(
        fit.model_dump(mode="json", exclude={"curves", "interactions", "interaction_cells"})
    )
    del stored["stored_model"]["encoding"]["ranges"]
    older, row = type(fit).model_validate(stored), ROW | {"age": 220}
    assert predict(older, row).predictions == predict(fit, row).predictions
    assert not predict(older, row).warnings
    assert engine(only({"model": older})).quote(row) == engine(only({"model": fit})).quote(row) | {
        "warnings": []
    }


@pytest.mark.parametrize("route", WITH_EXPOSURE)
def test_an_empty_exposure_is_refused_and_an_omitted_one_is_a_year(route):
    for empty in (None, "", " "):
        with pytest.raises(InputError, match=r"'years', row 3, is .* must be an exposure"):
            predict(fitted(route), ROW, ROW | {"years": 0.25}, ROW | {"years": empty})
    omitted, quarter, year = predict(
        fitted(route), ROW, ROW | {"years": 0.25}, ROW | {"years": 1}
    ).predictions
    assert omitted == year != quarter


def test_an_exposure_under_another_name_is_pointed_out():
    assert "'Exposure'" in warned(predict(fitted("regression/glm"), ROW | {"Exposure": 0.5}))["unused_column"]
    assert not predict(fitted("regression/glm"), ROW | {"value": 5}).warnings


def test_a_model_asks_for_its_exposure_by_the_name_in_the_request():
    data = {"columns": {"n": [2, 6], "Expo": [1, 3]}, "column_names": {"years": "Expo"}}
    fit = cartera.run(
        "regression/glm", data=data, formula="n ~ 1", exposure="years", predict_rows=[{"years": 0.25}]
    )
    assert fit.predictions[0]["mean"] == pytest.approx(0.5)


def test_an_empty_prior_weight_keeps_its_mean_with_a_warning():
    fit = glm("cost ~ zone", family="gamma", prior_weights="grade")
    assert "prior_weight_assumed" in warned(predict(fit, ROW | {"grade": None}))
    assert not predict(fit, ROW, ROW | {"grade": 2}).warnings


@pytest.mark.parametrize("level", ["City", "city\u00a0", "cityy"])
@pytest.mark.parametrize("route", REQUESTS)
def test_an_unseen_level_names_the_near_spelling(route, level):
    fit = fitted(route)
    if route in ("credit/rough-set", "credit/decision-list"):  # Their rules must test the zone.
        fit = cartera.run(
            route, data=book()[:20].with_columns(bad=pl.col("zone") == "city"), formula="bad ~ zone", folds=0
        )
    try:
        message = warned(predict(fit, ROW | {"zone": level}))["unseen_level"]
    except InputError as error:
        message = str(error)
    assert "did you mean 'city'?" in message


@pytest.mark.parametrize(
    "square",
    ["age*age", "age:age", "age^2", "age**2", "(age)^2", "age/age", "log(age)*log(age)", "(age:zone)^2"],
)
def test_a_square_that_would_vanish_is_refused(square):
    with pytest.raises(InputError, match=r"I\(.*\*\*2\)"):
        glm(f"count ~ age + {square}")


def test_a_vanishing_square_is_refused_by_classifiers_and_with_given_coefficients():
    with pytest.raises(InputError, match=r"I\(age\*\*2\)"):
        cartera.run("credit/distance-logit", data=book(), formula="lapsed ~ age*age")
    given = {"count": {"Intercept": 0, "age": 0}, "zero": {"Intercept": 0}}
    with pytest.raises(InputError, match=r"I\(age\*\*2\)"):
        cartera.run("regression/zero-inflated", formula="~ age*age", given=given, predict_rows=[ROW])


def test_crossed_sums_keep_their_usual_meaning():
    assert "square_dropped" in warned(glm("count ~ (age + zone) * age"))
    for terms in ("(age + zone)^2", "zone * zone + age:zone + age", "age * zone + age:zone"):
        assert not glm(f"count ~ {terms}").warnings
        assert glm(f"count ~ {terms}").deviance == pytest.approx(glm("count ~ age * zone").deviance)


@pytest.mark.parametrize(("rate_places", "years_places"), [(4, None), (2, None), (None, 4), (4, 3)])
def test_rounded_rates_give_the_fit_of_their_counts(rate_places, years_places):
    years = np.ceil(book()["years"].to_numpy() ** 3 * 365) / 365
    rates = book()["count"].to_numpy() / years
    rates = rates if rate_places is None else rates.round(rate_places)
    years = years if years_places is None else years.round(years_places)
    data = book().with_columns(rate=rates, years=years)
    of_rates = cartera.run("regression/glm", data=data, formula="rate ~ zone", prior_weights="years")
    of_counts = cartera.run("regression/glm", data=data, formula="count ~ zone", exposure="years")
    assert of_rates.base_rate == pytest.approx(of_counts.base_rate, rel=1e-9)
    assert of_rates.log_likelihood == pytest.approx(of_counts.log_likelihood, rel=1e-9)


def test_rounding_does_not_excuse_a_fraction_of_a_claim():
    data = {"columns": {"rate": [0.3333, 0.6667, 0.3341], "size": [3, 3, 3]}}
    with pytest.raises(InputError, match="row 3"):
        cartera.run("regression/glm", data=data, formula="rate ~ 1", prior_weights="size")
    shares = {"columns": {"rate": [0.3333, 0.6667, 0.1429], "size": [3, 3, 7]}}
    request = {"formula": "rate ~ 1", "prior_weights": "size", "family": "binomial"}
    assert not cartera.run("regression/glm", data=shares, **request).warnings


@pytest.fixture(scope="module")
def by_zone():
    book = {"zone": ["a", "a", "b", "b"], "Exposure": [0.5, 1, 0.5, 1], "claims": [1, 2, 2, 4]}
    return book, cartera.run(
        "regression/glm", data={"columns": book}, formula="claims ~ zone", exposure="Exposure"
    )


@pytest.mark.parametrize(
    ("names", "mean", "said"),
    [
        (None, 2, ["If 'Fracción' holds"]),
        ({"Exposre": "Fracción"}, 2, ["If 'Fracción' holds", "Nothing here reads a column 'Exposre'"]),
        ({"Exposure": "Fracción"}, 1, []),
    ],
)
def test_an_exposure_under_another_heading_is_pointed_out(by_zone, names, mean, said):
    data = {"rows": [{"zone": "a", "Fracción": 0.5}], "column_names": names}
    result = cartera.run("models/predict", model=by_zone[1], data=data)
    assert result.predictions[0]["mean"] == pytest.approx(mean)
    assert [words in warning.message for words, warning in zip(said, result.warnings, strict=True)] == [
        True
    ] * len(said)


@pytest.mark.parametrize(("term", "loss_ratio", "warns"), [(None, 0.75, True), ("Exposure", 1, False)])
def test_a_loss_ratio_on_whole_years_is_pointed_out(by_zone, term, loss_ratio, warns):
    tariff = {
        "currency": "EUR",
        "covers": {"a": {"factors": {"n": {"model": by_zone[1]}}}},
        "term_column": term,
    }
    rated = cartera.run("pricing/rate", tariff=tariff, data={"columns": by_zone[0]}, claims_column="claims")
    assert rated.loss_ratio == pytest.approx(loss_ratio)
    assert [warning.code for warning in rated.warnings] == ["term_assumed"] * warns
