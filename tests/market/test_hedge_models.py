"""The bivariate GARCH fits, against matrix recursions written out, scipy's densities and the arch package."""

from functools import cache

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import cartera
from cartera.core.differences import jacobian
from cartera.market.hedge import kernels
from cartera.market.hedge.bivariate import log_densities

GARCH = ["ccc", "dcc", "diagonal_bekk", "bekk", "diagonal_bekk_t", "bekk_t"]
COUNT = 981


@cache
def prices():
    """The Nasdaq and the S&P 500 from Yahoo Finance, as the arch package ships them."""
    from arch.data import nasdaq, sp500

    closes = [index.load()["Close"].loc["2005-06-24":].to_numpy() for index in (nasdaq, sp500)]
    return np.column_stack(closes)[: COUNT + 101].round(2)


def run(levels, **options):
    table = {"columns": {"spot": levels[:, 0].tolist(), "futures": levels[:, 1].tolist()}}
    return cartera.run("market/hedge", data=table, include_series=True, **options)


@cache
def fitted():
    return run(prices(), models=GARCH, holdout=100)


def errors():
    changes = np.diff(np.log(prices()), axis=0)
    return changes - changes[:COUNT].mean(axis=0)


def estimates(name, figure="estimate"):
    return {key: getattr(each, figure) for key, each in fitted().models[name].parameters.items()}


def matrix(values, name):
    return np.array([[values.get(f"{name}_{row}{column}", 0) for column in "12"] for row in "12"])


def bekk_path(values):
    c, a, b = (matrix(values, name) for name in ("constant", "reaction", "memory"))
    path = [errors()[:COUNT].T @ errors()[:COUNT] / COUNT]
    for error in errors():
        path.append(c @ c.T + np.outer(error @ a, error @ a) + b.T @ path[-1] @ b)
    return np.array(path)


def dcc_path(values):
    constant, reaction, memory = (
        np.array([values[f"spot_{name}"], values[f"futures_{name}"]])
        for name in ("constant", "reaction", "memory")
    )
    variances = [constant + (reaction + memory) * np.mean(errors()[:COUNT] ** 2, axis=0)]
    for error in errors():
        variances.append(constant + reaction * error**2 + memory * variances[-1])
    shocks = errors() / np.sqrt(variances[:-1])
    a, b = values.get("correlation_reaction", 0), values.get("correlation_memory", 0)
    path = [shocks[:COUNT].T @ shocks[:COUNT] / COUNT]
    for shock in shocks:
        path.append((1 - a - b) * path[0] + a * np.outer(shock, shock) + b * path[-1])
    scales = np.sqrt(np.array(variances) / np.diagonal(path, axis1=1, axis2=2))
    return np.array(path) * scales[:, :, None] * scales[:, None, :]


def terms(name, values):
    """Each in-sample log density, by whitening."""
    roots = np.linalg.cholesky((bekk_path if "bekk" in name else dcc_path)(values)[:COUNT])
    white = np.linalg.solve(roots, errors()[:COUNT, :, None])[..., 0]
    nu = values.get("degrees_of_freedom")
    law = (
        stats.multivariate_t([0, 0], (nu - 2) / nu * np.eye(2), nu)
        if nu
        else stats.multivariate_normal([0, 0])
    )
    return law.logpdf(white) - np.log(np.linalg.det(roots))


@pytest.mark.parametrize("name", GARCH)
def test_the_reported_parameters_give_the_reported_likelihood_and_forecasts(name):
    model, values = fitted().models[name], estimates(name)
    path = (bekk_path if "bekk" in name else dcc_path)(values)
    assert [*model.series.hedge_ratio, model.next_hedge_ratio] == pytest.approx(path[:, 0, 1] / path[:, 1, 1])
    assert model.series.spot_volatility == pytest.approx(np.sqrt(path[:-1, 0, 0]))
    assert model.series.correlation == pytest.approx(
        (path[:, 0, 1] / np.sqrt(path[:, 0, 0] * path[:, 1, 1]))[:-1]
    )
    assert model.log_likelihood == pytest.approx(terms(name, values).sum(), abs=1e-6)
    assert model.aic == pytest.approx(2 * (len(values) + 2) - 2 * model.log_likelihood)
    assert model.converged


@pytest.mark.parametrize(
    ("name", "log_likelihood"),
    # By arch's margins with pymgarch 0.6, and by BFGS from many starts.
    [("ccc", 6994.40), ("dcc", 7026.38), ("diagonal_bekk", 7020.20), ("diagonal_bekk_t", 7048.85)],
)
def test_the_maximum_is_that_of_other_programs(name, log_likelihood):
    assert fitted().models[name].log_likelihood == pytest.approx(log_likelihood, abs=0.01)


