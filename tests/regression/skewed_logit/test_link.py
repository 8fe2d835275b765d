import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import integrate, special, stats

from cartera.regression.skewed_logit import link


def log_p(u, skew):
    skews = np.array([float(skew)])
    return link.log_probabilities(link.latent_coefficients(np.array([[float(u)]]), skews), skews)[0, 0]


def integral(u, skew):
    scale = np.sqrt(1 + skew**2 * stats.halfnorm.var() / stats.logistic.var())
    shift = scale * u - skew * stats.halfnorm.mean()

    def integrand(z):
        return special.expit(shift + skew * z) * np.sqrt(2 / np.pi) * np.exp(-z * z / 2)

    return integrate.quad(integrand, 0, 14, points=range(1, 14), epsabs=0, epsrel=1e-10)[0]


@settings(derandomize=True, deadline=None, max_examples=60)
@given(st.floats(-5, 5), st.floats(-20, 20))
def test_the_table_agrees_with_adaptive_quadrature_in_both_tails(u, skew):
    exact = integral(u, skew)
    assert np.exp(log_p(u, skew)) == pytest.approx(exact, rel=1e-6, abs=0)
    assert np.exp(log_p(-u, -skew)) == pytest.approx(1 - exact, abs=1e-6)


@pytest.mark.parametrize("u", [-1e6, -300, -40, -3.3, 0, 0.06, 12, 1e6])
def test_no_skew_is_the_logit_on_the_table_and_beyond(u):
    assert log_p(u, 0) == pytest.approx(special.log_expit(u), abs=1e-6)


@pytest.mark.parametrize("skew", [-7.3, 0.0, 2.1])
def test_derivatives_agree_with_differences(skew):
    latent, step = np.array([-400, -9.01, -0.3, 2.2, 400]), 1e-3
    low, middle, high = link.log_probabilities(latent + np.array([[-step], [0], [step]]), np.full(3, skew))
    values, slopes, bends = link.log_probability_derivatives(latent, skew)
    assert values == pytest.approx(middle, abs=1e-12)
    assert slopes == pytest.approx((high - low) / (2 * step), abs=1e-6)
    assert bends == pytest.approx((2 * middle - high - low) / step**2, abs=1e-5)
