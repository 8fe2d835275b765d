"""Generating functions that are integrals, used as an aggregate loss model uses them."""

import numpy as np
import pytest

from cartera.distributions.counts import NegativeBinomialBeta, NegativeBinomialConfluent, PoissonLognormal


@pytest.mark.parametrize(
    ("law", "exposure"),
    [
        (PoissonLognormal(mean=1e4, log_sd=0.02), 1),
        (PoissonLognormal(mean=3e3, log_sd=0.3), 1),
        (PoissonLognormal(mean=100, log_sd=3), 1),
        (NegativeBinomialConfluent(size=1000, shape_a=1000, shape_b=1000, tilt=-100), 10),
        (NegativeBinomialBeta(size=2, shape_a=1.5, shape_b=3), 50),
    ],
    ids=str,
)
def test_inverse_fft_gives_the_probabilities_with_no_comb(law, exposure):
    size, damping = 2**16, 30
    offsets = np.expm1(-(damping + 2j * np.pi * np.arange(size // 2 + 1)) / size)
    counts = np.arange(size // 4)
    damped = np.fft.irfft(np.exp(law.log_generating(offsets, exposure)))[counts]
    exact = np.exp(law.log_probability(counts, exposure))
    assert damped * np.exp(damping * counts / size) == pytest.approx(exact, abs=1e-12)


@pytest.mark.parametrize("log_sd", [1e-4, 0.1, 0.5])
def test_a_mean_of_a_million_has_the_lognormal_characteristic_function(log_sd):
    angles = np.linspace(0.01, 3, 500) / (1e6 * log_sd + 1e3)
    offsets = np.expm1(1j * angles)
    normal = np.linspace(-9, 9, 4001)
    weights = np.exp(-(normal**2) / 2) / np.exp(-(normal**2) / 2).sum()
    exact = np.exp(np.outer(offsets, 1e6 * np.exp(log_sd * normal - log_sd**2 / 2))) @ weights
    got = PoissonLognormal(mean=1e6, log_sd=log_sd).log_generating(offsets)
    assert np.exp(got) == pytest.approx(exact, abs=1e-10)