def test_the_full_bekk_passes_the_summit_nearest_to_the_diagonal_one():
    models, values = fitted().models, estimates("bekk")
    assert models["bekk"].log_likelihood > 7038  # From the diagonal fit alone, 7026.8.
    assert models["bekk_t"].log_likelihood > models["diagonal_bekk_t"].log_likelihood
    assert min(values[key] for key in ("constant_11", "constant_22", "reaction_11", "memory_11")) >= 0
    a, b = matrix(values, "reaction"), matrix(values, "memory")
    radius = max(abs(np.linalg.eigvals(np.kron(a, a) + np.kron(b, b))))
    assert models["bekk"].persistence == pytest.approx(radius)
    assert estimates("bekk", "std_error")["constant_22"] is None
    assert {notice.code for notice in fitted().warnings} == {"boundary_optimum", "non_stationary"}


def test_a_margin_is_that_of_arch():
    from arch import arch_model

    percent = 100 * errors()[:COUNT, 0]
    oracle = arch_model(percent, mean="Zero").fit(disp="off", backcast=np.mean(percent**2), tol=1e-12)
    for figure, expected in (("estimate", oracle.params), ("std_error", oracle.std_err)):
        ours = [estimates("dcc", figure)[f"spot_{name}"] for name in ("constant", "reaction", "memory")]
        assert np.multiply(ours, [1e4, 1, 1]) == pytest.approx(expected.to_numpy(), rel=5e-3)


def test_the_errors_of_the_dcc_pair_are_sandwich_ones():
    values, keys = estimates("dcc"), ["correlation_reaction", "correlation_memory"]
    point, steps = np.array([values[key] for key in keys]), np.full(2, 1e-5)

    def scores(at):
        return jacobian(lambda pair: terms("dcc", values | dict(zip(keys, pair, strict=True))), at, steps)

    influences = scores(point) @ np.linalg.inv(jacobian(lambda at: scores(at).sum(axis=0), point, steps))
    ours = [estimates("dcc", "std_error")[key] for key in keys]
    assert ours == pytest.approx(np.linalg.norm(influences, axis=0), rel=2e-3)


def test_the_errors_of_a_bekk_are_sandwich_ones_in_the_units_of_the_data():
    values, sample = estimates("diagonal_bekk_t"), errors()[:COUNT]
    point, first = np.array(list(values.values())), (sample.T @ sample / COUNT)[np.triu_indices(2)]

    def densities(at):
        whole = np.array([*at[:4], 0, 0, *at[4:6], 0, 0, at[6], 0])
        return log_densities(sample, kernels.covariances(whole, sample, first)[:-1], 1 / at[7])

    def scores(at):
        return jacobian(densities, at, 1e-5 * point)

    influences = scores(point) @ np.linalg.inv(jacobian(lambda at: scores(at).sum(0), point, 1e-5 * point))
    ours = list(estimates("diagonal_bekk_t", "std_error").values())
    assert ours == pytest.approx(np.linalg.norm(influences, axis=0), rel=1e-2)


@given(st.integers(0, 10**6), st.sampled_from([0.0, 0.01, 0.3]))
def test_the_compiled_gradient_is_that_of_the_likelihood(seed, tail):
    generator = np.random.default_rng(seed)
    sample, first = generator.normal(size=(30, 2)), np.array([1.0, 0.4, 1.2])
    point = np.array([0.5, 0.1, 0.5, 0.3, 0, 0, 0.3, 0.8, 0, 0, 0.8, tail])
    point[:11] += generator.uniform(-0.1, 0.1, 11)

    def height(at):
        return log_densities(sample, kernels.covariances(at, sample, first)[:-1], at[11]).sum(keepdims=True)

    expected = jacobian(height, point, np.append(np.full(11, 1e-6), 1e-6 if tail else 0))[0]
    ours = kernels.gradient(point, sample, kernels.covariances(point, sample, first))
    assert ours == pytest.approx(expected, abs=1e-5)


@pytest.mark.parametrize("units", [(100, 100), (1e-3, 1e4)])
def test_fractions_and_percent_give_the_same_model(units):
    names = ["dcc", "diagonal_bekk_t", "bekk"]
    other = run(np.log(prices()) * units, changes="price", models=names, holdout=100)
    for name in names:
        ours, theirs = fitted().models[name], other.models[name]
        assert np.multiply(theirs.series.hedge_ratio, units[1] / units[0]) == pytest.approx(
            ours.series.hedge_ratio, rel=1e-5
        )
        assert theirs.log_likelihood + COUNT * np.log(units).sum() == pytest.approx(
            ours.log_likelihood, abs=1e-5
        )


def test_a_correlation_that_does_not_react_has_no_memory():
    generator = np.random.default_rng(0)
    changes = generator.choice([-1, 1], (300, 1)) + generator.normal(0, 0.05, (300, 2))
    changes[::2, 0] *= -1  # Each period's correlation belies the last.
    models = run(changes.cumsum(axis=0), changes="price", models=["ccc", "dcc"]).models
    pair = [models["dcc"].parameters[f"correlation_{name}"] for name in ("reaction", "memory")]
    assert [(each.estimate, each.std_error) for each in pair] == [(0, None), (0, None)]
    assert models["dcc"].converged
    assert models["dcc"].log_likelihood == pytest.approx(models["ccc"].log_likelihood)
