"""Macro scoring, against scikit-learn's components and networks and statsmodels' regressions."""

import numpy as np
import pandas as pd
import polars as pl
import pytest
import statsmodels.api as sm
from scipy import special
from sklearn.decomposition import PCA
from sklearn.metrics import log_loss, roc_auc_score
from sklearn.neural_network import MLPClassifier

import cartera
from cartera.core.column import Column
from cartera.core.context import Context, Interrupted
from cartera.core.models import MODEL
from cartera.core.simulation import stream
from cartera.credit.macro_scoring import network
from cartera.credit.macro_scoring.calculation import MACRO_SCORING
from cartera.credit.macro_scoring.periods import read_calendar

SERIES = ["jobless", "rate", "growth"]


def simulate():
    random = np.random.default_rng(5)
    cycle = random.normal(size=61)
    macro = pd.DataFrame(np.outer(cycle, [1, 2, -1]) + random.normal(size=(61, 3)), columns=SERIES)
    # Some periods have one loan, so a fold's index differs from that of all loans.
    loans = pd.DataFrame({"period": random.integers(1, 61, 240), "income": random.normal(size=240)})
    loans["job"] = random.choice(["clerk", "trader"], 240)
    loans["bad"] = random.binomial(1, special.expit(cycle[loans.period - 1] - loans.income - 0.5))
    return loans.assign(test=(loans.period > 50) * 1), macro.assign(period=range(61))


LOANS, MACRO = simulate()
TRAINING, HELD = LOANS[LOANS.test == 0], LOANS[LOANS.test == 1]
REQUEST = {
    "data": LOANS, "formula": "bad ~ income + job", "macro_data": MACRO, "period": "period",
    "index_variables": SERIES, "models": ["logit"], "holdout_column": "test", "folds": 0,
}  # fmt: skip


def score(**options):
    return cartera.run("credit/macro-scoring", **REQUEST | options)


def predict(result, rows, view=None):
    return cartera.run("models/predict", model=result.offer(MODEL, view), data=rows)


def reference_index(loans):
    lagged = MACRO[SERIES].shift(1).dropna()
    seen = lagged.loc[loans.period.unique()]
    components = PCA().fit((seen - seen.mean()) / seen.std())
    loadings = components.components_[0] * np.sign(components.components_[0, 0])
    return (lagged - seen.mean()) / seen.std() @ loadings, components


def design(loans, index):
    return np.column_stack([np.ones(len(loans)), loans.income, loans.job == "trader", index[loans.period]])


def reference_fit(loans, link="logit", columns=4):
    family = sm.families.Binomial(getattr(sm.families.links, link.title())())
    matrix = design(loans, reference_index(loans)[0])[:, :columns]
    return sm.GLM(loans.bad.to_numpy(), matrix, family).fit(tol=1e-12)


@pytest.fixture(scope="module")
def fitted():
    return score(models=["logit", "probit"], folds=3, cutoff="ks", new_data=HELD)


def test_the_index_is_the_first_component_of_the_training_periods(fitted):
    index, components = reference_index(TRAINING)
    assert fitted.index.values == pytest.approx({str(period): value for period, value in index.items()})
    assert fitted.index.eigenvalues == pytest.approx(components.explained_variance_)
    assert fitted.index.explained_share == pytest.approx(components.explained_variance_ratio_[0])
    assert fitted.warnings == []
    reversed_sign = score(index_variables=SERIES[::-1]).index.loadings
    assert reversed_sign == pytest.approx({name: -value for name, value in fitted.index.loadings.items()})


@pytest.mark.parametrize("link", ["logit", "probit"])
def test_regressions_match_statsmodels(fitted, link):
    pair, expected = fitted.models[link], reference_fit(TRAINING, link)
    table = pd.DataFrame([dict(each) for each in pair.with_index.coefficients.values()])
    assert list(pair.with_index.coefficients) == ["Intercept", "income", "job[T.trader]", "macro_index"]
    assert list(table.estimate) == pytest.approx(expected.params, rel=1e-5)
    assert list(table.std_error) == pytest.approx(expected.bse, rel=1e-5)
    sums = pd.DataFrame(expected.model.score_obs(expected.params)).groupby(TRAINING.period.to_numpy()).sum()
    sandwich = expected.cov_params() @ (sums.T @ sums).to_numpy() @ expected.cov_params()
    clustered = np.sqrt(np.diag(sandwich) * len(sums) / (len(sums) - 1))
    assert list(table.clustered_std_error) == pytest.approx(clustered, rel=1e-5)
    assert (pair.with_index.aic, pair.with_index.bic) == pytest.approx((expected.aic, expected.bic_llf))
    smaller = reference_fit(TRAINING, link, columns=3)
    assert pair.likelihood_ratio.statistic == pytest.approx(2 * (expected.llf - smaller.llf))
    held = design(HELD, reference_index(TRAINING)[0])
    areas = (
        roc_auc_score(HELD.bad, expected.predict(held)),
        roc_auc_score(HELD.bad, smaller.predict(held[:, :3])),
    )
    assert pair.comparison.auc_difference == pytest.approx(areas[0] - areas[1])


