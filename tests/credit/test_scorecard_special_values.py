"""Codes among a scorecard's numbers, and rare values, against counts by hand and statsmodels."""

import json
import math

import numpy as np
import polars as pl
import pytest
import statsmodels.api as sm

import cartera
from cartera.core.context import Context
from cartera.core.tables import Table
from cartera.credit.scorecard.model import ScorecardModel
from cartera.credit.scorecard.overlooked import likely_codes

MONTHS = {-999: (150, 3), 1: (200, 80), 6: (200, 50), 12: (200, 30), 24: (200, 16)}
CODE = {"months": [-999]}


def loans(counts=MONTHS, name="months"):
    """From each value's rows and bads."""
    rows = [(value, int(row < bads)) for value, (size, bads) in counts.items() for row in range(size)]
    return pl.DataFrame(rows, schema=[name, "bad"], orient="row").sample(fraction=1, shuffle=True, seed=1)


def with_debt(data):
    noise = np.random.default_rng(2).normal(size=data.height)
    return data.with_columns(debt=(pl.col("bad") + pl.Series(noise)).round(1))


def build(data, formula="bad ~ .", **options):
    return cartera.run("credit/scorecard", data=data, formula=formula, **{"folds": 0} | options)


def predict(card, **columns):
    return cartera.run("models/predict", model=card, data={"columns": columns})


def said(result):
    return {each.code: each.message for each in result.warnings}


@pytest.mark.parametrize(
    "options", [{}, {"encoding": "raw"}, {"encoding": "tanh"}, {"cuts": {"months": [1, 6, 12]}}]
)
def test_each_value_is_predicted_at_its_own_bad_rate(options):
    counts = MONTHS | {-998: (10, 5), None: (20, 2)}
    card = build(loans(counts), special_values={"Months": [-998, -999, -999]}, **options)
    labels = [each.label for each in card.variables["months"].bins]
    assert labels[4:] == ["Special value -999", "Special value -998", "Missing"]
    answer = predict(card, months=list(counts))
    rates = [bads / size for size, bads in counts.values()]
    assert [row["probability"] for row in answer.predictions] == pytest.approx(rates, rel=1e-7)
    assert answer.predictions[0]["reasons"] == []
    assert answer.predictions[0]["score"] == pytest.approx(card.variables["months"].bins[4].points)
    assert not card.warnings
    assert not answer.warnings


def test_the_fit_is_statsmodels_on_weights_counted_by_hand():
    data = with_debt(loans())
    card = build(data, special_values=CODE, cuts={"debt": [0, 1]})
    bad, columns = data["bad"].to_numpy(), []
    for groups in (data["months"].to_numpy(), np.digitize(data["debt"], [0, 1], right=True)):
        woe = {
            g: math.log(np.mean(groups[bad == 0] == g) / np.mean(groups[bad == 1] == g)) for g in set(groups)
        }
        columns.append([woe[group] for group in groups])
    theirs = sm.Logit(bad, sm.add_constant(np.transpose(columns))).fit(disp=0)
    assert [each.estimate for each in card.coefficients.values()] == pytest.approx(theirs.params, rel=1e-6)


def test_folds_holdout_and_trimming_treat_one_code_as_they_treat_a_gap():
    data = with_debt(loans()).with_columns(debt=pl.when(pl.col("months") < 0).then(-999).otherwise("debt"))
    options = {"formula": "bad ~ debt", "folds": 4, "holdout_share": 0.3, "trim": 0.05, "seed": 1}
    coded = build(data, special_values={"debt": [-999]}, **options)
    gappy = build(data.with_columns(pl.col("debt").replace(-999, None)), **options)
    assert coded.rows_used == gappy.rows_used < 665
    assert (coded.cross_validation, coded.holdout) == (gappy.cross_validation, gappy.holdout)
    assert coded.variables["debt"].stability_index == pytest.approx(gappy.variables["debt"].stability_index)


def test_a_code_that_training_lacked_is_neutral_and_warned_of():
    answer = predict(build(loans(), special_values={"months": [-999, -1]}), months=[-1])
    assert answer.predictions[0]["probability"] == pytest.approx(179 / 950)
    assert "(-1) in row 1" in said(answer)["unseen_level"]
    assert "special_values_unused" in said(build(loans(), special_values={"months": [999]}))


def test_a_number_far_from_the_ordinary_ones_is_an_extrapolation():
    card = build(loans(), special_values=CODE)
    assert not predict(card, months=[-999, 0, 30]).warnings
    assert (
        "-99 in row 2, but the model was fitted on 1 to 24"
        in said(predict(card, months=[-999, -99]))["extrapolation"]
    )
    straight = build(loans().filter(pl.col("months") > 0), encoding="raw")
    assert "extrapolation" in said(predict(straight, months=[30]))


def test_a_column_of_codes_alone_is_binned():
    card = build(loans({-2: (100, 10), -1: (100, 30)}), special_values={"months": [-1, -2]})
    assert [each.bad_rate for each in card.variables["months"].bins] == [0.1, 0.3]


def test_an_expected_sign_does_not_bar_a_variable_that_its_codes_made_binned():
    card = build(
        loans(), special_values=CODE, encoding="raw", selection="forward", expected_signs={"months": 1}
    )
    assert (card.selected, list(said(card))) == (["months"], ["signs_ignored"])


