"""What the classifiers share, against scikit-learn, statsmodels and sums over all pairs of rows."""

import math

import numpy as np
import polars as pl
import pytest
import statsmodels.api as sm
from hypothesis import given
from hypothesis import strategies as st
from scipy import special, stats
from sklearn import metrics

import cartera
from cartera.core.context import Context
from cartera.core.errors import InputError
from cartera.core.models import predicted_rows
from cartera.core.tables import Table
from cartera.credit.classifier.binary import fit_binary
from cartera.credit.classifier.features import MISSING, UNSEEN, read_main_effects
from cartera.credit.classifier.options import ClassifierRequest
from cartera.credit.classifier.quantiles import quantile_cuts
from cartera.credit.classifier.splitting import split_goods_and_bads
from cartera.prediction import _as_frame


def validate(bad, p, **options):
    columns = {name: options[name] for name in ("compare", "weights") if name in options}
    data = pl.DataFrame({"bad": bad, "p": p} | columns)
    named = {name: name for name in columns}
    return cartera.run("credit/validate", data=data, outcome="bad", probability="p", **options | named)


@pytest.fixture(scope="module")
def loans():
    generator = np.random.default_rng(1)
    risk = generator.normal(-1, 1.2, 600)
    bad = (generator.random(600) < special.expit(risk)).astype(int)
    own, rival = (special.expit(risk + generator.normal(0, noise, 600)) for noise in (0.3, 1))
    return bad, own.round(3), rival.round(2)


def test_figures_agree_with_scikit_learn_and_statsmodels(loans):
    bad, p, _ = loans
    result, rejected = validate(bad, p, cutoff=0.3), p >= 0.3
    assert result.auc == pytest.approx(metrics.roc_auc_score(bad, p), rel=1e-12)
    assert result.brier == pytest.approx(metrics.brier_score_loss(bad, p), rel=1e-12)
    assert result.log_loss == pytest.approx(metrics.log_loss(bad, p), rel=1e-12)
    assert result.kappa == pytest.approx(metrics.cohen_kappa_score(bad, rejected), rel=1e-12)
    assert [count for _, count in result.confusion] == list(metrics.confusion_matrix(bad, rejected).ravel())
    goods, bads, cutoffs = metrics.roc_curve(bad, p, drop_intermediate=False)
    assert (result.ks, result.ks_cutoff) == pytest.approx(
        (max(bads - goods), cutoffs[np.argmax(bads - goods)])
    )
    drawn = [(point.good_rejected_share, point.bad_rejected_share) for point in result.roc]
    assert 100 < len(drawn) <= 200
    assert (drawn[0], drawn[-1]) == ((0, 0), (1, 1))
    assert set(drawn) <= set(zip(goods, bads, strict=True))
    line = sm.Logit(bad, sm.add_constant(special.logit(p))).fit(disp=0).params
    assert [result.calibration.intercept, result.calibration.slope] == pytest.approx(line, abs=1e-8)


def test_delong_agrees_with_sums_over_all_pairs(loans):
    bad, p, q = loans
    own, rival = ((np.sign(each[bad == 1, None] - each[bad == 0]) + 1) / 2 for each in (p, q))

    def error(wins):
        return math.sqrt(sum(wins.mean(axis).var(ddof=1) / wins.shape[1 - axis] for axis in (0, 1)))

    result = validate(bad, p, compare=q)
    assert result.auc_std_error == pytest.approx(error(own), rel=1e-12)
    assert result.comparison.p_value == pytest.approx(
        2 * stats.norm.sf((own - rival).mean() / error(own - rival))
    )
    assert validate(bad, p, compare=p**2).comparison.p_value == 1


def test_calibration_groups_by_hand():
    result = validate([0, 1, 0, 1], [0.1, 0.1, 0.4, 0.4], weights=[85, 15, 60, 40]).calibration
    assert [(group.rows, group.bads) for group in result.groups] == [(100, 15), (100, 40)]
    assert result.hosmer_lemeshow == pytest.approx(25 / 9)
    assert result.p_value == pytest.approx(math.exp(-25 / 18))
    assert result.groups[0].jeffreys_p_value == pytest.approx(stats.beta.cdf(0.1, 15.5, 85.5))


def test_costs_are_those_of_the_paper():
    """Boj, Fortiana, Esteve, Claramunt and Costa (2011), table 4."""
    options = {"cost_bad_accepted": 5, "prior_bad_rates": [0.144, 0.249]}
    result = validate([0, 0, 1, 1], [0.1, 0.9, 0.1, 0.9], weights=[640, 60, 114, 186], **options)
    assert [cost.decision_cost for cost in result.costs] == pytest.approx([0.318, 0.371], abs=5e-4)
    assert result.costs[0].expected_cost == pytest.approx(5 * 0.144 * 114 / 300 + 0.856 * 60 / 700)


@given(st.lists(st.tuples(st.integers(0, 1), st.sampled_from([0, 0.1, 0.3, 0.5, 0.8, 1]), st.integers(0, 4))))
def test_weights_repeat_rows(rows):
    bad, p, weights = map(np.array, zip((0, 0.3, 1), (1, 0.5, 1), *rows, strict=True))
    weighted = validate(bad, p, weights=weights, cutoff="ks")
    repeated = validate(bad.repeat(weights), p.repeat(weights), cutoff="ks")
    for name in ("rows", "auc", "auc_std_error", "ks", "cutoff", "log_loss", "kappa"):
        assert getattr(weighted, name) == pytest.approx(getattr(repeated, name), abs=1e-12)
    assert weighted.calibration == repeated.calibration