def test_each_fold_learns_its_own_index(fitted):
    folds, chances = TRAINING.groupby("bad").cumcount().to_numpy() % 3, np.zeros(len(TRAINING))
    for fold in range(3):
        rest, left_out = TRAINING[folds != fold], TRAINING[folds == fold]
        chances[folds == fold] = reference_fit(rest).predict(design(left_out, reference_index(rest)[0]))
    found = fitted.models["logit"].with_index.cross_validation.log_loss
    assert found == pytest.approx(log_loss(TRAINING.bad, chances), rel=1e-6)


def test_without_a_holdout_the_comparison_is_out_of_fold():
    pair = score(holdout_column=None, folds=2).models["logit"]
    gain = pair.with_index.cross_validation.auc - pair.without_index.cross_validation.auc
    assert pair.comparison.auc_difference == pytest.approx(gain)
    assert score(holdout_column=None).models["logit"].comparison is None


def test_a_network_stored_as_json_predicts_as_scikit_learn_does():
    result = score(models=["neural_network"], hidden_units=2, seed=3)
    restored = type(result).model_validate_json(result.model_dump_json())
    index = pd.Series(result.index.values).rename(int)
    inputs = design(TRAINING, index)[:, 1:]
    # The stored ones, since L-BFGS would magnify a difference in their last bit.
    means, scales = restored.stored_model.weights.means, restored.stored_model.weights.scales
    assert [*means, *scales] == pytest.approx([*inputs.mean(axis=0), *inputs.std(axis=0)])
    starts = [
        MLPClassifier((2,), "tanh", solver="lbfgs", alpha=1, max_iter=1000, random_state=state).fit(
            np.ascontiguousarray((inputs - means) / scales), TRAINING.bad
        )
        for state in stream(3, 2).integers(2**32, size=5).tolist()
    ]
    expected = min(starts, key=lambda start: start.loss_).predict_proba((inputs - means) / scales)[:, 1]
    found = predict(restored, TRAINING).table["probability"]
    assert found.to_list() == pytest.approx(expected, rel=1e-6)
    assert predict(restored, TRAINING[7:8]).predictions[0]["probability"] == found[7]
    fit = result.models["neural_network"].with_index
    assert fit.aic == pytest.approx(2 * 11 + 2 * log_loss(TRAINING.bad, expected, normalize=False))


def test_a_network_that_runs_out_of_iterations_says_so(monkeypatch):
    monkeypatch.setattr(network, "MOST_ITERATIONS", 1)
    result = score(models=["neural_network"], formula="bad ~ 1", folds=2)
    assert {notice.code for notice in result.warnings} == {"not_converged", "fold_not_converged"}
    rate = TRAINING.bad.mean()
    assert result.models["neural_network"].without_index.training.brier == pytest.approx(rate * (1 - rate))


def test_each_view_predicts_with_its_own_model(fitted):
    held = design(HELD, reference_index(TRAINING)[0])
    for link in ("logit", "probit"):
        for side, columns in (("with_index", 4), ("without_index", 3)):
            fit, rows = getattr(fitted.models[link], side), predict(fitted, HELD, f"{link}.{side}")
            expected = reference_fit(TRAINING, link, columns).predict(held[:, :columns])
            assert rows.table["probability"].to_list() == pytest.approx(expected, rel=1e-4)
            assert rows.predictions == fit.predictions
            rejected = fit.holdout.confusion.good_rejected + fit.holdout.confusion.bad_rejected
            assert (rows.table["decision"] == "reject").sum() == rejected
    assert fitted.predictions == fitted.models["logit"].with_index.predictions
    with pytest.raises(cartera.InputError, match="no model 'tobit'"):
        fitted.offer(MODEL, "tobit")


def test_a_row_gives_its_period_or_the_series(fitted):
    loan, series = {"income": 0.3, "job": "clerk"}, MACRO.loc[8, SERIES].to_dict()
    rows = [
        loan | {"period": 9},
        loan | series,
        loan | series | {"period": 2},
        loan | {"period": 9, "rate": 7},
    ]
    found = predict(fitted, {"rows": rows})
    assert found.predictions == [found.predictions[0]] * 4
    assert {notice.code for notice in found.warnings} == {"period_ignored", "series_ignored"}


def test_a_loans_column_is_not_taken_for_the_series_of_the_same_name():
    result = score(macro_data=MACRO.rename(columns={"jobless": "income"}), index_variables=["income"])
    loan = {"income": 0.3, "job": "clerk"}
    found = predict(result, {"rows": [loan | {"period": 9}, loan | {"macro_income": MACRO.jobless[8]}]})
    assert [row["macro_index"] for row in found.predictions] == [result.index.values["9"]] * 2


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ({"period": 0}, "a stored period"),
        ({"rate": 1}, "has no index"),
        ({"period": 3, "job": "poet"}, "poet"),
    ],
)
def test_rows_that_cannot_be_predicted(fitted, row, message):
    with pytest.raises(cartera.InputError, match=message):
        predict(fitted, {"rows": [{"income": 0.3, "job": "clerk"} | row]})


