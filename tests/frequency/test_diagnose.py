import json

import numpy as np
import polars as pl
import pytest
import statsmodels.api as sm
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import cartera
from cartera import InputError
from cartera.frequency.diagnose import DIAGNOSE

# Thyrion (1960) and Vilar et al. (2004), as tabulated by Álvarez and Muñiz (2010).
THYRION = [7840, 1317, 239, 42, 14, 4, 4, 1]
VILAR = [2196808, 161913, 10976, 882, 90, 11, 2, 1]


def diagnose(**request):
    return cartera.run("frequency/diagnose", **request)


def diagnose_rows(**columns):
    return diagnose(data=pl.DataFrame(columns), **{name: name for name in columns})


def codes(result):
    return {warning.code for warning in result.warnings}


@pytest.mark.parametrize(
    ("counts", "published"),
    [(THYRION, [0.2144, 0.2889, 1.0268, 0.8047, 1.6114]), (VILAR, [0.0789, 0.0847, 1.0027, 0.9372, 1.7102])],
)
def test_indices_match_alvarez_tables_2_and_3(counts, published):
    got = diagnose(counts=counts)
    indices = [got.zero_inflation_index, got.one_deflation_index, got.tail_inflation_index]
    assert [got.mean, got.variance, *indices] == pytest.approx(published, abs=1e-4)
    assert got.closest_family == "poisson_lognormal"
    assert not got.warnings


@given(st.lists(st.integers(0, 40), min_size=1, max_size=12), st.integers(1, 9))
def test_counts_and_their_rows_give_the_moments_of_the_sample(middle, last):
    counts = [3, *middle, last]
    sample = np.repeat(np.arange(len(counts)), counts)
    got = diagnose(counts=[*counts, 0, 0])
    assert [got.mean, got.variance] == pytest.approx([sample.mean(), sample.var()])
    assert got.skewness == pytest.approx(stats.skew(sample), abs=1e-12)
    assert got == diagnose_rows(claims=sample[::-1])
    assert got == diagnose_rows(claims=[*range(len(counts)), 99], weights=[*counts, 0])


def test_tests_and_table_agree_with_their_definitions_at_continuous_exposures():
    generator = np.random.default_rng(1)
    exposure = generator.uniform(0.01, 1, 20_000)
    claims = generator.poisson(generator.gamma(2, 0.2, exposure.size) * exposure**0.7)
    got = diagnose_rows(claims=claims, exposure=exposure)
    means = claims.sum() / exposure.sum() * exposure
    expected = [stats.poisson.pmf(row.claims, means).sum() for row in got.table]
    assert [row.poisson_expected for row in got.table] == pytest.approx(expected, rel=1e-10)
    excess = np.sum((claims - means) ** 2 - claims) / np.sqrt(2 * np.sum(means**2))
    assert got.tests.overdispersion.p_value == pytest.approx(stats.norm.sf(excess), rel=1e-9, abs=0)
    zeros = np.sum((claims == 0) * np.exp(means) - 1) / np.sqrt(np.sum(np.exp(means) - 1 - means))
    assert got.tests.zero_inflation.statistic == pytest.approx(zeros)
    glm = sm.GLM(claims, sm.add_constant(np.log(exposure)), sm.families.Poisson()).fit(tol=1e-13)
    power = got.tests.exposure_power
    assert [power.estimate, power.std_error] == pytest.approx([glm.params[1], glm.bse[1]])
    assert codes(got) == {"exposure_not_proportional"}


def test_the_third_moment_finds_a_negative_binomial_and_ignores_the_unit_of_exposure():
    claims, years = np.tile(np.arange(60), 2), np.repeat([0.5, 1.0], 60)
    weights = np.round(1e11 * stats.nbinom.pmf(claims, 1.5, 1.5 / (1.5 + 0.8 * years)))
    got = diagnose_rows(claims=claims, exposure=years, weights=weights)
    assert got.third_moment_ratio == pytest.approx(2)
    assert got.closest_family == "negative_binomial"
    assert got.skewness == pytest.approx(stats.nbinom.stats(1.5, 1.5 / 2.3, moments="s"))
    assert got.implied_skewness["negative_binomial"] == pytest.approx(got.skewness)
    in_days = diagnose_rows(claims=claims, exposure=365 * years, weights=weights)
    assert in_days.third_moment_ratio == pytest.approx(2)
    assert in_days.tail_inflation_index == pytest.approx(got.tail_inflation_index)


