"""Densities, nodes and draws of the frequency Λ."""

import mpmath as mp
import numpy as np
import pytest
from scipy import special, stats

from cartera.distributions.counts import (
    Hofmann,
    NegativeBinomial,
    NegativeBinomialBeta,
    NegativeBinomialConfluent,
    NeymanTypeA,
    Poisson,
    PoissonInverseGaussian,
    PoissonLognormal,
    PoissonMixture,
    PolyaAeppli,
    ZeroInflatedNegativeBinomial,
    ZeroInflatedPoisson,
)

FREQUENCIES = np.array([1e-6, 0.01, 0.2, 1, 7, 300])


@pytest.mark.parametrize(
    ("law", "known", "share"),
    [
        (NegativeBinomial(mean=0.2, size=0.4), stats.gamma(0.4, scale=0.5), 1),
        (Hofmann(mean=0.2, dispersion_index=1.5, shape=1), stats.gamma(0.4, scale=0.5), 1),
        (ZeroInflatedNegativeBinomial(zero_weight=0.3, count_mean=1, size=2), stats.gamma(2, scale=0.5), 0.7),
        (PoissonInverseGaussian(mean=0.2, dispersion_index=1.5), stats.invgauss(2.5, scale=0.08), 1),
        (PoissonInverseGaussian(mean=1, dispersion_index=1 + 2**-30), stats.invgauss(2**-30, scale=2**30), 1),
        (PoissonLognormal(mean=0.2, log_sd=2), stats.lognorm(2, scale=0.2 * np.exp(-2)), 1),
    ],
)
def test_density_matches_scipy(law, known, share):
    exact = known.logpdf(FREQUENCIES) + np.log(share)
    assert law.mixing_log_density(FREQUENCIES) == pytest.approx(exact, rel=1e-12)


@pytest.mark.parametrize("shape", [1 - 1e-12, 1 + 1e-12])
def test_hofmann_density_passes_through_the_gamma(shape):
    got = Hofmann(mean=0.2, dispersion_index=1.5, shape=shape).mixing_log_density(FREQUENCIES)
    assert got == pytest.approx(stats.gamma(0.4, scale=0.5).logpdf(FREQUENCIES), abs=1e-9)


def test_polya_aeppli_density_is_a_bessel_function():
    law, rate, scale = PolyaAeppli(mean=0.2, dispersion_index=1.5), 0.8, 0.25
    root = 2 * np.sqrt(rate * FREQUENCIES / scale)
    exact = np.log(special.i1e(root) * root / (2 * FREQUENCIES)) + root - rate - FREQUENCIES / scale
    assert law.mixing_log_density(FREQUENCIES) == pytest.approx(exact, rel=1e-12)
    assert law.mixing_zero_mass() == pytest.approx(np.exp(-rate))


@pytest.mark.parametrize("shape", [0.001, 0.336, 0.9])
def test_tempered_stable_density_matches_its_series(shape):
    frequencies, index = [0.15, 1, 50], 1 - mp.mpf(shape)
    scale = mp.mpf(0.125) / shape
    rate = mp.mpf(0.1) / (index * scale)

    def log_density(x):
        power = -rate * (scale / x) ** index
        terms = (power**n * mp.rgamma(-n * index) / mp.factorial(n) for n in range(1, 150))
        return float(mp.log(mp.fsum(terms) / x) + rate - x / scale)

    got = Hofmann(mean=0.1, dispersion_index=1.125, shape=shape).mixing_log_density(frequencies)
    assert got == pytest.approx([log_density(x) for x in frequencies], rel=1e-10)


@pytest.mark.parametrize(("r", "a", "b"), [(3, 14, 2), (0.01, 0.5, 40), (50, 2.5, 0.001)])
def test_beta_mixture_density_is_tricomis_function(r, a, b):
    def log_density(x):
        factor = mp.mpf(x) ** (r - 1) * mp.gamma(a + r) / (mp.gamma(r) * mp.beta(a, b))
        return float(mp.log(factor * mp.hyperu(a + r, r - b + 1, x)))

    got = NegativeBinomialBeta(size=r, shape_a=a, shape_b=b).mixing_log_density(FREQUENCIES)
    assert got == pytest.approx([log_density(x) for x in FREQUENCIES], rel=1e-11)