@pytest.mark.parametrize(
    "labels",
    [
        ["2019Q3", "2019Q4", "2020Q1", "2020Q2"],
        ["Q3 2019", "Q4 2019", "Q1 2020", "Q2 2020"],
        [20193, 20194, 20201, 20202],
        [201911, 201912, 202001, 202002],
        ["2019-03", "2019-06", "2019-09", "2019-12"],
        ["2019-01-31", "2019-02-28", "2019-03-31", "2019-04-30"],
        [2019.83, 2019.92, 2020.0, 2020.08],
        ["8", "9", "10", "11"],
        ["2019Q3", "2019Q4", "Q1 2020", "Q2 2020"],
        ["2020-W52", "2020-W53", "2021-W01", "2021-W02"],
        ["Nov 2019", "Dec 2019", "Jan 2020", "Feb 2020"],
        ["3Q2019", "4Q2019", "1Q2020", "2Q2020"],
        ["2019H1", "2019H2", "2020H1", "2020H2"],
        ["31/01/2019", "28/02/2019", "31/03/2019", "30/04/2019"],
    ],
)
def test_a_calendar_must_rise_without_gaps(labels):
    assert len(read_calendar(Column("period", pl.Series(labels), ()))) == 4
    for spoilt in (labels[::-1], [labels[0], *labels[2:]]):
        with pytest.raises(cartera.InputError, match="oldest first"):
            read_calendar(Column("period", pl.Series(spoilt), ()))


def rare(*rows):
    """A level that only these training loans have."""
    return LOANS.assign(job=LOANS.job.mask(LOANS.index.isin(rows), "poet"))


GOODS, BADS = (TRAINING.index[TRAINING.bad == outcome] for outcome in (0, 1))


@pytest.mark.parametrize(
    ("options", "code"),
    [
        ({"index_lag": 0}, "look_ahead"),
        ({"data": LOANS[LOANS.period > 35]}, "few_periods"),
        ({"data": LOANS[:60]}, "few_events"),
        ({"data": rare(*GOODS[:3], BADS[0]), "folds": 3}, "separation"),
        (
            {
                "data": LOANS.assign(period=LOANS.period % 4 + 1),
                "macro_data": {
                    "columns": {"period": [0, 1, 2, 3, 4], "a": [0, 0, 1, 1, 0], "b": [0, 1, 0, 1, 0]}
                },
                "index_variables": ["a", "b"],
            },
            "no_leading_component",
        ),
    ],
)
def test_warnings(options, code):
    assert code in [notice.code for notice in score(**options).warnings]


def test_two_periods_give_no_clustered_error():
    result = score(data=LOANS.assign(period=LOANS.period % 2 + 1))
    assert result.models["logit"].with_index.coefficients["macro_index"].clustered_std_error is None


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"data": LOANS.assign(bad=0)}, "one class only"),
        ({"data": LOANS.assign(bad=LOANS.bad * 2)}, r"0 \(good\) or 1"),
        ({"data": rare(GOODS[0])}, "separation.*'job'"),
        ({"data": rare(HELD.index[0])}, f"row {HELD.index[0] + 1}, is 'poet'"),
        ({"data": rare(GOODS[0], BADS[0]), "folds": 2}, "folds: .*'poet'"),
        ({"data": LOANS.assign(period=3)}, "one period"),
        ({"index_lag": 5}, r"5 row\(s\) before it"),
        ({"index_lag": 61}, "only 61 rows"),
        ({"macro_data": MACRO.replace({"period": {4: 3}})}, "row 5.*no earlier row"),
        ({"macro_data": MACRO.assign(rate=MACRO.rate.mask(MACRO.period == 4))}, "variables/1.*is missing"),
        ({"macro_data": MACRO.assign(rate=0.1)}, "'rate' is constant"),
        ({"macro_data": MACRO.assign(rate=1 - 2 * MACRO.growth)}, ": 'rate', 'growth' are collinear"),
        ({"index_variables": ["rate", "Rate"]}, "listed twice"),
        ({"models": ["logit", "logit"]}, "listed twice"),
        ({"formula": "bad ~ income - 1"}, "needs its intercept"),
        ({"formula": "bad ~ income * macro_index"}, "added for you"),
        ({"formula": "bad ~ C(period)"}, "'macro_index' .follows from"),
        (
            {"formula": "bad ~ bs(income, df=60)", "models": ["neural_network"], "hidden_units": 99},
            "5,000 weights",
        ),
        (
            {"data": pd.concat([LOANS] * 20), "models": ["neural_network"], "hidden_units": 99, "folds": 99},
            "30,000",
        ),
    ],
)
def test_refusals(options, message):
    with pytest.raises(cartera.InputError, match=message):
        score(**options)


def test_a_cross_validation_can_be_stopped_midway():
    seen = []

    def stop_halfway(done):
        seen.append(done)
        if done > 0.5:
            raise Interrupted

    with pytest.raises(Interrupted):
        MACRO_SCORING.execute(MACRO_SCORING.parse(REQUEST | {"folds": 5}), Context(stop_halfway))
    assert seen[-1] < 0.7
