from fractions import Fraction

import numpy as np
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st

import cartera
from cartera.pricing.credibility import estimators
from tests.pricing.credibility.hachemeister import AVERAGE_CLAIMS, CLAIMS

STATES = pl.DataFrame(
    {"group": np.repeat(np.arange(1.0, 6), 12), "ratio": np.ravel(AVERAGE_CLAIMS), "n": np.ravel(CLAIMS)}
)


def run(data=STATES, **request):
    return cartera.run("pricing/credibility", data=data, **request)


def table(**columns):
    return {"columns": columns}


def figures(result, name):
    return [getattr(group, name) for group in result.groups.values()]


@pytest.mark.parametrize(
    ("fields", "expected"),
    [
        ({"method": "buhlmann"}, (1671.017, 72310.02, 46040.47, 2044.041, 1375.987)),
        ({"weight": "n"}, (1683.713, 89638.73, 139120026, 2055.165, 1442.967)),
        ({"weight": "n", "estimator": "iterative"}, (1688.895, 64366.51, 139120026, 2053.063, 1467.977)),
    ],
)
def test_hachemeister_agrees_with_cm_of_actuar(fields, expected):
    result = run(**fields)
    premiums = result.groups["1"].premium, result.groups["4"].premium
    ours = (result.collective_mean, result.between_variance, result.within_variance, *premiums)
    assert ours == pytest.approx(expected, rel=1e-6)
    assert (result.converged, result.full_credibility_claims, result.warnings) == (True, None, [])


def test_premiums_and_errors_solve_hendersons_mixed_model_equations():
    result = run(weight="n")
    design = np.column_stack([np.ones(60), np.repeat(np.eye(5), 12, axis=0)])
    weighted = design.T * np.ravel(CLAIMS) / result.within_variance
    covariance = np.linalg.inv(weighted @ design + np.diag([0] + [1 / result.between_variance] * 5))
    states = design[::12]
    assert figures(result, "premium") == pytest.approx(
        states @ covariance @ weighted @ np.ravel(AVERAGE_CLAIMS)
    )
    errors = np.sqrt(np.diag(states @ covariance @ states.T))
    assert figures(result, "root_mean_square_error") == pytest.approx(errors)


@given(st.integers(0, 10**6), st.sampled_from([1, 1e14]))
def test_ragged_records_agree_with_exact_fractions_and_balance(seed, dominance):
    random = np.random.default_rng(seed)
    groups = random.permutation(np.r_[np.arange(4), random.integers(0, 4, 8)])
    ratios = 1e6 + 3 * groups + random.normal(size=12)
    weights = random.uniform(1, 9, 12) * np.where(groups == 0, dominance, 1)
    result = run(pl.DataFrame({"group": groups, "ratio": ratios, "n": weights}), weight="n")
    x, w = (np.array([Fraction(value) for value in values]) for values in (ratios, weights))
    totals = np.array([w[groups == j].sum() for j in range(4)])
    means = np.array([(w * x)[groups == j].sum() for j in range(4)]) / totals
    within = w @ (x - means[groups]) ** 2 / 8
    raw = (totals @ (means - w @ x / w.sum()) ** 2 - 3 * within) / (w.sum() - totals @ totals / w.sum())
    assert result.within_variance == pytest.approx(float(within), rel=1e-10)
    assert result.between_variance_raw == pytest.approx(float(raw), rel=1e-8)
    assert result.balance_ratio == pytest.approx(1, rel=1e-12)


@pytest.mark.parametrize("estimator", ["unbiased", "iterative"])
def test_a_manual_rate_changes_neither_variance(estimator):
    free, manual = (run(weight="n", estimator=estimator, collective_mean=mean) for mean in (None, 0))
    z = np.array(figures(free, "credibility"))
    assert (manual.between_variance, manual.collective_mean) == (free.between_variance, 0)
    assert figures(manual, "premium") == pytest.approx(z * figures(free, "mean"))
    assert figures(manual, "root_mean_square_error") == pytest.approx(
        np.sqrt(free.between_variance * (1 - z))
    )