@given(st.lists(st.integers(0, 12), min_size=1), st.integers(1, 15))
def test_the_quantile_rule(values, groups):
    ranked = sorted(values)
    cuts = {ranked[-(-i * len(values) // groups) - 1] for i in range(1, groups)} - {ranked[-1]}
    assert list(quantile_cuts(*np.unique(values, return_counts=True), groups)) == sorted(cuts)


@pytest.mark.parametrize(
    ("bad", "p", "field"),
    [([1, 1], [0.1, 0.2], "outcome"), ([0, 2], [0.1, 0.2], "outcome"), ([0, 1], [10, 20], "probability")],
)
def test_bad_columns_are_refused(bad, p, field):
    with pytest.raises(InputError, match=f"^{field}: "):
        validate(bad, p)


def test_figures_that_do_not_exist_are_null_with_a_reason():
    result = validate([1, 0, 0, 1], [0.0, 0.0, 1.0, 1.0], groups=2)
    assert (result.calibration.hosmer_lemeshow, result.calibration.p_value) == (None, 0)
    assert "impossible_outcome" in {notice.code for notice in result.warnings}
    parted = validate([0, 0, 1, 1], [0.9, 0.8, 0.2, 0.1])
    assert parted.calibration.slope is None
    assert {"reversed_ranking", "no_calibration_slope"} <= {notice.code for notice in parted.warnings}


@pytest.mark.parametrize(("link", "peer"), [("logit", sm.Logit), ("probit", sm.Probit)])
def test_binary_fits_agree_with_statsmodels(loans, link, peer):
    bad, *columns = loans
    matrix = sm.add_constant(np.column_stack(columns))
    ours, theirs = fit_binary(matrix, bad, link=link), peer(bad, matrix).fit(disp=0)
    assert ours.point == pytest.approx(theirs.params, abs=1e-8)
    assert ours.covariance == pytest.approx(theirs.cov_params(), rel=1e-6)


def split(bad, **options):
    request = ClassifierRequest(
        data={"columns": {"bad": bad, "test": [1] + [0] * (len(bad) - 1)}}, formula="bad ~ x", **options
    )
    return split_goods_and_bads(request, np.array(bad, dtype=float))


def test_each_class_is_dealt_to_folds_in_turn():
    bad = [0, 1, 0, 0, 1, 1, 0, 1]
    dealt = split(bad, folds=3)
    assert list(dealt.folds) == [0, 0, 1, 2, 1, 2, 0, 0]

    def own_row_unless_seen(fitted, scored, context):
        assert sorted([*fitted, *scored]) == list(range(8))
        return scored.astype(float)

    seen = []
    assert list(dealt.out_of_fold(own_row_unless_seen, Context(seen.append))) == list(range(8))
    assert seen == pytest.approx([1 / 3, 2 / 3, 1])


def test_a_holdout_share_is_stratified_and_seeded():
    bad = [0] * 80 + [1] * 20
    first, again, other = (split(bad, holdout_share=0.25, seed=seed) for seed in (1, 1, 2))
    assert (len(first.holdout), sum(first.holdout >= 80)) == (25, 5)
    assert list(first.holdout) == list(again.holdout) != list(other.holdout)
    assert sorted([*first.training, *first.holdout]) == list(range(100))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"folds": 3}, "folds: .*only 2 bad"),
        ({"folds": 0, "holdout_column": "test"}, "holdout_column: .*one class"),
        ({"folds": 0, "holdout_share": 0.01}, "holdout_share: .*no row"),
    ],
)
def test_a_split_that_cannot_test_is_refused(options, message):
    with pytest.raises(InputError, match=message):
        split([0, 0, 0, 0, 1, 1], **options)


TABLE = Table(
    columns={"bad": [0, 1, 0], "Age": [1, None, 100], "job": [10, 9, None], "zone": ["b", " ", "a"]}
)


def test_features_keep_their_gaps():
    effects = read_main_effects(TABLE, "bad ~ log10(age) + C(job) + zone")
    assert [feature.name for feature in effects.features] == ["log10(age)", "job", "zone"]
    age, job, zone = map(effects.values, effects.features)
    assert age == pytest.approx([0, math.nan, 2], nan_ok=True)
    assert (job.names, list(job.codes)) == (["9", "10"], [1, 0, MISSING])
    assert list(zone.among(["a", "c"])) == [UNSEEN, MISSING, 0]
    assert [each.name for each in read_main_effects(TABLE, "bad ~ .", ["JOB"]).features] == ["Age", "zone"]


@pytest.mark.parametrize(
    "terms", ["job * zone", "bad", "job + C(job)", "1", "job - 1", "poly(job, 2)", "pay"]
)
def test_other_terms_are_refused(terms):
    with pytest.raises(InputError, match=r"^formula: "):
        read_main_effects(TABLE, f"bad ~ {terms}")


def test_predictions_may_hold_text_and_named_figures():
    predictions = {
        "decision": pl.Series(["accept", "reject"]),
        "points": {"age": np.array([1.5, 2.5])},
        "reasons": pl.Series([[], ["age", "job"]], dtype=pl.List(pl.String)),
    }
    assert predicted_rows(predictions, 2, Context())[1] == {
        "decision": "reject",
        "points": {"age": 2.5},
        "reasons": ["age", "job"],
    }
    assert _as_frame(predictions, 2).row(0, named=True) == {
        "decision": "accept",
        "points.age": 1.5,
        "reasons_0": None,
        "reasons_1": None,
    }
