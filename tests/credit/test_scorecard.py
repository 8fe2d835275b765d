"""Scorecards, against statsmodels, scikit-learn and folds that are fitted one by one."""

import json
import math

import numpy as np
import polars as pl
import pytest
import statsmodels.api as sm
from scipy import special, stats
from sklearn.metrics import log_loss, roc_auc_score
from statsmodels.stats.outliers_influence import variance_inflation_factor

import cartera
from cartera.core.context import Context, Interrupted
from cartera.core.errors import InputError
from cartera.credit.scorecard.calculation import SCORECARD
from cartera.credit.scorecard.logit import Standardised
from cartera.credit.scorecard.model import ScorecardModel


def simulate(count=800, seed=3):
    random = np.random.default_rng(seed)
    ratio, late, noise = random.standard_t(2, count), random.integers(0, 90, count), random.normal(size=count)
    sector, family = random.integers(0, 3, count), random.integers(0, 2, count)
    risk = -2.5 - 1.4 * np.tanh(ratio) + 0.02 * late + 0.7 * sector - 0.7 * family
    columns = {"ratio": ratio, "twin": ratio + random.normal(0, 0.8, count), "late": late, "noise": noise}
    columns |= {"sector": np.array(["farm", "shop", "build"])[sector], "family": family}
    return pl.DataFrame({"bad": (random.random(count) < special.expit(risk)).astype(int)} | columns)


FIRMS = simulate()
BAD = FIRMS["bad"].to_numpy()
GAPPY = FIRMS.with_columns(late=pl.when(pl.int_range(pl.len()) % 9 > 0).then("late"))


def build(formula="bad ~ ratio + late + sector", data=FIRMS, **options):
    return cartera.run("credit/scorecard", data=data, formula=formula, **{"folds": 0} | options)


def predict(card, data):
    return cartera.run("models/predict", model=card, data=data)


def codes(result):
    return {each.code for each in result.warnings}


def logit_of(*columns, bad=BAD):
    return sm.Logit(bad, np.column_stack([np.ones(len(bad)), *columns])).fit(disp=0)


def woe_of(card, name, data=FIRMS):
    variable = card.variables[name]
    if variable.cuts is None:
        by_level = {level: each.woe for each in variable.bins for level in each.label.split(", ")}
        return np.array([by_level[level] for level in data[name]])
    return np.array([variable.bins[sum(x > cut for cut in variable.cuts)].woe for x in data[name]])


def test_the_fit_is_statsmodels_on_the_weights_of_evidence():
    card = build()
    columns = [woe_of(card, name) for name in card.selected]
    theirs = logit_of(*columns)
    for field, expected in (
        ("estimate", theirs.params),
        ("std_error", theirs.bse),
        ("p_value", theirs.pvalues),
    ):
        assert [getattr(each, field) for each in card.coefficients.values()] == pytest.approx(
            expected, rel=1e-6
        )
    assert (card.log_likelihood, card.aic, card.bic) == pytest.approx((theirs.llf, theirs.aic, theirs.bic))
    assert card.training.auc == pytest.approx(roc_auc_score(BAD, theirs.predict()))
    assert card.variables["late"].accuracy_ratio == pytest.approx(2 * roc_auc_score(BAD, -columns[1]) - 1)
    inflation = variance_inflation_factor(theirs.model.exog, 1)
    assert card.variables["ratio"].variance_inflation == pytest.approx(inflation)
    assert card.converged
    assert not card.warnings


def test_the_procedure_for_ratios():
    card = build(
        "bad ~ twin + ratio + late + family + noise",
        encoding="tanh",
        trim=0.01,
        categories={"leverage": ["twin", "ratio"]},
        selection="forward",
    )
    numbers = FIRMS.select("twin", "ratio", "late", "noise").to_numpy()
    low, high = np.quantile(numbers, [0.01, 0.99], axis=0)
    kept = FIRMS.filter(((numbers >= low) & (numbers <= high)).all(axis=1))
    theirs = logit_of(np.tanh(kept["ratio"]), kept["late"], kept["family"], bad=kept["bad"].to_numpy())
    assert (card.rows_used, card.selected) == (kept.height, ["ratio", "late", "family"])
    assert [card.variables[name].transform for name in card.selected] == ["tanh", "none", "none"]
    assert [each.estimate for each in card.coefficients.values()] == pytest.approx(theirs.params)
    assert [card.variables[name].reason for name in ("twin", "noise")] == [
        "not_best_of_category",
        "not_significant",
    ]


