"""Against the textbook likelihood in the user's own parameters, differentiated numerically."""

from itertools import product

import numpy as np
import polars as pl
import pytest
import statsmodels.api as sm
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import integrate, optimize, stats
from statsmodels.tools.numdiff import approx_fprime, approx_hess

from cartera.core.context import Context
from cartera.regression.switching.expectations import Outcome, expectation
from cartera.regression.switching.likelihood import Likelihood, Regime
from cartera.regression.switching.search import MOST_RHO, climb


def designs(data):
    return (
        sm.add_constant(data[names].to_numpy()) for names in (["age", "points", "lawyer"], ["age", "points"])
    )


def textbook(data):
    """Each row's log-likelihood. With nine parameters it is Heckman's model."""
    (selection, regressors), court, outcome = (
        designs(data),
        data["court"].to_numpy(),
        data["log_award"].to_numpy(),
    )

    def rows(parameters):
        index = selection @ parameters[:4]

        def regime(own, sign):
            *coefficients, sigma, rho = own
            residual = (outcome - regressors @ coefficients) / sigma
            choice = stats.norm.logcdf(sign * (index + rho * residual) / np.sqrt(1 - rho**2))
            return stats.norm.logpdf(residual) - np.log(sigma) + choice

        other = regime(parameters[4:9], -1) if len(parameters) > 9 else stats.norm.logcdf(-index)
        return np.where(court, regime(parameters[-5:], 1), other)

    return rows


def reported(result, figure="estimate"):
    parts = list(result.selection.coefficients.values())
    for regime in filter(None, (result.regime_0, result.regime_1)):
        parts += [*regime.coefficients.values(), regime.sigma, regime.rho]
    return np.array([getattr(part, figure) for part in parts], dtype=float)


@pytest.mark.parametrize("model", ["switching", "selection"])
@pytest.mark.parametrize("covariance", ["hessian", "robust", "cluster"])
def test_estimates_and_errors_are_those_of_the_textbook_likelihood(claims, fit, model, covariance):
    data = claims()
    cluster = "office" if covariance == "cluster" else None
    result = fit(data, model=model, covariance=covariance, cluster=cluster, search="two_step")
    rows, point = textbook(data), reported(result)
    scores = approx_fprime(point, rows, centered=True)
    expected = np.linalg.inv(-approx_hess(point, lambda at: rows(at).sum()))
    assert result.log_likelihood == pytest.approx(rows(point).sum(), abs=1e-9)
    assert result.bic == pytest.approx(len(point) * np.log(800) - 2 * rows(point).sum())
    assert expected @ scores.sum(axis=0) == pytest.approx(0, abs=1e-7)
    if cluster:
        scores = np.eye(25)[data["office"]].T @ scores * np.sqrt(25 / 24)
    if covariance != "hessian":
        expected = expected @ scores.T @ scores @ expected
    assert reported(result, "std_error") == pytest.approx(np.sqrt(np.diag(expected)), rel=1e-4)
    places = list(range(8, len(point), 5))
    stretched = np.arctanh(point[places]) * (1 - point[places] ** 2)
    wald = stretched @ np.linalg.solve(expected[np.ix_(places, places)], stretched)
    assert result.independence_test.wald_statistic == pytest.approx(wald, rel=1e-4)
    assert np.log(result.independence_test.wald_p_value) == pytest.approx(
        stats.chi2.logsf(wald, len(places)), rel=1e-4
    )


def test_intervals_are_symmetric_on_the_log_and_atanh_scales(claims, fit):
    regime = fit(claims(), confidence=0.9).regime_1
    reach, sigma, rho = stats.norm.ppf([0.05, 0.95]), regime.sigma, regime.rho
    assert np.log([sigma.lower, sigma.upper]) == pytest.approx(
        np.log(sigma.estimate) + reach * sigma.std_error / sigma.estimate
    )
    assert np.arctanh([rho.lower, rho.upper]) == pytest.approx(
        np.arctanh(rho.estimate) + reach * rho.std_error / (1 - rho.estimate**2)
    )


