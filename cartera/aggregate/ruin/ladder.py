"""The Pollaczek–Khinchine formula on a lattice.

The deepest fall of the surplus is a geometric sum of ladder heights, with P(height > x) = E(Y - x)+/E Y.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import optimize

from cartera.aggregate.fourier import Circle
from cartera.aggregate.payment import Payment
from cartera.core.arrays import Floats

_SPARED_DECAY = 5.0
"""The tilt leaves this much of the fall over the lattice, in logarithms, to damp what wraps round."""
_STEEPEST_TILT = 50.0
_ROUNDING = 1e-14


class LatticeRuin(NamedTuple):
    """ln P(the sum exceeds j steps), and the logarithm of what rounding and wrap-around may add or take."""

    logs: Floats
    log_noise: Floats


def height_survival(payment: Payment, step: float, size: int) -> Floats:
    """P(height > j·step) for j = 0 to size."""
    cells = step * payment.lattice_survival(step, size)
    return _from_the_top(np.append(cells, payment.stop_loss([step * size]))) / payment.mean


def mean_height_survival(payment: Payment, step: float, size: int) -> Floats:
    """That function's mean over each of `size` steps: the lattice height that keeps the mean height."""
    attachments = step * np.arange(math.ceil(min(payment.support[1] / step, size)))
    means, squares = np.zeros((2, size))
    for start, _, slope, low, high in payment.ramp.pieces:
        paid = np.maximum(low - attachments, 0)
        widths = np.minimum(step - paid, high - np.maximum(attachments, low))
        met = np.flatnonzero(widths > 0)
        starts = start + np.maximum(attachments[met] - low, 0) / slope
        first, second = payment.law.layer_moments(starts, widths[met] / slope)
        means[met] += slope * first
        squares[met] += slope * (slope * second + 2 * paid[met] * first)
    beyond = _from_the_top(np.append(means[1:], payment.stop_loss([step * size])))
    return (beyond + squares / (2 * step)) / payment.mean


def lattice_ruin(heights: Floats, loading: float) -> LatticeRuin:
    """The coefficients of T/(loading - (z - 1)·T), where T is the series of the heights' survival.

    They are found times e^(tilt·j), which takes out their exponential fall and so keeps their digits.
    """
    size, steps = heights.size, np.arange(heights.size)
    log_heights = np.log(heights)
    tilt = _tilt(log_heights[heights > 0], loading, size)
    circle = Circle(size)
    series = circle.transform(np.exp(log_heights + tilt * steps))
    offsets = math.exp(tilt) * circle.z_minus_one + math.expm1(tilt)
    tilted = circle.invert(series / (loading - offsets * series))
    # The inversion magnifies rounding by up to e^10. By Lundberg's inequality the tilted terms are below 1.
    noise = _ROUNDING * tilted.max() * np.exp(10 / size * steps) + (1e-13 if tilt else 3e-9 * np.abs(tilted))
    return LatticeRuin(np.log(np.maximum(tilted, 1e-300)) - tilt * steps, np.log(noise) - tilt * steps)


def _from_the_top(terms: Floats) -> Floats:
    return np.cumsum(terms[::-1])[::-1]


def _tilt(log_heights: Floats, loading: float, size: int) -> float:
    """Just under the adjustment coefficient of the lattice, which has one even where the claims do not."""
    steps, least = np.arange(log_heights.size), _SPARED_DECAY / size

    def excess(tilt: float) -> float:
        logs = log_heights + tilt * steps
        peak = logs.max()
        return peak + math.log(np.exp(logs - peak).sum() * math.expm1(tilt) / loading)

    if not steps.size or excess(least) >= 0:
        return 0.0
    high = 16 * least
    while excess(high) < 0:
        if high > _STEEPEST_TILT:
            return _STEEPEST_TILT
        high = min(16 * high, 2 * _STEEPEST_TILT)
    return max(optimize.brentq(excess, least, high, xtol=0.1 / size) - least, 0.0)
