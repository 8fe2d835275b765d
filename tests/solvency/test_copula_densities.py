"""The mathematics of a copula fit, against high-precision derivatives and SciPy."""

import mpmath
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize, stats

from cartera.solvency.copula_fit import archimedean
from cartera.solvency.copula_fit.elliptical import Gaussian, StudentT, climb, evaluate
from cartera.solvency.copula_fit.ranks import Ranks

GENERATORS = {
    "clayton": (lambda t, a: (1 + t) ** (-1 / a), lambda u, a: u**-a - 1),
    "gumbel": (lambda t, a: mpmath.exp(-(t ** (1 / a))), lambda u, a: (-mpmath.log(u)) ** a),
    "frank": (
        lambda t, a: -mpmath.log(1 + mpmath.expm1(-a) * mpmath.exp(-t)) / a,
        lambda u, a: -mpmath.log(mpmath.expm1(-a * u) / mpmath.expm1(-a)),
    ),
}


def log_density_by_differentiation(family, point, theta):
    generator, inverse = GENERATORS[family]
    with mpmath.workdps(60 + int(theta)):
        theta, point = mpmath.mpf(theta), [mpmath.mpf(u) for u in point]
        total = sum(inverse(u, theta) for u in point)
        top = mpmath.diff(lambda s: generator(total * s, theta), 1, len(point)) / total ** len(point)
        slopes = [mpmath.diff(lambda v: inverse(v, theta), u) for u in point]
        return float(mpmath.log(top * mpmath.fprod(slopes)))


@pytest.mark.parametrize("family", GENERATORS)
@pytest.mark.parametrize(
    ("dimension", "strength"), [(2, 1e-6), (2, 1.5), (3, 40.0), (3, 900.0), (7, 0.3), (20, 2.0)]
)
def test_archimedean_densities_are_the_derivatives_of_their_copulas(family, dimension, strength):
    theta = strength + (family == "gumbel")
    spread = np.random.default_rng(dimension).uniform(size=dimension)
    u = np.column_stack([spread, 1 - 1e-5 * spread, 1e-5 * spread])
    expected = sum(log_density_by_differentiation(family, point, theta) for point in u.T)
    assert getattr(archimedean, family)(u)(theta) == pytest.approx(expected, rel=1e-10, abs=1e-12)


@given(st.integers(0, 10**6), st.integers(2, 40))
def test_ranks_and_tau_match_scipy_with_ties(seed, levels):
    values = np.random.default_rng(seed).integers(levels, size=(3, 60)).cumsum(axis=0)
    ranks = Ranks(values)
    assert ranks.uniforms() == pytest.approx(stats.rankdata(values, axis=1) / 61, rel=1e-15)
    expected = [[stats.kendalltau(one, other).statistic for other in values] for one in values]
    assert ranks.kendall_tau == pytest.approx(np.array(expected), abs=1e-14)


@pytest.mark.parametrize("df", [None, 2.0, 7.5])
def test_the_elliptical_maximum_matches_a_direct_search_on_scipys_densities(df):
    ranks = Ranks(np.random.default_rng(3).standard_t(4, (3, 80)).cumsum(axis=0).round())
    margin = stats.norm() if df is None else stats.t(df)
    scores = margin.ppf(ranks.uniforms()).T

    def log_likelihood(pairs):
        a, b, c = pairs
        matrix = [[1, a, b], [a, 1, c], [b, c, 1]]
        if np.linalg.eigvalsh(matrix)[0] < 1e-6:
            return -np.inf
        joint = (
            stats.multivariate_normal(cov=matrix) if df is None else stats.multivariate_t(None, matrix, df)
        )
        return joint.logpdf(scores).sum() - margin.logpdf(scores).sum()

    direct = optimize.minimize(lambda x: -log_likelihood(x), [0.5] * 3, method="Nelder-Mead", tol=1e-8)
    found = climb(Gaussian(ranks) if df is None else StudentT(ranks, df), np.eye(3), lambda: None)
    assert found.converged
    assert found.log_likelihood == pytest.approx(-direct.fun, abs=1e-8)
    assert found.correlation[np.triu_indices(3, 1)] == pytest.approx(direct.x, abs=1e-6)


def test_fifty_strongly_correlated_columns_reach_one_summit_from_two_starts():
    generator = np.random.default_rng(4)
    ranks = Ranks(generator.standard_t(5, 1_500) + 0.05 * generator.normal(size=(50, 1_500)))
    surface = StudentT(ranks, 6.0)
    near, far = (climb(surface, start, lambda: None) for start in (ranks.normal_correlation, np.eye(50)))
    assert near.converged
    assert near.log_likelihood > evaluate(surface, ranks.normal_correlation).log_likelihood + 1
    assert near.correlation == pytest.approx(far.correlation, abs=1e-7)
