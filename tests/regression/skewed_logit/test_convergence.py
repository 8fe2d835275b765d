import numpy as np
import pytest
from scipy import signal

from cartera.regression.skewed_logit.convergence import mixing


def noise(length=20_000):
    return np.random.default_rng(5).standard_normal((4, length))


@pytest.mark.parametrize("correlation", [-0.3, 0, 0.5, 0.9])
def test_an_autoregression_has_its_known_effective_size(correlation):
    chains = signal.lfilter([1], [1, -correlation], noise(100_000))
    r_hat, size = mixing(chains)
    assert size == pytest.approx(chains.size * (1 - correlation) / (1 + correlation), rel=0.08)
    assert r_hat == pytest.approx(1, abs=0.003)


def test_repeating_each_draw_adds_nothing():
    assert mixing(np.repeat(noise(4000), 5, axis=1)).effective_size == pytest.approx(16_000, rel=0.08)


def test_a_monotone_transform_keeps_the_effective_size():
    assert mixing(np.exp(9 * noise())).effective_size == pytest.approx(mixing(noise()).effective_size)


def test_shifted_chains_have_the_r_hat_of_their_variances():
    shifts = np.array([-0.3, -0.3, 0.3, 0.3])
    expected = np.sqrt(1 + np.repeat(shifts, 2).var(ddof=1))
    assert mixing(noise() + shifts[:, None]).r_hat == pytest.approx(expected, abs=0.004)


def test_r_hat_sees_a_common_trend_and_unequal_spreads():
    assert mixing(noise() + np.linspace(0, 2, 20_000)).r_hat > 1.05
    assert mixing(noise() * np.array([[1], [1], [1], [3]])).r_hat > 1.05


def test_chains_that_never_move_have_no_diagnostics():
    assert np.isnan(mixing(np.arange(4.0)[:, None] * np.ones(101))).all()