@pytest.mark.parametrize("seed", range(3))
def test_forward_selection_enters_as_a_search_of_all_fits_does(seed):
    random = np.random.default_rng(seed)
    matrix = random.normal(size=(6, 400)) + 0.7 * random.normal(size=400)
    bad = (random.random(400) < special.expit(np.array([0.4, -0.4, 0.3, 0.3, 0.2, 0]) @ matrix - 1)).astype(
        int
    )
    columns, entered = dict(zip("abcdef", matrix, strict=True)), []
    while True:
        before = logit_of(*map(columns.get, entered), bad=bad).llf
        rest = [name for name in columns if name not in entered]
        after = {name: logit_of(*map(columns.get, [*entered, name]), bad=bad).llf for name in rest}
        pool = Standardised.of(columns.items(), 6, bad.astype(float), Context())
        assert all(top >= after[name] for name, top in pool.ceilings(pool.fit(entered), rest).items())
        if not after or stats.chi2.sf(2 * (max(after.values()) - before), 1) >= 0.2:
            break
        entered.append(max(after, key=after.get))
    data = pl.DataFrame(columns | {"bad": bad})
    assert build("bad ~ .", data, encoding="raw", selection="forward", entry_p_value=0.2).selected == entered


def test_a_wrong_sign_bars_entry_or_is_warned_of():
    card = build(encoding="raw", selection="forward", expected_signs={"late": -1})
    assert card.variables["late"].reason == "wrong_sign"
    assert "unexpected_sign" in codes(build(encoding="raw", expected_signs={"late": -1}))


@pytest.mark.parametrize("selection", ["none", "forward"])
def test_a_stage_is_the_card_of_its_variables(selection):
    options = {"selection": selection, "folds": 2, "holdout_share": 0.2}
    card = build(stages=[["sector"], ["ratio"]], **options)
    alone = build("bad ~ sector", **options)
    assert [stage.variables for stage in card.stages] == [["sector"], ["sector", "ratio"]]
    first = card.stages[0]
    assert (
        first.log_likelihood,
        first.performance.brier,
        first.cross_validation.brier,
        first.holdout.brier,
    ) == (
        pytest.approx(
            (alone.log_likelihood, alone.training.brier, alone.cross_validation.brier, alone.holdout.brier)
        )
    )
    assert card.variables["late"].reason == "in_no_stage"
    assert "stages" in [chart.name for chart in SCORECARD.charts(card)]


@pytest.mark.parametrize("encoding", ["woe", "tanh"])
def test_each_fold_is_a_whole_fit_of_its_own(encoding):
    options = {"formula": "bad ~ .", "encoding": encoding, "trim": 0.02, "selection": "forward"}
    folds, pooled = (
        GAPPY.select(pl.int_range(pl.len()).over("bad") % 3).to_series().to_numpy(),
        np.empty(len(BAD)),
    )
    for fold in range(3):
        card = build(data=GAPPY.filter(folds != fold), **options)
        pooled[folds == fold] = predict(card, GAPPY.filter(folds == fold)).table["probability"]
    block = build(data=GAPPY, folds=3, **options).cross_validation
    assert (block.rows, block.auc, block.log_loss) == pytest.approx(
        (len(BAD), roc_auc_score(BAD, pooled), log_loss(BAD, pooled))
    )