@pytest.mark.parametrize(
    ("law", "zero_mass"),
    [
        (Poisson(mean=2), 0),
        (PoissonMixture(weights=[0.25, 0.5, 0.25], means=[0, 3, 0]), 0.5),
        (ZeroInflatedPoisson(zero_weight=0.3, count_mean=2), 0.3),
        (NeymanTypeA(mean=2, dispersion_index=3), np.exp(-1)),
    ],
)
def test_discrete_laws_have_no_density(law, zero_mass):
    frequencies, weights, _ = law.mixing_nodes()
    assert law.mixing_log_density([1.0]) is None
    assert law.mixing_zero_mass() == pytest.approx(zero_mass)
    assert weights[frequencies == 0].sum() == pytest.approx(zero_mass)


@pytest.mark.parametrize(
    "law",
    [
        NegativeBinomial(mean=1e4, size=1e12),
        NegativeBinomial(mean=0.1, size=1e-6),
        *(
            Hofmann(mean=mean, dispersion_index=index, shape=shape)
            for mean, index in [(1e4, 1 + 1e-10), (20, 2), (0.1, 1e3)]
            for shape in (1e-3, 0.999, 1.001, 1e4)
        ),
        NeymanTypeA(mean=1e4, dispersion_index=1 + 1e-10),
        PoissonLognormal(mean=1e4, log_sd=1e-7),
        PoissonLognormal(mean=0.1, log_sd=5),
        PoissonLognormal(mean=0.1, log_sd=10),
        NegativeBinomialBeta(size=1, shape_a=1.001, shape_b=1),
        NegativeBinomialBeta(size=1, shape_a=2, shape_b=1e-3),
        NegativeBinomialBeta(size=1000, shape_a=2.001, shape_b=1),
        NegativeBinomialConfluent(size=1000, shape_a=1000, shape_b=1000, tilt=1000),
        NegativeBinomialConfluent(size=1000, shape_a=3, shape_b=1e-3, tilt=-1000),
    ],
    ids=str,
)
def test_few_nodes_hold_the_moments_of_narrow_and_heavy_laws(law):
    frequencies, weights, accurate = law.mixing_nodes()
    mean, variance, _ = law.mixing_moments()
    assert accurate
    assert weights.size < 5000
    assert weights @ frequencies == pytest.approx(mean, rel=1e-9)
    assert variance == np.inf or weights @ (frequencies - mean) ** 2 == pytest.approx(variance, rel=1e-7)
    assert np.exp(-frequencies / mean) @ weights == pytest.approx(
        np.exp(law.log_probability(0, 1 / mean)), rel=1e-9
    )


def test_nodes_of_an_infinite_mean_are_marked_but_still_average_bounded_functions():
    law = NegativeBinomialBeta(size=2, shape_a=0.05, shape_b=1)
    frequencies, weights, accurate = law.mixing_nodes()
    assert not accurate
    assert np.exp(-frequencies) @ weights == pytest.approx(0.05 / 2.05, rel=1e-9)


@pytest.mark.parametrize("size", [0.5, 4, 1e6])
def test_nodes_hold_the_high_moments_and_the_mean_absolute_deviation(size):
    frequencies, weights, _ = NegativeBinomial(mean=1, size=size).mixing_nodes()
    assert weights @ frequencies**19 == pytest.approx(np.prod(1 + np.arange(19) / size), rel=1e-10)
    deviation = 2 * (special.gammainc(size, size) - special.gammainc(size + 1, size))
    assert weights @ np.abs(frequencies - 1) == pytest.approx(deviation, rel=2e-6)


@pytest.mark.parametrize("shape", [0.001, 0.3, 0.8, 0.999])
@pytest.mark.parametrize("cluster_rate", [0.5, 2.1, 30, 1e6])
def test_tempered_stable_draws_follow_the_density(shape, cluster_rate):
    law = Hofmann(mean=cluster_rate * (1 - shape) / shape, dispersion_index=2, shape=shape)
    # At this exposure a count is its frequency, to six digits.
    exposure = min(1e15, 1e13 / law.mean)
    draws = law.sample(np.random.default_rng(4), 20_000, exposure) / exposure
    frequencies, weights, _ = law.mixing_nodes()
    seen = np.searchsorted(np.sort(draws), frequencies[1:]) / draws.size
    assert np.abs(seen - (weights.cumsum() - weights / 2)[1:]).max() < 1.9 / np.sqrt(draws.size)