def test_two_step_and_restricted_fits_match_statsmodels(claims, fit):
    data = claims()
    result, (selection, regressors) = fit(data), designs(data)
    court, outcome = data["court"].to_numpy(), data["log_award"].to_numpy()
    probit = sm.Probit(court, selection).fit(disp=False, tol=1e-12)
    restricted = probit.llf
    for sign, ours in ((-1, result.two_step.regime_0), (1, result.two_step.regime_1)):
        rows = court == (sign > 0)
        index = selection[rows] @ probit.params
        ratio = sign * stats.norm.pdf(index) / stats.norm.cdf(sign * index)
        second = sm.OLS(outcome[rows], np.column_stack([regressors[rows], ratio])).fit()
        variance = np.mean(second.resid**2 + second.params[-1] ** 2 * ratio * (ratio + index))
        assert [*ours.coefficients.values(), ours.mills_coefficient] == pytest.approx(second.params)
        assert (ours.sigma, ours.rho) == pytest.approx((variance**0.5, second.params[-1] / variance**0.5))
        restricted += sm.OLS(outcome[rows], regressors[rows]).fit().llf
    assert result.independence_test.restricted_log_likelihood == pytest.approx(restricted, abs=1e-8)
    assert result.independence_test.statistic == pytest.approx(2 * (result.log_likelihood - restricted))


@pytest.mark.parametrize(
    ("rows", "seed"),
    [(300, 31), (1000, 35)],
    ids=["both rhos must move at once", "one rho must move again after the other"],
)
def test_the_global_search_beats_one_climb_and_a_grid_of_rhos(claims, fit, rows, seed):
    data = claims(rows, seed).with_columns(pl.col("log_award").exp() / 1000)
    once, best = fit(data, search="two_step"), fit(data)
    heights = [optimum.log_likelihood for optimum in best.optima]
    assert heights[0] == pytest.approx(textbook(data)(reported(best)).sum())
    assert pytest.approx(once.log_likelihood) in heights[1:]
    assert "several_maxima" in [notice.code for notice in best.warnings]
    (selection, regressors), outcome = designs(data), data["log_award"].to_numpy()
    sides = enumerate(data["court"].to_numpy() == [[0], [1]])
    plain = Likelihood(
        [Regime(j, np.ones(own.sum()), selection[own], regressors[own], outcome[own]) for j, own in sides]
    )
    for first, second in product(np.linspace(-3, 3, 7), repeat=2):
        start = np.r_[np.zeros(4), 0, 0, 0, 1, first, 0, 0, 0, 1, second]
        assert climb(plain, start, Context(), hold_rhos=True).summit.log_likelihood < heights[0]


def test_a_rho_on_its_bound_is_a_result_with_the_other_errors_given_it(claims, fit):
    data = claims(200, rhos=(0.3, 1.0))
    result = fit(data)
    rho, point, rows = result.regime_1.rho, reported(result), textbook(data)
    assert (rho.estimate, rho.at_boundary, rho.std_error, rho.lower) == (MOST_RHO, True, None, None)
    assert result.converged
    assert result.independence_test.wald_statistic is None
    assert {"boundary_optimum", "extreme_correlation"} <= {notice.code for notice in result.warnings}

    def held(others):
        return rows(np.r_[others, MOST_RHO]).sum()

    assert -optimize.minimize(lambda at: -held(at), point[:-1]).fun < result.log_likelihood + 1e-8
    errors = np.sqrt(np.diag(np.linalg.inv(-approx_hess(point[:-1], held, epsilon=1e-5))))
    assert reported(result, "std_error")[:-1] == pytest.approx(errors, rel=1e-3)


@pytest.mark.parametrize("name", ["effects", "amount_effects"])
def test_effects_and_their_errors_follow_from_the_predictions(claims, fit, name):
    data = claims()
    result, court = fit(data, log_response=True, covariance="robust"), data["court"].to_numpy()
    selection, regressors = designs(data)

    def by_row(point, choice):
        first, second = (
            expectation(
                Outcome(regressors @ own[:3], *own[3:]),
                selection @ point[:4],
                choice,
                of_amount=name != "effects",
            )
            for own in (point[4:9], point[9:])
        )
        return (second - first)[slice(None) if choice is None else court == choice]

    for group, choice in (("average", None), ("on_treated", 1), ("on_untreated", 0)):
        effect, rows = getattr(getattr(result, name), group), by_row(reported(result), choice)
        slopes = approx_fprime(
            reported(result), lambda *at: by_row(*at).mean(), args=(choice,), centered=True
        )
        assert effect.estimate == pytest.approx(rows.mean())
        assert effect.std_error**2 == pytest.approx(slopes @ result.stored_model.covariance @ slopes)
        assert effect.share_positive == pytest.approx(np.mean(rows > 0))
        assert effect.histogram.counts == np.histogram(rows, 30)[0].tolist()


