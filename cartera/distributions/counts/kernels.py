"""Poisson, gamma, binomial and negative binomial terms in logarithms, free of cancellation.

Large counts use Loader's (2000) split into Stirling errors and deviances. Which form is used depends on the
count alone, so every value is smooth in the parameters.
"""

import math
from typing import TypeVar

import numpy as np
from scipy import special

from cartera.core.arrays import Complexes, Floats

Values = TypeVar("Values", Floats, Complexes)
Numbers = Floats | float

SMALL_COUNT = 128
"""Up to here the textbook formulas lose less than 1e-13. Above, counts need not be whole."""
LOG_FACTORIALS = special.gammaln(np.arange(SMALL_COUNT + 1) + 1.0)
LOG_ROOT_TWO_PI = 0.5 * math.log(2 * math.pi)

_STIRLING_SERIES = (1 / 12, -1 / 360, 1 / 1260, -1 / 1680, 1 / 1188, -691 / 360360, 1 / 156)
_EXP_SERIES = tuple(1 / math.factorial(power) for power in range(2, 11))
_NORMAL_FROM = 1e10
"""NumPy's Poisson sampler loses its digits at huge means; here a corrected normal is right to 1e-10."""


def polynomial(x: Values, coefficients: tuple[float, ...]) -> Values:
    """Σ coefficients[n]·x^n, for two coefficients or more."""
    total = coefficients[-1] * x
    for coefficient in coefficients[-2:0:-1]:
        total += coefficient
        total *= x
    return total + coefficients[0]


def exp_remainder(x: Values) -> Values:
    """e^x - 1 - x."""
    return np.where(np.abs(x) < 0.1, x * x * polynomial(x, _EXP_SERIES), np.expm1(x) - x)


def log_shares(log_odds: Floats) -> tuple[Floats, Floats]:
    """ln q and ln(1 - q), where q/(1 - q) = e^log_odds."""
    common = np.log1p(np.exp(-np.abs(log_odds)))
    return np.minimum(log_odds, 0) - common, -np.maximum(log_odds, 0) - common


def log_ratio(values: Floats, reference: float) -> Floats:
    """ln(values/reference), with its digits kept near 0 and no overflow."""
    close = np.abs(values - reference) < reference / 2
    return np.where(close, np.log1p((values - reference) / reference), np.log(values) - math.log(reference))


def _log_stirling_factor(x: Numbers) -> Floats:
    """ln(x!/(x/e)^x)."""
    x = np.asarray(x, dtype=float)
    log_x = np.log(x)
    values = LOG_ROOT_TWO_PI + log_x / 2 + polynomial(1 / (x * x), _STIRLING_SERIES) / x
    small = x < 10
    return np.where(small, special.gammaln(x + 1) - x * (log_x - 1), values) if small.any() else values


def _deviance(x: Numbers, mean: Numbers, excess: Numbers) -> Floats:
    """x·ln(x/mean) - excess, where excess = x - mean."""
    near = np.abs(excess) < x / 2
    return x * exp_remainder(np.where(near, np.log1p(-excess / x), np.log(mean / x)))


def log_poisson_term(count: Numbers, mean: Numbers, excess: Numbers) -> Floats:
    """ln(mean^count·e^-mean/count!) at any real count > 0. The caller knows excess = count - mean best."""
    return -_deviance(count, mean, excess) - _log_stirling_factor(count)


def log_poisson(counts: Floats, mean: Floats) -> Floats:
    small = np.minimum(counts, SMALL_COUNT).astype(np.intp)
    # NumPy's logarithm is vectorised and `xlogy` is not, but only that one takes a mean of 0.
    is_plain = np.size(mean) > 0 and 0 < np.min(mean) <= np.max(mean) < np.inf
    values = (
        (counts * np.log(mean) if is_plain else special.xlogy(counts, mean)) - mean - LOG_FACTORIALS[small]
    )
    if (counts > SMALL_COUNT).any():
        counts, mean = np.broadcast_arrays(counts, mean)
        large = counts > SMALL_COUNT
        counts, mean = counts[large], mean[large]
        values[large] = log_poisson_term(counts, mean, counts - mean)
    return values


def log_gamma_of_log(log_relative: Floats, shape: Numbers) -> Floats:
    """The log density of ln(G/E G), for a gamma variable G."""
    return np.log(shape) - _log_stirling_factor(shape) - shape * exp_remainder(log_relative)


def log_binomial_term(hits: Numbers, misses: Numbers, p: Numbers, q: Numbers, excess: Numbers) -> Floats:
    """ln(C(n, hits)·p^hits·q^misses) for real hits, misses > 0, with n their sum and excess = hits - n·p."""
    trials = hits + misses
    return (
        log_poisson_term(hits, trials * p, excess)
        + log_poisson_term(misses, trials * q, -excess)
        + _log_stirling_factor(trials)
    )


def log_negative_binomial_term(counts: Floats, size: Numbers, scale: Numbers) -> Floats:
    """ln P(N = counts) at real counts > 0, for the negative binomial with mean size·scale."""
    stop = 1 / (1 + scale)
    excess = (counts - size * scale) * stop
    return log_binomial_term(counts, size, scale * stop, stop, excess) - np.log1p(counts / size)


def log_negative_binomial(counts: Floats, size: float, scale: Floats) -> Floats:
    """ln P(N = counts), where `counts` and `scale` have one shape and the mean is size·scale."""
    small = np.minimum(counts, SMALL_COUNT).astype(np.intp)
    steps = np.arange(small.max())
    # Dividing each factor by size + 1 keeps it near 1 whether the size is tiny or huge.
    coefficients = np.append(0.0, np.log((size + steps) / (size + 1) / (steps + 1)).cumsum())
    values = coefficients[small] + counts * np.log((size + 1) * scale / (1 + scale)) - size * np.log1p(scale)
    if (large := counts > SMALL_COUNT).any():
        values[large] = log_negative_binomial_term(counts[large], size, scale[large])
    return values


def log_average(logs: Values, weights: Floats) -> Values:
    """ln Σ weights·e^logs down the first axis, for weights > 0 that sum to 1; relatively exact near 0."""
    weights = weights[:, None]
    peak = logs.real.max(axis=0)
    peak[peak == -np.inf] = 0.0
    values = peak + np.log((weights * np.exp(logs - peak)).sum(axis=0))
    if (near := np.abs(values) < 0.01).any():
        values[near] = special.log1p((weights * np.expm1(logs[:, near])).sum(axis=0))
    return values


def draw_poisson(generator: np.random.Generator, means: Floats) -> Floats:
    huge = means > _NORMAL_FROM
    draws = generator.poisson(np.where(huge, 0.0, means)).astype(float)
    normal = generator.standard_normal(np.count_nonzero(huge))
    draws[huge] = np.rint(means[huge] + np.sqrt(means[huge]) * normal + (normal**2 - 1) / 6)
    return draws
