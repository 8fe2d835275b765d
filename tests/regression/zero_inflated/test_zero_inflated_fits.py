"""Fits against statsmodels, and against a likelihood from scipy.stats with numerical derivatives."""

from functools import cache

import numpy as np
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats
from statsmodels.discrete.count_model import ZeroInflatedPoisson
from statsmodels.discrete.discrete_model import NegativeBinomial, Poisson
from statsmodels.tools.numdiff import approx_fprime, approx_hess

import cartera
from cartera import catalogue

ROUTE = "regression/zero-inflated"
MODELS = ["zip", "zinb", "hurdle_poisson", "hurdle_negative_binomial", "zip_tau", "zinb_tau"]
INFLATED = [model for model in MODELS if "hurdle" not in model]


@cache
def portfolio(seed=1, size=700):
    generator = np.random.default_rng(seed)
    age, urban = generator.normal(size=size), generator.integers(0, 2, size)
    years = generator.uniform(0.5, 2, size)
    claims = generator.poisson(
        years * np.exp(0.6 + 0.4 * age + 0.3 * urban) * generator.gamma(3, 1 / 3, size)
    )
    reports = generator.random(size) > stats.logistic.cdf(-0.8 - 0.6 * age)
    columns = {"claims": claims * reports, "age": age, "urban": urban, "years": years}
    return pl.DataFrame(columns | {"n": generator.integers(1, 4, size), "fleet": np.arange(size) % 40})


def run(model, data=None, **fields):
    zero = {} if "tau" in model else {"zero_formula": "~ age"}
    request = {"formula": "claims ~ age + urban", "exposure": "years"} | zero | fields
    return cartera.run(ROUTE, data=portfolio() if data is None else data, model=model, **request)


def parameters(fit, figure="estimate"):
    rows = [*fit.count.coefficients.values(), *(fit.zero.coefficients.values() if fit.zero else [fit.tau])]
    return np.array([getattr(row, figure) for row in [*rows, fit.theta] if row is not None])


def parts(model, point, data, link="logit"):
    """The chance of the zero part, the count mean, and the count's probability function."""
    age = data["age"].to_numpy()
    predictor = point[0] + point[1] * age + point[2] * data["urban"].to_numpy()
    index = point[3] * predictor if "tau" in model else point[3] + point[4] * age
    chance = (stats.logistic if link == "logit" else stats.norm).cdf(index)
    mean = data["years"].to_numpy() * np.exp(predictor)
    if "zinb" in model or "negative" in model:
        return chance, mean, lambda y: stats.nbinom.pmf(y, point[-1], point[-1] / (point[-1] + mean))
    return chance, mean, lambda y: stats.poisson.pmf(y, mean)


def probability(model, point, data, counts, link="logit"):
    chance, _, pmf = parts(model, point, data, link)
    if "hurdle" in model:
        return np.where(counts == 0, 1 - chance, chance * pmf(counts) / (1 - pmf(0)))
    return chance * (counts == 0) + (1 - chance) * pmf(counts)


def rows_likelihood(model, link="logit"):
    data = portfolio()
    return lambda point: np.log(probability(model, point, data, data["claims"].to_numpy(), link))


@pytest.mark.parametrize("link", ["logit", "probit"])
@pytest.mark.parametrize("model", MODELS)
def test_the_fit_is_the_maximum_and_has_all_three_covariances(model, link):
    rows, weights = rows_likelihood(model, link), portfolio()["n"].to_numpy()
    fit = run(model, zero_link=link, weights="n")
    point = parameters(fit)
    assert (fit.converged, fit.at_boundary, fit.parameter_count) == (True, [], len(point))
    assert fit.log_likelihood == pytest.approx(weights @ rows(point), abs=1e-8)
    assert fit.bic == pytest.approx(len(point) * np.log(weights.sum()) - 2 * fit.log_likelihood)
    scores = approx_fprime(point, rows, centered=True)
    assert weights @ scores == pytest.approx(0, abs=1e-5)

    inverse = np.linalg.inv(-approx_hess(point, lambda at: weights @ rows(at)))
    fleets = np.eye(40)[portfolio()["fleet"]].T * weights @ scores
    for fields, covariance in [
        ({}, inverse),
        ({"covariance": "robust"}, inverse @ (scores.T * weights) @ scores @ inverse),
        ({"covariance": "cluster", "cluster": "fleet"}, inverse @ fleets.T @ fleets @ inverse * 40 / 39),
    ]:
        errors = parameters(run(model, zero_link=link, weights="n", **fields), "std_error")
        assert errors == pytest.approx(np.sqrt(np.diag(covariance)), rel=1e-4)


def test_zip_its_rivals_and_vuong_agree_with_statsmodels():
    data, fit = portfolio(), run("zip", compare=True)
    design, claims = np.column_stack([np.ones(700), data["age", "urban"]]), data["claims"].to_numpy()
    shared = {"exposure": data["years"].to_numpy()}
    peer = ZeroInflatedPoisson(claims, design, design[:, :2], **shared).fit(
        maxiter=300, gtol=1e-8, disp=False
    )
    poisson = Poisson(claims, design, **shared).fit(disp=False)
    dispersed = NegativeBinomial(claims, design, **shared).fit(gtol=1e-8, disp=False)
    assert parameters(fit) == pytest.approx(np.roll(peer.params, -2), abs=1e-5)
    expected = {"poisson": poisson.llf, "negative_binomial": dispersed.llf, "zip": peer.llf}
    expected |= {model: run(model).log_likelihood for model in MODELS[1:4]}
    assert {name: own.log_likelihood for name, own in fit.comparison.items()} == pytest.approx(expected)

    gains = peer.model.loglikeobs(peer.params) - poisson.model.loglikeobs(poisson.params)
    statistics = (gains.sum() - np.array([0, 2, np.log(700)])) / (np.sqrt(700) * gains.std(ddof=1))
    assert list(dict(fit.vuong).values()) == pytest.approx(
        [*statistics, stats.norm.sf(statistics[0])], rel=1e-4, abs=0
    )


