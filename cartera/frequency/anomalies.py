"""How claim counts depart from Poisson ones: indices, score tests and the third moment."""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import gammainc, softmax

from cartera.core.arrays import Floats
from cartera.core.likelihood import maximise
from cartera.distributions.law import Moments
from cartera.frequency.portfolio import Portfolio

_LARGEST_EXPONENT = math.log(np.finfo(float).max)


class Indices(NamedTuple):
    zero_inflation: float | None
    one_deflation: float | None
    tail_inflation: float | None


def ratio(numerator: float, denominator: float) -> float | None:
    """None where the denominator is zero, or so near underflow that its digits or the quotient are lost."""
    return float(numerator / denominator) if denominator > 1e-290 else None


def indices(portfolio: Portfolio, expected: Floats) -> Indices:
    """Observed over Poisson numbers of policies with no claim, with one, and with more."""
    observed = portfolio.observed
    expected_tail = portfolio.weights @ gammainc(2, portfolio.mean * portfolio.exposures)
    return Indices(
        ratio(observed[0], expected[0]),
        ratio(observed[1], expected[1]),
        ratio(observed[2:].sum(), expected_tail),
    )


def third_moment_ratio(mixing: Moments) -> float:
    """κ₃·κ₁/κ₂² of the frequency: free of its scale, and a constant for most two-parameter families."""
    return mixing.third_central / mixing.variance * mixing.mean / mixing.variance


def family_ratios(mixing: Moments) -> dict[str, float]:
    """The third-moment ratio that each family has at this mean and variance."""
    return {
        "neyman_type_a": 1.0,
        "polya_aeppli": 1.5,
        "negative_binomial": 2.0,
        "poisson_inverse_gaussian": 3.0,
        "poisson_lognormal": 3 + mixing.variance / mixing.mean**2,
    }


def implied_skewness(mixing: Moments, family_ratio: float) -> float:
    mean, variance, _ = mixing
    return (mean + 3 * variance + family_ratio * variance**2 / mean) / (mean + variance) ** 1.5


def overdispersion_score(portfolio: Portfolio) -> float:
    """Standard normal under Poisson, and large under any mixture."""
    means = portfolio.mean * portfolio.exposures
    excess = portfolio.weights @ ((portfolio.claims - means) ** 2 - portfolio.claims)
    return float(excess / np.sqrt(2 * portfolio.weights @ means**2))


def zero_inflation_score(portfolio: Portfolio) -> float | None:
    """Standard normal under Poisson, and large if there are too many zeros. None if it overflows."""
    means, weights = portfolio.mean * portfolio.exposures, portfolio.weights
    if means.max() + math.log(portfolio.policies) > _LARGEST_EXPONENT:
        return None
    excess = weights @ np.where(portfolio.claims == 0, np.expm1(means), -1.0)
    # e^μ·P(N ≥ 2) is e^μ − 1 − μ, without the cancellation at a small μ.
    return float(excess / np.sqrt(weights @ (np.exp(means) * gammainc(2, means))))


def exposure_power(portfolio: Portfolio) -> tuple[float, float] | None:
    """b and its standard error in the Poisson regression ln E[N] = a + b·ln(exposure).

    None if b has no finite estimate: when all claims come from the longest exposure, or the shortest.
    """
    logs = np.log(portfolio.exposures)
    with_claims = logs[portfolio.claims > 0]
    if with_claims.min() == logs.max() or with_claims.max() == logs.min():
        return None
    total, width, log_weights = portfolio.total_claims, float(np.ptp(logs)), np.log(portfolio.weights)
    # With the logarithms centred on the claims and a profiled out, one term of the likelihood is left.
    centred = (logs - portfolio.weights @ (portfolio.claims * logs) / total) / width

    def log_likelihood(point: Floats) -> float:
        exponents = log_weights + point[0] * centred
        top = exponents.max()
        return -total * (top + math.log(np.exp(exponents - top).sum()))

    def derivatives(point: Floats) -> tuple[Floats, Floats]:
        shares = softmax(log_weights + point[0] * centred)
        centre = shares @ centred
        return np.array([-total * centre]), np.array([[-total * shares @ (centred - centre) ** 2]])

    top = maximise(log_likelihood, [width], derivatives=derivatives)
    if top.covariance is None:
        return None
    return float(top.point[0]) / width, float(top.std_errors()[0]) / width
