"""The copulas' draws against their distribution functions, and the tables against the exact quantiles."""

import math

import mpmath
import numpy as np
import pytest
from pydantic import TypeAdapter
from scipy import special, stats

from cartera.core.context import Context
from cartera.core.simulation import stream
from cartera.distributions.losses import AnyLossLaw
from cartera.solvency.simulation.dependence import dependence_of
from cartera.solvency.simulation.kernels import interpolate
from cartera.solvency.simulation.margins import Margins, tabulate
from cartera.solvency.simulation.sources import SOURCES, log_gamma_quantiles

DRAWS = 2**16
ARCHIMEDEAN = [
    *(("clayton", theta) for theta in (1e-6, 0.5, 3, 5000)),
    *(("gumbel", theta) for theta in (1, 1.001, 2, 5000)),
    *(("frank", theta) for theta in (1e-6, 0.5, 8, 100, 5000)),
]


def joint_probability(family, theta, u, v):
    with mpmath.workdps(2500 if family == "frank" else 40):
        theta, u, v = map(mpmath.mpf, (theta, u, v))
        if family == "clayton":
            return float((u**-theta + v**-theta - 1) ** (-1 / theta))
        if family == "gumbel":
            return float(
                mpmath.exp(-(((-mpmath.log(u)) ** theta + (-mpmath.log(v)) ** theta) ** (1 / theta)))
            )
        ratio = (mpmath.exp(-theta * u) - 1) * (mpmath.exp(-theta * v) - 1) / (mpmath.exp(-theta) - 1)
        return float(-mpmath.log(1 + ratio) / theta)


def draw(sampler="random", **described):
    dependence = dependence_of({"risks": 2} | described)
    source = SOURCES[sampler](stream(3, 0), dependence.common, dependence.own)
    return dependence, dependence.draw(source, DRAWS)


def assert_frequency(found, chance, draws=DRAWS):
    assert abs(found - chance) < 4.5 * math.sqrt(chance * (1 - chance) / draws)


@pytest.mark.parametrize("sampler", SOURCES)
@pytest.mark.parametrize(("family", "theta"), ARCHIMEDEAN)
def test_archimedean_draws_follow_their_copula(sampler, family, theta):
    dependence, latent = draw(sampler, family=family, theta=theta)
    lower, upper = dependence.tails(latent)
    assert np.abs(lower + upper - 1).max() < 1e-12
    for u, v in [(0.02, 0.05), (0.3, 0.7), (0.5, 0.5), (0.98, 0.98), (0.9, 1)]:
        assert_frequency(np.mean((lower[0] <= u) & (lower[1] <= v)), joint_probability(family, theta, u, v))


@pytest.mark.parametrize(
    ("family", "theta", "survival"),
    [("clayton", 2, True), ("gumbel", 2, True), ("frank", -4, False), ("frank", -4, True)],
)
def test_reflected_copulas(simulate, family, theta, survival):
    laws = [{"family": "discrete", "values": [0, 1], "probabilities": [1 - p, p]} for p in (0.2, 0.4)]
    result = simulate(laws, {"family": family, "theta": theta, "survival": survival}, capital=1)
    # Frank's copula of two risks is its own survival copula.
    assert_frequency(1 - result.capital_level.estimate, joint_probability(family, theta, 0.2, 0.4), 200_000)


@pytest.mark.parametrize("df", [0.5, 4, 1e6])
def test_t_draws_have_uniform_margins_and_share_their_chi_square(df):
    dependence, latent = draw(family="student_t", df=df)
    assert stats.kstest(dependence.tails(latent[0]).lower, "uniform").pvalue > 1e-3
    assert stats.kstest(np.mean(latent**2, axis=0), stats.f(2, df).cdf).pvalue > 1e-3


@pytest.mark.parametrize("shape", [0.25, 2, 1e6])
def test_tabulated_gamma_quantiles(shape):
    uniforms = special.expit(np.linspace(-30, 30, 5001))
    exact = np.log(stats.gamma.ppf(uniforms, shape) / shape)
    assert log_gamma_quantiles(shape)(uniforms) == pytest.approx(exact, rel=2e-7, abs=2e-7)


LATENTS = [
    {"family": "gaussian"},
    *({"family": "student_t", "df": df} for df in (0.5, 4)),
    *(
        {"family": family, "theta": theta}
        for family in ("clayton", "gumbel", "frank")
        for theta in (1.5, 200)
    ),
]
SMOOTH = [
    ({"family": "lognormal", "meanlog": 4, "sdlog": 1.5}, stats.lognorm(1.5, scale=math.exp(4))),
    ({"family": "gamma", "shape": 0.2, "scale": 3}, stats.gamma(0.2, scale=3)),
    ({"family": "student_t", "location": 5, "scale": 2, "df": 2.5}, stats.t(2.5, 5, 2)),
]


def through_tables(law, described, reflected=False):
    dependence, latent = draw(**described)
    far = np.outer([-1, 1], np.geomspace(1, 2, 50)).ravel() * np.repeat(
        np.abs([latent.min(), latent.max()]), 50
    )
    latent = np.concatenate([latent[0, :5000], far, [0.0]])[None]
    tabulated = tabulate(
        [TypeAdapter(AnyLossLaw).validate_python(law)], [reflected], dependence.tails, Context()
    )
    missed = interpolate(latent, tabulated["cubics"], tabulated["origin"], tabulated["bits"], latent.copy())
    tails = dependence.tails(latent[0])
    usable = np.minimum(*tails) > 1e-30
    losses = Margins(tabulated, dependence.tails).losses(latent)[0]
    return losses[usable], tails.lower[usable], tails.upper[usable], missed[0] / latent.size


@pytest.mark.parametrize("described", LATENTS, ids=str)
@pytest.mark.parametrize(("law", "oracle"), SMOOTH, ids=["lognormal", "gamma", "student_t"])
def test_tables_give_the_exact_quantiles_and_seldom_fall_back(described, law, oracle):
    losses, lower, upper, missed = through_tables(law, described)
    exact = np.where(lower < upper, oracle.ppf(lower), oracle.isf(upper))
    assert np.max(np.abs(losses - exact) / (np.abs(exact) + oracle.std())) < 2e-7
    # Frank's copula at a Kendall's tau of 0.98 bends too sharply for the cells at both of its ends.
    assert missed < (0.3 if described == {"family": "frank", "theta": 200} else 0.05)


@pytest.mark.parametrize("reflected", [False, True])
@pytest.mark.parametrize("described", LATENTS[:5], ids=str)
def test_an_empirical_margin_gives_the_value_of_rank_ceil_nu(described, reflected):
    values = np.sort(np.random.default_rng(1).lognormal(size=999).round(1))
    losses, lower, upper, _ = through_tables({"family": "empirical", "values": values}, described, reflected)
    ranks = np.maximum(np.ceil(999 * (upper if reflected else lower)), 1).astype(int)
    assert np.array_equal(losses, values[ranks - 1])
