import numpy as np
import polars as pl
import pytest

import cartera
from cartera.regression.switching import problem
from cartera.regression.switching.calculation import SWITCHING

IN_COURT = pl.col("court") == 1


def codes(result):
    return {notice.code for notice in result.warnings}


@pytest.mark.parametrize("model", ["switching", "selection"])
def test_a_row_predicts_the_same_alone_in_a_batch_and_from_json(claims, fit, model):
    new = claims(50, seed=2).select("age", "points", "lawyer")
    result = fit(claims(), model=model, log_response=True, predict_rows=new.to_dicts())
    restored = SWITCHING.result.model_validate_json(result.model_dump_json())
    assert cartera.run("models/predict", model=restored, data=new).predictions == result.predictions
    for row in (0, 17, 49):
        alone = cartera.run("models/predict", model=result, data=new[row])
        assert alone.predictions == [result.predictions[row]]


def test_predictions_obey_the_law_of_total_expectation(claims, fit):
    (row,) = fit(claims(), log_response=True, predict_rows=[{"age": 1, "points": 3, "lawyer": 1}]).predictions
    share = row["probability_regime_1"]
    for name in ("outcome", "amount"):
        for mean, in_0, in_1 in (("{}_0", 0, 0), ("{}_1", 1, 1), ("expected_{}", 0, 1)):
            mixed = (1 - share) * row[f"{name}_{in_0}_given_0"] + share * row[f"{name}_{in_1}_given_1"]
            assert row[mean.format(name)] == pytest.approx(mixed, rel=1e-12)


def test_the_selection_model_reads_nothing_of_the_outcome_in_regime_0(claims, fit):
    data = claims()
    blanked = data.with_columns(award=pl.when(IN_COURT).then(pl.col("log_award").exp()).otherwise(0))
    blanked = blanked.with_columns(assessed=pl.when(IN_COURT).then("points"))
    result = fit(blanked, model="selection", formula="log(award) ~ age + assessed")
    assert result.log_likelihood == pytest.approx(fit(data, model="selection").log_likelihood)
    assert (result.rows_dropped, result.regime_0, result.effects) == (0, None, None)


def test_an_incomplete_row_leaves_every_equation(claims, fit):
    data = claims()
    result = fit(data.with_columns(pl.when(pl.col("office") > 0).then("log_award")))
    assert result.rows_dropped == (data["office"] == 0).sum()
    assert result.log_likelihood == pytest.approx(fit(data.filter(pl.col("office") > 0)).log_likelihood)


def test_regime_1_may_have_its_own_regressors(claims, fit):
    result = fit(claims(), formula_regime_1="log_award ~ points")
    assert list(result.regime_1.coefficients) == ["Intercept", "points"]
    assert result.parameter_count == 13
    assert result.log_likelihood < fit(claims()).log_likelihood


def test_an_effect_that_is_the_same_for_all_fills_one_bin(claims, fit):
    result = fit(claims(), formula="log_award ~ 1")
    edges, counts = result.effects.average.histogram.edges, result.effects.average.histogram.counts
    place = counts.index(800)
    assert edges[place] < result.effects.average.estimate < edges[place + 1]


def test_weak_identification_is_warned_of(claims, fit):
    assert not codes(fit(claims()))
    assert "no_exclusion_restriction" in codes(fit(claims(), selection_formula="court ~ age + I(age**2)"))
    assert "small_sample" in codes(fit(claims(70)))
    bare = fit(claims(), selection_formula="court ~ 1")
    assert bare.two_step.regime_1 is None
    assert "undefined_figure" in codes(bare)


def test_the_rounding_of_a_huge_likelihood_makes_no_second_maximum(claims, fit):
    assert len(fit(claims().with_columns(count=1e12), weights="count").optima) == 1


def test_charts_show_the_effects_with_their_intervals(claims, fit):
    result = fit(claims(), log_response=True)
    drawn = {chart.name: chart.figure()["data"] for chart in SWITCHING.charts(result)}
    assert list(drawn) == [
        "effects_by_row",
        "effects",
        "amount_effects_by_row",
        "amount_effects",
        "coefficients",
    ]
    assert drawn["effects"][0]["y"][:2] == [result.effects.average.lower, result.effects.average.upper]
    assert sum(drawn["effects_by_row"][1]["y"]) == result.regime_1.observations


@pytest.mark.parametrize(
    ("columns", "changes", "field", "words"),
    [
        ({"court": pl.col("court") + 1}, {}, "selection_formula", "0 or 1"),
        ({"court": pl.lit(1)}, {}, "selection_formula", "in every row"),
        ({"lawyer": pl.col("lawyer") * IN_COURT}, {}, "selection_formula", "separation.*lawyer"),
        ({"court": pl.Series(np.arange(800) < 5)}, {}, "formula", "Regime 1 has 5 observations"),
        ({"x": pl.col("age") * IN_COURT}, {"formula": "log_award ~ x"}, "formula", "regime 0.*'x'"),
        ({"x": ~IN_COURT * pl.col("age")}, {"formula_regime_1": "log_award ~ x"}, "formula_regime_1", "'x'"),
        ({"log_award": 3 + 2 * pl.col("age")}, {}, "formula", "exactly"),
        ({"log_award": pl.col("log_award") * IN_COURT}, {}, "formula", "regime 0.*exactly"),
        ({"log_award": pl.col("log_award") * 1e-200}, {}, "formula", "unit"),
        ({"log_award": pl.col("log_award").exp()}, {"log_response": True}, "log_response", "logarithm"),
        ({}, {"selection_formula": "court ~ log_award"}, "selection_formula", "cannot explain"),
        ({}, {"formula_regime_1": "age ~ points"}, "formula_regime_1", "same response"),
        ({}, {"formula_regime_1": "log_award ~ 1", "model": "selection"}, "formula_regime_1", "one outcome"),
        ({"x": pl.Series(np.arange(800) % 260)}, {"formula": "log_award ~ C(x)"}, "formula", "limit is 500"),
        ({}, {"predict_rows": [{"age": 1, "points": 2}]}, "predict_rows", "lawyer"),
    ],
)
def test_bad_input_is_refused_by_field(claims, fit, columns, changes, field, words):
    with pytest.raises(cartera.InputError, match=words) as caught:
        fit(claims().with_columns(**columns), **changes)
    assert caught.value.errors[0].path[0] == field


def test_rows_times_parameters_are_limited(claims, fit, monkeypatch):
    monkeypatch.setattr(problem, "MOST_CELLS", 800 * 14 - 1)
    with pytest.raises(cartera.InputError, match="800 distinct rows by 14 parameters"):
        fit(claims())