def test_the_holdout_takes_no_part_and_shows_drift():
    held = (FIRMS["late"] > 60) & (FIRMS["noise"] > 0)
    card, alone = (
        build(data=FIRMS.with_columns(test=held), holdout_column="test"),
        build(data=FIRMS.filter(~held)),
    )
    assert card.coefficients == alone.coefficients
    woe, bins = woe_of(card, "late", FIRMS.filter(held)), card.variables["late"].bins
    shares = [(max(np.mean(woe == each.woe), 1e-4), each.rows / card.rows_used) for each in bins]
    assert card.variables["late"].stability_index == pytest.approx(
        sum((h - t) * math.log(h / t) for h, t in shares)
    )
    assert "unstable_variable" in codes(card)


def test_points_add_up_to_a_score_on_the_asked_scale():
    plain = build(cutoff="ks")
    card = build(cutoff="ks", population_bad_rate=0.02, base_score=500, base_odds=20, points_to_double=40)
    before, after = predict(plain, FIRMS).table, predict(card, FIRMS).table
    odds = (1 / after["probability"] - 1).to_numpy()
    assert odds == pytest.approx(
        (1 / before["probability"] - 1).to_numpy() * 49 * BAD.sum() / (1 - BAD).sum()
    )
    assert after["score"].to_numpy() == pytest.approx(500 + 40 * np.log2(odds / 20))
    assert after.select("^points.*$").to_numpy().sum(axis=1) == pytest.approx(after["score"].to_numpy())
    assert set(after["points.late"]) == {each.points for each in card.variables["late"].bins}
    assert card.training == plain.training
    confusion = card.training.confusion
    assert (after["decision"] == "reject").sum() == confusion.good_rejected + confusion.bad_rejected


@pytest.mark.parametrize("encoding", ["woe", "tanh"])
def test_reasons_are_the_largest_losses(encoding):
    card = build("bad ~ ratio + late + sector + family", encoding=encoding, new_data=FIRMS)
    marks = {
        name: max(
            (b.points for b in each.bins), default=np.mean([row["points"][name] for row in card.predictions])
        )
        for name, each in card.variables.items()
    }
    for row in card.predictions:
        losses = {name: marks[name] - points for name, points in row["points"].items()}
        assert (
            row["reasons"] == sorted((name for name in losses if losses[name] > 0), key=losses.get)[::-1][:3]
        )
    assert {len(row["reasons"]) for row in card.predictions} == {0, 1, 2, 3}
    stored = ScorecardModel.model_validate(json.loads(card.stored_model.model_dump_json()))
    assert predict(stored, FIRMS[5]).predictions == [card.predictions[5]]


def test_what_training_never_saw_is_neutral_with_a_warning():
    card = build()
    answer = predict(card, {"rows": [{"ratio": None, "late": None, "sector": "mine"}]})
    assert codes(answer) == {"unseen_level", "missing_value"}
    assert answer.predictions[0]["probability"] == special.expit(card.coefficients["Intercept"].estimate)
    data = FIRMS.with_columns(test=(pl.col("sector") == "shop"))
    assert "unseen_level" in codes(build(data=data, holdout_column="test"))


def test_without_bins_a_gap_is_dropped_in_training_and_filled_later():
    card, complete = build("bad ~ late", GAPPY, encoding="raw"), GAPPY.drop_nulls()
    assert (card.rows_used, codes(card)) == (complete.height, {"rows_dropped"})
    answer = predict(card, {"columns": {"late": [None, complete["late"].mean()]}})
    assert answer.predictions[0]["score"] == pytest.approx(answer.predictions[1]["score"])
    assert codes(answer) == {"missing_value"}


@pytest.mark.parametrize("unit", [1e-200, 1e90])
def test_units_do_not_matter(unit):
    cards = [build(data=FIRMS.with_columns(pl.col("late") * each), encoding="raw") for each in (1, unit)]
    assert cards[1].coefficients["late"].z == pytest.approx(cards[0].coefficients["late"].z)


def test_useless_columns_are_left_out_with_their_reason():
    data = FIRMS.with_columns(
        copy=2 * pl.col("late"), one=1, empty=None, key=pl.format("k{}", pl.int_range(pl.len()))
    )
    card = build("bad ~ late + copy + one + empty + C(empty + 1) + key", data, min_information_value=0)
    assert [each.reason for each in card.variables.values()] == ["selected", "collinear", *["constant"] * 4]


