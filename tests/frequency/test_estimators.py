"""The estimators against other optimisers, other formulas and laws that are known exactly."""

import mpmath
import numpy as np
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import optimize, special, stats
from statsmodels.discrete.discrete_model import NegativeBinomial
from statsmodels.tools.numdiff import approx_hess

import cartera
from cartera.distributions.counts import COUNT_LAWS, Poisson
from cartera.frequency import fitting
from cartera.frequency.condensing import condensed
from cartera.frequency.goodness import expected_policies
from cartera.frequency.portfolio import Portfolio


def fit_rows(family, options=None, **columns):
    request = {"data": pl.DataFrame(columns), "families": [family]} | {name: name for name in columns}
    return cartera.run("frequency/fit", **request | (options or {})).fits[family]


def fit_counts(family, counts, **options):
    return cartera.run("frequency/fit", counts=counts, families=[family], **options).fits[family]


EXACT_LAWS = {
    "negative_binomial": {"mean": 0.6, "size": 1.3},
    "hofmann": {"mean": 0.6, "dispersion_index": 1.4, "shape": 0.4},
    "poisson_inverse_gaussian": {"mean": 0.6, "dispersion_index": 1.4},
    "polya_aeppli": {"mean": 0.6, "dispersion_index": 1.4},
    "neyman_type_a": {"mean": 0.6, "dispersion_index": 1.4},
    "poisson_lognormal": {"mean": 0.6, "log_sd": 0.4},
    "poisson_mixture": {"weights": [0.6, 0.3, 0.1], "means": [0.2, 1.5, 5.0]},
    "zero_inflated_poisson": {"zero_weight": 0.3, "count_mean": 1.2},
    "zero_inflated_negative_binomial": {"zero_weight": 0.3, "count_mean": 1.2, "size": 2.5},
}


@pytest.mark.parametrize("method", ["ml", "moments"])
@pytest.mark.parametrize("family", EXACT_LAWS)
def test_frequencies_that_follow_a_law_exactly_give_back_its_parameters(family, method):
    claims, exposure = np.tile(np.arange(60), 2), np.repeat([0.25, 1.0], 60)
    law = COUNT_LAWS[family](**EXACT_LAWS[family])
    weights = np.round(1e11 * np.exp(law.log_probability(claims, exposure)))
    options = {"method": method, "components": 3}
    got = fit_rows(family, options, claims=claims, exposure=exposure, weights=weights)
    assert got.converged
    for name, value in EXACT_LAWS[family].items():
        assert got.parameters[name] == pytest.approx(value, rel=1e-4)


@pytest.mark.parametrize("unit", [1, 365.25])
def test_negative_binomial_with_continuous_exposure_agrees_with_statsmodels(unit):
    generator = np.random.default_rng(3)
    exposure = generator.uniform(0.003, 1, 20_000)
    claims = generator.poisson(exposure * generator.gamma(0.8, 0.4, exposure.size))
    got = fit_rows("negative_binomial", claims=claims, exposure=unit * exposure)
    model = NegativeBinomial(claims, np.ones(claims.size), exposure=unit * exposure)
    peer = model.fit([np.log(0.32 / unit), 1.2], method="newton", disp=False)
    mean, size = np.exp(peer.params[0]), 1 / peer.params[1]
    assert got.log_likelihood == pytest.approx(peer.llf, abs=1e-7)
    assert list(got.parameters.values()) == pytest.approx([mean, size], rel=1e-7)
    assert list(got.std_errors.values()) == pytest.approx(peer.bse * [mean, size**2], rel=1e-5)


def test_hofmann_errors_agree_with_exact_derivatives_of_the_generating_function():
    counts = [103704, 14075, 1766, 255, 45, 6, 2]  # Bühlmann (1970).
    got = fit_counts("hofmann", counts)

    def log_likelihood(mean, index, shape):
        c = (index - 1) / shape
        exponent = lambda z: mean / (c * (1 - shape)) * (1 - (1 + c * (1 - z)) ** (1 - shape))  # noqa: E731
        probabilities = mpmath.taylor(lambda z: mpmath.exp(exponent(z)), 0, len(counts) - 1)
        return mpmath.fdot(counts, map(mpmath.log, probabilities))

    point, unit = list(got.parameters.values()), np.eye(3, dtype=int)
    gradient = np.array([float(mpmath.diff(log_likelihood, point, row.tolist())) for row in unit])
    hessian = [[float(mpmath.diff(log_likelihood, point, (a + b).tolist())) for a in unit] for b in unit]
    errors = np.sqrt(np.diag(-np.linalg.inv(hessian)))
    assert np.abs(np.linalg.solve(hessian, gradient) / errors).max() < 1e-6
    assert list(got.std_errors.values()) == pytest.approx(errors, rel=1e-5)


def test_a_mixture_with_an_open_cell_agrees_with_a_direct_search():
    counts = np.array([5200, 1900, 900, 620, 480, 900])
    got = fit_counts("poisson_mixture", counts, components=2, last_is_open=True)

    def cost(x):
        cells = np.vstack([stats.poisson.pmf(np.arange(5)[:, None], x[1:]), stats.poisson.sf(4, x[1:])])
        return -counts @ np.log(cells @ [x[0], 1 - x[0]])

    best = optimize.minimize(cost, [0.7, 0.4, 3], method="Nelder-Mead", options={"xatol": 1e-8})
    errors = np.sqrt(np.diag(np.linalg.inv(approx_hess(best.x, cost))))
    assert [got.parameters["weights"][0], *got.parameters["means"]] == pytest.approx(best.x, rel=1e-6)
    assert [got.std_errors["weights"][0], *got.std_errors["means"]] == pytest.approx(errors, rel=1e-5)