@pytest.mark.parametrize(
    ("counts", "closest"), [([900, 100], "binomial"), ([0, 0, 50], "binomial"), ([820, 160, 20], "poisson")]
)
def test_counts_without_overdispersion_point_to_no_mixture(counts, closest):
    got = diagnose(counts=counts)
    assert (got.closest_family, got.third_moment_ratio) == (closest, None)
    assert "not_overdispersed" in codes(got)


def test_figures_that_underflow_at_large_counts_are_null_with_a_warning():
    claims = np.random.default_rng(2).poisson(2000, 366)
    got = diagnose_rows(claims=claims)
    assert (got.zero_inflation_index, got.tests.zero_inflation, got.table[0].ratio) == (None, None, None)
    assert got.skewness == pytest.approx(stats.skew(claims), rel=1e-10)
    assert "undefined_figure" in codes(got)


def test_a_power_without_a_finite_estimate_is_null():
    got = diagnose_rows(claims=[0, 0, 1, 2], exposure=[0.2, 0.5, 1.0, 1.0])
    assert got.tests.exposure_power is None
    assert {"undefined_figure", "few_claims"} <= codes(got)


@pytest.mark.parametrize("counts", [THYRION, [0, 0, 50], [1, *[0] * 900, 4, 5]])
def test_a_stored_result_is_unchanged_and_draws(counts):
    got = diagnose(counts=counts)
    stored = DIAGNOSE.result.model_validate(json.loads(json.dumps(got.model_dump(mode="json"))))
    assert stored.model_dump() == got.model_dump()
    figures = json.loads(json.dumps([chart.figure() for chart in DIAGNOSE.charts(stored)], allow_nan=False))
    assert sum(filter(None, figures[0]["data"][0]["y"])) == sum(counts)


def rows(**columns):
    return {"data": {"columns": columns}} | {name: name for name in columns}


@pytest.mark.parametrize(
    ("request_body", "pointer", "words"),
    [
        ({}, "/counts", "exactly one"),
        ({"counts": [5, 1]} | rows(claims=[0, 1]), "/counts", "exactly one"),
        ({"counts": [100, -3, 1]}, "/counts/1", "at least 0"),
        ({"counts": [100, 2.5]}, "/counts/1", "whole"),
        ({"counts": [500]}, "/counts", "no claim"),
        ({"counts": [0, 0]}, "/counts", "at least 2"),
        ({"counts": [10**12, 1]}, "/counts", "limit"),
        ({"counts": [5, 1], "exposure": "years"}, "/exposure", "column of data"),
        (rows(claims=[1, 0.5]), "/claims", "row 2"),
        (rows(claims=[1, 10**9]), "/claims", "at most 250000"),
        (rows(claims=[1, 0], exposure=[1, 0]), "/exposure", "row 2"),
        (rows(claims=[1, 0], exposure=[None, 1]), "/exposure", "row 1, is missing"),
        (rows(claims=[1, 0], weights=[1, 1.5]), "/weights", "whole"),
        (rows(claims=[1, 0], weights=[0, 0]), "/data", "at least 2"),
        (rows(claims=[1, 0], weights=[0, 9]), "/data", "no claim"),
        ({"data": {"columns": {"claim": [1, 0]}}}, "/claims", "Did you mean 'claim'"),
    ],
)
def test_bad_input_is_refused_at_its_field(request_body, pointer, words):
    with pytest.raises(InputError, match=words) as refusal:
        diagnose(**request_body)
    assert refusal.value.errors[0].pointer == pointer