LEAK = pl.col("bad") + pl.col("late") / 100


@pytest.mark.parametrize(
    ("extra", "options"),
    [
        (LEAK, {"encoding": "raw"}),
        (LEAK, {"encoding": "tanh", "selection": "forward"}),
        (pl.col("bad") * (pl.col("noise") > 1), {"encoding": "raw"}),
        (pl.col("noise") + LEAK / 10, {"encoding": "raw"}),
        (pl.when((pl.col("bad") == 0) | (pl.col("noise") < 0)).then(1), {}),
    ],
)
def test_separation_is_named_and_leaves_no_standard_errors(extra, options):
    card = build("bad ~ noise + extra", FIRMS.with_columns(extra=extra), folds=2, **options)
    assert any(each.code == "separation" and "'extra'" in each.message for each in card.warnings)
    assert not card.converged
    assert card.coefficients["extra"].std_error is None


@pytest.mark.parametrize(
    ("code", "extra", "options"),
    [
        ("separation", LEAK, {}),
        ("high_information_value", 3 * pl.col("bad") + pl.col("noise"), {}),
        ("high_variance_inflation", pl.col("late") + pl.col("noise"), {"encoding": "raw"}),
        ("positive_woe_coefficient", pl.col("late") - 4 * pl.col("bad") + 3 * pl.col("noise"), {}),
        ("signs_ignored", pl.col("noise"), {"expected_signs": {"late": 1}}),
    ],
)
def test_warnings_about_variables(code, extra, options):
    assert code in codes(build("bad ~ late + extra", FIRMS.with_columns(extra=extra), **options))


def test_warnings_about_the_sample():
    even = FIRMS.filter(pl.int_range(pl.len()).over("bad") < 25)
    assert codes(build(data=even, encoding="raw", min_information_value=0)) >= {
        "balanced_sample",
        "few_events",
    }
    assert "balanced_sample" not in codes(build(data=even, population_bad_rate=0.01))
    least = build("bad ~ late").variables["late"].information_value
    assert "fold_without_variables" in codes(build("bad ~ late", folds=5, min_information_value=least))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"formula": "late ~ ratio"}, r"0 \(good\) or 1"),
        ({"data": FIRMS.filter(bad=0)}, "one class"),
        ({"data": FIRMS.head(30), "folds": 20}, "folds"),
        ({"min_information_value": 9}, "No variable is left"),
        ({"formula": "bad ~ x", "data": FIRMS.with_columns(x=LEAK)}, r"'x' \(separation\)"),
        ({"formula": "bad ~ Intercept", "data": FIRMS.rename({"late": "Intercept"})}, "Rename"),
        ({"data": FIRMS.with_columns(late=None), "encoding": "raw"}, "lack 'late'"),
        ({"data": FIRMS.with_columns(bad=pl.col("late") > 87), "trim": 0.1}, "Trim less"),
        ({"trim": 0.11}, "trim"),
        ({"population_bad_rate": 1}, "population_bad_rate"),
        ({"cuts": {"late": [5, 5]}}, "rising"),
        ({"cuts": {"sector": [1]}}, "categorical"),
        ({"stages": [["lat"]]}, "Did you mean 'late'"),
        ({"categories": {"a": ["late"], "b": ["late"]}}, "one category"),
        ({"new_data": FIRMS.drop("late")}, "new_data: The table has no column 'late'"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(InputError, match=message):
        build(**options)


def test_too_much_work_is_refused():
    data = pl.DataFrame({f"x{place}": [0, 1] for place in range(200)})
    with pytest.raises(InputError, match="fewer variables, rows or folds"):
        build("x0 ~ .", data, selection="forward", folds=100)


def test_progress_rises_through_the_folds_and_can_stop_them():
    seen = []

    def stop_late(done):
        seen.append(done)
        if done > 0.6:
            raise Interrupted

    with pytest.raises(Interrupted):
        SCORECARD.execute(SCORECARD.parse(SCORECARD.example), Context(stop_late))
    assert np.diff(seen).max() < 0.2