@settings(max_examples=12)
@given(st.lists(st.integers(0, 3000), min_size=2, max_size=6), st.integers(1, 50))
def test_no_mixture_on_a_fine_grid_beats_the_fit_with_enough_components(body, last):
    counts = np.array([1, *body, last])
    got = fit_counts("poisson_mixture", counts, components=5)
    claims = np.arange(counts.size)
    fitted = stats.poisson.pmf(claims[:, None], got.parameters["means"]) @ got.parameters["weights"]
    # Lindsay (1983): the largest of these slopes bounds what any mixture at all could gain.
    slopes = stats.poisson.pmf(claims, np.linspace(0, counts.size, 2000)[:, None]) @ (counts / fitted)
    assert slopes.max() - counts.sum() < 1e-3
    assert got.log_likelihood == pytest.approx(counts @ np.log(fitted))


@pytest.mark.parametrize(("trials", "probability"), [(1, 0.1), (6, 0.3), (60, 0.2)])
def test_binomial_trials_are_the_best_whole_number(trials, probability):
    claims = np.random.default_rng(trials).binomial(trials, probability, 5000)
    counts, candidates = np.bincount(claims), np.arange(claims.max(), 3000)[:, None]
    profile = stats.binom.logpmf(np.arange(counts.size), candidates, claims.mean() / candidates) @ counts
    got = fit_rows("binomial", claims=claims)
    assert got.parameters["trials"] == candidates[profile.argmax(), 0]
    assert got.log_likelihood == pytest.approx(profile.max())
    by_moments = fit_rows("binomial", {"method": "moments"}, claims=claims).parameters["trials"]
    assert by_moments == max(claims.max(), round(claims.mean() ** 2 / (claims.mean() - claims.var())))


def test_a_binomial_with_an_open_cell_still_finds_its_poisson_limit():
    got = fit_counts("binomial", [201, 0, 3, 0, 0, 0, 777], last_is_open=True)
    assert (got.distribution.family, got.converged) == ("poisson", True)


def test_a_tiny_fixed_probability_gets_the_trials_that_it_needs():
    got = fit_counts("binomial", [900, 100], fixed={"binomial": {"probability": 1e-8}})
    assert got.parameters["trials"] == pytest.approx(1e7, rel=1e-5)


def test_daily_counts_in_the_tens_of_thousands_solve_the_score_equation():
    generator = np.random.default_rng(4)
    claims = generator.poisson(generator.gamma(50, 600, 365))

    def score(size):
        return np.mean(special.digamma(claims + size) - special.digamma(size)) - np.log1p(
            claims.mean() / size
        )

    got = fit_rows("negative_binomial", claims=claims)
    assert got.parameters["mean"] == claims.mean()
    assert got.parameters["size"] == pytest.approx(optimize.brentq(score, 1, 1e4), rel=1e-7)


@pytest.mark.parametrize(
    ("family", "counts", "words"),
    [
        ("hofmann", [800, 200, 300, 200, 50], "third-moment ratio"),
        ("zero_inflated_negative_binomial", [800, 200, 300, 200, 50], "too small"),
        ("zero_inflated_negative_binomial", [7840, 1317, 239, 42, 14, 4, 4, 1], "too large"),
        ("poisson_mixture", [800, 200, 300, 200, 50], "negative or complex"),
        ("poisson_mixture", [900, 100], "singular"),
        ("binomial", [90, 5, 5], "not below the mean"),
        ("negative_binomial_beta", [90, 5, 5], "no moment fit"),
    ],
)
def test_moments_out_of_range_fail_and_are_never_clipped(family, counts, words):
    result = cartera.run("frequency/fit", counts=counts, families=["poisson", family], method="moments")
    assert words in result.failed[family]


@pytest.mark.parametrize("clumped", [False, True])
def test_condensing_keeps_the_log_likelihood(clumped):
    generator = np.random.default_rng(5)
    exposure = np.exp(generator.uniform(-6, 1, 30_000))
    if clumped:  # Few real values, each with noise in its last digits.
        exposure = np.round(exposure + 0.06, 1) * (1 + 1e-14 * generator.integers(0, 50, exposure.size))
    claims = generator.poisson(exposure * generator.gamma(1, 0.5, exposure.size))
    short = condensed(Portfolio.of_rows(claims, exposure, np.ones(exposure.size)))
    assert short.claims.size < 1000
    exact = stats.nbinom.logpmf(claims, 0.7, 0.7 / (0.7 + 0.5 * exposure)).sum()
    law = COUNT_LAWS["negative_binomial"](mean=0.5, size=0.7)
    assert short.log_likelihood(law) == pytest.approx(exact, abs=1e-8)


def test_a_condensed_fit_that_the_full_data_do_not_confirm_is_done_again(monkeypatch):
    columns = {"claims": [0, 1, 4, 0, 9], "exposure": [0.5, 1, 2, 1.5, 3]}
    exact = fit_rows("negative_binomial", **columns)
    monkeypatch.setattr(fitting, "condensed", lambda whole: Portfolio.of_counts(whole.observed))
    assert fit_rows("negative_binomial", **columns) == exact


def test_interpolated_expected_numbers_of_large_fleets_match_the_full_sum():
    exposure = np.exp(np.random.default_rng(6).uniform(0, 8, 400))
    portfolio = Portfolio.of_rows(np.round(exposure), exposure, np.ones(exposure.size))
    got = expected_policies(Poisson(mean=1), portfolio, 3000, lambda: None)
    assert got[:-1] == pytest.approx(
        stats.poisson.pmf(np.arange(3001)[:, None], exposure).sum(axis=1), abs=1e-7
    )
    assert got.sum() == pytest.approx(400, abs=1e-6)