@settings(max_examples=25, deadline=None, derandomize=True)
@given(
    st.floats(-6, 6), st.floats(0.1, 2), st.floats(-0.99, 0.99), st.sampled_from([None, 0, 1]), st.booleans()
)
def test_expectations_are_integrals_over_the_selection_error(index, sigma, rho, choice, of_amount):
    def weighted(error):
        mean = 3 + rho * sigma * error
        return np.exp(-(error**2) / 2) * (np.exp(mean + sigma**2 * (1 - rho**2) / 2) if of_amount else mean)

    ends = {None: (-15, 15), 0: (-15, -index), 1: (-index, 15)}[choice]
    total, mass = (
        integrate.quad(part, *ends, epsabs=0, epsrel=1e-10)[0]
        for part in (weighted, lambda error: np.exp(-(error**2) / 2))
    )
    ours = expectation(Outcome(np.array([3.0]), sigma, rho), np.array([index]), choice, of_amount=of_amount)
    assert ours[0] == pytest.approx(total / mass, rel=1e-8)


@settings(max_examples=15, deadline=None, derandomize=True)
@given(st.integers(0, 1000), st.booleans())
def test_derivatives_are_those_of_the_value_at_any_point(seed, is_heckman):
    random, regimes = np.random.default_rng(seed), []
    for choice in (0, 1):
        columns = random.standard_normal((30, 4))
        seen = () if is_heckman and not choice else (columns[:, 1:3], columns[:, 3])
        regimes.append(Regime(choice, random.uniform(0.5, 3, 30), columns[:, :2], *seen))
    likelihood = Likelihood(regimes)
    point = random.standard_normal(likelihood.size)
    point[np.subtract(likelihood.rho_places, 1)] = 0.8
    gradient, hessian = likelihood.derivatives(point)
    assert gradient == pytest.approx(approx_fprime(point, likelihood.value, centered=True), abs=1e-5)
    slopes = approx_fprime(point, lambda at: likelihood.derivatives(at)[0], centered=True)
    assert hessian == pytest.approx(slopes, rel=1e-6, abs=1e-5)
    weights = np.concatenate([regime.weights for regime in regimes])
    assert weights @ likelihood.scores(point) == pytest.approx(gradient)


@pytest.mark.parametrize(
    "options", [{}, {"covariance": "robust"}, {"covariance": "cluster", "cluster": "office"}]
)
def test_weights_are_repeated_rows(claims, fit, options):
    data = claims(400).with_columns(count=np.random.default_rng(0).integers(0, 4, 400))
    repeated = data[np.repeat(np.arange(400), data["count"])]
    # A jitter far below the tolerance keeps the copies from being summed again.
    repeated = repeated.with_columns(pl.col("age") + 1e-14 * np.arange(repeated.height))
    ours, theirs = fit(data, weights="count", **options), fit(repeated, **options)
    for figure in ("estimate", "std_error"):
        assert reported(ours, figure) == pytest.approx(reported(theirs, figure), rel=1e-6)
    assert ours.bic == pytest.approx(theirs.bic)
    assert ours.effects.on_treated.std_error == pytest.approx(theirs.effects.on_treated.std_error)
    assert ours.effects.average.histogram.counts == theirs.effects.average.histogram.counts


def test_units_origins_and_the_order_of_rows_do_not_matter(claims, fit):
    data = claims()
    moved = data.with_columns(pl.col("points") * 1e6, pl.col("age") + 2e4, pl.col("log_award") * 1e5 + 1e9)
    plain, other = fit(data), fit(moved.sample(fraction=1, shuffle=True, seed=0))
    assert other.log_likelihood == pytest.approx(plain.log_likelihood - 800 * np.log(1e5), abs=1e-6)
    assert other.regime_1.rho.model_dump() == pytest.approx(plain.regime_1.rho.model_dump())
    assert other.effects.on_treated.estimate == pytest.approx(1e5 * plain.effects.on_treated.estimate)
    assert other.effects.on_treated.std_error == pytest.approx(1e5 * plain.effects.on_treated.std_error)