@pytest.mark.parametrize("estimator", ["unbiased", "iterative"])
@pytest.mark.parametrize(("ratios", "mean"), [([1, 9, 2, 9], 6.1), ([0.1] * 4, 0.1)])
def test_groups_that_do_not_differ_get_no_credibility(estimator, ratios, mean):
    result = run(table(group=list("aabb"), ratio=ratios, n=[1, 3, 3, 3]), weight="n", estimator=estimator)
    assert figures(result, "premium") == pytest.approx([mean, mean])
    assert (result.between_variance, result.credibility_constant) == (0, None)
    assert figures(result, "root_mean_square_error") == [None, None]
    assert {notice.code for notice in result.warnings} == {"few_groups", "no_between_variance"}


def test_steady_records_get_full_credibility():
    result = run(table(group=list("aabb"), ratio=[1, 1, 2, 2]), estimator="iterative")
    assert (figures(result, "premium"), result.between_variance) == ([1, 2], 0.5)


def test_rows_without_weight_or_value_are_not_periods():
    extra = pl.DataFrame(
        {"group": [1.0, 2.0, None, 9.0], "ratio": [np.inf, None, 5, 5], "n": [0, 5, 5, None]}
    )
    result = run(pl.concat([extra, STATES], how="vertical_relaxed"), weight="n")
    assert result.groups == run(weight="n").groups
    assert "4 row(s)" in result.warnings[0].message
    assert "'9'" in result.warnings[0].message


def test_limited_fluctuation():
    request = {"weight": "n", "claims": "n", "method": "limited_fluctuation"}
    assert run(**request).full_credibility_claims == pytest.approx((1.6448536269514722 / 0.05) ** 2)
    result = run(**request, count_dispersion=0, severity_cv=4)
    ours = result.full_credibility_claims, result.collective_mean, result.groups["4"].premium
    assert ours == pytest.approx((17315.4781, 1865.40419, 1614.47885), rel=1e-8)  # Computed in R.
    assert (result.groups["1"].credibility, result.within_variance, result.converged) == (1, None, None)
    one = run(
        table(group=["a"], ratio=[8], n=[25]), **request, full_credibility_claims=400, collective_mean=4
    )
    assert one.groups["a"].premium == 5


def test_what_had_no_effect_or_did_not_settle_says_so(monkeypatch):
    monkeypatch.setattr(estimators, "MOST_STEPS", 1)
    result = run(weight="n", estimator="iterative", tolerance=0.1)
    assert result.converged is False
    assert [notice.code for notice in result.warnings] == ["not_converged", "unused_fields"]


LIMITED = {"method": "limited_fluctuation", "claims": "n"}


@pytest.mark.parametrize(
    ("fields", "pointer"),
    [
        ({"method": "buhlmann", "weight": "n"}, "/weight"),
        ({"data": table(group=["a", "a"], ratio=[1, 2])}, "/group"),
        ({"data": table(group=["a", "b"], ratio=[1, 2])}, "/data"),
        ({"data": table(group=["a"], ratio=[1], n=[0]), "weight": "n"}, "/data"),
        ({"data": table(group=["a"], ratio=[1], n=[-1]), "weight": "n"}, "/weight"),
        ({"data": table(group=["a"], ratio=[1], n=[-1])} | LIMITED, "/claims"),
        ({"method": "limited_fluctuation"}, "/claims"),
        (LIMITED | {"count_dispersion": 0}, "/severity_cv"),
        (LIMITED | {"probability": 1}, "/probability"),
    ],
)
def test_refusals(fields, pointer):
    with pytest.raises(cartera.InputError) as refusal:
        run(**fields)
    assert refusal.value.errors[0].pointer == pointer