@pytest.mark.parametrize(("codes", "expected"), [(CODE, 0.4), ({}, 176 / 800)])
def test_a_stored_card_opens_with_or_without_the_field(codes, expected):
    stored = json.loads(build(loans(), special_values=codes).stored_model.model_dump_json())
    if not codes:
        del stored["variables"][0]["special_values"], stored["variables"][0]["fitted_range"]
    table = Table.model_validate({"columns": {"months": [-999, 1]}})
    assert ScorecardModel.model_validate(stored).predict(table, Context())["probability"] == pytest.approx(
        [0.02, expected]
    )


@pytest.mark.parametrize(
    ("formula", "name", "message"),
    [
        ("bad ~ months", "month", "not a predictor"),
        ("bad ~ C(months)", "months", "is categorical"),
        ("bad ~ abs(months)", "abs(months)", "is computed"),
    ],
)
def test_codes_are_only_for_plain_numbers(formula, name, message):
    with pytest.raises(cartera.InputError, match=message):
        build(loans(), formula, special_values={name: [-999]})


def test_an_undeclared_code_is_warned_of_unless_cuts_set_it_apart():
    assert 'special_values {"months": [-999]}' in said(build(loans()))["possible_special_value"]
    assert "enters" in said(build(loans(), "bad ~ I(months / 12)"))["possible_special_value"]
    assert "possible_special_value" in said(build(loans(), cuts={"months": [6]}))
    assert not build(loans(), cuts={"months": [-1, 6]}).warnings


def ordinary_columns(seed, size):
    random = np.random.default_rng(seed)
    return {
        "age": random.integers(18, 80, size),
        "months": random.integers(0, 60, size),
        "flag": random.integers(0, 2, size),
        "count": random.poisson(2, size),
        "ratio": random.beta(2, 4, size).round(3),
        "income": random.lognormal(10, 1, size).round(),
        "margin": random.normal(0, 20, size).round(1),
        "rating": random.integers(-3, 4, size),
        "change": random.poisson(3, size) - 1,
        "capped": np.minimum(random.integers(0, 130, size), 99),
        "floored": np.maximum(random.normal(0, 1, size), -1),
        "price": random.choice([99, 149, 199, 299, 999], size),
        "term": random.choice([6, 9, 12, 24, 36, 60, 90], size),
        "arrears": random.lognormal(7, 1, size).round() * (random.random(size) < 0.2),
        "percentile": random.integers(1, 100, size),
    }


@pytest.mark.parametrize("size", [100, 1000, 20_000])
def test_ordinary_columns_show_no_code(size):
    for seed in range(10):
        for name, cells in ordinary_columns(seed, size).items():
            assert likely_codes(*np.unique(cells.astype(float), return_counts=True)) == [], (name, seed)


@pytest.mark.parametrize(
    ("name", "codes"),
    [
        ("age", [99]),
        ("age", [-999, 9999]),
        ("age", [365243]),
        ("months", [-1]),
        ("months", [-9, -8, -7]),
        ("flag", [9]),
        ("flag", [-999]),
        ("count", [96, 98]),
        ("ratio", [-1, 999.99]),
        ("income", [-1]),
        ("income", [9999998, 9999999]),
        ("margin", [-999]),
        ("percentile", [-999]),
        ("rating", [-99]),
    ],
)
def test_usual_codes_are_found(name, codes):
    cells = np.append(ordinary_columns(0, 1000)[name], np.repeat(codes, 100)).astype(float)
    assert likely_codes(*np.unique(cells, return_counts=True)) == codes


@pytest.mark.parametrize(
    ("usual", "rare", "text", "remedy"),
    [
        (0, 1, 'above 0 in 4% .* cuts {"flag": \\[0\\]}', {"cuts": {"flag": [0]}}),
        (1, 0, "at most 0 in 4% .* min_bin_share", {"min_bin_share": 0.03}),
        ("clean", "default", "'default' in 4% .* min_bin_share", {"min_bin_share": 0.03}),
    ],
)
def test_a_rare_flag_is_warned_of_and_the_remedy_keeps_it(usual, rare, text, remedy):
    data = with_debt(loans({usual: (960, 72), rare: (40, 24)}, "flag"))
    value = sum((g / 904 - b / 96) * math.log(g / 904 / (b / 96)) for g, b in ((888, 72), (16, 24)))
    merged, kept = build(data), build(data, **remedy)
    assert not merged.variables["flag"].selected
    assert (
        f"60.0% against 7.5%, and apart they would raise the information value to {value:.3g}"
        in said(merged)["rare_value_merged"]
    )
    assert kept.variables["flag"].information_value == pytest.approx(value)
    assert "rare_value_merged" not in said(kept)
    with pytest.raises(cartera.InputError, match=text):
        build(data, "bad ~ flag")


def test_a_rare_level_among_useful_ones_is_warned_of():
    card = build(loans({"a": (500, 25), "b": (470, 60), "c": (30, 20)}, "home"))
    assert "'home' is 'c' in 3%" in said(card)["rare_value_merged"]


def test_ordinary_variables_and_idle_flags_give_no_warning():
    random, columns = np.random.default_rng(5), ordinary_columns(0, 3000)
    columns |= {f"flag{each}": (random.random(3000) < 0.03).astype(int) for each in range(10)}
    risk = -2 + 0.04 * columns["margin"] + 3 * columns["ratio"] - 0.02 * columns["age"]
    assert not build(
        pl.DataFrame(columns | {"bad": (random.logistic(size=3000) < risk).astype(int)})
    ).warnings


def test_a_population_bad_rate_in_percent_is_warned_of():
    assert "give 0.0098" in said(build(loans(), population_bad_rate=0.98))["high_default_rate"]
    assert "high_default_rate" not in said(build(loans(), population_bad_rate=0.25))
