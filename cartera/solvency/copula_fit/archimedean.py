"""Log densities of the Clayton, Gumbel and Frank copulas in any dimension, for theta above 0.

Each function takes the pseudo-observations, a row for each variable, and returns the log-likelihood as a
function of theta. What does not depend on theta is computed once.
"""

import math
from collections.abc import Callable

import numpy as np

from cartera.core.arrays import Floats

LogLikelihood = Callable[[float], float]

_LARGEST_EXPONENT = 600.0


def clayton(u: Floats) -> LogLikelihood:
    dimension, count = u.shape
    logs = -np.log(u)
    largest, total = logs.max(axis=0), logs.sum()

    def log_likelihood(theta: float) -> float:
        # The log of Σ u^−θ − d + 1. It is divided by θ, so a small θ needs every digit of it.
        if theta * largest.max() < _LARGEST_EXPONENT:
            log_sum = np.log1p(np.expm1(theta * logs).sum(axis=0))
        else:
            scaled = np.exp(theta * (logs - largest)).sum(axis=0) - (dimension - 1) * np.exp(-theta * largest)
            log_sum = theta * largest + np.log(scaled)
        constant = np.log1p(theta * np.arange(dimension)).sum()
        return count * constant + (1 + theta) * total - (dimension + 1 / theta) * log_sum.sum()

    return log_likelihood


def gumbel(u: Floats) -> LogLikelihood:
    dimension, count = u.shape
    logs = -np.log(u)
    largest, total = logs.max(axis=0), logs.sum()
    log_ratios = np.log(logs / largest)
    ratio_total, largest_total = log_ratios.sum(), np.log(largest).sum()

    def log_likelihood(theta: float) -> float:
        # With t = Σ (−ln u)^θ and m the largest −ln u, this is ln(t/m^θ), and `root` is t^(1/θ).
        log_scaled = np.log(np.exp(theta * log_ratios).sum(axis=0))
        root = largest * np.exp(log_scaled / theta)
        series = root * _horner(_gumbel_coefficients(dimension, theta), root)
        powers = (theta - 1) * ratio_total - dimension * (largest_total + log_scaled.sum())
        return total - root.sum() + np.log(series).sum() + powers + count * dimension * math.log(theta)

    return log_likelihood


def _gumbel_coefficients(dimension: int, theta: float) -> Floats:
    """B(d, 1) to B(d, d) in the generator's derivative (−1)^d exp(−t^b) Σ B(d, k) t^(bk − d), b = 1/θ."""
    row = np.array([1 / theta])
    for order in range(1, dimension):
        kept = (order - np.arange(1, order + 1) / theta) * row
        row = np.append(kept, 0) + np.append(0, row / theta)
    return row


def frank(u: Floats) -> LogLikelihood:
    dimension, count = u.shape
    least, total = u.min(axis=0), u.sum()
    eulerian = _eulerian_numbers(dimension - 1)

    def log_likelihood(theta: float) -> float:
        log_scale = (dimension - 1) * _log_one_less_exp(np.array([theta]))[0]
        log_h = _log_one_less_exp(theta * u).sum(axis=0) - log_scale
        # Far out 1 − h underflows, and equals Σ e^(−θu) − (d − 1) e^(−θ) to the last digit.
        far = theta * least > _LARGEST_EXPONENT
        scaled = np.exp(theta * (least[far] - u[:, far])).sum(axis=0)
        scaled -= (dimension - 1) * np.exp(theta * (least[far] - 1))
        log_rest = _log_one_less_exp(-log_h[~far]).sum() + (np.log(scaled) - theta * least[far]).sum()
        # The polylogarithm of order 1 − d is h Σ A(d − 1, k) h^k / (1 − h)^d, and its first h cancels.
        series = np.log(_horner(eulerian, np.exp(log_h))).sum()
        constant = (dimension - 1) * math.log(theta) - log_scale
        return count * constant - theta * total + series - dimension * log_rest

    return log_likelihood


def _eulerian_numbers(order: int) -> Floats:
    row = np.ones(1)
    for size in range(2, order + 1):
        ascents = np.arange(size)
        row = (ascents + 1) * np.append(row, 0) + (size - ascents) * np.append(0, row)
    return row


def _log_one_less_exp(x: Floats) -> Floats:
    """ln(1 − e^−x) for x > 0."""
    result = np.log(-np.expm1(-x))
    large = x > 2
    result[large] = np.log1p(-np.exp(-x[large]))
    return result


def _horner(coefficients: Floats, x: Floats) -> Floats:
    """The coefficients are positive, so nothing cancels. In place, unlike NumPy's."""
    value = np.zeros_like(x)
    for coefficient in coefficients[::-1]:
        value *= x
        value += coefficient
    return value
