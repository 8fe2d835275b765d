"""The cumulant function of the count laws, against sums over their probabilities."""

import math

import mpmath
import numpy as np
import pytest
from scipy.special import logsumexp

from cartera.distributions import counts

LIGHT = [
    counts.Poisson(mean=3),
    counts.Binomial(trials=40, probability=0.3),
    counts.Binomial(trials=7, probability=1),
    counts.NegativeBinomial(mean=2, size=1.5),
    counts.Hofmann(mean=2, dispersion_index=1.6, shape=0.3),
    counts.Hofmann(mean=2, dispersion_index=1.6, shape=1),
    counts.PoissonInverseGaussian(mean=1, dispersion_index=2),
    counts.PolyaAeppli(mean=4, dispersion_index=3),
    counts.NeymanTypeA(mean=2, dispersion_index=2),
    counts.PoissonMixture(weights=[0.2, 0.5, 0.3], means=[20, 0, 1]),
    counts.ZeroInflatedPoisson(zero_weight=0.3, count_mean=2),
    counts.ZeroInflatedNegativeBinomial(zero_weight=0.3, count_mean=2, size=2),
]
HEAVY = [
    counts.PoissonLognormal(mean=5, log_sd=0.8),
    counts.NegativeBinomialBeta(size=3, shape_a=0.8, shape_b=2),
    counts.NegativeBinomialConfluent(size=5, shape_a=13, shape_b=0.3, tilt=-5),
]


def exposure_for(law):
    return 1.0 if isinstance(law, counts.Binomial) else 1.7


def by_summing(law, t):
    claims = np.arange(900)
    logs = law.log_probability(claims, exposure_for(law)) + t * claims
    shares = np.exp(logs - logsumexp(logs))
    mean = shares @ claims
    return logsumexp(logs), mean, shares @ (claims - mean) ** 2


def test_every_family_is_covered():
    assert {law.family for law in LIGHT + HEAVY} == set(counts.COUNT_LAWS)


@pytest.mark.parametrize("law", LIGHT + HEAVY, ids=lambda law: law.family)
@pytest.mark.parametrize("t", [-4.0, -0.1])
def test_below_zero(law, t):
    assert law.cumulant_function(t, exposure_for(law)) == pytest.approx(by_summing(law, t), rel=1e-10)


@pytest.mark.parametrize("law", LIGHT, ids=lambda law: law.family)
def test_above_zero_and_past_the_radius(law):
    exposure = exposure_for(law)
    order = law.exponential_order(exposure)
    t = min(order, 1.0) / 2
    assert law.cumulant_function(t, exposure) == pytest.approx(by_summing(law, t), rel=1e-10)
    assert law.cumulant_function(1e-13, exposure).value == pytest.approx(
        1e-13 * law.moments(exposure).mean, rel=1e-10, abs=0
    )
    if order < math.inf:
        assert law.cumulant_function(order * (1 - 1e-9), exposure).variance > 1e6
    assert law.cumulant_function(order * 1.001, exposure).value == math.inf


@pytest.mark.parametrize("law", HEAVY, ids=lambda law: law.family)
def test_a_heavy_tail_has_none_above_zero(law):
    assert law.exponential_order() == 0
    assert law.cumulant_function(1e-300).value == math.inf


@pytest.mark.parametrize(("mean", "least"), [(3, 2), (40, 30), (40, 39), (40, 45)])
def test_the_binomial_tail_keeps_its_digits_at_a_billion_trials(mean, least):
    trials, chance = 10**9, mean / 1e9
    with mpmath.workdps(40):
        hit = mpmath.mpf(chance)
        head = sum(mpmath.binomial(trials, k) * hit**k * (1 - hit) ** (trials - k) for k in range(least))
        expected = float(mpmath.log(1 - head))
    law = counts.Binomial(trials=trials, probability=chance)
    assert law.log_at_least(least) == pytest.approx(expected, rel=1e-12, abs=0)