def test_the_overdispersion_test_halves_the_chi_square_tail():
    fit = run("zinb")
    statistic = 2 * (fit.log_likelihood - run("zip").log_likelihood)
    assert fit.overdispersion_test.statistic == pytest.approx(statistic)
    assert fit.overdispersion_test.p_value == pytest.approx(stats.chi2.sf(statistic, 1) / 2, rel=1e-8, abs=0)


@pytest.mark.parametrize("model", MODELS)
def test_predictions_and_frequencies_are_those_of_the_law(model):
    data, counts = portfolio(), np.arange(400)[:, None]
    fit = run(model, predict_rows=data.head(5).to_dicts())
    chances = probability(model, parameters(fit), data, counts)
    means = (counts * chances).sum(axis=0)
    variances = (counts**2 * chances).sum(axis=0) - means**2
    for place, row in enumerate(fit.predictions):
        assert [row["mean"], row["variance"]] == pytest.approx([means[place], variances[place]], rel=1e-10)
        assert row["probabilities"] == pytest.approx(chances[:11, place], rel=1e-10)
        assert (row["inflation_probability"] is None) == ("hurdle" in model)
    observed = np.bincount(data["claims"])
    assert [row.observed for row in fit.frequencies] == observed.tolist()
    assert [row.expected for row in fit.frequencies] == pytest.approx(chances.sum(axis=1)[: len(observed)])


@pytest.mark.parametrize("model", MODELS)
def test_a_row_predicts_to_the_same_bits_alone_in_a_batch_and_after_storage(model):
    data = portfolio()
    fit = run(model, predict_rows=[data.row(333, named=True)])
    stored = catalogue.find(ROUTE).result.model_validate_json(fit.model_dump_json())
    assert cartera.run("models/predict", model=stored, data=data).predictions[333] == fit.predictions[0]


@pytest.mark.parametrize("model", INFLATED)
def test_unreported_totals_and_their_estimation_errors(model):
    data, fit = portfolio(), run(model, report_by="urban", weights="n")
    point, weights, counts = parameters(fit), data["n"].to_numpy(), np.arange(400)[:, None]
    covariance = np.linalg.inv(-approx_hess(point, lambda at: weights @ rows_likelihood(model)(at)))
    for found, own in [
        (fit.unreported, weights),
        (fit.unreported_by["1"], weights * data["urban"].to_numpy()),
    ]:

        def totals(at, own=own):
            chance, mean, pmf = parts(model, at, data)
            return np.array([own @ (chance * (1 - pmf(0))), own @ (chance * mean)])

        chance, mean, pmf = parts(model, point, data)
        slopes = approx_fprime(point, totals, centered=True)
        extra = (data["claims"] == 0).to_numpy() * chance / probability(model, point, data, 0)
        for total, hidden, slope in zip(
            [found.policyholders, found.claims], [counts > 0, counts], slopes, strict=True
        ):
            first, second = ((hidden**power * pmf(counts)).sum(axis=0) for power in (1, 2))
            assert total.expected == pytest.approx(own @ (chance * first))
            assert total.std_dev**2 == pytest.approx(own @ (chance * second - (chance * first) ** 2))
            assert total.given_observed == pytest.approx(own @ (extra * first))
            assert total.estimation_std_error**2 == pytest.approx(slope @ covariance @ slope, rel=1e-4)
        assert found.claim_share == pytest.approx(totals(point)[1] / (own @ mean))


@pytest.mark.parametrize("model", MODELS)
def test_given_the_fitted_parameters_the_figures_are_the_same(model):
    rows = portfolio().head(2).to_dicts()
    fit = run(model, predict_rows=rows)
    values = {name: own.estimate for name in ("tau", "theta") if (own := getattr(fit, name))}
    for name in ("count", "zero"):
        if part := getattr(fit, name):
            values[name] = {term: row.estimate for term, row in part.coefficients.items()}
    again = run(model, formula="~ age + urban", given=values, predict_rows=rows)
    assert again.predictions == fit.predictions
    assert again.frequencies[0].expected == pytest.approx(fit.frequencies[0].expected)
    assert again.log_likelihood is again.count.coefficients["age"].std_error is None


@settings(max_examples=12, derandomize=True, deadline=None)
@given(st.sampled_from(MODELS), st.integers(2, 1000))
def test_units_order_and_weights_do_not_change_a_fit(model, seed):
    data = portfolio(seed, 300)
    repeated = data[np.repeat(np.arange(300), data["n"])].sample(fraction=1, shuffle=True, seed=seed)
    fit = run(model, data, weights="n", covariance="robust")
    other = run(model, repeated.with_columns(pl.col("age") * 1e6), covariance="robust")
    assert other.bic == pytest.approx(fit.bic, abs=1e-7)
    assert other.vuong.statistic == pytest.approx(fit.vuong.statistic, abs=1e-6)
    assert other.count.coefficients["age"].z == pytest.approx(fit.count.coefficients["age"].z, rel=1e-6)
    assert other.frequencies[1].expected == pytest.approx(fit.frequencies[1].expected, rel=1e-7)
